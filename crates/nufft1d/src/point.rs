//! The forms in which points can be given.

use ppft3d_primitives::Angle;

use crate::{Error, Result};

/// A point on the circle: radians as `f32` or `f64`, or an [`Angle`].
pub trait Point: Copy {
    /// The point as an angle, or `None` if it is not finite.
    fn angle(self) -> Option<Angle>;
}

impl Point for f32 {
    fn angle(self) -> Option<Angle> {
        Angle::from_radians(self.into())
    }
}

impl Point for f64 {
    fn angle(self) -> Option<Angle> {
        Angle::from_radians(self)
    }
}

impl Point for Angle {
    fn angle(self) -> Option<Angle> {
        Some(self)
    }
}

/// The points as angles, or the index of the first that is not finite.
pub(crate) fn angles(points: &[impl Point]) -> Result<Vec<Angle>> {
    ppft3d_primitives::memory::probe::<Angle>(points.len())?;
    let mut angles = Vec::with_capacity(points.len());
    for (index, point) in points.iter().enumerate() {
        angles.push(point.angle().ok_or(Error::PointNotFinite { index })?);
    }
    Ok(angles)
}
