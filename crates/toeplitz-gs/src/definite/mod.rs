//! Factoring Hermitian positive definite matrices, and telling why one is not.
//!
//! Levinson's recursion and the superfast one are the quickest, but their errors exceed those of a
//! Cholesky factorisation by about their [`growth`]. So each is used only while that is small, and
//! Schur's recursion, which is stable, does the rest.

mod schur;
mod superfast;

pub(crate) use schur::Schur;
pub(crate) use superfast::CROSSOVER;

use crate::determinant::Determinant;
use crate::levinson::Recursion;
use crate::method::{Factors, Scaled};
use crate::vectors::norm;
use crate::{Error, Method, Result};

/// The most growth with which the quick recursions are trusted.
const MOST_GROWTH: f64 = 128.0;

/// A leading block whose pivot is not positive, or is lost in rounding.
#[derive(Clone, Copy)]
pub(crate) struct Breakdown {
    pub(crate) order: usize,
    pub(crate) pivot: f64,
}

impl Breakdown {
    /// Passes a good pivot on.
    #[inline(always)]
    pub(crate) fn check(order: usize, pivot: f64) -> Result<f64, Self> {
        if pivot > f64::EPSILON { Ok(pivot) } else { Err(Self { order, pivot }) }
    }

    /// Refuses a last pivot that is positive only by rounding. Over the squared norm of its `predictor`
    /// it bounds the least eigenvalue, which rounding moves by epsilons of the matrix's `size`.
    pub(crate) fn check_last(
        order: usize,
        pivot: f64,
        predictor: f64,
        size: f64,
    ) -> Result<(), Self> {
        let is_clear = pivot > 2.0 * f64::EPSILON * size * predictor.powi(2);
        if is_clear { Ok(()) } else { Err(Self { order, pivot }) }
    }

    /// The error to report. The matrix is called not definite only if it stays so when its diagonal
    /// is raised by more than the rounding of its entries and of the recursion amounts to.
    pub(crate) fn explained(self, matrix: &Scaled) -> Error {
        if !matrix.may_be_definite() {
            return Error::NotPositiveDefinite { order: 1 };
        }
        let mut raised = matrix.clone();
        raised.column[0] += beyond_rounding(matrix.epsilon, matrix.size());
        raised.row[0] = raised.column[0];
        match factor(&raised, fastest(&raised)) {
            Ok(Ok(_)) => Error::SingularMinor { order: self.order, pivot: self.pivot.abs() },
            Ok(Err(breakdown)) => Error::NotPositiveDefinite { order: breakdown.order },
            Err(error) => error,
        }
    }
}

/// More than rounding can take from the eigenvalues of a matrix of this `size`, given in this precision.
pub(crate) fn beyond_rounding(epsilon: f64, size: f64) -> f64 {
    epsilon.max(64.0 * f64::EPSILON) * size
}

/// The outer error is a lack of memory.
pub(crate) type Outcome = Result<Result<Factors, Breakdown>>;

/// By how much a run of steps can magnify rounding: the norm of the polynomials that it makes, over
/// the root of the factor by which it lowers the pivot. It is at most about `√κ`.
fn growth(norm: f64, pivot_before: f64, pivot_after: f64) -> f64 {
    norm * (pivot_before / pivot_after).sqrt()
}

pub(crate) fn fastest(matrix: &Scaled) -> Method {
    if matrix.column.len() >= CROSSOVER { Method::Superfast } else { Method::Levinson }
}

/// Factors by [`Method::Superfast`] if that is given, and otherwise in O(n²).
pub(crate) fn factor(matrix: &Scaled, method: Method) -> Outcome {
    let diagonal = matrix.column[0].re;
    if !matrix.may_be_definite() {
        return Ok(Err(Breakdown { order: 1, pivot: diagonal }));
    }
    if method == Method::Superfast {
        return superfast::factor(matrix);
    }
    if let Ok(recursion) = Recursion::run_above(matrix, diagonal / MOST_GROWTH.powi(2))
        && growth(norm(&recursion.forward), diagonal, recursion.pivot.re) <= MOST_GROWTH
    {
        return recursion.factors().map(Ok);
    }
    let mut schur = Schur::of(matrix);
    let determinant = determinant_by(&mut schur, matrix.column.len());
    Ok(determinant.map(|determinant| Factors { generators: schur.generators(), determinant }))
}

/// Takes a recursion from order 1 to `order`.
pub(crate) fn determinant_by(schur: &mut Schur, order: usize) -> Result<Determinant, Breakdown> {
    let mut determinant = Determinant::ONE;
    determinant.scale(schur.pivot());
    schur.raise_to(order, |_, pivot| determinant.scale(pivot))?;
    Ok(determinant)
}
