//! Tomography, one slab at a time. Python cuts the slabs, and passes their rows for the messages.

use std::any::Any;

use numpy::{Element, PyArray3, PyArrayMethods, PyReadonlyArray2, PyReadonlyArray3};
use ppft3d::Real;
use ppft3d::tomo::{self, Center, Error, Filter, FlatField, Method, Options};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::Object;
use crate::execution::{Context, exception};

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

/// Gives the position of a bad value in the whole series, of which a slab holds `rows`.
fn in_series(mut error: Error, rows: &[usize]) -> Error {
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
        thickness: usize,
        centers: Option<Vec<f64>>,
    ) -> PyResult<Self> {
        let center = match centers.as_deref() {
            None => Center::Middle,
            Some([]) => Center::Auto,
            Some(&[center]) => Center::At(center),
            Some(centers) => Center::PerView(centers.to_vec()),
        };
        let geometry =
            || tomo::Geometry::new(&angles, columns)?.thickness(thickness)?.center(center);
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
        slab: &Object<'_>,
        rows: Vec<usize>,
        adjoint: bool,
        out: &Object<'_>,
        context: &Context,
    ) -> PyResult<()> {
        fn run<T: Real + Element>(
            plan: &Projector,
            slab: &Object<'_>,
            rows: &[usize],
            adjoint: bool,
            out: &Object<'_>,
            context: &Context,
        ) -> PyResult<()> {
            let plan: &tomo::Projector<T> = typed(&*plan.0)?;
            let slab: PyReadonlyArray3<'_, T> = slab.extract()?;
            let mut output = out.cast::<PyArray3<T>>()?.try_readwrite()?;
            let slab = slab.as_array();
            let output = output.as_array_mut();
            context.run_any(out.py(), None, |task| {
                let outcome = if adjoint {
                    plan.back_project_into(slab, output, task.workspace)
                } else {
                    plan.project_into(slab, output, task.workspace)
                };
                outcome.map_err(|error| in_series(error, rows))
            })
        }
        in_precision_of!(slab, run(self, slab, &rows, adjoint, out, context))
    }
}

/// The keywords of `reconstruct`, as the attributes of an object.
#[derive(FromPyObject)]
struct Settings<'py> {
    method: String,
    filter: Option<String>,
    weight: Option<f64>,
    allow_negative: bool,
    support: Option<PyReadonlyArray2<'py, u8>>,
    iterations: Option<usize>,
}

impl Settings<'_> {
    fn options(&self) -> PyResult<Options> {
        let method = match (self.method.as_str(), self.filter.as_deref()) {
            ("tv", None) => Ok(Method::Tv),
            ("tv", Some(_)) => Err("a filter needs method='fbp'".into()),
            ("fbp", None | Some("ramp")) => Ok(Method::Fbp(Filter::Ramp)),
            ("fbp", Some("shepp-logan")) => Ok(Method::Fbp(Filter::SheppLogan)),
            ("fbp", Some("hann")) => Ok(Method::Fbp(Filter::Hann)),
            ("fbp", Some(other)) => {
                Err(format!("filter must be 'ramp', 'shepp-logan' or 'hann', not '{other}'"))
            }
            (other, _) => Err(format!("method must be 'tv' or 'fbp', not '{other}'")),
        };
        let mut options = Options::default()
            .method(method.map_err(PyValueError::new_err)?)
            .allow_negative(self.allow_negative);
        if let Some(weight) = self.weight {
            options = options.weight(weight);
        }
        if let Some(iterations) = self.iterations {
            options = options.iterations(iterations);
        }
        if let Some(support) = &self.support {
            options = options.support(support.as_array().mapv(|byte| byte != 0));
        }
        Ok(options)
    }
}

#[pyclass(frozen)]
pub(crate) struct Reconstructor {
    plan: Box<dyn Any + Send + Sync>,
    #[pyo3(get)]
    center: f64,
    #[pyo3(get)]
    weight: f64,
    #[pyo3(get)]
    truncated: bool,
}

#[pymethods]
impl Reconstructor {
    #[new]
    fn new(
        geometry: &Geometry,
        settings: Settings<'_>,
        sample: &Object<'_>,
        rows: Vec<usize>,
        context: &Context,
    ) -> PyResult<Self> {
        fn plan<T: Real + Element>(
            geometry: &Geometry,
            options: &Options,
            sample: &Object<'_>,
            rows: &[usize],
            context: &Context,
        ) -> PyResult<Reconstructor> {
            let sample: PyReadonlyArray3<'_, T> = sample.extract()?;
            let view = sample.as_array();
            let plan = context.run_any(sample.py(), None, |_| {
                tomo::Reconstructor::new(&geometry.0, options, view)
                    .map_err(|error| in_series(error, rows))
            })?;
            Ok(Reconstructor {
                center: plan.center(),
                weight: plan.weight(),
                truncated: plan.is_truncated(),
                plan: Box::new(plan),
            })
        }
        in_precision_of!(sample, plan(geometry, &settings.options()?, sample, &rows, context))
    }

    fn run(
        &self,
        slab: &Object<'_>,
        rows: Vec<usize>,
        out: &Object<'_>,
        context: &Context,
    ) -> PyResult<()> {
        fn run<T: Real + Element>(
            plan: &Reconstructor,
            slab: &Object<'_>,
            rows: &[usize],
            out: &Object<'_>,
            context: &Context,
        ) -> PyResult<()> {
            let plan: &tomo::Reconstructor<T> = typed(&*plan.plan)?;
            let slab: PyReadonlyArray3<'_, T> = slab.extract()?;
            let mut output = out.cast::<PyArray3<T>>()?.try_readwrite()?;
            let slab = slab.as_array();
            let output = output.as_array_mut();
            context.run_any(out.py(), None, |task| {
                plan.reconstruct_into(slab, output, task.workspace)
                    .map_err(|error| in_series(error, rows))
            })
        }
        in_precision_of!(slab, run(self, slab, &rows, out, context))
    }

    /// The relative misfit, and the part of it that is noise.
    fn misfit(&self, sample: &Object<'_>, context: &Context) -> PyResult<(f64, f64)> {
        fn misfit<T: Real + Element>(
            plan: &Reconstructor,
            sample: &Object<'_>,
            context: &Context,
        ) -> PyResult<(f64, f64)> {
            let plan: &tomo::Reconstructor<T> = typed(&*plan.plan)?;
            let sample: PyReadonlyArray3<'_, T> = sample.extract()?;
            let view = sample.as_array();
            let misfit =
                context.run_any(sample.py(), None, |task| plan.misfit(view, task.workspace))?;
            Ok((misfit.relative, misfit.noise))
        }
        in_precision_of!(sample, misfit(self, sample, context))
    }
}

#[pyfunction]
pub(crate) fn find_center(
    sample: PyReadonlyArray3<'_, f64>,
    rows: Vec<usize>,
    angles: Vec<f64>,
) -> PyResult<f64> {
    let view = sample.as_array();
    let center = sample.py().detach(|| tomo::find_center(view, &angles));
    center.map_err(|error| exception(in_series(error, &rows)))
}

/// Turns a slab of counts into line integrals, in place.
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
        outcome.map(drop).map_err(|error| exception(in_series(error, rows)))
    }
    let field = FlatField::new(flats.as_array()).and_then(|field| field.dark(darks.as_array()));
    let field = field.map_err(|error| exception(in_series(error, &rows)))?;
    in_precision_of!(counts, apply(counts, &rows, &field))
}

#[pyfunction]
pub(crate) fn sample_rows(rows: usize) -> Vec<usize> {
    tomo::sample_rows(rows)
}

#[pyfunction]
pub(crate) fn look_like_degrees(angles: Vec<f64>) -> bool {
    tomo::look_like_degrees(&angles)
}

#[pyfunction]
pub(crate) fn equally_sloped_angles(n: usize) -> PyResult<Vec<f64>> {
    tomo::equally_sloped_angles(n).map_err(exception)
}
