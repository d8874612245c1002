//! The checks of points, and their exact products.

use ppft3d_primitives::{Angle, Point};

use crate::{Error, Result};

/// The points as angles, or the index of the first that is not finite.
pub(crate) fn angles(points: &[impl Point]) -> Result<Vec<Angle>> {
    ppft3d_primitives::memory::probe::<Angle>(points.len())?;
    let mut angles = Vec::with_capacity(points.len());
    for (index, point) in points.iter().enumerate() {
        angles.push(point.angle().ok_or(Error::PointNotFinite { index })?);
    }
    Ok(angles)
}

/// Checks the points and the frequencies of type 3, so that [`product`] can be taken of any two.
pub(crate) fn check_reals(points: &[f64], frequencies: &[f64]) -> Result<()> {
    let first_bad = |values: &[f64]| values.iter().position(|value| !value.is_finite());
    first_bad(points).map_or(Ok(()), |index| Err(Error::PointNotFinite { index }))?;
    first_bad(frequencies).map_or(Ok(()), |index| Err(Error::FrequencyNotFinite { index }))?;
    let peak = |values: &[f64]| values.iter().fold(1.0, |peak: f64, value| peak.max(value.abs()));
    if peak(points) * peak(frequencies) > 1e300 {
        return Err(Error::Span { product: f64::INFINITY });
    }
    Ok(())
}

/// The angle of `a b` radians, without rounding. The product must be finite.
pub(crate) fn product(a: f64, b: f64) -> Angle {
    let angle = |radians| Angle::from_radians(radians).expect("the sizes were checked");
    angle(a * b) + angle(a.mul_add(b, -(a * b)))
}
