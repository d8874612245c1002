//! How given data is compared with what a result predicts.

use ndarray::{ArrayView3, Zip};
use num_complex::Complex;
use ppft3d_primitives::{Real, Scalar, epsilon};

/// How far some samples are from those of a volume or an image; see `Forward::misfit`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Misfit {
    /// `‖given − recomputed‖₂` over the samples compared, divided by the larger of their two norms.
    /// For a stack it is that of the image that fits worst.
    pub relative: f64,
    /// The most that rounding in the plan's precision explains.
    pub rounding: f64,
}

impl Misfit {
    /// The most that rounding explains, where the gap between 1 and the next number is `epsilon`. It is
    /// for samples that were stored more coarsely than the plan computes.
    pub fn rounding_of(epsilon: f64) -> f64 {
        (100.0 * epsilon).max(1e-11)
    }

    /// Whether rounding explains the misfit. A NaN does not pass.
    pub fn is_rounding(&self) -> bool {
        self.relative <= self.rounding
    }
}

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

/// The misfit of a `relative` difference that was found in the precision `T`.
pub fn misfit<T: Real>(relative: f64) -> Misfit {
    Misfit { relative, rounding: Misfit::rounding_of(epsilon::<T>()) }
}
