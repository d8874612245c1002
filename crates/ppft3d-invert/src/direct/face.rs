//! One face of one octant: the paper's `recover2d` as four real products.
//!
//! The face lies in a slice `S` of the octant whose rows and columns beyond `r`, the *border*, are
//! known from outer layers. With `[P B]` the least-squares map from the polar points and the border,
//! `G` the same from a Cartesian line, and 1 and 2 the parities of the slice's axes,
//!
//! ```text
//! S[..=r, ..=r] = P₁ U P₂ᵀ + B₁ S[r+1.., ..] G₂ᵀ + S[..=r, r+1..] B₂ᵀ
//! ```
//!
//! where `U` is the folded plane. `B` has a low rank, so a long border is compressed first.

use ndarray::{ArrayView2, ArrayViewMut2, Axis, ShapeBuilder, s};
use ppft3d_kernels::{Lookahead, Update, multiply, multiply_ahead, padded_matrix, pitch};
use ppft3d_primitives::Real;

use super::matrices::Resampling;

pub(super) fn scratch_len<T>(h: usize) -> usize {
    (3 * h + 2) * pitch::<T>(h + 1)
}

/// The relative time of layer `r`: its products, and the folding that every layer takes.
pub(super) fn cost(h: usize, r: usize) -> f64 {
    let (h, r) = (h as f64, r as f64);
    r * (h * h + (h - r) * h + (3.0 * h - 2.0 * r) * r) + 30.0 * h * h
}

/// Fills the face in `slice`. Without matrices, the plane's points are Cartesian already.
pub(super) fn recover<T: Real>(
    r: usize,
    matrices: Option<[Resampling<ArrayView2<'_, T>>; 2]>,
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
    let (from_polar, from_border) = second.from_both.view().split_at(Axis(0), side);

    // Spare columns of the matrices carry over, so that the next product reads whole vectors too.
    let (done, compressed) = scratch.split_at_mut((2 * side - 1) * pitch::<T>(side));
    let mut rows_done = padded_matrix(done, first.from_both.nrows(), from_polar.ncols());
    multiply_ahead(rows_done.slice_mut(s![..side, ..]), Update::Replace, plane, from_polar, whole);
    let outer_rows = match first.border_basis {
        Some(basis) => {
            let basis = basis.slice_move(s![.., ..first.from_both.nrows() - side]);
            product_in(compressed, basis.t(), outer_rows.view())
        }
        None => outer_rows.view(),
    };
    multiply(rows_done.slice_mut(s![side.., ..]), Update::Replace, outer_rows, second.from_line);
    let to_face = first.from_both.slice_move(s![.., ..=r]).reversed_axes();
    multiply_ahead(face.view_mut(), Update::Replace, to_face, rows_done.view(), next_plane);
    let outer_columns = match second.border_basis {
        Some(basis) => product_in(compressed, outer_columns.view(), basis)
            .slice_move(s![.., ..from_border.nrows()]),
        None => outer_columns.view(),
    };
    multiply(face, Update::Add, outer_columns, from_border);
}

fn product_in<'a, T: Real>(
    buffer: &'a mut [T],
    a: ArrayView2<'_, T>,
    b: ArrayView2<'_, T>,
) -> ArrayView2<'a, T> {
    let shape = (a.nrows(), b.ncols());
    multiply(padded_matrix(buffer, shape.0, shape.1), Update::Replace, a, b);
    ArrayView2::from_shape(shape.strides((pitch::<T>(shape.1), 1)), buffer)
        .expect("it was just filled")
}
