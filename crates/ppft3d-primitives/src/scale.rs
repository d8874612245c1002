//! Scaling by powers of two, which is exact, to keep a computation away from underflow and overflow.

use crate::simd::{Simd, Vector, WithSimd};
use crate::{Real, run_precompiled};

/// Values whose largest has an exponent within this of zero are safe as they are, even in `f32`.
pub(crate) const MODERATE: i32 = 20;

/// The largest of the sizes, or NaN if a value is not finite.
pub fn peak<T: Real>(values: &[T]) -> f64 {
    let mut result = 0.0;
    run_precompiled!(Peak, T, Peak { values, result: &mut result });
    result
}

struct Peak<'a, T> {
    values: &'a [T],
    result: &'a mut f64,
}

impl<T: Real> WithSimd for Peak<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        /// Independent chains, which hide the latency.
        const CHAINS: usize = 4;
        let lanes = Vector::<T, S>::LANES;
        let zero = Vector::<T, S>::zero(simd);
        // A product with zero is NaN for exactly the values that are not finite.
        let (mut peaks, mut flaws) = ([zero; CHAINS], [zero; CHAINS]);
        let blocks = self.values.chunks_exact(CHAINS * lanes);
        let rest = blocks.remainder();
        for block in blocks {
            for chain in 0..CHAINS {
                let size = Vector::load(simd, &block[chain * lanes..]).abs();
                peaks[chain] = peaks[chain].max(size);
                flaws[chain] = flaws[chain].add_product(size, zero);
            }
        }
        let peaks = peaks[0].max(peaks[1]).max(peaks[2].max(peaks[3]));
        let mut flaw = (flaws[0] + flaws[1] + flaws[2] + flaws[3]).sum();
        let mut peak = T::zero();
        for value in peaks.as_slice().iter().chain(rest) {
            peak = if value.abs() > peak { value.abs() } else { peak };
            flaw += *value * T::zero();
        }
        *self.result = (peak + flaw).widen();
    }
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
        for place in 0..70 {
            let mut values = [1.0_f32; 70];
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
