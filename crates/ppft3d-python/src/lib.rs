//! The native module `ppft3d._core`.
//!
//! The Python layer settles shapes, types and batches and allocates the outputs. Each function here
//! borrows its arrays as they are and runs one operation of the library.

mod execution;
mod images;
mod registration;
mod source;
mod space;
mod stages;
mod tomo;
mod transforms;
mod volumes;

use numpy::{Element, IntoPyArray, PyArray2, PyArray3, PyArray5, PyArrayMethods, PyReadonlyArray3};
use ppft3d::{Complex, Grid, Layout, Scalar};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use execution::{Context, exception};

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

#[pyfunction]
fn shepp_logan2(py: Python<'_>, n: usize) -> PyResult<Bound<'_, PyArray2<f64>>> {
    Ok(py.detach(|| ppft3d::shepp_logan2(n)).map_err(exception)?.into_pyarray(py))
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

#[pyfunction]
fn pad_to_square<'py>(stack: &Object<'py>) -> PyResult<Object<'py>> {
    fn padded<'py, V: Scalar + Element>(stack: PyReadonlyArray3<'py, V>) -> PyResult<Object<'py>> {
        let squares = ppft3d::planar::pad_to_square(stack.as_array()).map_err(exception)?;
        Ok(squares.into_pyarray(stack.py()).into_any())
    }
    with_element!(stack, PyArray3, |V, stack| padded::<V>(stack.try_readonly()?))
}

/// The distance between the samples that the check of a layout takes of a plane with this side.
#[pyfunction]
fn lattice_step(side: usize) -> usize {
    ppgrid::layout_check::lattice_step(side)
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::{
        Context, grid_points, lattice_step, pad_to_square, resize, shepp_logan, shepp_logan2,
        space::Plan,
    };

    #[pymodule_export]
    use super::transforms::{
        backward, forward, grid_of_samples, layout_verdict, least_squares, misfit, plan, planes,
        prefers_dense, radon, sample_shape,
    };

    #[pymodule_export]
    use super::tomo::{
        Geometry, Job, Projector, apply_flat_field, equally_sloped_angles, look_like_degrees,
        scan_shape,
    };

    #[pymodule_export]
    use super::stages::{finish_octant, fold_planes, layer_matrices, peel_shell, unfold_slab};

    #[pymodule_export]
    use super::registration::Registration;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
