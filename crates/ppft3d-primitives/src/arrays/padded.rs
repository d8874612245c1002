//! Matrices whose rows start on cache lines, and lie an odd number of lines apart. A column is then
//! spread over all the sets of the cache, and a product can read such a factor in place.

use bytemuck::Pod;
use ndarray::{ArrayView2, ArrayViewMut2, Ix2, ShapeBuilder, StrideShape};

use crate::Real;
use crate::memory::{ALIGNMENT, Aligned, OutOfMemory};

/// A number of columns, rounded up to fill the last cache line.
pub fn whole_lines<X>(columns: usize) -> usize {
    columns.next_multiple_of(ALIGNMENT / size_of::<X>())
}

/// The distance between padded rows.
#[inline(always)]
pub fn pitch<X>(columns: usize) -> usize {
    let line = ALIGNMENT / size_of::<X>();
    (columns.div_ceil(line) | 1) * line
}

/// Lays a matrix over the start of `buffer`, which must hold `rows * pitch(columns)` values.
pub fn padded_matrix<X>(buffer: &mut [X], rows: usize, columns: usize) -> ArrayViewMut2<'_, X> {
    ArrayViewMut2::from_shape(shape::<X>(rows, columns), buffer)
        .expect("the buffer was sized for this matrix")
}

/// As [`padded_matrix`], only to read.
pub fn padded_view<X>(buffer: &[X], rows: usize, columns: usize) -> ArrayView2<'_, X> {
    ArrayView2::from_shape(shape::<X>(rows, columns), buffer)
        .expect("the buffer was sized for this matrix")
}

fn shape<X>(rows: usize, columns: usize) -> StrideShape<Ix2> {
    // Even the strides of an empty matrix must stay inside its buffer.
    (rows, columns).strides(if rows == 0 { (0, 0) } else { (pitch::<X>(columns), 1) })
}

/// A padded matrix that owns its values.
#[derive(Debug)]
pub struct PaddedMatrix<X> {
    values: Aligned<X>,
    rows: usize,
    columns: usize,
}

impl<X: Pod> PaddedMatrix<X> {
    /// A matrix of zeros.
    pub fn zeros(rows: usize, columns: usize) -> Result<Self, OutOfMemory> {
        let values = Aligned::zeros(rows.saturating_mul(pitch::<X>(columns)))?;
        Ok(Self { values, rows, columns })
    }

    /// The matrix.
    pub fn view(&self) -> ArrayView2<'_, X> {
        padded_view(&self.values, self.rows, self.columns)
    }

    /// The matrix, to change.
    pub fn view_mut(&mut self) -> ArrayViewMut2<'_, X> {
        padded_matrix(&mut self.values, self.rows, self.columns)
    }

    /// The matrix and the zeros that fill its last cache line, as the right factor of a product.
    pub fn whole_lines(&self) -> ArrayView2<'_, X> {
        padded_view(&self.values, self.rows, whole_lines::<X>(self.columns))
    }
}

impl<T: Real> PaddedMatrix<T> {
    /// A copy in the precision `T`.
    pub fn rounded(exact: ArrayView2<'_, f64>) -> Result<Self, OutOfMemory> {
        let mut copy = Self::zeros(exact.nrows(), exact.ncols())?;
        copy.view_mut().zip_mut_with(&exact, |entry, &exact| *entry = T::of(exact));
        Ok(copy)
    }
}
