//! How given data is compared with what a result predicts.

use ndarray::{ArrayView3, Zip};
use num_complex::Complex;
use ppft3d_primitives::{Real, Scalar, epsilon};

/// `‖a − b‖₂` over the larger of the two norms, without overflow. It is 0 for equal arrays.
pub fn relative_difference<T: Real>(
    a: ArrayView3<'_, Complex<T>>,
    b: ArrayView3<'_, Complex<T>>,
) -> f64 {
    let peak = |peak: f64, z: &Complex<T>| peak.max(z.re.abs().max(z.im.abs()).widen());
    let scale = a.fold(b.fold(f64::MIN_POSITIVE, peak), peak).recip();
    let [difference, first, second] = Zip::from(a).and(b).fold([0.0; 3], |sums, a, b| {
        let [a, b] = [a, b].map(|z| z.to_c64() * scale);
        [sums[0] + (a - b).norm_sqr(), sums[1] + a.norm_sqr(), sums[2] + b.norm_sqr()]
    });
    if difference == 0.0 { 0.0 } else { (difference / first.max(second)).sqrt() }
}

/// The largest relative difference that rounding in the precision `T` explains.
pub fn rounding<T: Real>() -> f64 {
    (100.0 * epsilon::<T>()).max(1e-11)
}
