//! The choice of a method, and the trial of its result on a system whose solution is known. It
//! stands for Algorithm 6, `ToeplitzInv`, of Averbuch, Shabat and Shkolnisky.

use std::sync::{Arc, OnceLock};

use ppft3d_primitives::{Scalar, epsilon, memory};

use super::{Findings, Inverse};
use crate::determinant::Determinant;
use crate::formula::Formula;
use crate::levinson::Recursion;
use crate::method::{Factors, Scaled};
use crate::refinement::{Refiner, Trial, USELESS, rounding};
use crate::vectors::{chirp, norm};
use crate::{Error, Method, Result, Toeplitz, definite, pivoted};

impl<S: Scalar> Inverse<S> {
    /// Factors by the fastest method that succeeds.
    pub(crate) fn by_any(matrix: &Toeplitz<S>) -> Result<Self> {
        let scaled = Scaled::of(matrix)?;
        let method = definite::fastest(&scaled);
        if let Ok(factors) = definite::factor(&scaled, method)? {
            return Self::tried_definite(method, factors, matrix, &scaled);
        }
        // If pivoting fails too, Levinson's recursion has the more telling error.
        Self::by_levinson(matrix, &scaled)
            .or_else(|error| Self::by(Method::Pivoted, matrix, &scaled).map_err(|_| error))
    }

    pub(crate) fn by(method: Method, matrix: &Toeplitz<S>, scaled: &Scaled) -> Result<Self> {
        match method {
            Method::Superfast => Self::definite(method, matrix, scaled),
            Method::Pivoted => Self::tried(method, pivoted::factor(scaled)?, matrix, scaled),
            Method::Levinson => match definite::factor(scaled, method)? {
                Ok(factors) => Self::tried(method, factors, matrix, scaled),
                Err(_) => Self::by_levinson(matrix, scaled),
            },
        }
    }

    pub(crate) fn definite(method: Method, matrix: &Toeplitz<S>, scaled: &Scaled) -> Result<Self> {
        let factors = definite::factor(scaled, method)?;
        let factors = factors.map_err(|breakdown| breakdown.explained(scaled))?;
        Self::tried_definite(method, factors, matrix, scaled)
    }

    /// Near the end of `f64`, the few digits that halving costs can decide whether refinement
    /// converges. Then all the steps are taken one by one.
    fn tried_definite(
        method: Method,
        factors: Factors,
        matrix: &Toeplitz<S>,
        scaled: &Scaled,
    ) -> Result<Self> {
        let outcome = Self::tried(method, factors, matrix, scaled);
        if matches!(outcome, Err(Error::LostAccuracy { .. }))
            && method == Method::Superfast
            && scaled.epsilon == f64::EPSILON
            && let Ok(factors) = definite::factor(scaled, Method::Levinson)?
        {
            return Self::tried(method, factors, matrix, scaled);
        }
        outcome
    }

    /// For a matrix that is not definite, on which the recursion can be unstable.
    fn by_levinson(matrix: &Toeplitz<S>, scaled: &Scaled) -> Result<Self> {
        let recursion = Recursion::run(scaled)?;
        let mut inverse = match Self::tried(Method::Levinson, recursion.factors()?, matrix, scaled)
        {
            Err(Error::LostAccuracy { error }) => return Err(recursion.blame(error)),
            outcome => outcome?,
        };
        if inverse.refines
            && !scaled.is_triangular()
            && recursion.backward_error(scaled)? > rounding::<S>() / 4.0
        {
            Arc::get_mut(&mut inverse.findings).expect("it is new").pivoted = Some(OnceLock::new());
        }
        Ok(inverse)
    }

    pub(super) fn new(matrix: Toeplitz<S>, findings: Arc<Findings>) -> Result<Self> {
        let filter = &matrix.filter;
        let unit = findings.unit_for(&matrix);
        let formula = Formula::new(&filter.fourier, &findings.factors.generators, unit)?;
        Ok(Self {
            formula,
            in_lanes: OnceLock::new(),
            norm: filter.norm(),
            refines: false,
            matrix,
            findings,
        })
    }

    /// The inverse that these factors give, if it passes the trial.
    fn tried(
        method: Method,
        mut factors: Factors,
        matrix: &Toeplitz<S>,
        scaled: &Scaled,
    ) -> Result<Self> {
        if scaled.is_triangular() {
            factors.determinant = Determinant::triangular(scaled.column[0], scaled.column.len());
        }
        let findings = Findings { method, factors, exponent: scaled.exponent, pivoted: None };
        let mut inverse = Self::new(matrix.clone(), Arc::new(findings))?;
        let Trial { refines, mut error } = Refiner(&inverse).try_out()?;
        inverse.refines = refines;
        // With pivoting even a singular matrix gives some solution to a system that has one.
        if method == Method::Pivoted && error <= USELESS {
            error = error.max(inverse.condition()? * epsilon::<S::Real>());
        }
        if error <= USELESS { Ok(inverse) } else { Err(Error::LostAccuracy { error }) }
    }

    /// A lower bound on the condition number, by inverse iteration.
    fn condition(&self) -> Result<f64> {
        let mut vector: Vec<S> = chirp(self.matrix.column().len());
        let scratch = &mut memory::zeros(self.formula.scratch_len())?;
        let mut largest = 0.0_f64;
        for _ in 0..3 {
            let scale = norm(&vector).recip();
            let side: Vec<S> = vector.iter().map(|x| S::from_c64(x.to_c64() * scale)).collect();
            self.formula.apply(&side, &mut vector, scratch);
            largest = largest.max(norm(&vector) * self.norm);
        }
        Ok(largest)
    }
}
