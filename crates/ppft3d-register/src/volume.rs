//! A volume as it was given, less its background and in single precision.
//!
//! That precision is far beyond what interpolation leaves of a motion.

use std::array::from_fn;

use ndarray::{Array3, ArrayView3, Axis, Zip, s};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::{first_not_finite, zeros};
use ppft3d_primitives::error::invalid;

use crate::motion::{Motion, Vector, dot};
use crate::{Error, Result, resample};

const FEWEST_VOXELS: usize = 8;

/// Its positions are lengths, counted from the voxel 0 along the axes of the array.
pub(crate) struct Volume {
    /// From −1 to 1.
    pub(crate) values: Array3<f32>,
    pub(crate) voxel: Vector,
}

impl Volume {
    pub(crate) fn new<T: Real>(
        which: &'static str,
        given: ArrayView3<'_, T>,
        voxel: Vector,
    ) -> Result<Self> {
        if given.shape().iter().any(|&len| len < FEWEST_VOXELS) {
            let expected = format!("at least {FEWEST_VOXELS} along each axis");
            let what = format!("the shape of the {which} volume");
            return Err(invalid(what, expected, format!("{:?}", given.shape())).into());
        }
        let mut values = zeros(given.raw_dim())?;
        check_finite(which, given)?;
        // Halves, so that no difference overflows.
        let level = background(given) / 2.0;
        let range = given.fold(0.0, |range, value| (value.widen() / 2.0 - level).abs().max(range));
        if range == 0.0 {
            return Err(Error::Constant { which });
        }
        Zip::from(&mut values).and(given).for_each(|value, given| {
            *value = ((given.widen() / 2.0 - level) / range) as f32;
        });
        Ok(Self { values, voxel: voxel.map(f64::abs) })
    }

    /// For a volume whose voxels are the sheared `cell`: a copy in voxels that are boxes, and the way from its own
    /// indices to the positions of that.
    pub(crate) fn squared(&self, cell: &Motion) -> Result<(Option<Self>, Motion)> {
        if *cell == self.positions() {
            return Ok((None, *cell));
        }
        let (voxel, last): (Vector, Vector) =
            (from_fn(|axis| cell.matrix[axis][axis]), self.shape().map(|len| (len - 1) as f64));
        let reach = |axis: usize, part: fn(f64) -> f64| dot(cell.matrix[axis].map(part), last);
        let placed =
            Motion { shift: from_fn(|axis| reach(axis, |step| (-step).max(0.0))), ..*cell };
        let shape = from_fn(|axis| (reach(axis, f64::abs) / voxel[axis]).round() as usize + 1);
        let source = Motion::scaling(voxel, [0.0; 3]).then(&placed.inverse());
        Ok((
            Some(Self { values: resample::onto(shape, self.values.view(), &source)?, voxel }),
            placed,
        ))
    }

    pub(crate) fn shape(&self) -> [usize; 3] {
        self.values.dim().into()
    }

    /// The position of the last voxel.
    pub(crate) fn far_corner(&self) -> Vector {
        self.positions().apply(self.shape().map(|len| (len - 1) as f64))
    }

    /// From indices to positions.
    pub(crate) fn positions(&self) -> Motion {
        Motion::scaling(self.voxel, [0.0; 3])
    }
}

pub(crate) fn check_finite<T: Real>(which: &'static str, values: ArrayView3<'_, T>) -> Result<()> {
    match first_not_finite(values) {
        Some((index, value)) => Err(Error::NotFinite { which, index, value }),
        None => Ok(()),
    }
}

/// The median on the faces of the box, which an object seldom fills.
pub(crate) fn background<T: Real>(values: ArrayView3<'_, T>) -> f64 {
    let mut faces: Vec<f64> = Vec::new();
    for axis in (0..3).map(Axis) {
        for end in [0, values.len_of(axis) - 1] {
            faces.extend(
                values
                    .index_axis(axis, end)
                    .slice(s![..;2, ..;2])
                    .iter()
                    .map(|value| value.widen()),
            );
        }
    }
    let middle = faces.len() / 2;
    *faces.select_nth_unstable_by(middle, f64::total_cmp).1
}
