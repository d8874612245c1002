//! Cuts two arrays of lines into matching matrices, whose rows are lines that lie close in memory.

use ndarray::{ArrayView2, ArrayViewD, ArrayViewMut2, ArrayViewMutD, Axis};

/// Lines in the rows, and the place for their results.
pub(crate) type Sheet<'a, 'b, V, W> = (ArrayView2<'a, V>, ArrayViewMut2<'b, W>);

/// Fewer lines than this do not fill the widest group.
const FEW: usize = 32;

/// The sheets all have the same number of rows. Neither array may be empty.
pub(crate) fn sheets<'a, 'b, V, W>(
    input: ArrayViewD<'a, V>,
    output: ArrayViewMutD<'b, W>,
    along: Axis,
) -> Vec<Sheet<'a, 'b, V, W>> {
    // A spare axis gives a single line its sheet.
    let spare = Axis(input.ndim());
    let (mut input, mut output) = (input.insert_axis(spare), output.insert_axis(spare));
    let mut others: Vec<Axis> = (0..input.ndim()).map(Axis).filter(|&axis| axis != along).collect();
    others.sort_by_key(|&axis| input.stride_of(axis).unsigned_abs());
    for (index, &inner) in others.iter().enumerate() {
        for &outer in &others[index + 1..] {
            if input.view().merge_axes(outer, inner) && output.merge_axes(outer, inner) {
                input.merge_axes(outer, inner);
            }
        }
    }
    let longest = others.iter().map(|&axis| input.len_of(axis)).max().unwrap_or(1);
    let across = others.iter().position(|&axis| input.len_of(axis) >= longest.min(FEW));
    let across = others.remove(across.expect("one axis is the longest"));

    let order: Vec<usize> =
        others.iter().rev().chain([&across, &along]).map(|axis| axis.0).collect();
    let mut parts = vec![(input.permuted_axes(&*order), output.permuted_axes(&*order))];
    for _ in &others {
        let split =
            parts.into_iter().flat_map(|(a, b)| a.into_outer_iter().zip(b.into_outer_iter_mut()));
        parts = split.collect();
    }
    let flat = "two axes are left";
    let matrices =
        parts.into_iter().map(|(a, b)| (a.into_dimensionality(), b.into_dimensionality()));
    matrices.map(|(a, b)| (a.expect(flat), b.expect(flat))).collect()
}
