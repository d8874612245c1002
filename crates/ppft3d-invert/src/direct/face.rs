//! One face of one octant: the paper's Algorithm 2, `recover2d`, as a few real products.
//!
//! The face lies in a slice `S` of the octant whose rows and columns beyond `r`, the *border*, are
//! known from outer layers. With `[P B]` the least-squares map from the polar points and the border,
//! `G` the same from a Cartesian line, and 1 and 2 the parities of the slice's axes,
//!
//! ```text
//! S[..=r, ..=r] = P₁ U P₂ᵀ + B₁ S[r+1.., ..] G₂ᵀ + S[..=r, r+1..] B₂ᵀ
//! ```
//!
//! where `U` is the folded plane. `B` and two quarters of `P` have a low rank, and are applied
//! through it where they are large.

use ndarray::{ArrayView2, ArrayViewMut2, Axis, s};
use ppft3d_dense::{Lookahead, Update, multiply};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::{padded_matrix, pitch, whole_lines};

use super::matrices::Resampling;

pub(super) fn scratch_len<T>(h: usize) -> usize {
    2 * (h + 1) * pitch::<T>(h + 1)
}

/// The relative time of layer `r`: its products, and the folding that every layer takes.
pub(super) fn cost(h: usize, r: usize) -> f64 {
    let (h, r) = (h as f64, r as f64);
    r * (h * h + (h - r) * h + (3.0 * h - 2.0 * r) * r) + 30.0 * h * h
}

/// Fills the face in `slice`. Without matrices, the plane's points are Cartesian already.
pub(super) fn recover<T: Real>(
    r: usize,
    matrices: Option<[&Resampling<ArrayView2<'_, T>>; 2]>,
    plane: ArrayView2<'_, T>,
    mut slice: ArrayViewMut2<'_, T>,
    next_plane: Lookahead,
    scratch: &mut [T],
) {
    let side = slice.nrows();
    let face = s![..=r, ..=r];
    let Some([first, second]) = matrices else {
        return slice.slice_mut(face).assign(&plane.slice(face));
    };
    let whole = Lookahead::of(slice.view());
    let (inner_rows, outer_rows) = slice.split_at(Axis(0), r + 1);
    let (mut face, outer_columns) = inner_rows.split_at(Axis(1), r + 1);
    let (done, scratch) = scratch.split_at_mut(side * pitch::<T>(side));

    // With spare columns, the next product can read whole vectors in place.
    let mut rows_done = padded_matrix(done, side, whole_lines::<T>(r + 1));
    for (block, ahead) in second.from_polar.iter().zip(whole.split(second.from_polar.len())) {
        block.of_rows(plane, rows_done.view_mut(), block.update(), ahead, scratch);
    }
    for (block, ahead) in first.from_polar.iter().zip(next_plane.split(first.from_polar.len())) {
        let compressed = block.compress_columns(rows_done.view(), scratch);
        block.expand_columns(compressed, face.view_mut(), block.update(), ahead);
    }

    let outer_rows = first.from_border.compress_columns(outer_rows.view(), scratch);
    let mut rows_done = padded_matrix(done, outer_rows.nrows(), second.from_line.ncols());
    multiply(rows_done.view_mut(), Update::Replace, outer_rows, second.from_line);
    first.from_border.expand_columns(
        rows_done.view(),
        face.view_mut(),
        Update::Add,
        Lookahead::NONE,
    );
    second.from_border.of_rows(outer_columns.view(), face, Update::Add, Lookahead::NONE, scratch);
}
