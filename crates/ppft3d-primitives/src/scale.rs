//! Scaling by powers of two, which is exact, to keep a computation away from underflow and overflow.

use crate::Real;
use crate::simd::{self, MAX_LANES};

/// Values whose largest has an exponent within this of zero are safe as they are, even in `f32`.
pub(crate) const MODERATE: i32 = 20;

/// The largest of the sizes, or NaN if a value is not finite.
pub fn peak<T: Real>(values: &[T]) -> f64 {
    // A product with zero is NaN for exactly the values that are not finite.
    let [mut peaks, mut flaws] = [[T::zero(); MAX_LANES]; 2];
    let (blocks, rest) = values.as_chunks::<MAX_LANES>();
    simd::vectorize(
        #[inline(always)]
        || {
            let mut absorb = |values: &[T]| {
                for ((peak, flaw), &value) in peaks.iter_mut().zip(&mut flaws).zip(values) {
                    *peak = if value.abs() > *peak { value.abs() } else { *peak };
                    *flaw += value * T::zero();
                }
            };
            blocks.iter().for_each(|block| absorb(block));
            absorb(rest);
        },
    );
    (peaks.into_iter().fold(T::zero(), T::max) + flaws.into_iter().sum()).widen()
}

/// The `e` for which `2ᵉ ≤ size < 2ᵉ⁺¹`, but at least −1022; and 0 for zero or what is not finite.
#[inline]
pub fn exponent(size: f64) -> i32 {
    if size == 0.0 || !size.is_finite() {
        return 0;
    }
    ((size.abs().to_bits() >> 52) as i32 - 1023).max(-1022)
}

/// The [`exponent`] by which to scale values with this peak, which is 0 if they need no scaling.
#[inline]
pub fn excess(peak: f64) -> i32 {
    Some(exponent(peak)).filter(|exponent| exponent.abs() > MODERATE).unwrap_or(0)
}

/// `2ᵉ`, for `e` from −1022 to 1023.
#[inline]
pub fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// The largest `e` for which `2ᵉ` and its reciprocal are both normal numbers of this precision.
pub(crate) fn longest_step<T: Real>() -> i32 {
    if size_of::<T>() == 4 { 126 } else { 1022 }
}

/// Multiplies by `2ᵉ`, which need not itself be a number of this precision.
pub fn rescale<T: Real>(values: &mut [T], mut exponent: i32) {
    let longest = longest_step::<T>();
    while exponent != 0 {
        let step = exponent.clamp(-longest, longest);
        let factor = T::of(power_of_two(step));
        values.iter_mut().for_each(|value| *value *= factor);
        exponent -= step;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_peak_shows_a_flaw_anywhere() {
        for place in 0..40 {
            let mut values = [1.0_f32; 40];
            values[place] = -3.0;
            assert_eq!(peak(&values), 3.0);
            for flaw in [f32::NAN, f32::NEG_INFINITY] {
                values[place] = flaw;
                assert!(peak(&values).is_nan());
            }
        }
    }

    #[test]
    fn scaling_spans_the_whole_range() {
        assert_eq!([0.0, 0.75, 1.0, 5e-324, f64::MAX].map(exponent), [0, -1, 0, -1022, 1023]);
        let mut values = [f32::from_bits(1)];
        rescale(&mut values, 149 + 127);
        assert_eq!(values[0], 2_f32.powi(127));
    }
}
