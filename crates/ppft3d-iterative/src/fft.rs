//! FFTs along the columns of a matrix.

use std::sync::Arc;

use lanewise::Real;
use lanewise::memory::as_complex;
use lanewise_fft::Fft;
use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::Complex;

/// The columns that are transformed together, so that whole cache lines are used.
pub(crate) const TILE: usize = 8;

/// A forward and an inverse FFT of one length, neither of them scaled.
pub(crate) struct FftPair<T> {
    pub(crate) forward: Arc<dyn Fft<T>>,
    pub(crate) inverse: Arc<dyn Fft<T>>,
}

impl<T: Real> FftPair<T> {
    pub(crate) fn new(len: usize) -> Self {
        Self { forward: lanewise_fft::forward(len), inverse: lanewise_fft::inverse(len) }
    }

    /// The values of `T` that [`Self::split`] needs.
    pub(crate) fn scratch_len(&self) -> usize {
        let inner =
            self.forward.get_inplace_scratch_len().max(self.inverse.get_inplace_scratch_len());
        2 * (TILE * self.forward.len() + inner)
    }

    /// Room for a tile of lines, and the scratch of the FFT.
    pub(crate) fn split<'a>(&self, scratch: &'a mut [T]) -> (Tile<'a, T>, &'a mut [Complex<T>]) {
        let len = self.forward.len();
        let (values, inner) = as_complex(scratch).split_at_mut(TILE * len);
        (Tile { values, len }, inner)
    }
}

/// Up to [`TILE`] columns of a matrix, as contiguous lines.
pub(crate) struct Tile<'a, T> {
    values: &'a mut [Complex<T>],
    len: usize,
}

impl<T: Real> Tile<'_, T> {
    /// Copies `map(row, entry)` of the columns, pads them with zeros, and returns the lines.
    pub(crate) fn gather<X: Copy>(
        &mut self,
        columns: ArrayView2<'_, X>,
        map: impl Fn(usize, X) -> Complex<T>,
    ) -> &mut [Complex<T>] {
        let lines = &mut self.values[..columns.ncols() * self.len];
        lines
            .chunks_mut(self.len)
            .for_each(|line| line[columns.nrows()..].fill(Complex::default()));
        for row in 0..columns.nrows() {
            for column in 0..columns.ncols() {
                lines[column * self.len + row] = map(row, columns[[row, column]]);
            }
        }
        lines
    }

    /// Calls `store(row, entry, value)` with the start of each line.
    pub(crate) fn scatter<X>(
        &self,
        mut columns: ArrayViewMut2<'_, X>,
        store: impl Fn(usize, &mut X, Complex<T>),
    ) {
        for row in 0..columns.nrows() {
            for column in 0..columns.ncols() {
                store(row, &mut columns[[row, column]], self.values[column * self.len + row]);
            }
        }
    }
}
