//! The ways to factor a matrix, and what each of them delivers.

use num_complex::Complex;
use ppft3d_primitives::{Scalar, memory};

use crate::determinant::Determinant;
use crate::formula::Generators;
use crate::fourier::unit;
use crate::{Result, Toeplitz};

type C64 = Complex<f64>;

/// How a matrix is factored. Solves cost the same after each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Levinson's recursion, in O(n²). Every leading block must be invertible.
    Levinson,
    /// The generalised Schur algorithm, in O(n log² n), for Hermitian positive definite matrices.
    Superfast,
    /// Elimination with pivoting, in O(n²), for any invertible matrix.
    Pivoted,
}

/// The first column and row of a square matrix in `f64`, divided by a power of two near its
/// largest entry. Every method starts from these.
pub(crate) struct Scaled {
    pub(crate) column: Vec<C64>,
    pub(crate) row: Vec<C64>,
    pub(crate) unit: f64,
    pub(crate) complex: bool,
    pub(crate) hermitian: bool,
}

impl Scaled {
    pub(crate) fn new<S: Scalar>(column: &[S], row: &[S]) -> Result<Self> {
        // No method needs more than this.
        memory::probe::<C64>(column.len().saturating_mul(16))?;
        let unit = unit(column).max(unit(row));
        let scaled = |entries: &[S]| entries.iter().map(|entry| entry.to_c64() / unit).collect();
        Ok(Self {
            column: scaled(column),
            row: scaled(row),
            unit,
            complex: S::IS_COMPLEX,
            hermitian: column.iter().zip(row).all(|(c, r)| *c == r.conjugate()),
        })
    }

    pub(crate) fn of<S: Scalar>(matrix: &Toeplitz<S>) -> Result<Self> {
        Self::new(matrix.column(), matrix.row())
    }
}

/// What a method finds for a [`Scaled`] matrix.
pub(crate) struct Factors {
    pub(crate) generators: Generators,
    pub(crate) determinant: Determinant,
}
