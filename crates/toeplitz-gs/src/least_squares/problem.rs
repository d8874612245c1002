//! A matrix and its damping, on a scale near 1.

use ppft3d_primitives::{Scalar, memory, scale};

use crate::vectors::{peak, rescale};
use crate::{C64, Result, Toeplitz};

/// The matrix and the damping, both divided by `2^exponent`.
pub(super) struct Problem<W: Scalar> {
    /// Its filter leaves out no power of two.
    pub(super) matrix: Toeplitz<W>,
    pub(super) damping: f64,
    pub(super) exponent: i32,
    /// Of the matrix with the damping below it.
    pub(super) norm: f64,
}

impl<W: Scalar<Real = f64>> Problem<W> {
    pub(super) fn new(mut column: Vec<W>, mut row: Vec<W>, damping: f64) -> Result<Self> {
        let exponent = scale::exponent(peak(&column).max(peak(&row)).max(damping));
        rescale(&mut column, -exponent);
        rescale(&mut row, -exponent);
        let damping = damping / scale::power_of_two(exponent);
        let mut matrix = Toeplitz::new(&column, &row)?;
        rescale(&mut matrix.filter.gains, std::mem::take(&mut matrix.filter.exponent));
        Ok(Self { norm: matrix.filter.norm().hypot(damping), matrix, damping, exponent })
    }

    /// Room for a product.
    pub(super) fn scratch(&self) -> Result<Vec<C64>> {
        Ok(memory::zeros(self.matrix.filter.scratch_len())?)
    }
}
