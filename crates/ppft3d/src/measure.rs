//! The paper's measure of error.

use ndarray::{AsArray, Dimension, Zip};
use ppft3d_primitives::error::check_shape;

use crate::{Complex, Result, Scalar};

/// `‖value − truth‖₂ / ‖truth‖₂`, computed in `f64`. It is 0 if the arrays are equal, and NaN if
/// either holds a NaN.
pub fn relative_error<'a, 'b, A: Scalar, B: Scalar, D: Dimension>(
    value: impl AsArray<'a, A, D>,
    truth: impl AsArray<'b, B, D>,
) -> Result<f64> {
    let (value, truth) = (value.into(), truth.into());
    check_shape("array to compare", truth.shape(), value.shape())?;
    let scale = truth.fold(f64::MIN_POSITIVE, |peak, z| z.to_c64().l1_norm().max(peak)).recip();
    let square = |z: Complex<f64>| (z * scale).norm_sqr();
    let (difference, size) =
        Zip::from(value).and(truth).fold((0.0, 0.0), |(difference, size), a, b| {
            (difference + square(a.to_c64() - b.to_c64()), size + square(b.to_c64()))
        });
    Ok(if difference == 0.0 { 0.0 } else { (difference / size).sqrt() })
}
