//! Copies a few columns of a matrix into contiguous lines, for FFTs along them.

use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::Complex;
use ppft3d_fft_plans::FftPair;
use ppft3d_primitives::Real;
use ppft3d_primitives::memory::as_complex;

/// The columns that are transformed together, so that whole cache lines are used.
pub(crate) const TILE: usize = 8;

/// The values of `T` that [`split`] needs.
pub(crate) fn scratch_len<T: Real>(fft: &FftPair<Complex<T>>) -> usize {
    2 * (TILE * fft.signal_len() + fft.in_place_scratch_len())
}

/// Room for a tile of lines, and the scratch of the FFT.
pub(crate) fn split<'a, T: Real>(
    fft: &FftPair<Complex<T>>,
    scratch: &'a mut [T],
) -> (Tile<'a, T>, &'a mut [Complex<T>]) {
    let len = fft.signal_len();
    let (values, inner) = as_complex(scratch).split_at_mut(TILE * len);
    (Tile { values, len }, inner)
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
