//! Laying one volume on another.

use numpy::{Element, IntoPyArray, PyArray3, PyArrayMethods};
use ppft3d::Real;
use ppft3d::registration::{self, Options, register};
use pyo3::prelude::*;

use crate::Object;
use crate::execution::{Context, Failure};

impl Failure for registration::Error {
    fn is_lack_of_memory(&self) -> bool {
        matches!(self, Self::OutOfMemory { .. })
    }
}

/// The fields of Python's `Registration`.
#[derive(IntoPyObject)]
pub(crate) struct Fields {
    matrix: [[f64; 4]; 4],
    correlation: f64,
    mirrored: bool,
    degrees: f64,
    axis: [f64; 3],
    shift: [f64; 3],
    /// The kind and the message of each.
    warnings: Vec<(&'static str, String)>,
}

#[pyclass(frozen)]
pub(crate) struct Registration(registration::Registration);

#[pymethods]
impl Registration {
    /// The volumes have one type, float32 or float64.
    #[new]
    fn new(
        fixed: &Object<'_>,
        moving: &Object<'_>,
        mirror: bool,
        fixed_voxel: Option<[f64; 3]>,
        moving_voxel: Option<[f64; 3]>,
        context: &Context,
    ) -> PyResult<Self> {
        let options =
            fixed_voxel.into_iter().fold(Options::default().mirror(mirror), Options::fixed_voxel);
        let options = moving_voxel.into_iter().fold(options, Options::moving_voxel);
        let find = if fixed.is_instance_of::<PyArray3<f32>>() {
            Self::find::<f32>
        } else {
            Self::find::<f64>
        };
        find(fixed, moving, &options, context)
    }

    fn fields(&self) -> Fields {
        let found = &self.0;
        Fields {
            matrix: found.matrix(),
            correlation: found.correlation(),
            mirrored: found.is_mirrored(),
            degrees: found.degrees(),
            axis: found.axis(),
            shift: found.shift(),
            warnings: found
                .warnings()
                .iter()
                .map(|warning| (warning.kind(), warning.to_string()))
                .collect(),
        }
    }

    fn resample<'py>(&self, volume: &Object<'py>, context: &Context) -> PyResult<Object<'py>> {
        match volume.is_instance_of::<PyArray3<f32>>() {
            true => self.resample_as::<f32>(volume, context),
            false => self.resample_as::<f64>(volume, context),
        }
    }
}

impl Registration {
    fn find<T: Real + Element>(
        fixed: &Object<'_>,
        moving: &Object<'_>,
        options: &Options,
        context: &Context,
    ) -> PyResult<Self> {
        let py = fixed.py();
        let fixed = fixed.cast::<PyArray3<T>>()?.try_readonly()?;
        let moving = moving.cast::<PyArray3<T>>()?.try_readonly()?;
        let (fixed, moving) = (fixed.as_array(), moving.as_array());
        context.run_any(py, None, |_| register(fixed, moving, options)).map(Self)
    }

    fn resample_as<'py, T: Real + Element>(
        &self,
        volume: &Object<'py>,
        context: &Context,
    ) -> PyResult<Object<'py>> {
        let (py, volume) = (volume.py(), volume.cast::<PyArray3<T>>()?.try_readonly()?);
        let volume = volume.as_array();
        Ok(context.run_any(py, None, |_| self.0.resample(volume))?.into_pyarray(py).into_any())
    }
}
