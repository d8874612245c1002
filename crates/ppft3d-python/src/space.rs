//! What the 3D and the 2D transform have in common, so that one binding serves both.
//!
//! Either maps an *object* with three axes, a volume or a stack of images, to samples with four.

use std::any::Any;

use ppft3d::ndarray::{ArrayView3, ArrayView4, ArrayViewD, ArrayViewMut3, ArrayViewMut4};
use ppft3d::{Complex, Layout, Options, Real, Report, Result, Scalar, Workspace};
use pyo3::prelude::*;

use crate::source::{Given, Verdict};

/// A forward or an inverse plan, of either space and precision.
#[pyclass(frozen)]
pub(crate) struct Plan(pub(crate) Box<dyn Any + Send + Sync>);

impl Plan {
    pub(crate) fn of(plan: impl Any + Send + Sync) -> Self {
        Self(Box::new(plan))
    }

    pub(crate) fn typed<P: 'static>(&self) -> Result<&P> {
        self.0.downcast_ref().ok_or_else(|| mismatch("the plan does not fit the arrays"))
    }
}

/// An error for arguments that the Python layer should not have let through.
pub(crate) fn mismatch(message: &str) -> ppft3d::Error {
    ppft3d::Error::Stream(message.into())
}

/// The weights of least squares, with the axes of one set of samples.
pub(crate) enum Factors<'a, T> {
    Density,
    Mask(ArrayViewD<'a, bool>),
    Custom(ArrayViewD<'a, T>),
}

/// Lets an array have the number of axes that the library asks for.
pub(crate) fn with_axes<X, D: ppft3d::ndarray::Dimension>(
    array: ArrayViewD<'_, X>,
) -> Result<ppft3d::ndarray::ArrayView<'_, X, D>> {
    array.into_dimensionality().map_err(|_| mismatch("the weights do not fit the samples"))
}

type SamplesOf<'a, V> = Given<'a, <V as Scalar>::Real>;

pub(crate) trait Space {
    fn sample_shape(n: usize, q: usize, layout: Layout) -> Result<Vec<usize>>;

    /// Their `n` and `q`.
    fn grid_of_samples(shape: &[usize], layout: Layout) -> Result<(usize, usize)>;

    /// The `kind` is `"forward"`, `"dense"` or `"toeplitz-nufft"`.
    fn plan<T: Real>(n: usize, q: usize, kind: &str) -> Result<Plan>;

    /// Whether `"dense"` is the faster inverse for so many objects.
    fn prefers_dense(n: usize, q: usize, count: usize) -> Result<bool>;

    fn forward<V: Scalar>(
        plan: &Plan,
        object: ArrayView3<'_, V>,
        samples: ArrayViewMut4<'_, Complex<V::Real>>,
        layout: Layout,
        workspace: &mut Workspace,
    ) -> Result<()>;

    /// The inverse or the adjoint, as the plan is.
    fn backward<V: Scalar>(
        plan: &Plan,
        samples: SamplesOf<'_, V>,
        object: ArrayViewMut3<'_, V>,
        workspace: &mut Workspace,
    ) -> Result<Verdict>;

    fn misfit<V: Scalar>(
        plan: &Plan,
        object: ArrayView3<'_, V>,
        samples: SamplesOf<'_, V>,
    ) -> Result<f64>;

    /// Starts from `object`.
    fn least_squares<V: Scalar>(
        samples: SamplesOf<'_, V>,
        factors: Factors<'_, V::Real>,
        options: &Options,
        object: ArrayViewMut3<'_, V>,
        workspace: &mut Workspace,
    ) -> Result<(Report, Verdict)>;

    fn to_values<V: Scalar>(
        samples: ArrayView4<'_, Complex<V::Real>>,
        values: ArrayViewMut4<'_, V>,
        workspace: &mut Workspace,
    ) -> Result<()>;

    fn to_samples<V: Scalar>(
        values: ArrayView4<'_, V>,
        samples: ArrayViewMut4<'_, Complex<V::Real>>,
        workspace: &mut Workspace,
    ) -> Result<()>;
}
