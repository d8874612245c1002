//! The library's job, for pictures that Python reads.

use std::sync::mpsc::{self, Sender};

use numpy::{Element, PyArray3, PyArrayMethods};
use ppft3d::Real;
use ppft3d::tomo::{self, Finding, Options, Scan};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::Geometry;
use super::reader::{self, RemoteStack};
use super::settings::{MethodSettings, Preparation, Survey, finding};
use crate::Object;
use crate::execution::{Context, Errand, exception};

/// The shapes of the stacks of a scan, as the attributes of an object.
#[derive(FromPyObject)]
pub(crate) struct Shapes {
    views: [usize; 3],
    flat: Option<[usize; 3]>,
    dark: Option<[usize; 3]>,
}

impl Shapes {
    fn with_scan<T: Real + Element, R>(
        &self,
        preparation: &Preparation,
        errands: &Sender<Errand>,
        work: impl FnOnce(Scan<'_, T>) -> R,
    ) -> R {
        let stack = |name, shape| RemoteStack { name, shape, errands: errands.clone() };
        let views = stack("views", self.views);
        let flats = self.flat.map(|shape| stack("flat", shape));
        let darks = self.dark.map(|shape| stack("dark", shape));
        let mut scan = preparation.apply(Scan::new(&views));
        if let Some(flats) = &flats {
            scan = scan.flat(flats);
        }
        if let Some(darks) = &darks {
            scan = scan.dark(darks);
        }
        work(scan)
    }
}

/// `[views, rows, columns]` once the pictures are turned.
#[pyfunction]
pub(crate) fn scan_shape(shapes: Shapes, preparation: Preparation) -> [usize; 3] {
    shapes.with_scan::<f32, _>(&preparation, &mpsc::channel().0, |scan| scan.shape())
}

type Findings<'py> = Vec<Bound<'py, PyDict>>;

fn in_python<'py>(py: Python<'py>, findings: &[Finding]) -> PyResult<Findings<'py>> {
    findings.iter().map(|found| finding(py, found)).collect()
}

/// What a run gives besides the slices.
#[derive(IntoPyObject)]
pub(crate) struct Outcome<'py> {
    findings: Findings<'py>,
    center: f64,
    /// The relative misfit and the part of it that is noise, if they were asked for.
    misfit: Option<(f64, f64)>,
}

/// Where the slices of a run go.
#[derive(FromPyObject)]
pub(crate) struct Target<'py> {
    /// An array for the slices from `first` on. Without one, all go to the host's `write`.
    array: Option<Object<'py>>,
    first: usize,
}

/// Its methods take a `host`, which reads the pictures.
#[pyclass(frozen)]
pub(crate) struct Job {
    shapes: Shapes,
    preparation: Preparation,
    geometry: tomo::Geometry,
    options: Options,
    single: bool,
    block_bytes: Option<usize>,
}

#[pymethods]
impl Job {
    #[new]
    fn new(
        shapes: Shapes,
        preparation: Preparation,
        geometry: &Geometry,
        settings: MethodSettings<'_>,
        single: bool,
        block_bytes: Option<usize>,
    ) -> PyResult<Self> {
        let (geometry, options) = (geometry.0.clone(), settings.options()?);
        Ok(Self { shapes, preparation, geometry, options, single, block_bytes })
    }

    fn volume_shape(&self) -> PyResult<[usize; 3]> {
        self.with::<f32, _>(&mpsc::channel().0, |job| Ok(job.volume_shape())).map_err(exception)
    }

    /// The axis, and the ends of the run along it.
    fn part_for(
        &self,
        start: usize,
        stop: usize,
        survey: Survey,
    ) -> PyResult<(usize, usize, usize)> {
        let part = self
            .with::<f32, _>(&mpsc::channel().0, |job| job.part_for(start..stop, &survey.into()));
        part.map(|(axis, run)| (axis, run.start, run.end)).map_err(exception)
    }

    /// The options that the library chooses, each with its value unless it is a switch.
    fn auto(
        &self,
        host: &Object<'_>,
        context: &Context,
    ) -> PyResult<Vec<(&'static str, Option<String>)>> {
        let chosen =
            context.run_any(host.py(), Some(host.as_unbound()), |task| match self.single {
                true => self.with::<f32, _>(&task.errands, |job| Ok(job.auto()?.1)),
                false => self.with::<f64, _>(&task.errands, |job| Ok(job.auto()?.1)),
            })?;
        Ok(chosen.into_iter().map(|remedy| (remedy.option, remedy.value)).collect())
    }

    fn survey<'py>(
        &self,
        host: &Object<'py>,
        context: &Context,
    ) -> PyResult<(Survey, Findings<'py>)> {
        let survey =
            context.run_any(host.py(), Some(host.as_unbound()), |task| match self.single {
                true => self.with::<f32, _>(&task.errands, |job| job.survey()),
                false => self.with::<f64, _>(&task.errands, |job| job.survey()),
            })?;
        let findings = in_python(host.py(), &survey.findings)?;
        Ok((survey.into(), findings))
    }

    fn run<'py>(
        &self,
        host: &Object<'py>,
        survey: Survey,
        target: Target<'py>,
        with_misfit: bool,
        context: &Context,
    ) -> PyResult<Outcome<'py>> {
        let run = if self.single { Self::run_as::<f32> } else { Self::run_as::<f64> };
        run(self, host, &survey.into(), target, with_misfit, context)
    }
}

impl Job {
    fn with<T: Real + Element, R>(
        &self,
        errands: &Sender<Errand>,
        work: impl FnOnce(tomo::Job<'_, T>) -> tomo::Result<R>,
    ) -> tomo::Result<R> {
        self.shapes.with_scan(&self.preparation, errands, |scan| {
            let job = tomo::Job::new(scan, &self.geometry, &self.options)?;
            work(match self.block_bytes {
                Some(bytes) => job.block_bytes(bytes),
                None => job,
            })
        })
    }

    fn run_as<'py, T: Real + Element>(
        &self,
        host: &Object<'py>,
        survey: &tomo::Survey,
        Target { array, first }: Target<'py>,
        with_misfit: bool,
        context: &Context,
    ) -> PyResult<Outcome<'py>> {
        let borrow =
            |array: Object<'py>| PyResult::Ok(array.cast::<PyArray3<T>>()?.try_readwrite()?);
        let mut output = array.map(borrow).transpose()?;
        let output = output.as_mut().map(|output| output.as_array_mut());
        let (findings, center, misfit) =
            context.run_any(host.py(), Some(host.as_unbound()), |task| {
                self.with(&task.errands, |job| {
                    let driver = job.driver(survey)?;
                    let findings = match output {
                        Some(volume) => driver.reconstruct_into(first, volume, task.workspace)?,
                        None => driver.stream(
                            |slices| reader::write(&task.errands, slices),
                            task.workspace,
                        )?,
                    };
                    let misfit = with_misfit.then(|| driver.misfit(task.workspace)).transpose()?;
                    Ok((findings, driver.center(), misfit))
                })
            })?;
        let misfit = misfit.map(|misfit| (misfit.relative, misfit.noise));
        Ok(Outcome { findings: in_python(host.py(), &findings)?, center, misfit })
    }
}
