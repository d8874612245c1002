//! Values that the detector did not deliver: those that are not finite, and those of pixels known to be dead.

use ndarray::{Array3, ArrayView2, Axis, Zip};
use ppft3d_primitives::Real;

use crate::counts::{Filled, fill_in};

/// The largest share of a line that may be not finite. More is no flaw of single pixels.
const FEW: f64 = 0.25;

/// Fills the holes of turned pictures from their neighbours in the line, and tells of each row. Nothing here
/// looks at another row, so blocks of rows change no bit.
///
/// # Errors
/// The index of the first value that is not finite, in a line that has too many.
pub(super) fn fill<T: Real>(
    pictures: &mut Array3<T>,
    dead: Option<ArrayView2<'_, bool>>,
) -> Result<Vec<Filled>, [usize; 3]> {
    let (_, rows, columns) = pictures.dim();
    let count_dead = |row: usize| {
        dead.map_or(0, |dead| dead.row(row).iter().filter(|&&is_dead| is_dead).count())
    };
    let mut filled =
        Vec::from_iter((0..rows).map(|row| Filled { defects: count_dead(row), values: 0 }));
    for (view, mut picture) in pictures.axis_iter_mut(Axis(0)).enumerate() {
        for (row, (mut line, filled)) in picture.rows_mut().into_iter().zip(&mut filled).enumerate()
        {
            if let Some(dead) = dead.filter(|_| filled.defects > 0) {
                Zip::from(&mut line).and(dead.row(row)).for_each(|value, &is_dead| {
                    *value = if is_dead { T::nan() } else { *value };
                });
            }
            let holes = line.fold(0, |count, value| count + usize::from(!value.is_finite()))
                - filled.defects;
            if holes as f64 > FEW * columns as f64 {
                let is_hole = |&column: &usize| {
                    !line[column].is_finite() && dead.is_none_or(|dead| !dead[[row, column]])
                };
                return Err([view, row, (0..columns).find(is_hole).expect("they were counted")]);
            }
            if holes + filled.defects > 0 {
                fill_in(line);
                filled.values += holes;
            }
        }
    }
    Ok(filled)
}
