//! The choice of a method, and the trial of its result on a system whose solution is known. It
//! stands for Algorithm 6, `ToeplitzInv`, of Averbuch, Shabat and Shkolnisky.

use std::sync::{Arc, OnceLock};

use num_complex::Complex;
use ppft3d_primitives::{Scalar, epsilon, memory};

use super::refinement::MOST_REFINEMENTS;
use super::{Findings, Inverse};
use crate::determinant::Determinant;
use crate::formula::Formula;
use crate::levinson::Recursion;
use crate::method::{Factors, Scaled};
use crate::vectors::{add, norm};
use crate::{Error, Method, Result, Toeplitz, definite, pivoted};

/// A trial solution with a larger relative error has no digits worth returning.
const USELESS: f64 = 0.01;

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
            && recursion.backward_error(scaled)? > Self::rounding() / 4.0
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
        let error = inverse.try_out()?;
        if error <= USELESS { Ok(inverse) } else { Err(Error::LostAccuracy { error }) }
    }

    /// Decides whether solves must refine, and returns the relative error of the trial.
    fn try_out(&mut self) -> Result<f64> {
        // A chirp with an irrational rate has a share in every singular vector of a matrix like ours.
        let order = self.matrix.column().len();
        let turns = |index: u64| {
            index.wrapping_pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) as f64 / u64::MAX as f64
        };
        let chirp = |index: usize| Complex::cis(0.5 + std::f64::consts::TAU * turns(index as u64));
        let truth: Vec<S> = (0..order).map(|index| S::from_c64(chirp(index))).collect();
        let (mut b, mut x) = (memory::zeros(order)?, memory::zeros(order)?);
        let scratch = &mut memory::zeros(self.scratch_len())?;
        self.matrix.filter.apply(false, &truth, &mut b, scratch);

        // Right-hand sides can fare worse than these two, hence the margin.
        let on_truth = self.refine(&truth, &mut x, 0, scratch);
        let mut backward = self.refine(&b, &mut x, 0, scratch);
        self.refines = on_truth.max(backward) > Self::rounding() / 4.0;
        if self.refines {
            backward = self.refine(&b, &mut x, MOST_REFINEMENTS, scratch);
        }
        add(&mut x, -S::one(), &truth);
        let error = norm(&x) / norm(&truth);
        if backward.is_nan() || backward > Self::rounding() {
            return Ok(error.max(1.0));
        }
        // With pivoting even a singular matrix gives some solution to a system that has one.
        if self.method() == Method::Pivoted {
            return Ok(error.max(self.condition(truth, scratch) * epsilon::<S::Real>()));
        }
        Ok(error)
    }

    /// A lower bound on the condition number, by inverse iteration from `vector`.
    fn condition(&self, mut vector: Vec<S>, scratch: &mut [Complex<S::Real>]) -> f64 {
        let mut largest = 0.0_f64;
        for _ in 0..3 {
            let scale = norm(&vector).recip();
            let side: Vec<S> = vector.iter().map(|x| S::from_c64(x.to_c64() * scale)).collect();
            self.formula.apply(&side, &mut vector, scratch);
            largest = largest.max(norm(&vector) * self.norm);
        }
        largest
    }
}
