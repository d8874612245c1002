//! A factored matrix, and what can be asked of it.

mod factoring;
mod trace;

use std::sync::{Arc, OnceLock};

use num_complex::Complex;
use ppft3d_primitives::lanes::{self, Group, GroupMap};
use ppft3d_primitives::{Real, Scalar, scale};

use crate::batch::Batch;
use crate::formula::{Formula, InLanes};
use crate::method::{Factors, Scaled};
use crate::refinement::{Refiner, System};
use crate::vectors::rescale;
use crate::{C64, Error, Method, Result, Toeplitz, Workspace, pivoted};

/// The inverse of a square Toeplitz matrix, from [`Toeplitz::factor`].
///
/// ```
/// let inverse = toeplitz_gs::Toeplitz::<f64>::symmetric(&[2.0, 1.0])?.factor()?;
/// // Two right-hand sides, one after the other.
/// let x = inverse.solve(&[3.0, 3.0, 4.0, 5.0])?;
/// assert!((x[0] - 1.0).abs() < 1e-15 && (x[3] - 2.0).abs() < 1e-15);
/// assert!((inverse.log_determinant().1 - 3.0_f64.ln()).abs() < 1e-15);
/// # Ok::<(), toeplitz_gs::Error>(())
/// ```
#[derive(Clone)]
pub struct Inverse<S: Scalar> {
    matrix: Toeplitz<S>,
    /// It inverts the matrix's filter, and so leaves out a power of two as well.
    formula: Formula<S>,
    /// It is made for the first batch that is worth it.
    in_lanes: OnceLock<Arc<InLanes<S::Real>>>,
    /// That of the filter.
    norm: f64,
    refines: bool,
    findings: Arc<Findings>,
}

/// What factoring found, which does not depend on the type of the vectors.
struct Findings {
    method: Method,
    /// Those of the matrix divided by `2^exponent`.
    factors: Factors,
    exponent: i32,
    /// Better ones, if those are in doubt, once they have been asked for.
    pivoted: Option<OnceLock<Option<Factors>>>,
}

impl Findings {
    /// The ratio of the matrix's filter to the matrix that was factored.
    fn unit_for<S: Scalar>(&self, matrix: &Toeplitz<S>) -> f64 {
        scale::power_of_two(self.exponent - matrix.filter.exponent)
    }
}

/// The formula, with the power of two that it leaves out.
struct GroupSolve<'a, T> {
    plan: &'a InLanes<T>,
    exponent: i32,
}

impl<T: Real> GroupMap<T> for GroupSolve<'_, T> {
    fn scratch_len(&self) -> usize {
        self.plan.scratch_len()
    }

    fn apply(&self, b: Group<'_, T>, mut x: Group<'_, T>, scratch: &mut [T]) {
        self.plan.apply(b, x.reborrow(), scratch);
        scale::rescale(x.parts(), self.exponent);
    }
}

impl<S: Scalar> Inverse<S> {
    /// The method that factored the matrix.
    pub fn method(&self) -> Method {
        self.findings.method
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

    /// The sign of the matrix's determinant and the logarithm of its magnitude, as from NumPy's
    /// `slogdet`. The sign is ±1, or for a complex matrix a number of size 1.
    ///
    /// At the order `n` and the condition number `κ`, the logarithm is within `n κ` times 1e-15,
    /// and usually within a hundredth of that. For a triangular matrix it is right to rounding.
    ///
    /// It comes free with the factoring, with one exception. If Levinson's recursion was unstable
    /// on a matrix that is not positive definite, the first call takes O(n²) to pivot.
    pub fn log_determinant(&self) -> (S, S::Real) {
        let exponent = self.matrix.column().len() as f64 * f64::from(self.findings.exponent);
        self.best_factors().determinant.times_power_of_two(exponent)
    }

    /// `tr(A⁻¹ D)` for a Toeplitz `D`, in O(n log n). If `D` is the derivative of `A` by some
    /// parameter, this is the derivative of the logarithm of the determinant.
    ///
    /// The exception of [`log_determinant`](Self::log_determinant) holds here too.
    ///
    /// ```
    /// use toeplitz_gs::Toeplitz;
    ///
    /// let inverse = Toeplitz::<f64>::symmetric(&[2.0, 1.0])?.factor()?;
    /// let identity = Toeplitz::symmetric(&[1.0, 0.0])?;
    /// assert!((inverse.trace_of_product(&identity)? - 4.0 / 3.0).abs() < 1e-15);
    /// # Ok::<(), toeplitz_gs::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::OtherShape`] unless `other` has the shape of the matrix.
    pub fn trace_of_product(&self, other: &Toeplitz<S>) -> Result<S> {
        let order = self.matrix.column().len();
        let (rows, columns) = (other.column().len(), other.row().len());
        if (rows, columns) != (order, order) {
            return Err(Error::OtherShape { order, rows, columns });
        }
        let other = Scaled::of(other)?;
        let mut trace: [C64; 1] = [trace::of_product(&self.best_factors().generators, &other)?];
        rescale(&mut trace, other.exponent - self.findings.exponent);
        Ok(S::from_c64(trace[0]))
    }

    /// Solves `A x = b`, for one right-hand side or several laid end to end.
    ///
    /// # Errors
    /// [`Error::InputLength`] or [`Error::NotFinite`] for a bad `b`. [`Error::LostAccuracy`] if the
    /// solution overflows, or if it [`refines`](Self::refines) and that fails.
    pub fn solve(&self, b: &[S]) -> Result<Vec<S>> {
        self.batch().allocating(b, |x, workspace| self.solve_into(b, x, workspace))
    }

    /// As [`solve`](Self::solve), into `x`.
    ///
    /// # Errors
    /// Those of `solve`, and [`Error::OutputLength`].
    pub fn solve_into(&self, b: &[S], x: &mut [S], workspace: &mut Workspace) -> Result<()> {
        if self.refines {
            return self.solve_refined_into(b, x, workspace).map(drop);
        }
        if let Some(plan) = self.lane_plan(b.len() / self.matrix.column().len(), !S::IS_COMPLEX) {
            let each =
                |b: Group<'_, _>, x: Group<'_, _>, scratch: &mut [_]| plan.apply(b, x, scratch);
            return self.batch().run_in_lanes(b, x, workspace, plan.scratch_len(), &each);
        }
        let each = |b: &[S], x: &mut [S], scratch: &mut [_]| {
            self.formula.apply(b, x, scratch);
            Ok(0.0)
        };
        self.batch().run(b, x, workspace, &each).map(drop)
    }

    /// Solves, then corrects each solution by its residual for as long as that helps.
    ///
    /// # Errors
    /// Those of [`solve`](Self::solve), and [`Error::LostAccuracy`] if the backward error stays
    /// above 32 times the precision's epsilon.
    pub fn solve_refined(&self, b: &[S]) -> Result<Vec<S>> {
        self.batch()
            .allocating(b, |x, workspace| self.solve_refined_into(b, x, workspace).map(drop))
    }

    /// As [`solve_refined`](Self::solve_refined), into `x`. Returns the largest backward error.
    ///
    /// # Errors
    /// Those of `solve_refined`, and [`Error::OutputLength`].
    pub fn solve_refined_into(
        &self,
        b: &[S],
        x: &mut [S],
        workspace: &mut Workspace,
    ) -> Result<f64> {
        self.batch()
            .run(b, x, workspace, &|b, x, scratch| Refiner(self).solve_to_rounding(b, x, scratch))
    }

    /// The solve as one step of a map of `count` lines, unless they are better solved one by one.
    /// It serves `trigresample`, and is not stable.
    #[doc(hidden)]
    pub fn solve_in_lanes(&self, count: usize, paired: bool) -> Option<impl GroupMap<S::Real>> {
        let exponent = -self.matrix.filter.exponent;
        self.lane_plan(count, paired).map(|plan| GroupSolve { plan, exponent })
    }

    fn lane_plan(&self, count: usize, paired: bool) -> Option<&InLanes<S::Real>> {
        let points = 2 * InLanes::<S::Real>::fft_len(self.matrix.column().len());
        let plan = || {
            let unit = self.findings.unit_for(&self.matrix);
            Arc::new(InLanes::new(&self.findings.factors.generators, unit))
        };
        (!self.refines && lanes::suits::<S::Real>(count, paired, points))
            .then(|| &**self.in_lanes.get_or_init(plan))
    }

    fn batch(&self) -> Batch {
        let order = self.matrix.column().len();
        let exponent = -self.matrix.filter.exponent;
        Batch {
            input: order,
            output: order,
            scratch: Refiner(self).scratch_len(),
            exponent,
            solves: true,
        }
    }

    /// Refinement mends the solves of an unstable recursion, but not its generators or its pivots.
    fn best_factors(&self) -> &Factors {
        let again = || pivoted::factor(&Scaled::of(&self.matrix).ok()?).ok();
        let better =
            self.findings.pivoted.as_ref().and_then(|cell| cell.get_or_init(again).as_ref());
        better.unwrap_or(&self.findings.factors)
    }
}

impl<S: Scalar> System<S> for Inverse<S> {
    fn order(&self) -> usize {
        self.matrix.column().len()
    }

    fn norm(&self) -> f64 {
        self.norm
    }

    fn room(&self) -> usize {
        self.formula.scratch_len().max(self.matrix.filter.scratch_len())
    }

    fn product(&self, x: &[S], b: &mut [S], scratch: &mut [Complex<S::Real>]) {
        self.matrix.filter.apply(false, x, b, scratch);
    }

    fn estimate(&self, b: &[S], x: &mut [S], scratch: &mut [Complex<S::Real>]) {
        self.formula.apply(b, x, scratch);
    }
}

impl<T: Real> Inverse<T> {
    /// The same inverse, for complex right-hand sides. Nothing is factored again.
    ///
    /// ```
    /// use toeplitz_gs::{Complex, Toeplitz};
    ///
    /// let inverse = Toeplitz::symmetric(&[2.0, 1.0])?.factor()?.to_complex()?;
    /// let x = inverse.solve(&[Complex::new(2.0, 1.0), Complex::new(1.0, 2.0)])?;
    /// assert!((x[1] - Complex::I).norm() < 1e-15);
    /// # Ok::<(), toeplitz_gs::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn to_complex(&self) -> Result<Inverse<Complex<T>>> {
        let inverse = Inverse::new(self.matrix.to_complex()?, Arc::clone(&self.findings))?;
        Ok(Inverse { refines: self.refines, ..inverse })
    }
}

impl<S: Scalar> std::fmt::Debug for Inverse<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Inverse")
            .field("matrix", &self.matrix)
            .field("method", &self.method())
            .field("refines", &self.refines)
            .finish()
    }
}
