//! The ways to factor a matrix, and what each of them delivers.

use ppft3d_primitives::{Scalar, epsilon, memory, scale};

use crate::determinant::Determinant;
use crate::formula::Generators;
use crate::vectors::peak;
use crate::{C64, Error, Result, Toeplitz};

/// How a matrix is factored. Solves cost the same after each.
///
/// ```
/// use toeplitz_gs::{Method, Toeplitz};
///
/// // A zero on the diagonal stops Levinson's recursion at once.
/// let matrix = Toeplitz::symmetric(&[0.0, 1.0])?;
/// assert!(matrix.factor_with(Method::Levinson).is_err());
/// assert_eq!(matrix.factor()?.method(), Method::Pivoted);
/// # Ok::<(), toeplitz_gs::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Levinson's recursion, in O(n²). Every leading block must be invertible. For an
    /// ill-conditioned positive definite matrix, its coefficients come from Schur's recursion.
    Levinson,
    /// The generalised Schur algorithm, in O(n log² n), for Hermitian positive definite matrices.
    /// It takes one by one those first steps that FFTs would make inaccurate.
    Superfast,
    /// Elimination with pivoting, in O(n²), for any invertible matrix.
    Pivoted,
}

/// The first column and row of a square matrix in `f64`, divided by a power of two near its
/// largest entry. Every method starts from these.
#[derive(Clone)]
pub(crate) struct Scaled {
    pub(crate) column: Vec<C64>,
    pub(crate) row: Vec<C64>,
    /// Of that power of two.
    pub(crate) exponent: i32,
    /// The precision in which the entries were given.
    pub(crate) epsilon: f64,
    pub(crate) complex: bool,
    pub(crate) hermitian: bool,
}

impl Scaled {
    pub(crate) fn new<S: Scalar>(column: &[S], row: &[S]) -> Result<Self> {
        if column.len() != row.len() {
            return Err(Error::NotSquare { rows: column.len(), columns: row.len() });
        }
        // No method needs more than this.
        memory::probe::<C64>(column.len().saturating_mul(16))?;
        let exponent = scale::exponent(peak(column).max(peak(row)));
        let factor = scale::power_of_two(exponent).recip();
        let scaled =
            |entries: &[S]| Vec::from_iter(entries.iter().map(|entry| entry.to_c64() * factor));
        let (mut column, mut row) = (scaled(column), scaled(row));
        let epsilon = epsilon::<S::Real>();
        let hermitian = make_hermitian(&mut column, &mut row, epsilon);
        Ok(Self { column, row, exponent, epsilon, complex: S::IS_COMPLEX, hermitian })
    }

    pub(crate) fn of<S: Scalar>(matrix: &Toeplitz<S>) -> Result<Self> {
        Self::new(matrix.column(), matrix.row())
    }

    /// Whether it is Hermitian with a positive diagonal.
    pub(crate) fn may_be_definite(&self) -> bool {
        self.hermitian && self.column[0].re > 0.0
    }

    /// The sum of the sizes in the first column. Twice that bounds the norm of a Hermitian matrix.
    pub(crate) fn size(&self) -> f64 {
        self.column.iter().map(|entry| entry.norm()).sum()
    }

    pub(crate) fn is_triangular(&self) -> bool {
        [&self.column, &self.row]
            .iter()
            .any(|side| side[1..].iter().all(|&entry| entry == C64::ZERO))
    }

    /// What the scaling took from the logarithm of the determinant.
    pub(crate) fn log_scale(&self) -> f64 {
        self.column.len() as f64 * f64::from(self.exponent) * std::f64::consts::LN_2
    }
}

/// If the entries and the conjugates of their mirror images differ only by rounding in the precision
/// `epsilon`, this sets each to the mean of the two, and returns true.
pub(crate) fn make_hermitian(entries: &mut [C64], mirrored: &mut [C64], epsilon: f64) -> bool {
    let pairs = || entries.iter().zip(&*mirrored);
    let size: f64 = pairs().map(|(a, _)| a.l1_norm()).sum();
    if pairs().map(|(a, b)| (a - b.conj()).l1_norm()).sum::<f64>() > 4.0 * epsilon * size {
        return false;
    }
    for (a, b) in entries.iter_mut().zip(mirrored) {
        *a = (*a + b.conj()) / 2.0;
        *b = a.conj();
    }
    true
}

/// What a method finds for a [`Scaled`] matrix.
#[derive(Clone)]
pub(crate) struct Factors {
    pub(crate) generators: Generators,
    pub(crate) determinant: Determinant,
}
