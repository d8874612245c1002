//! One item or a stack of them, seen as a stack; and the strips that tasks take of it.

use ndarray::{
    Array, ArrayBase, ArrayView2, ArrayViewMut2, Axis, Data, Dimension, Ix3, Ix4, IxDyn, s,
};
use ppft3d_primitives::error::check_shape;

use crate::{Result, Scalar, zeros};

/// Checks that `array` is `count` items of the shape `item`, and gives a single one an axis.
fn as_stack<S: Data, E: Dimension>(
    what: &'static str,
    array: ArrayBase<S, IxDyn>,
    count: Option<usize>,
    item: &[usize],
) -> Result<ArrayBase<S, E>> {
    let is_single = array.ndim() <= item.len() && count.is_none_or(|count| count == 1);
    let count = count.or(array.shape().first().copied()).filter(|_| !is_single);
    check_shape(what, &[count.as_slice(), item].concat(), array.shape())?;
    let stack = if is_single { array.insert_axis(Axis(0)) } else { array };
    Ok(stack.into_dimensionality().expect("the shape was checked"))
}

/// A stack of images of side `n`, which must be `count` if that is given.
pub(crate) fn images<S: Data, D: Dimension>(
    array: ArrayBase<S, D>,
    count: Option<usize>,
    n: usize,
) -> Result<ArrayBase<S, Ix3>> {
    as_stack("images", array.into_dyn(), count, &[n, n])
}

/// The same for samples or Radon values.
pub(crate) fn samples<S: Data, D: Dimension>(
    what: &'static str,
    array: ArrayBase<S, D>,
    count: Option<usize>,
    shape: [usize; 3],
) -> Result<ArrayBase<S, Ix4>> {
    as_stack(what, array.into_dyn(), count, &shape)
}

/// Zeros for the results of an input of the shape `input`, whose items have `rank` axes.
pub(crate) fn results<X: Scalar, D: Dimension>(
    input: &[usize],
    rank: usize,
    item: &[usize],
) -> Result<Array<X, D>> {
    let shape = [&input[..input.len().saturating_sub(rank)], item].concat();
    zeros(shape)?.into_dimensionality().map_err(|_| {
        let expected = format!("{rank}, or {} for a stack", rank + 1);
        ppft3d_primitives::error::invalid("the number of axes", expected, input.len()).into()
    })
}

/// The lines of an image in one task.
pub(crate) const STRIP: usize = 32;

/// Cuts a matrix into strips of `rows` rows.
pub(crate) fn strips<X>(
    matrix: ArrayView2<'_, X>,
    rows: usize,
) -> impl Iterator<Item = ArrayView2<'_, X>> {
    let ends = move |first: usize| first..matrix.nrows().min(first + rows);
    (0..matrix.nrows()).step_by(rows).map(move |first| matrix.slice_move(s![ends(first), ..]))
}

pub(crate) fn strips_mut<X>(
    matrix: ArrayViewMut2<'_, X>,
    rows: usize,
) -> impl Iterator<Item = ArrayViewMut2<'_, X>> {
    let mut rest = Some(matrix);
    std::iter::from_fn(move || {
        let matrix = rest.take().filter(|matrix| matrix.nrows() > 0)?;
        let cut = rows.min(matrix.nrows());
        let (strip, others) = matrix.split_at(Axis(0), cut);
        rest = Some(others);
        Some(strip)
    })
}
