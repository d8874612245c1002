//! The three plans for real polynomials.

use std::sync::Arc;

use ndarray::{Array, ArrayViewMut, AsArray, Axis, Dimension};
use ppft3d_primitives::Real;

#[cfg(doc)]
use crate::Error;
use crate::lines::LineMap;
use crate::options::{Basis, checked_points};
use crate::{Method, Options, Point, Result, Workspace};

/// From real values at the source points to the fitted real polynomial at the target points.
///
/// If the sources lie on an even grid with one point for each mode, an unpaired cosine has its crests at
/// them, wherever the grid starts. The result is then that of SciPy's `resample`.
///
/// ```
/// use trigresample::ndarray::{Axis, arr1};
/// use trigresample::{Options, RealResampler};
///
/// let grid = |n: u32| Vec::from_iter((0..n).map(|j| std::f64::consts::TAU * f64::from(j) / f64::from(n)));
/// let plan = RealResampler::<f64>::new(&grid(4), &grid(6), 4, &Options::default())?;
/// let values = plan.apply(&arr1(&[1.0, -1.0, 1.0, -1.0]), Axis(0))?;
/// assert!((values[1] + 0.5).abs() < 1e-15);
/// # Ok::<(), trigresample::Error>(())
/// ```
#[derive(Clone)]
pub struct RealResampler<T: Real>(Arc<LineMap<T>>);

/// From real values at the source points to the coefficients `a₀, a₁, b₁, a₂, b₂, …`.
#[derive(Clone)]
pub struct RealFit<T: Real>(Arc<LineMap<T>>);

/// From the coefficients `a₀, a₁, b₁, a₂, b₂, …` to real values at the target points.
#[derive(Clone)]
pub struct RealEvaluate<T: Real>(Arc<LineMap<T>>);

impl<T: Real> RealResampler<T> {
    /// Plans to fit `modes` real coefficients at `sources` and evaluate them at `targets`.
    ///
    /// # Errors
    /// Those of [`Fit::new`](crate::Fit::new).
    pub fn new(
        sources: &[impl Point],
        targets: &[impl Point],
        modes: usize,
        options: &Options<'_>,
    ) -> Result<Self> {
        let targets = checked_points("target", targets, modes)?;
        LineMap::fit(sources, Some(targets), modes, Basis::Real, options).map(Arc::new).map(Self)
    }

    /// As [`RealFit::condition_number`].
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn condition_number(&self) -> Result<f64> {
        self.0.condition_number()
    }
}

impl<T: Real> RealFit<T> {
    /// Plans to fit `modes` real coefficients at `sources`.
    ///
    /// # Errors
    /// Those of [`Fit::new`](crate::Fit::new).
    pub fn new(sources: &[impl Point], modes: usize, options: &Options<'_>) -> Result<Self> {
        LineMap::fit(sources, None, modes, Basis::Real, options).map(Arc::new).map(Self)
    }

    /// As [`Fit::condition_number`](crate::Fit::condition_number). An unpaired cosine is one column
    /// of the matrix, in place of two modes.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn condition_number(&self) -> Result<f64> {
        self.0.condition_number()
    }
}

impl<T: Real> RealEvaluate<T> {
    /// Plans to evaluate `modes` real coefficients at `targets`.
    ///
    /// # Errors
    /// [`Error::NoModes`] or [`Error::PointNotFinite`].
    pub fn new(targets: &[impl Point], modes: usize, method: Method) -> Result<Self> {
        LineMap::evaluate(targets, modes, Basis::Real, method).map(Arc::new).map(Self)
    }
}

/// Gives each plan the same two ways to run.
macro_rules! impl_apply {
    ($($plan:ident),*) => {$(
        impl<T: Real> $plan<T> {
            /// Maps each line along `axis` of a real array.
            ///
            /// # Errors
            /// [`Error::Axis`] or [`Error::Shape`] if the array does not fit the plan, and
            /// [`Error::ValueNotFinite`] for a NaN, an infinity or an overflow.
            pub fn apply<'a, D: Dimension>(
                &self,
                input: impl AsArray<'a, T, D>,
                axis: Axis,
            ) -> Result<Array<T, D>> {
                self.0.apply(input.into(), axis)
            }

            /// As [`apply`](Self::apply), into `output`.
            ///
            /// # Errors
            /// Those of `apply`.
            pub fn apply_into<'a, 'b, D: Dimension>(
                &self,
                input: impl AsArray<'a, T, D>,
                axis: Axis,
                output: impl Into<ArrayViewMut<'b, T, D>>,
                workspace: &mut Workspace,
            ) -> Result<()> {
                self.0.apply_into(input.into(), axis, output.into(), workspace)
            }
        }

        impl<T: Real> std::fmt::Debug for $plan<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                write!(f, "{}({} to {})", stringify!($plan), self.0.inputs, self.0.outputs)
            }
        }
    )*};
}

impl_apply!(RealResampler, RealFit, RealEvaluate);
