//! The three plans: fit, evaluate, and both at once.

use ndarray::{Array, ArrayViewMut, AsArray, Axis, Dimension};
use nufft1d::Point;
use num_complex::Complex;
use ppft3d_primitives::{Angle, Real, Scalar};

use crate::dense::Dense;
use crate::fast::{FastFit, nufft};
use crate::lines::{Engine, LineMap};
use crate::options::{Problem, checked_points};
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
        fit(sources, Some(&checked_points("target", targets, modes)?), modes, options).map(Self)
    }

    /// As [`Fit::condition_number`].
    pub fn condition_number(&self) -> Result<f64> {
        self.0.condition_number()
    }
}

impl<T: Real> Fit<T> {
    /// Plans to fit `modes` modes at `sources`.
    pub fn new(sources: &[impl Point], modes: usize, options: &Options<'_>) -> Result<Self> {
        fit(sources, None, modes, options).map(Self)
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
        let targets = checked_points("target", targets, modes)?;
        let engine = match method {
            Method::Dense => Engine::Dense(Dense::evaluate(&targets, modes)?, 1.0),
            Method::ToeplitzNufft => Engine::FastEvaluation(nufft(&targets, modes)?),
        };
        Ok(Self(LineMap { engine, inputs: modes, outputs: targets.len() }))
    }
}

fn fit<T: Real>(
    sources: &[impl Point],
    targets: Option<&[Angle]>,
    modes: usize,
    options: &Options<'_>,
) -> Result<LineMap<T>> {
    let problem = Problem::new(sources, modes, options)?;
    let engine = match options.method {
        Method::Dense => {
            let (dense, condition) = Dense::fit(&problem, targets)?;
            Engine::Dense(dense, condition)
        }
        Method::ToeplitzNufft => Engine::FastFit(Box::new(FastFit::new(&problem, targets)?)),
    };
    Ok(LineMap { engine, inputs: sources.len(), outputs: targets.map_or(modes, <[Angle]>::len) })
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
