//! The native module `ppft3d._core`.
//!
//! The Python layer settles shapes, types and batches and allocates the outputs. Each function here
//! borrows its arrays as they are and runs one operation of the library.

mod execution;
mod planar;
mod source;
mod stages;
mod tomo;

use std::any::Any;

use numpy::{
    Element, IntoPyArray, PyArray3, PyArray4, PyArray5, PyArrayMethods, PyReadonlyArray3,
    PyReadonlyArray4,
};
use ppft3d::{
    Complex, Forward, Grid, Inverse, Layout, LeastSquares, Method, Options, Plane, Radon, Samples,
    Scalar, Weights,
};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use execution::{Context, exception};
use source::{Source, verdict};

type Object<'py> = Bound<'py, PyAny>;

/// Runs `$body` with `$V` as the element type of `$array`, which has `$axes` axes.
macro_rules! with_element {
    ($array:expr, $axes:ident, |$V:ident, $typed:ident| $body:expr) => {
        with_element!(@each $array, $axes, $V, $typed, $body, f64, Complex<f64>, f32, Complex<f32>)
    };
    (@each $array:expr, $axes:ident, $V:ident, $typed:ident, $body:expr, $($element:ty),*) => {
        $(if let Ok($typed) = $array.cast::<$axes<$element>>() {
            type $V = $element;
            $body
        } else)* {
            Err(PyTypeError::new_err("the array has the wrong type or number of axes"))
        }
    };
}

use with_element;

fn layout(half: bool) -> Layout {
    if half { Layout::Half } else { Layout::Full }
}

fn grid(n: usize, q: usize) -> PyResult<Grid> {
    Grid::new(n, q).map_err(exception)
}

/// A forward or an inverse plan of either precision.
#[pyclass(frozen)]
struct Plan(Box<dyn Any + Send + Sync>);

impl Plan {
    fn typed<P: 'static>(&self) -> PyResult<&P> {
        self.0
            .downcast_ref()
            .ok_or_else(|| PyTypeError::new_err("the plan does not fit the arrays"))
    }
}

#[pyfunction]
fn plan_forward(
    py: Python<'_>,
    n: usize,
    q: usize,
    single: bool,
    context: &Context,
) -> PyResult<Plan> {
    let grid = grid(n, q)?;
    context.run(py, None, |_| {
        Ok(Plan(if single {
            Box::new(Forward::<f32>::new(grid)?)
        } else {
            Box::new(Forward::<f64>::new(grid)?)
        }))
    })
}

#[pyfunction]
fn plan_inverse(
    py: Python<'_>,
    n: usize,
    q: usize,
    single: bool,
    toeplitz: bool,
    context: &Context,
) -> PyResult<Plan> {
    let grid = grid(n, q)?;
    let method = if toeplitz { Method::ToeplitzNufft } else { Method::Direct };
    context.run(py, None, |_| {
        Ok(Plan(if single {
            Box::new(Inverse::<f32>::with_method(grid, method)?)
        } else {
            Box::new(Inverse::<f64>::with_method(grid, method)?)
        }))
    })
}

#[pyfunction]
fn forward(
    plan: &Plan,
    volume: &Object<'_>,
    half: bool,
    out: &Object<'_>,
    context: &Context,
) -> PyResult<()> {
    with_element!(volume, PyArray3, |V, volume| {
        let plan: &Forward<<V as Scalar>::Real> = plan.typed()?;
        context.transform(volume, out.cast::<PyArray4<_>>()?, |volume, samples, workspace| {
            plan.forward_into(volume, &mut Samples::new(samples, layout(half))?, workspace)
        })
    })
}

#[pyfunction]
fn planes(
    plan: &Plan,
    volume: &Object<'_>,
    sector: usize,
    radii: Vec<isize>,
    out: &Object<'_>,
    context: &Context,
) -> PyResult<()> {
    let planes: Vec<Plane> = radii.into_iter().map(|k| Plane { sector, k }).collect();
    with_element!(volume, PyArray3, |V, volume| {
        let plan: &Forward<<V as Scalar>::Real> = plan.typed()?;
        context.transform(volume, out.cast::<PyArray3<_>>()?, |volume, values, workspace| {
            plan.planes_into(volume, &planes, values, workspace)
        })
    })
}

/// See [`source::verdict`]. `single` is the precision of the samples.
#[pyfunction]
fn layout_verdict(
    samples: &Object<'_>,
    half: bool,
    single: bool,
    context: &Context,
) -> PyResult<&'static str> {
    if single {
        Source::<f32>::new(samples, layout(half))?.run(context, |samples, _| verdict(samples))
    } else {
        Source::<f64>::new(samples, layout(half))?.run(context, |samples, _| verdict(samples))
    }
}

/// The inverse or the adjoint, as the plan is. Returns the [`source::verdict`] on the samples.
#[pyfunction]
fn to_volume(
    plan: &Plan,
    samples: &Object<'_>,
    half: bool,
    out: &Object<'_>,
    context: &Context,
) -> PyResult<&'static str> {
    with_element!(out, PyArray3, |V, out| {
        type T = <V as Scalar>::Real;
        let source = Source::<T>::new(samples, layout(half))?;
        let mut output = out.try_readwrite()?;
        let output = output.as_array_mut();
        if let Ok(plan) = plan.typed::<Inverse<T>>() {
            return source.run(context, |samples, workspace| {
                let verdict = verdict(samples)?;
                plan.inverse_into(samples, output, workspace).map(|()| verdict)
            });
        }
        let plan: &Forward<T> = plan.typed()?;
        source.run(context, |samples, workspace| {
            let verdict = verdict(samples)?;
            plan.adjoint_into(samples, output, workspace).map(|()| verdict)
        })
    })
}

#[pyfunction]
fn misfit(
    plan: &Plan,
    volume: &Object<'_>,
    samples: &Object<'_>,
    half: bool,
    context: &Context,
) -> PyResult<f64> {
    with_element!(volume, PyArray3, |V, volume| {
        let plan: &Forward<<V as Scalar>::Real> = plan.typed()?;
        let source = Source::new(samples, layout(half))?;
        let input = volume.try_readonly()?;
        let input = input.as_array();
        source.run(context, |samples, _| Ok(plan.misfit(input, samples)?.relative))
    })
}

/// The tolerance, the most iterations and the damping.
type Settings = (Option<f64>, usize, f64);

fn options((tolerance, max_iterations, damping): Settings) -> Options {
    let options = Options::default().max_iterations(max_iterations).damping(damping);
    tolerance.map_or(options, |tolerance| options.tolerance(tolerance))
}

/// Starts from `out`. Returns the iterations, the residual, and whether it converged.
#[pyfunction]
fn least_squares(
    samples: &Object<'_>,
    half: bool,
    weights: Option<&Object<'_>>,
    settings: Settings,
    out: &Object<'_>,
    context: &Context,
) -> PyResult<(usize, f64, bool)> {
    let options = options(settings);
    let mask = weights.and_then(|weights| weights.extract::<PyReadonlyArray4<'_, bool>>().ok());
    with_element!(out, PyArray3, |V, out| {
        type T = <V as Scalar>::Real;
        let custom = weights
            .filter(|_| mask.is_none())
            .map(|weights| weights.extract::<PyReadonlyArray4<'_, T>>())
            .transpose()?;
        let weights = match (&mask, &custom) {
            (Some(mask), _) => Weights::Mask(mask.as_array()),
            (_, Some(custom)) => Weights::Custom(custom.as_array()),
            _ => Weights::Density,
        };
        let source = Source::<T>::new(samples, layout(half))?;
        let mut output = out.try_readwrite()?;
        let output = output.as_array_mut();
        let report = source.run(context, |samples, workspace| {
            LeastSquares::<V>::new_in(samples.grid(), weights, workspace)?
                .solve_in_place(samples, output, &options, workspace)
        })?;
        Ok((report.iterations, report.residual, report.converged))
    })
}

/// Fills `values` from `samples` if `to_values`, and otherwise the reverse.
#[pyfunction]
fn radon(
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
fn sample_shape(n: usize, q: usize, half: bool) -> PyResult<(usize, usize, usize, usize)> {
    Ok(grid(n, q)?.shape(layout(half)).into())
}

#[pyfunction]
fn grid_of_samples(shape: Vec<usize>, half: bool) -> PyResult<(usize, usize)> {
    Grid::of_samples(&shape, layout(half)).map(|grid| (grid.n(), grid.q())).map_err(exception)
}

#[pyfunction]
fn grid_points(
    py: Python<'_>,
    n: usize,
    q: usize,
    half: bool,
) -> PyResult<Bound<'_, PyArray5<f64>>> {
    let grid = grid(n, q)?;
    Ok(py.detach(|| grid.points(layout(half))).map_err(exception)?.into_pyarray(py))
}

#[pyfunction]
fn shepp_logan<'py>(
    py: Python<'py>,
    n: usize,
    context: &Context,
) -> PyResult<Bound<'py, PyArray3<f64>>> {
    Ok(context.run(py, None, |_| ppft3d::shepp_logan(n))?.into_pyarray(py))
}

/// Pads to the cube, or crops to `shape` if there is one.
#[pyfunction]
fn resize<'py>(volume: &Object<'py>, shape: Option<[usize; 3]>) -> PyResult<Object<'py>> {
    fn resized<'py, V: Scalar + Element>(
        volume: PyReadonlyArray3<'py, V>,
        shape: Option<[usize; 3]>,
    ) -> PyResult<Object<'py>> {
        let (py, view) = (volume.py(), volume.as_array());
        let result = py.detach(|| {
            shape.map_or_else(|| ppft3d::pad_to_cube(view), |shape| ppft3d::crop(view, shape))
        });
        Ok(result.map_err(exception)?.into_pyarray(py).into_any())
    }
    with_element!(volume, PyArray3, |V, volume| resized::<V>(volume.try_readonly()?, shape))
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::{
        Context, Plan, forward, grid_of_samples, grid_points, layout_verdict, least_squares,
        misfit, plan_forward, plan_inverse, planes, radon, resize, sample_shape, shepp_logan,
        to_volume,
    };

    #[pymodule_export]
    use super::tomo::{
        Geometry, Projector, Reconstructor, apply_flat_field, equally_sloped_angles, find_center,
        look_like_degrees, sample_rows,
    };

    #[pymodule_export]
    use super::planar::{
        forward2, grid_of_samples2, least_squares2, misfit2, plan2, prefers_dense2, radon2,
        sample_shape2, shepp_logan2, to_images,
    };

    #[pymodule_export]
    use super::stages::{finish_octant, fold_planes, layer_matrices, peel_shell, unfold_slab};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
