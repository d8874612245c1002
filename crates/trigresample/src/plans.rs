//! The three plans: fit, evaluate, and both at once.

use ndarray::{Array, ArrayViewMut, AsArray, Axis, Dimension};
use nufft1d::Point;
use num_complex::Complex;
use ppft3d_primitives::{Real, Scalar};

use crate::lines::LineMap;
use crate::options::{Basis, checked_points};
use crate::{Method, Options, Result, Workspace};

/// From values at the source points to the fitted polynomial's values at the target points.
pub struct Resampler<T: Real>(LineMap<T>);

/// From values at the source points to the coefficients `αₖ`, in rising order of `k`.
pub struct Fit<T: Real>(LineMap<T>);

/// From the coefficients `αₖ`, in rising order of `k`, to values at the target points.
pub struct Evaluate<T: Real>(LineMap<T>);

impl<T: Real> Resampler<T> {
    /// Plans to fit `modes` modes at `sources` and evaluate them at `targets`.
    pub fn new(
        sources: &[impl Point],
        targets: &[impl Point],
        modes: usize,
        options: &Options<'_>,
    ) -> Result<Self> {
        let targets = checked_points("target", targets, modes)?;
        LineMap::fit(sources, Some(&targets), modes, Basis::Complex, options).map(Self)
    }

    /// As [`Fit::condition_number`].
    pub fn condition_number(&self) -> Result<f64> {
        self.0.condition_number()
    }
}

impl<T: Real> Fit<T> {
    /// Plans to fit `modes` modes at `sources`.
    pub fn new(sources: &[impl Point], modes: usize, options: &Options<'_>) -> Result<Self> {
        LineMap::fit(sources, None, modes, Basis::Complex, options).map(Self)
    }

    /// The ratio of the largest to the smallest singular value of the matrix `√wⱼ exp(i k xⱼ)`,
    /// to about three digits. It bounds how much the fit can magnify noise in the values.
    pub fn condition_number(&self) -> Result<f64> {
        self.0.condition_number()
    }
}

impl<T: Real> Evaluate<T> {
    /// Plans to evaluate `modes` modes at `targets`.
    pub fn new(targets: &[impl Point], modes: usize, method: Method) -> Result<Self> {
        LineMap::evaluate(targets, modes, Basis::Complex, method).map(Self)
    }
}

/// Gives each plan the same two ways to run.
macro_rules! impl_apply {
    ($($plan:ident),*) => {$(
        impl<T: Real> $plan<T> {
            /// Maps each line along `axis` of a real or complex array.
            pub fn apply<'a, V: Scalar<Real = T>, D: Dimension>(
                &self,
                input: impl AsArray<'a, V, D>,
                axis: Axis,
            ) -> Result<Array<Complex<T>, D>> {
                self.0.apply(input.into(), axis)
            }

            /// As [`apply`](Self::apply), into `output`.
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
