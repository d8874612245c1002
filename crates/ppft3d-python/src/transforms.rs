//! The pseudo-polar transforms. A `rank` of 3 stands for volumes, and one of 2 for stacks of images.

use numpy::{PyArray3, PyArray4, PyArrayMethods, PyReadonlyArrayDyn};
use ppft3d::{Complex, Forward, Options, Plane, Scalar};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::execution::{Context, exception};
use crate::images::Images;
use crate::source::{Source, Verdict};
use crate::space::{Factors, Plan, Space};
use crate::volumes::Volumes;
use crate::{Object, layout, with_element};

/// The function of the space that has this rank.
macro_rules! in_space {
    ($rank:expr, $($function:tt)*) => {
        if $rank == 3 { Volumes::$($function)* } else { Images::$($function)* }
    };
}

#[pyfunction]
pub(crate) fn sample_shape(rank: usize, n: usize, q: usize, half: bool) -> PyResult<Vec<usize>> {
    in_space!(rank, sample_shape(n, q, layout(half))).map_err(exception)
}

#[pyfunction]
pub(crate) fn grid_of_samples(
    rank: usize,
    shape: Vec<usize>,
    half: bool,
) -> PyResult<(usize, usize)> {
    in_space!(rank, grid_of_samples(&shape, layout(half))).map_err(exception)
}

#[pyfunction]
pub(crate) fn prefers_dense(rank: usize, n: usize, q: usize, count: usize) -> PyResult<bool> {
    in_space!(rank, prefers_dense(n, q, count)).map_err(exception)
}

#[pyfunction]
pub(crate) fn plan(
    py: Python<'_>,
    rank: usize,
    n: usize,
    q: usize,
    single: bool,
    kind: &str,
    context: &Context,
) -> PyResult<Plan> {
    let plan = if single { in_space!(rank, plan::<f32>) } else { in_space!(rank, plan::<f64>) };
    context.run(py, None, |_| plan(n, q, kind))
}

#[pyfunction]
pub(crate) fn forward(
    rank: usize,
    plan: &Plan,
    object: &Object<'_>,
    half: bool,
    out: &Object<'_>,
    context: &Context,
) -> PyResult<()> {
    with_element!(object, PyArray3, |V, object| {
        context.transform(object, out.cast::<PyArray4<_>>()?, |object, samples, workspace| {
            in_space!(rank, forward::<V>(plan, object, samples, layout(half), workspace))
        })
    })
}

/// Some planes of the samples of a volume.
#[pyfunction]
pub(crate) fn planes(
    plan: &Plan,
    volume: &Object<'_>,
    sector: usize,
    radii: Vec<isize>,
    out: &Object<'_>,
    context: &Context,
) -> PyResult<()> {
    let planes: Vec<Plane> = radii.into_iter().map(|k| Plane { sector, k }).collect();
    with_element!(volume, PyArray3, |V, volume| {
        context.transform(volume, out.cast::<PyArray3<_>>()?, |volume, values, workspace| {
            let plan: &Forward<<V as Scalar>::Real> = plan.typed()?;
            plan.planes_into(volume, &planes, values, workspace)
        })
    })
}

/// For the samples of a volume, whose precision `single` is.
#[pyfunction]
pub(crate) fn layout_verdict(
    samples: &Object<'_>,
    half: bool,
    single: bool,
    context: &Context,
) -> PyResult<&'static str> {
    let verdict = if single {
        Source::<f32>::new(samples, layout(half))?.run(context, |samples, _| samples.verdict())
    } else {
        Source::<f64>::new(samples, layout(half))?.run(context, |samples, _| samples.verdict())
    };
    verdict.map(Verdict::name)
}

/// The inverse or the adjoint, as the plan is. Returns the verdict on the samples.
#[pyfunction]
pub(crate) fn backward(
    rank: usize,
    plan: &Plan,
    samples: &Object<'_>,
    half: bool,
    out: &Object<'_>,
    context: &Context,
) -> PyResult<&'static str> {
    with_element!(out, PyArray3, |V, out| {
        let mut output = out.try_readwrite()?;
        let output = output.as_array_mut();
        Source::new(samples, layout(half))?.run(context, |samples, workspace| {
            in_space!(rank, backward::<V>(plan, samples, output, workspace)).map(Verdict::name)
        })
    })
}

#[pyfunction]
pub(crate) fn misfit(
    rank: usize,
    plan: &Plan,
    object: &Object<'_>,
    samples: &Object<'_>,
    half: bool,
    context: &Context,
) -> PyResult<f64> {
    with_element!(object, PyArray3, |V, object| {
        let input = object.try_readonly()?;
        let input = input.as_array();
        Source::new(samples, layout(half))?
            .run(context, |samples, _| in_space!(rank, misfit::<V>(plan, input, samples)))
    })
}

/// The keywords of `lstsq` that set the iterations, as the attributes of an object.
#[derive(FromPyObject)]
pub(crate) struct Iterations {
    tolerance: Option<f64>,
    max_iterations: usize,
    damping: f64,
}

impl Iterations {
    fn options(&self) -> Options {
        let options = Options::default().max_iterations(self.max_iterations).damping(self.damping);
        self.tolerance.map_or(options, |tolerance| options.tolerance(tolerance))
    }
}

/// Starts from `out`. Returns the iterations, the residual, whether it converged, and the verdict.
#[pyfunction]
pub(crate) fn least_squares(
    rank: usize,
    samples: &Object<'_>,
    half: bool,
    weights: Option<&Object<'_>>,
    iterations: Iterations,
    out: &Object<'_>,
    context: &Context,
) -> PyResult<(usize, f64, bool, &'static str)> {
    let options = iterations.options();
    let mask = weights.and_then(|weights| weights.extract::<PyReadonlyArrayDyn<'_, bool>>().ok());
    with_element!(out, PyArray3, |V, out| {
        let custom = weights.filter(|_| mask.is_none());
        let custom: Option<PyReadonlyArrayDyn<'_, <V as Scalar>::Real>> =
            custom.map(|weights| weights.extract()).transpose()?;
        let factors = match (&mask, &custom) {
            (Some(mask), _) => Factors::Mask(mask.as_array()),
            (_, Some(custom)) => Factors::Custom(custom.as_array()),
            _ => Factors::Density,
        };
        let mut output = out.try_readwrite()?;
        let output = output.as_array_mut();
        let (report, verdict) =
            Source::new(samples, layout(half))?.run(context, |samples, workspace| {
                in_space!(rank, least_squares::<V>(samples, factors, &options, output, workspace))
            })?;
        Ok((report.iterations, report.residual, report.converged, verdict.name()))
    })
}

/// Fills `values` from `samples` if `to_values`, and otherwise the reverse.
#[pyfunction]
pub(crate) fn radon(
    rank: usize,
    samples: &Object<'_>,
    values: &Object<'_>,
    to_values: bool,
    context: &Context,
) -> PyResult<()> {
    with_element!(values, PyArray4, |V, values| {
        let samples = samples.cast::<PyArray4<Complex<<V as Scalar>::Real>>>()?;
        if to_values {
            context.transform(samples, values, in_space!(rank, to_values::<V>))
        } else {
            context.transform(values, samples, in_space!(rank, to_samples::<V>))
        }
    })
}
