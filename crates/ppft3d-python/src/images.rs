//! The 2D transforms. Images and samples always come as stacks.

use numpy::{
    IntoPyArray, PyArray2, PyArray3, PyArray4, PyArrayMethods, PyReadonlyArray3, PyReadonlyArray4,
};
use ppft3d::planar::{Forward, Grid, Inverse, LeastSquares, Method, Radon, Samples, Weights};
use ppft3d::{Complex, Layout, Real, Scalar};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::execution::{Context, exception};
use crate::source::verdict_on;
use crate::{Object, Plan, Settings, layout, options, with_element};

fn grid(n: usize, q: usize) -> PyResult<Grid> {
    Grid::new(n, q).map_err(exception)
}

/// The `kind` is `"forward"`, `"dense"` or `"toeplitz-nufft"`.
#[pyfunction]
pub(crate) fn plan2(
    py: Python<'_>,
    n: usize,
    q: usize,
    single: bool,
    kind: &str,
    context: &Context,
) -> PyResult<Plan> {
    fn plan<T: Real>(grid: Grid, kind: &str) -> ppft3d::Result<Plan> {
        Ok(Plan(match kind {
            "forward" => Box::new(Forward::<T>::new(grid)?),
            "dense" => Box::new(Inverse::<T>::with_method(grid, Method::Dense)?),
            _ => Box::new(Inverse::<T>::with_method(grid, Method::ToeplitzNufft)?),
        }))
    }
    let grid = grid(n, q)?;
    context.run(
        py,
        None,
        |_| if single { plan::<f32>(grid, kind) } else { plan::<f64>(grid, kind) },
    )
}

#[pyfunction]
pub(crate) fn prefers_dense2(n: usize, q: usize, images: usize) -> PyResult<bool> {
    Ok(Method::for_stack(grid(n, q)?, images) == Method::Dense)
}

#[pyfunction]
pub(crate) fn forward2(
    plan: &Plan,
    images: &Object<'_>,
    half: bool,
    out: &Object<'_>,
    context: &Context,
) -> PyResult<()> {
    with_element!(images, PyArray3, |V, images| {
        let plan: &Forward<<V as Scalar>::Real> = plan.typed()?;
        context.transform(images, out.cast::<PyArray4<_>>()?, |images, samples, workspace| {
            plan.forward_into(images, samples, layout(half), workspace)
        })
    })
}

/// Python warns of a mistaken layout, where the library would refuse it.
fn trusted<'a, T: Real>(
    array: &'a PyReadonlyArray4<'_, Complex<T>>,
    half: bool,
) -> PyResult<Samples<'a, T>>
where
    Complex<T>: numpy::Element,
{
    Samples::new(array.as_array(), layout(half)).map(Samples::trust_layout).map_err(exception)
}

fn verdict<T: Real>(samples: &Samples<'_, T>) -> ppft3d::Result<&'static str> {
    Ok(verdict_on(samples.apparent_layout()?, samples.layout()))
}

/// The inverse or the adjoint, as the plan is. Returns the verdict on the samples' layout.
#[pyfunction]
pub(crate) fn to_images(
    plan: &Plan,
    samples: &Object<'_>,
    half: bool,
    out: &Object<'_>,
    context: &Context,
) -> PyResult<&'static str> {
    with_element!(out, PyArray3, |V, out| {
        type T = <V as Scalar>::Real;
        let input = samples.extract()?;
        let samples = trusted::<T>(&input, half)?;
        let mut output = out.try_readwrite()?;
        let output = output.as_array_mut();
        if let Ok(plan) = plan.typed::<Inverse<T>>() {
            return context.run(out.py(), None, |task| {
                plan.inverse_into(&samples, output, task.workspace).and(verdict(&samples))
            });
        }
        let plan: &Forward<T> = plan.typed()?;
        context.run(out.py(), None, |task| {
            plan.adjoint_into(&samples, output, task.workspace).and(verdict(&samples))
        })
    })
}

#[pyfunction]
pub(crate) fn misfit2(
    plan: &Plan,
    images: &Object<'_>,
    samples: &Object<'_>,
    half: bool,
    context: &Context,
) -> PyResult<f64> {
    with_element!(images, PyArray3, |V, images| {
        let plan: &Forward<<V as Scalar>::Real> = plan.typed()?;
        let input = samples.extract()?;
        let samples = trusted(&input, half)?;
        let borrowed = images.try_readonly()?;
        let view = borrowed.as_array();
        context.run(images.py(), None, |_| Ok(plan.misfit(view, &samples)?.relative))
    })
}

/// Starts from `out`. Returns the iterations, the residual, whether it converged, and the verdict.
#[pyfunction]
pub(crate) fn least_squares2(
    samples: &Object<'_>,
    half: bool,
    weights: Option<&Object<'_>>,
    settings: Settings,
    out: &Object<'_>,
    context: &Context,
) -> PyResult<(usize, f64, bool, &'static str)> {
    let mask = weights.and_then(|weights| weights.extract::<PyReadonlyArray3<'_, bool>>().ok());
    with_element!(out, PyArray3, |V, out| {
        type T = <V as Scalar>::Real;
        let custom = weights.filter(|_| mask.is_none());
        let custom =
            custom.map(|weights| weights.extract::<PyReadonlyArray3<'_, T>>()).transpose()?;
        let weights = match (&mask, &custom) {
            (Some(mask), _) => Weights::Mask(mask.as_array()),
            (_, Some(custom)) => Weights::Custom(custom.as_array()),
            _ => Weights::Density,
        };
        let input = samples.extract()?;
        let samples = trusted::<T>(&input, half)?;
        let mut output = out.try_readwrite()?;
        let output = output.as_array_mut();
        context.run(out.py(), None, |task| {
            let plan = LeastSquares::<V>::new(samples.grid(), weights)?;
            let report =
                plan.solve_in_place(&samples, output, &options(settings), task.workspace)?;
            Ok((report.iterations, report.residual, report.converged, verdict(&samples)?))
        })
    })
}

/// Fills `values` from `samples` if `to_values`, and otherwise the reverse.
#[pyfunction]
pub(crate) fn radon2(
    samples: &Object<'_>,
    values: &Object<'_>,
    to_values: bool,
    context: &Context,
) -> PyResult<()> {
    with_element!(values, PyArray4, |V, values| {
        let samples = samples.cast::<PyArray4<Complex<<V as Scalar>::Real>>>()?;
        let plan = |shape: &[usize]| Radon::<V>::new(Grid::of_samples(shape, Layout::Full)?);
        if to_values {
            return context.transform(samples, values, |samples, values, workspace| {
                plan(values.shape())?.to_values_into(samples, values, workspace)
            });
        }
        context.transform(values, samples, |values, samples, workspace| {
            plan(values.shape())?.to_samples_into(values, samples, workspace)
        })
    })
}

#[pyfunction]
pub(crate) fn sample_shape2(n: usize, q: usize, half: bool) -> PyResult<(usize, usize, usize)> {
    Ok(grid(n, q)?.shape(layout(half)).into())
}

#[pyfunction]
pub(crate) fn grid_of_samples2(shape: Vec<usize>, half: bool) -> PyResult<(usize, usize)> {
    Grid::of_samples(&shape, layout(half)).map(|grid| (grid.n(), grid.q())).map_err(exception)
}

#[pyfunction]
pub(crate) fn shepp_logan2(py: Python<'_>, n: usize) -> PyResult<Bound<'_, PyArray2<f64>>> {
    Ok(py.detach(|| ppft3d::shepp_logan2(n)).map_err(exception)?.into_pyarray(py))
}
