//! Finds the axis of rotation from the projections.

mod mass;
mod mirror;
mod sinogram;

use ndarray::{AsArray, Ix3};
use ppft3d_primitives::Real;

use crate::error::check_finite;
use crate::{Error, Geometry, Result};
pub(crate) use mass::Swing;
pub(crate) use sinogram::Sinogram;

/// A position of the axis, in columns.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub(crate) center: f64,
    /// Its standard deviation.
    pub(crate) deviation: f64,
    /// Whether several pairs of views mirror each other about it, which shows that they agree.
    pub(crate) is_confirmed: bool,
}

/// The column of the detector on which the axis of rotation falls, from any rows
/// `[view, row, column]` of a scan. The views must be aligned.
///
/// Views 180° apart are mirror images about the axis, and if there are any, they decide. Otherwise
/// the centre of mass does, which swings about the axis as the angle turns. That needs the whole
/// object on the detector, so a wider one needs views over nearly 180°.
pub fn find_center<'a, T: Real>(
    projections: impl AsArray<'a, T, Ix3>,
    angles: &[f64],
) -> Result<f64> {
    let projections = projections.into();
    Geometry::new(angles, projections.dim().2)?.check_projections(projections)?;
    check_finite("projections", projections)?;
    Ok(locate(&Sinogram::sum_of(projections)?, angles, None)?.center)
}

/// As [`find_center`]. An axis that is known to be `near` some column is found sooner.
pub(crate) fn locate(sinogram: &Sinogram, angles: &[f64], near: Option<f64>) -> Result<Estimate> {
    let by_mass = || Swing::of(sinogram, angles)?.axis();
    let found = match mirror::from_opposite_views(sinogram, angles, near) {
        Some(estimate) => Ok(estimate),
        None if sinogram.is_truncated() => {
            mirror::from_nearly_opposite_views(sinogram, angles, near)
                .or_else(|| by_mass().ok())
                .ok_or("the object is wider than the detector and no views 180° apart match")
        }
        None => by_mass(),
    };
    let estimate = found.map_err(|reason| Error::CenterNotFound { reason })?;
    if estimate.deviation > (sinogram.columns() as f64 / 100.0).max(2.0) {
        Err(Error::CenterNotFound { reason: "several positions fit them about as well" })
    } else if (0.0..=(sinogram.columns() - 1) as f64).contains(&estimate.center) {
        Ok(estimate)
    } else {
        Err(Error::CenterNotFound { reason: "they put it off the detector" })
    }
}
