//! A factored matrix: the choice of a method, the trial of its result, and solves with refinement.

use std::sync::OnceLock;

use num_complex::Complex;
use ppft3d_primitives::{Real, Scalar, epsilon, memory};

use crate::batch::Batch;
use crate::determinant::Determinant;
use crate::error::check_finite;
use crate::formula::Formula;
use crate::fourier::norm;
use crate::levinson::Recursion;
use crate::method::{Factors, Scaled};
use crate::{Error, Method, Result, Toeplitz, Workspace, pivoted, superfast};

/// The backward error that counts as rounding, in units of the precision's epsilon.
const ROUNDING: f64 = 32.0;
/// A trial solution with a larger relative error has no digits worth returning.
const USELESS: f64 = 0.01;
const MOST_REFINEMENTS: usize = 30;

/// The inverse of a square Toeplitz matrix, from [`Toeplitz::factor`].
#[derive(Clone)]
pub struct Inverse<S: Scalar> {
    matrix: Toeplitz<S>,
    formula: Formula<S>,
    method: Method,
    norm: f64,
    refines: bool,
    /// The determinant of the matrix divided by `unit`, as the method found it.
    determinant: Determinant,
    unit: f64,
    /// A better one, if that was in doubt and has been asked for.
    pivoted_determinant: Option<OnceLock<Determinant>>,
}

impl<S: Scalar> Inverse<S> {
    /// Factors by `method`, or else by the fastest one that succeeds.
    pub(crate) fn new(matrix: &Toeplitz<S>, method: Option<Method>) -> Result<Self> {
        let order = matrix.column().len();
        if order != matrix.row().len() {
            return Err(Error::NotSquare { rows: order, columns: matrix.row().len() });
        }
        let scaled = Scaled::of(matrix)?;
        let by = |method| Self::by(method, matrix, &scaled);
        if let Some(method) = method {
            return by(method);
        }
        if order >= superfast::CROSSOVER
            && let outcome @ (Ok(_) | Err(Error::OutOfMemory { .. })) = by(Method::Superfast)
        {
            return outcome;
        }
        // If pivoting fails too, Levinson's recursion has the more telling error.
        by(Method::Levinson).or_else(|error| by(Method::Pivoted).map_err(|_| error))
    }

    fn by(method: Method, matrix: &Toeplitz<S>, scaled: &Scaled) -> Result<Self> {
        let mut recursion = None;
        let Factors { generators, determinant } = match method {
            Method::Levinson => recursion.insert(Recursion::run(scaled)?).factors()?,
            Method::Superfast => superfast::factor(scaled)?,
            Method::Pivoted => pivoted::factor(scaled)?,
        };
        let mut inverse = Self {
            matrix: matrix.clone(),
            formula: Formula::new(&matrix.fourier, &generators, scaled.unit)?,
            method,
            norm: matrix.norm_bound(),
            refines: false,
            determinant,
            unit: scaled.unit,
            pivoted_determinant: None,
        };
        let error = inverse.try_out()?;
        if error.is_nan() || error > USELESS {
            return Err(recursion.map_or(Error::LostAccuracy { error }, |run| run.blame(error)));
        }
        // Refinement mends the solves of an unstable recursion, but not its pivots.
        let is_definite =
            |run: Recursion| scaled.hermitian && run.positive_pivots == scaled.row.len();
        if inverse.refines && recursion.is_some_and(|run| !is_definite(run)) {
            inverse.pivoted_determinant = Some(OnceLock::new());
        }
        Ok(inverse)
    }

    /// The method that factored the matrix.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The sign of the matrix's determinant and the logarithm of its magnitude, as from NumPy's
    /// `slogdet`. The sign is ±1, or for a complex matrix a number of size 1.
    ///
    /// Its error can reach the condition number times 1e-16, even where dense elimination would
    /// happen to be exact, as on a triangular matrix.
    ///
    /// It comes free with the factoring, with one exception. If Levinson's recursion was unstable
    /// on a matrix that is not positive definite, the first call takes O(n²) to pivot.
    pub fn log_determinant(&self) -> (S, S::Real) {
        let again =
            || Scaled::of(&self.matrix).ok().and_then(|scaled| pivoted::determinant(&scaled));
        let determinant = match &self.pivoted_determinant {
            Some(better) => *better.get_or_init(|| again().unwrap_or(self.determinant)),
            None => self.determinant,
        };
        let (phase, logarithm) = determinant.parts();
        let sign = if S::IS_COMPLEX { phase } else { phase.re.signum().into() };
        let order = self.matrix.column().len() as f64;
        (S::from_c64(sign), Real::of(logarithm + order * self.unit.ln()))
    }

    /// The matrix that this is the inverse of.
    pub fn matrix(&self) -> &Toeplitz<S> {
        &self.matrix
    }

    /// Whether the formula alone is too inaccurate for this matrix, so that [`solve`](Self::solve)
    /// refines as [`solve_refined`](Self::solve_refined) does.
    pub fn refines(&self) -> bool {
        self.refines
    }

    /// Solves `A x = b`, for one right-hand side or several laid end to end.
    pub fn solve(&self, b: &[S]) -> Result<Vec<S>> {
        self.batch().allocating(b, |x, workspace| self.solve_into(b, x, workspace))
    }

    /// As [`solve`](Self::solve), into `x`.
    pub fn solve_into(&self, b: &[S], x: &mut [S], workspace: &mut Workspace) -> Result<()> {
        if self.refines {
            return self.solve_refined_into(b, x, workspace).map(drop);
        }
        self.run(b, x, workspace, |b, x, scratch| {
            self.formula.apply(b, x, scratch);
            // Every output depends on every input, so one of them shows a NaN or an overflow.
            if x[0].to_c64().is_finite() {
                Ok(0.0)
            } else {
                Err(Error::LostAccuracy { error: f64::INFINITY })
            }
        })
        .map(drop)
    }

    /// Solves, then corrects each solution by its residual for as long as that helps.
    pub fn solve_refined(&self, b: &[S]) -> Result<Vec<S>> {
        self.batch()
            .allocating(b, |x, workspace| self.solve_refined_into(b, x, workspace).map(drop))
    }

    /// As [`solve_refined`](Self::solve_refined), into `x`. Returns the largest backward error.
    pub fn solve_refined_into(
        &self,
        b: &[S],
        x: &mut [S],
        workspace: &mut Workspace,
    ) -> Result<f64> {
        self.run(b, x, workspace, |b, x, scratch| {
            let error = self.refine(b, x, MOST_REFINEMENTS, scratch);
            if error <= Self::rounding() { Ok(error) } else { Err(Error::LostAccuracy { error }) }
        })
    }

    fn rounding() -> f64 {
        ROUNDING * epsilon::<S::Real>()
    }

    fn batch(&self) -> Batch {
        let order = self.matrix.column().len();
        let scratch = self.matrix.fourier.slot() + self.formula.scratch_len();
        Batch { input: order, output: order, scratch }
    }

    /// Runs a batch. If it fails because a right-hand side is not finite, the error says that.
    fn run(
        &self,
        b: &[S],
        x: &mut [S],
        workspace: &mut Workspace,
        operation: impl Fn(&[S], &mut [S], &mut [Complex<S::Real>]) -> Result<f64> + Sync,
    ) -> Result<f64> {
        let outcome = self.batch().run(b, x, workspace, operation);
        if let Err(Error::LostAccuracy { .. }) = outcome {
            check_finite("right-hand side", b)?;
        }
        outcome
    }

    /// Solves with up to `steps` corrections, and returns the backward error of the result.
    fn refine(&self, b: &[S], x: &mut [S], steps: usize, scratch: &mut [Complex<S::Real>]) -> f64 {
        let (vectors, scratch) = scratch.split_at_mut(self.matrix.fourier.slot());
        let (residual, candidate) = bytemuck::cast_slice_mut::<_, S>(vectors).split_at_mut(b.len());
        let candidate = &mut candidate[..b.len()];
        let size = norm(b);
        self.formula.apply(b, candidate, scratch);
        let mut best = f64::INFINITY;
        for step in 0..=steps {
            self.matrix.product(false, candidate, residual, scratch);
            residual.iter_mut().zip(b).for_each(|(residual, &b)| *residual = b - *residual);
            let error = if size == 0.0 {
                0.0
            } else {
                norm(residual) / (self.norm * norm(candidate) + size)
            };
            let halved = error < best / 2.0;
            if error < best {
                x.copy_from_slice(candidate);
                best = error;
            }
            if !halved || step == steps || error <= Self::rounding() / (4.0 * ROUNDING) {
                break;
            }
            self.formula.apply(residual, candidate, scratch);
            candidate.iter_mut().zip(&*x).for_each(|(candidate, &x)| *candidate += x);
        }
        best
    }

    /// Solves a system whose solution is known, decides whether solves must refine, and returns
    /// the relative error.
    fn try_out(&mut self) -> Result<f64> {
        // A chirp with an irrational rate has a share in every singular vector of a matrix like ours.
        let order = self.matrix.column().len();
        let turns = |index: u64| {
            index.wrapping_pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) as f64 / u64::MAX as f64
        };
        let chirp = |index: usize| Complex::cis(0.5 + std::f64::consts::TAU * turns(index as u64));
        let truth: Vec<S> = (0..order).map(|index| S::from_c64(chirp(index))).collect();
        let b = self.matrix.multiply(&truth)?;
        let mut x = memory::zeros(order)?;
        let mut scratch = memory::zeros(self.batch().scratch)?;

        // Right-hand sides can fare worse than this one, hence the margin.
        let plain = self.refine(&b, &mut x, 0, &mut scratch).max(self.refine(
            &truth,
            &mut x,
            0,
            &mut scratch,
        ));
        self.refines = plain > Self::rounding() / 4.0;
        let steps = if self.refines { MOST_REFINEMENTS } else { 0 };
        let backward = self.refine(&b, &mut x, steps, &mut scratch);
        x.iter_mut().zip(&truth).for_each(|(x, &truth)| *x -= truth);
        let error = norm(&x) / norm(&truth);
        if backward.is_nan() || backward > Self::rounding() {
            return Ok(error.max(1.0));
        }
        // With pivoting even a singular matrix gives some solution to a system that has one.
        if self.method == Method::Pivoted {
            return Ok(error.max(self.condition(truth, &mut scratch) * epsilon::<S::Real>()));
        }
        Ok(error)
    }

    /// A lower bound on the condition number, by inverse iteration from `vector`.
    fn condition(&self, mut vector: Vec<S>, scratch: &mut [Complex<S::Real>]) -> f64 {
        let mut largest = 0.0_f64;
        for _ in 0..3 {
            let scale = self.unit / norm(&vector);
            let side: Vec<S> = vector.iter().map(|x| S::from_c64(x.to_c64() * scale)).collect();
            self.formula.apply(&side, &mut vector, scratch);
            largest = largest.max(norm(&vector) * (self.norm / self.unit));
        }
        largest
    }
}

impl<S: Scalar> std::fmt::Debug for Inverse<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Inverse")
            .field("matrix", &self.matrix)
            .field("method", &self.method)
            .field("refines", &self.refines)
            .finish()
    }
}
