//! A rectangular part of a linear map, dense or of low rank, and its products.

use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2, Axis, Slice};
use ppft3d_dense::low_rank::column_space;
use ppft3d_dense::{Lookahead, Update, multiply, multiply_ahead};
use ppft3d_layer::product;
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::{PaddedMatrix, padded_matrix, padded_view};
use ppgrid::Result;

/// The part of a map that leads from some points of a line to some points of another.
///
/// `M` is a matrix or a view of one. A view may have spare columns of zeros.
#[derive(Clone, Debug)]
pub struct Block<M> {
    /// The points that it reads.
    pub sources: Range<usize>,
    /// The points that it contributes to.
    pub targets: Range<usize>,
    /// `[source, rank]`, if the targets depend only on a few combinations of the sources.
    pub basis: Option<M>,
    /// `[source, target]`, or `[rank, target]` if there is a basis.
    pub weights: M,
}

impl<M> Block<M> {
    /// The same block in another form.
    pub fn map<'a, N>(&'a self, convert: impl Fn(&'a M) -> N) -> Block<N> {
        Block {
            sources: self.sources.clone(),
            targets: self.targets.clone(),
            basis: self.basis.as_ref().map(&convert),
            weights: convert(&self.weights),
        }
    }
}

impl<T: Real> Block<PaddedMatrix<T>> {
    /// Cuts the block out of `map`, which is indexed `[source, target]`. With `negligible`, it
    /// keeps the lowest rank that leaves out no more than that sum of squares.
    pub(super) fn of(
        map: ArrayView2<'_, f64>,
        sources: Range<usize>,
        targets: Range<usize>,
        negligible: Option<f64>,
    ) -> Result<Self> {
        let part = columns(rows(map, sources.clone()), targets.clone());
        let Some(negligible) = negligible else {
            return Ok(Self {
                sources,
                targets,
                basis: None,
                weights: PaddedMatrix::rounded(part)?,
            });
        };
        let basis = column_space(part.to_owned(), negligible);
        Ok(Self {
            sources,
            targets,
            weights: PaddedMatrix::rounded(product(basis.t(), part)?.view())?,
            basis: Some(PaddedMatrix::rounded(basis.view())?),
        })
    }
}

impl<T: Real> Block<ArrayView2<'_, T>> {
    /// What a block of a list does to its targets. The dense ones come first and cover them all.
    pub(super) fn update(&self) -> Update {
        if self.basis.is_some() { Update::Add } else { Update::Replace }
    }

    /// Maps each row of `values` into the same row of `result`, whose spare columns then hold anything.
    pub(super) fn of_rows(
        &self,
        values: ArrayView2<'_, T>,
        mut result: ArrayViewMut2<'_, T>,
        update: Update,
        ahead: Lookahead,
        scratch: &mut [T],
    ) {
        let values = columns(values, self.sources.clone());
        let end = result.ncols().min(self.targets.start + self.weights.ncols());
        let result = result.slice_axis_mut(Axis(1), Slice::from(self.targets.start..end));
        let Some(basis) = self.basis else {
            return multiply_ahead(result, update, values, self.weights, ahead);
        };
        let mut coefficients = padded_matrix(scratch, values.nrows(), basis.ncols());
        multiply_ahead(coefficients.view_mut(), Update::Replace, values, basis, ahead);
        multiply(
            result,
            update,
            columns(coefficients.view(), 0..self.weights.nrows()),
            self.weights,
        );
    }

    /// The first half of the map of each column: the sources, or their combinations.
    pub(super) fn compress_columns<'a>(
        &self,
        values: ArrayView2<'a, T>,
        scratch: &'a mut [T],
    ) -> ArrayView2<'a, T> {
        let values = rows(values, self.sources.clone());
        let Some(basis) = self.basis else { return values };
        let basis = columns(basis, 0..self.weights.nrows());
        let (rank, width) = (basis.ncols(), values.ncols());
        multiply(padded_matrix(scratch, rank, width), Update::Replace, basis.t(), values);
        padded_view(scratch, rank, width)
    }

    /// The second half, from what [`Self::compress_columns`] gave to the targets in `result`.
    pub(super) fn expand_columns(
        &self,
        compressed: ArrayView2<'_, T>,
        mut result: ArrayViewMut2<'_, T>,
        update: Update,
        ahead: Lookahead,
    ) {
        let result = result.slice_axis_mut(Axis(0), Slice::from(self.targets.clone()));
        let weights = columns(self.weights, 0..self.targets.len());
        multiply_ahead(result, update, weights.t(), compressed, ahead);
    }
}

// Splitting is several times cheaper than slicing, which matters at small sizes.
fn rows<X>(matrix: ArrayView2<'_, X>, range: Range<usize>) -> ArrayView2<'_, X> {
    matrix.split_at(Axis(0), range.end).0.split_at(Axis(0), range.start).1
}

fn columns<X>(matrix: ArrayView2<'_, X>, range: Range<usize>) -> ArrayView2<'_, X> {
    rows(matrix.reversed_axes(), range).reversed_axes()
}
