//! The Gohberg–Semencul formula, and refinement with it.
//!
//! With the vectors `a`, `b` and the pivot `p` of Levinson's recursion,
//! `A⁻¹ = (L(a) U(Jb) − L(Zb) U(ZJa)) / p`. Here `L` and `U` are the lower and upper triangular
//! Toeplitz matrices with the given first column or row, `J` reverses and `Z` shifts down. The two
//! terms share their first and their last FFT, which leaves six.

use num_complex::Complex;
use ppft3d_primitives::{Scalar, memory, simd};

use crate::batch::Batch;
use crate::error::check_finite;
use crate::fourier::norm;
use crate::levinson::Recursion;
use crate::{Error, Result, Toeplitz, Workspace};

/// The backward error that counts as rounding, in units of the precision's epsilon.
const ROUNDING: f64 = 32.0;
/// A trial solution with a larger relative error has no digits worth returning.
const USELESS: f64 = 0.01;
const MOST_REFINEMENTS: usize = 30;

/// The inverse of a square Toeplitz matrix, from [`Toeplitz::factor`].
#[derive(Clone)]
pub struct Inverse<S: Scalar> {
    matrix: Toeplitz<S>,
    /// The spectra of the right factors, which act first, and of the left ones.
    upper: [Vec<Complex<S::Real>>; 2],
    lower: [Vec<Complex<S::Real>>; 2],
    norm: f64,
    refines: bool,
}

impl<S: Scalar> Inverse<S> {
    pub(crate) fn new(matrix: Toeplitz<S>) -> Result<Self> {
        let (order, columns) = (matrix.column().len(), matrix.row().len());
        if order != columns {
            return Err(Error::NotSquare { rows: order, columns });
        }
        let recursion = Recursion::run(matrix.column(), matrix.row())?;
        let Recursion { forward: a, backward: b, pivot, unit, .. } = &recursion;
        if pivot.is_nan() || pivot.norm() <= f64::EPSILON {
            return Err(Error::SingularMinor { order, pivot: pivot.norm() });
        }

        let fourier = &matrix.fourier;
        let last = order as isize - 1;
        let scale = (fourier.len() as f64).recip();
        let gain = pivot.inv();
        let upper = [
            fourier.spectrum_of((-last..).zip(b.iter().copied()), scale)?,
            fourier.spectrum_of((-last..).zip(a[1..].iter().copied()), scale)?,
        ];
        let lower = [
            fourier.spectrum_of((0..).zip(a.iter().map(|a| a * gain)), scale / unit)?,
            fourier.spectrum_of((1..=last).zip(b.iter().map(|b| -b * gain)), scale / unit)?,
        ];
        let mut inverse = Self { norm: matrix.norm_bound(), matrix, upper, lower, refines: false };
        let error = inverse.try_out()?;
        if error <= USELESS { Ok(inverse) } else { Err(recursion.blame(error)) }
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
            self.apply(b, x, scratch);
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
        ROUNDING * ppft3d_primitives::epsilon::<S::Real>()
    }

    fn batch(&self) -> Batch {
        let order = self.matrix.column().len();
        let fourier = &self.matrix.fourier;
        Batch { input: order, output: order, scratch: 3 * fourier.slot() + fourier.scratch_len() }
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

    /// `x = A⁻¹ b` by the formula alone.
    fn apply(&self, b: &[S], x: &mut [S], scratch: &mut [Complex<S::Real>]) {
        let fourier = &self.matrix.fourier;
        let (first, scratch) = scratch.split_at_mut(fourier.slot());
        let (second, scratch) = scratch.split_at_mut(fourier.slot());
        fourier.forward(b, first, scratch);
        simd::vectorize(
            #[inline(always)]
            || {
                for (((first, second), u), v) in
                    first.iter_mut().zip(&mut *second).zip(&self.upper[0]).zip(&self.upper[1])
                {
                    (*first, *second) = (*first * u, *first * v);
                }
            },
        );
        fourier.truncate(first, b.len(), scratch);
        fourier.truncate(second, b.len(), scratch);
        simd::vectorize(
            #[inline(always)]
            || {
                for (((first, second), u), v) in
                    first.iter_mut().zip(&*second).zip(&self.lower[0]).zip(&self.lower[1])
                {
                    *first = *first * u + second * v;
                }
            },
        );
        fourier.inverse(first, x, scratch);
    }

    /// Solves with up to `steps` corrections, and returns the backward error of the result.
    fn refine(&self, b: &[S], x: &mut [S], steps: usize, scratch: &mut [Complex<S::Real>]) -> f64 {
        let (vectors, scratch) = scratch.split_at_mut(self.matrix.fourier.slot());
        let (residual, candidate) = bytemuck::cast_slice_mut::<_, S>(vectors).split_at_mut(b.len());
        let candidate = &mut candidate[..b.len()];
        let size = norm(b);
        self.apply(b, candidate, scratch);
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
            self.apply(residual, candidate, scratch);
            candidate.iter_mut().zip(&*x).for_each(|(candidate, &x)| *candidate += x);
        }
        best
    }

    /// Solves a system whose solution is known, decides whether solves must refine, and returns
    /// the relative error.
    fn try_out(&mut self) -> Result<f64> {
        // A chirp with an irrational rate has a share in every singular vector of a matrix like ours.
        let order = self.matrix.column().len();
        let chirp =
            |index: usize| Complex::cis(0.5 + (index as f64).powi(2) * std::f64::consts::SQRT_2);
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
        Ok(if backward <= Self::rounding() { error } else { error.max(1.0) })
    }
}

impl<S: Scalar> std::fmt::Debug for Inverse<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Inverse")
            .field("matrix", &self.matrix)
            .field("refines", &self.refines)
            .finish()
    }
}
