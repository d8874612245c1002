//! Approximate inverses of `AᴴA + λ²`, which is not Toeplitz.

use ppft3d_primitives::{Scalar, memory};

use super::Problem;
use crate::formula::Formula;
use crate::method::Scaled;
use crate::{C64, Inverse, Method, Result, Toeplitz, definite};

/// The autocorrelation's diagonal is raised by this share of its norm, so that it can be inverted.
const JITTER: f64 = 1e-13;

#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// If `A` is continued above and below until every column holds all its diagonals, it becomes a
    /// whole convolution, whose normal matrix is the Toeplitz one of the autocorrelation. That is
    /// good where the added corners are small, or of low rank.
    Autocorrelation,
    /// `A⁻¹ A⁻ᴴ`, which is good for a square matrix with few singular values below the damping.
    Inverse,
}

pub(super) enum Preconditioner<W: Scalar> {
    Autocorrelation(Box<Formula<W>>),
    Inverse(Box<Inverse<W>>),
}

impl Kind {
    pub(super) fn all(rows: usize, columns: usize) -> impl Iterator<Item = Self> {
        [Self::Autocorrelation].into_iter().chain((rows == columns).then_some(Self::Inverse))
    }

    /// In the units of [`Descent::cost`](super::Descent::cost).
    pub(super) fn cost_of_making(self, columns: usize) -> f64 {
        match self {
            Self::Autocorrelation => 200.0,
            Self::Inverse => 200.0 + columns as f64 / 2.0,
        }
    }

    pub(super) fn make<W: Scalar<Real = f64>>(
        self,
        problem: &Problem<W>,
    ) -> Result<Preconditioner<W>> {
        Ok(match self {
            Self::Autocorrelation => {
                Preconditioner::Autocorrelation(Box::new(of_autocorrelation(problem)?))
            }
            Self::Inverse => {
                Preconditioner::Inverse(Box::new(problem.matrix.factor_with(Method::Levinson)?))
            }
        })
    }
}

impl<W: Scalar<Real = f64>> Preconditioner<W> {
    /// That of applying it.
    pub(super) fn cost(&self) -> f64 {
        match self {
            Self::Autocorrelation(_) => 10.0,
            Self::Inverse(_) => 50.0,
        }
    }

    pub(super) fn scratch_len(&self) -> usize {
        match self {
            Self::Autocorrelation(formula) => formula.scratch_len(),
            Self::Inverse(_) => 0,
        }
    }

    pub(super) fn apply(&self, vector: &[W], result: &mut [W], scratch: &mut [C64]) -> Result<()> {
        match self {
            Self::Autocorrelation(formula) => formula.apply(vector, result, scratch),
            Self::Inverse(inverse) => {
                // The adjoint of a Toeplitz matrix is the matrix between two of these.
                let mirrored =
                    |values: &[W]| Vec::from_iter(values.iter().rev().map(|x| x.conjugate()));
                let by_adjoint = mirrored(&inverse.solve(&mirrored(vector))?);
                result.copy_from_slice(&inverse.solve(&by_adjoint)?);
            }
        }
        Ok(())
    }
}

fn of_autocorrelation<W: Scalar<Real = f64>>(problem: &Problem<W>) -> Result<Formula<W>> {
    let Problem { matrix, damping, norm, .. } = problem;
    let diagonals = matrix.row()[1..].iter().rev().chain(matrix.column()).copied().collect();
    let mut gram: Vec<W> = autocorrelation(diagonals, matrix.row().len())?;
    let raise = damping.powi(2).max(JITTER * norm.powi(2)).max(f64::MIN_POSITIVE);
    gram[0] = W::from_c64((gram[0].to_c64().re + raise).into());
    let gram = Toeplitz::hermitian(&gram)?;
    let scaled = Scaled::of(&gram)?;
    let factors = definite::factor(&scaled, definite::fastest(&scaled))?
        .map_err(|breakdown| breakdown.explained(&scaled))?;
    // The scale of a preconditioner does not matter.
    Formula::new(&gram.filter.fourier, &factors.generators, 1.0)
}

/// `Σⱼ tⱼ₊ₖ t̄ⱼ` for the first `lags` values of `k`.
fn autocorrelation<W: Scalar>(mut sequence: Vec<W>, lags: usize) -> Result<Vec<W>> {
    sequence.resize(sequence.len() + lags - 1, W::zero());
    let mut row = memory::zeros(lags)?;
    row[0] = sequence[0];
    Toeplitz::new(&sequence, &row)?.multiply_adjoint(&sequence)
}
