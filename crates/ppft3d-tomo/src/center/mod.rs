//! Finds the axis of rotation from the projections.

mod mass;
mod mirror;

use ndarray::{AsArray, Axis, Ix3};
use ppft3d_primitives::Real;
use ppft3d_runtime::buffers::zeros;

use crate::error::check_finite;
use crate::statistics::{noise, unit};
use crate::truncation::{highest_level, is_truncated};
use crate::{Error, Geometry, Result};

/// The column of the detector on which the axis of rotation falls, from any rows
/// `[view, row, column]` of a series. The views must be aligned.
///
/// Views that face each other are mirror images about the axis, and if there are any, they decide.
/// Otherwise the centre of mass does, which swings about the axis as the angle turns. That needs the
/// whole object on the detector, so a wider one needs views over nearly 180°.
pub fn find_center<'a, T: Real>(
    projections: impl AsArray<'a, T, Ix3>,
    angles: &[f64],
) -> Result<f64> {
    let projections = projections.into();
    let (views, _, columns) = projections.dim();
    Geometry::new(angles, columns)?.check_projections(projections)?;
    check_finite("projections", projections)?;
    // The sum of the rows is a sinogram too, with less noise.
    let unit = unit(projections);
    let mut sinogram = zeros::<f64, _>([views, columns])?;
    for row in projections.axis_iter(Axis(1)) {
        sinogram.zip_mut_with(&row, |sum, &value| *sum += (value / unit).widen());
    }
    let whole = sinogram.view().insert_axis(Axis(1));
    let noise = noise(whole);
    let truncated = is_truncated(sinogram.view(), noise, highest_level(whole));

    let center = match mirror::from_facing_views(sinogram.view(), angles) {
        Some(center) => Ok(center),
        None if truncated => mirror::from_nearly_facing_views(sinogram.view(), angles)
            .map_or_else(|| mass::from_swing(sinogram.view(), angles, noise), Ok),
        None => mass::from_swing(sinogram.view(), angles, noise),
    };
    let center = center.map_err(|reason| Error::CenterNotFound {
        reason: if truncated {
            "the object is wider than the detector and no views face each other"
        } else {
            reason
        },
    })?;
    if (0.0..=(columns - 1) as f64).contains(&center) {
        Ok(center)
    } else {
        Err(Error::CenterNotFound { reason: "they put it off the detector" })
    }
}
