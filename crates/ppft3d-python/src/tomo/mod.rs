//! Tomography. For the projector and the flat field Python cuts the blocks, and passes their rows
//! for the messages.

mod job;
mod reader;
mod settings;

use std::any::Any;

use numpy::{Element, PyArray3, PyArrayMethods, PyReadonlyArray3};
use ppft3d::Real;
use ppft3d::tomo::{self, Center, Error, FlatField};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::Object;
use crate::execution::{Context, exception};
pub(crate) use job::{Job, scan_shape};

/// Calls `$function::<f32>` or `$function::<f64>`, as the type of `$array` is.
macro_rules! in_precision_of {
    ($array:expr, $function:ident($($argument:expr),*)) => {
        if $array.cast::<PyArray3<f32>>().is_ok() {
            $function::<f32>($($argument),*)
        } else {
            $function::<f64>($($argument),*)
        }
    };
}

/// Gives the position of a bad value in the whole scan, of which a block holds `rows`.
fn in_scan(mut error: Error, rows: &[usize]) -> Error {
    if let Error::NotFinite { what, index, .. } = &mut error
        && let Some(row) = index.get_mut(usize::from(*what != "volume"))
    {
        *row = rows.get(*row).copied().unwrap_or(*row);
    }
    error
}

fn typed<P: 'static>(plan: &(dyn Any + Send + Sync)) -> PyResult<&P> {
    plan.downcast_ref().ok_or_else(|| PyTypeError::new_err("the plan does not fit the arrays"))
}

#[pyclass(frozen)]
pub(crate) struct Geometry(tomo::Geometry);

#[pymethods]
impl Geometry {
    /// Of `centers`, none stands for the middle, and an empty list for finding it.
    #[new]
    fn new(
        angles: Vec<f64>,
        columns: usize,
        thickness: Option<usize>,
        size: Option<usize>,
        centers: Option<Vec<f64>>,
    ) -> PyResult<Self> {
        let center = match centers.as_deref() {
            None => Center::Middle,
            Some([]) => Center::Auto,
            Some(&[center]) => Center::At(center),
            Some(centers) => Center::PerView(centers.to_vec()),
        };
        let geometry = || {
            let mut geometry = tomo::Geometry::new(&angles, columns)?.center(center)?;
            if let Some(thickness) = thickness {
                geometry = geometry.thickness(thickness)?;
            }
            size.map_or(Ok(geometry.clone()), |size| geometry.size(size))
        };
        geometry().map(Self).map_err(exception)
    }
}

#[pyclass(frozen)]
pub(crate) struct Projector(Box<dyn Any + Send + Sync>);

#[pymethods]
impl Projector {
    #[new]
    fn new(py: Python<'_>, geometry: &Geometry, single: bool, context: &Context) -> PyResult<Self> {
        context.run_any(py, None, |_| {
            Ok::<_, Error>(Self(if single {
                Box::new(tomo::Projector::<f32>::new(&geometry.0)?)
            } else {
                Box::new(tomo::Projector::<f64>::new(&geometry.0)?)
            }))
        })
    }

    fn run(
        &self,
        block: &Object<'_>,
        rows: Vec<usize>,
        adjoint: bool,
        out: &Object<'_>,
        context: &Context,
    ) -> PyResult<()> {
        fn run<T: Real + Element>(
            plan: &Projector,
            block: &Object<'_>,
            rows: &[usize],
            adjoint: bool,
            out: &Object<'_>,
            context: &Context,
        ) -> PyResult<()> {
            let plan: &tomo::Projector<T> = typed(&*plan.0)?;
            let block: PyReadonlyArray3<'_, T> = block.extract()?;
            let mut output = out.cast::<PyArray3<T>>()?.try_readwrite()?;
            let block = block.as_array();
            let output = output.as_array_mut();
            context.run_any(out.py(), None, |task| {
                let outcome = if adjoint {
                    plan.back_project_into(block, output, task.workspace)
                } else {
                    plan.project_into(block, output, task.workspace)
                };
                outcome.map_err(|error| in_scan(error, rows))
            })
        }
        in_precision_of!(block, run(self, block, &rows, adjoint, out, context))
    }
}

/// Turns a block of counts into line integrals, in place.
#[pyfunction]
pub(crate) fn apply_flat_field(
    counts: &Object<'_>,
    rows: Vec<usize>,
    flats: PyReadonlyArray3<'_, f64>,
    darks: PyReadonlyArray3<'_, f64>,
) -> PyResult<()> {
    fn apply<T: Real + Element>(
        counts: &Object<'_>,
        rows: &[usize],
        field: &FlatField,
    ) -> PyResult<()> {
        let mut borrowed = counts.cast::<PyArray3<T>>()?.try_readwrite()?;
        let view = borrowed.as_array_mut();
        let outcome = counts.py().detach(|| field.apply(view));
        outcome.map(drop).map_err(|error| exception(in_scan(error, rows)))
    }
    let field = FlatField::new(flats.as_array()).and_then(|field| field.dark(darks.as_array()));
    let field = field.map_err(|error| exception(in_scan(error, &rows)))?;
    in_precision_of!(counts, apply(counts, &rows, &field))
}

#[pyfunction]
pub(crate) fn look_like_degrees(angles: Vec<f64>) -> bool {
    tomo::look_like_degrees(&angles)
}

#[pyfunction]
pub(crate) fn equally_sloped_angles(n: usize) -> PyResult<Vec<f64>> {
    tomo::equally_sloped_angles(n).map_err(exception)
}
