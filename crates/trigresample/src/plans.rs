//! The three plans: fit, evaluate, and both at once.

use std::sync::Arc;

use ndarray::{Array, ArrayViewMut, AsArray, Axis, Dimension};
use nufft1d::Point;
use num_complex::Complex;
use ppft3d_primitives::{Real, Scalar};

#[cfg(doc)]
use crate::Error;
use crate::lines::LineMap;
use crate::options::{Basis, checked_points};
use crate::{Method, Options, Result, Workspace};

/// From values at the source points to the fitted polynomial's values at the target points.
///
/// ```
/// use trigresample::ndarray::{Axis, arr2};
/// use trigresample::{Options, Resampler};
///
/// // Each column is a line of three values.
/// let plan = Resampler::<f64>::new(&[0.0, 2.0, 4.0], &[1.0], 1, &Options::default())?;
/// let means = plan.apply(&arr2(&[[1.0, 4.0], [2.0, 4.0], [3.0, 7.0]]), Axis(0))?;
/// assert!((means[[0, 1]] - 5.0).norm() < 1e-14);
/// # Ok::<(), trigresample::Error>(())
/// ```
#[derive(Clone)]
pub struct Resampler<T: Real>(Arc<LineMap<T>>);

/// From values at the source points to the coefficients `αₖ`, in rising order of `k`.
///
/// ```
/// use trigresample::ndarray::Axis;
/// use trigresample::{Fit, Options};
///
/// let points = [0.1, 1.0, 2.5, 4.0, 5.9];
/// let fit = Fit::<f64>::new(&points, 3, &Options::default())?;
/// let modes = fit.apply(&points.map(|x: f64| 2.0 * x.cos()), Axis(0))?;
/// assert!((modes[0] - 1.0).norm() < 1e-14 && modes[1].norm() < 1e-14);
/// # Ok::<(), trigresample::Error>(())
/// ```
#[derive(Clone)]
pub struct Fit<T: Real>(Arc<LineMap<T>>);

/// From the coefficients `αₖ`, in rising order of `k`, to values at the target points.
///
/// ```
/// use trigresample::ndarray::Axis;
/// use trigresample::{Complex, Evaluate, Method};
///
/// let plan = Evaluate::<f64>::new(&[0.7], 3, Method::Dense)?;
/// assert!((plan.apply(&[0.0, 0.0, 1.0], Axis(0))?[0] - Complex::cis(0.7)).norm() < 1e-15);
/// # Ok::<(), trigresample::Error>(())
/// ```
#[derive(Clone)]
pub struct Evaluate<T: Real>(Arc<LineMap<T>>);

impl<T: Real> Resampler<T> {
    /// Plans to fit `modes` modes at `sources` and evaluate them at `targets`.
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
        LineMap::fit(sources, Some(targets), modes, Basis::Complex, options).map(Arc::new).map(Self)
    }

    /// As [`Fit::condition_number`].
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn condition_number(&self) -> Result<f64> {
        self.0.condition_number()
    }
}

impl<T: Real> Fit<T> {
    /// Plans to fit `modes` modes at `sources`.
    ///
    /// # Errors
    /// [`Error::TooFewPoints`] or [`Error::IllConditioned`] if the points do not determine the
    /// polynomial. [`Error::NoModes`], [`Error::PointNotFinite`], [`Error::Weight`],
    /// [`Error::Shape`] or [`Error::Damping`] for a bad argument.
    pub fn new(sources: &[impl Point], modes: usize, options: &Options<'_>) -> Result<Self> {
        LineMap::fit(sources, None, modes, Basis::Complex, options).map(Arc::new).map(Self)
    }

    /// The ratio of the largest to the smallest singular value of the matrix `√wⱼ exp(i k xⱼ)`,
    /// to about three digits. It bounds how much the fit can magnify noise in the values. With
    /// damping it is that of the damped problem.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn condition_number(&self) -> Result<f64> {
        self.0.condition_number()
    }
}

impl<T: Real> Evaluate<T> {
    /// Plans to evaluate `modes` modes at `targets`.
    ///
    /// # Errors
    /// [`Error::NoModes`] or [`Error::PointNotFinite`].
    pub fn new(targets: &[impl Point], modes: usize, method: Method) -> Result<Self> {
        LineMap::evaluate(targets, modes, Basis::Complex, method).map(Arc::new).map(Self)
    }
}

/// Gives each plan the same two ways to run.
macro_rules! impl_apply {
    ($($plan:ident),*) => {$(
        impl<T: Real> $plan<T> {
            /// Maps each line along `axis` of a real or complex array.
            ///
            /// # Errors
            /// [`Error::Axis`] or [`Error::Shape`] if the array does not fit the plan, and
            /// [`Error::ValueNotFinite`] for a NaN, an infinity or an overflow.
            pub fn apply<'a, V: Scalar<Real = T>, D: Dimension>(
                &self,
                input: impl AsArray<'a, V, D>,
                axis: Axis,
            ) -> Result<Array<Complex<T>, D>> {
                self.0.apply(input.into(), axis)
            }

            /// As [`apply`](Self::apply), into `output`.
            ///
            /// # Errors
            /// Those of `apply`.
            pub fn apply_into<'a, 'b, V: Scalar<Real = T>, D: Dimension>(
                &self,
                input: impl AsArray<'a, V, D>,
                axis: Axis,
                output: impl Into<ArrayViewMut<'b, Complex<T>, D>>,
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

impl_apply!(Resampler, Fit, Evaluate);
