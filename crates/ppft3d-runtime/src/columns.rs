//! Applies a function of slices to the columns of a matrix.

use ndarray::{ArrayView2, ArrayViewMut2, Axis, s};
use num_complex::Complex;
use ppft3d_primitives::memory::as_complex;
use ppft3d_primitives::{Real, Scalar};

use crate::buffers::shaped;

/// The columns that are copied together, so that whole cache lines are used.
const TILE: usize = 8;

/// The scratch for columns of up to `len` values, and a function that needs `own` complex values.
pub fn scratch_len(len: usize, own: usize) -> usize {
    4 * TILE * len + 2 * own
}

/// Calls `transform` on a contiguous copy of each column of `input`, to make that of `output`.
pub fn map<X: Scalar, Y: Scalar, T: Real>(
    input: ArrayView2<'_, X>,
    mut output: ArrayViewMut2<'_, Y>,
    scratch: &mut [T],
    transform: impl Fn(&mut [X], &mut [Y], &mut [Complex<T>]),
) {
    let tile_len = 2 * TILE * input.nrows().max(output.nrows());
    let (before, scratch) = scratch.split_at_mut(tile_len);
    let (after, scratch) = scratch.split_at_mut(tile_len);
    let mut before = shaped::<X, _>(before, [TILE, input.nrows()]);
    let mut after = shaped::<Y, _>(after, [TILE, output.nrows()]);
    for (input, mut output) in
        input.axis_chunks_iter(Axis(1), TILE).zip(output.axis_chunks_iter_mut(Axis(1), TILE))
    {
        let rays = s![..input.ncols(), ..];
        before.slice_mut(rays).assign(&input.t());
        for (from, to) in before.outer_iter_mut().zip(after.outer_iter_mut()).take(input.ncols()) {
            let (from, to) = from.into_slice().zip(to.into_slice()).expect("rows are contiguous");
            transform(from, to, as_complex(scratch));
        }
        output.assign(&after.slice(rays).t());
    }
}
