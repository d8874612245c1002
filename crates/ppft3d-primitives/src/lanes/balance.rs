//! Keeps the lines of a group from harming each other, or themselves, by their size.
//!
//! Two real lines that share a complex one share its rounding, so they are brought to the same size
//! first, and one that is not finite is left out. Complex lines are scaled only at the ends of the
//! range. All factors are powers of two.

use super::Group;
use crate::scale::{self, MODERATE, power_of_two};
use crate::simd::{self, MAX_LANES, Simd, Vector, WithSimd};
use crate::{Real, run_precompiled};

/// A value for the real part of each lane, and then for the imaginary part of each.
type Columns<X> = [X; 2 * MAX_LANES];

/// What [`Scales::balance`] did to a group.
pub struct Scales {
    /// About the norm of the line that each column belongs to, or NaN if it is not finite.
    sizes: Columns<f64>,
    exponents: Columns<i32>,
}

impl Scales {
    /// Scales the lines of a group, and sets those that are not finite to zero.
    pub fn balance<T: Real>(group: &mut Group<'_, T>) -> Self {
        assert_eq!(group.lanes(), simd::lanes::<T>());
        let (paired, group) = (group.is_paired(), group.parts());
        let lanes = simd::lanes::<T>();
        let mut sizes = [0.0; 2 * MAX_LANES];
        run_precompiled!(Measure, T, Measure { group, sizes: &mut sizes });
        let mut exponents = [0; 2 * MAX_LANES];
        for (re, im) in (0..lanes).map(|lane| (lane, lanes + lane)) {
            if !paired {
                let size = (sizes[re] + sizes[im]).clamp(0.0, f64::MAX);
                (sizes[re], sizes[im]) = (size, size);
            }
            let [first, second] = [sizes[re], sizes[im]].map(scale::exponent);
            if first.abs_diff(second) > 1 || first.abs() > MODERATE {
                (exponents[re], exponents[im]) = (first, second);
            }
        }
        let scales = Self { sizes, exponents };
        scales.overwrite(group, f64::is_nan, T::zero());
        rescale(group, exponents.map(|exponent| -exponent));
        scales
    }

    /// Undoes that on the result of a linear map, and multiplies it by `2^exponent`. The result for
    /// a line that was not finite is NaN. Returns whether all the results are finite.
    pub fn restore<T: Real>(&self, group: &mut Group<'_, T>, exponent: i32) -> bool {
        let group = group.parts();
        let exponents = self.exponents.map(|own| own + exponent);
        rescale(group, exponents);
        self.overwrite(group, |size| size == 0.0, T::zero());
        self.overwrite(group, f64::is_nan, T::nan());
        let may_overflow = exponents.iter().any(|&exponent| exponent > MODERATE);
        !self.sizes.iter().any(|size| size.is_nan())
            && (!may_overflow || scale::peak(group).is_finite())
    }

    fn overwrite<T: Real>(&self, group: &mut [T], chosen: impl Fn(f64) -> bool, value: T) {
        let columns = 2 * simd::lanes::<T>();
        for column in (0..columns).filter(|&column| chosen(self.sizes[column])) {
            group[column..].iter_mut().step_by(columns).for_each(|entry| *entry = value);
        }
    }
}

/// Multiplies each column by its power of two, in steps that the precision can hold.
fn rescale<T: Real>(group: &mut [T], mut exponents: Columns<i32>) {
    let longest = scale::longest_step::<T>();
    while exponents != [0; 2 * MAX_LANES] {
        let mut factors = [T::one(); 2 * MAX_LANES];
        for (factor, exponent) in factors.iter_mut().zip(&mut exponents) {
            let step = (*exponent).clamp(-longest, longest);
            *factor = T::of(power_of_two(step));
            *exponent -= step;
        }
        run_precompiled!(Multiply, T, Multiply { group, factors });
    }
}

struct Measure<'a, T> {
    group: &'a [T],
    sizes: &'a mut Columns<f64>,
}

impl<T: Real> WithSimd for Measure<'_, T> {
    type Output = ();

    /// The geometric mean of the largest size and the sum of the sizes is near the norm. The sum is
    /// taken at a scale where it cannot overflow, so it is finite exactly if the column is.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        const SHRINK: f64 = 1.0 / (1 << 20) as f64;
        let lanes = Vector::<T, S>::LANES;
        let shrink = Vector::splat(simd, T::of(SHRINK));
        let zero = Vector::<T, S>::zero(simd);
        let (mut peaks, mut sums) = ([zero; 2], [zero; 2]);
        for point in self.group.chunks_exact(2 * lanes) {
            for part in 0..2 {
                let size = Vector::load(simd, &point[part * lanes..]).abs();
                peaks[part] = peaks[part].max(size);
                sums[part] = sums[part].add_product(size, shrink);
            }
        }
        for (column, size) in self.sizes[..2 * lanes].iter_mut().enumerate() {
            let [peak, sum] =
                [peaks, sums].map(|parts| parts[column / lanes].as_slice()[column % lanes].widen());
            let mean = peak.sqrt() * sum.sqrt() / SHRINK.sqrt();
            *size = if sum.is_finite() { mean.max(peak).min(f64::MAX) } else { f64::NAN };
        }
    }
}

struct Multiply<'a, T> {
    group: &'a mut [T],
    factors: Columns<T>,
}

impl<T: Real> WithSimd for Multiply<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let lanes = Vector::<T, S>::LANES;
        let factors =
            [Vector::load(simd, &self.factors), Vector::load(simd, &self.factors[lanes..])];
        for point in self.group.chunks_exact_mut(2 * lanes) {
            for (part, factor) in point.chunks_exact_mut(lanes).zip(factors) {
                (Vector::load(simd, part) * factor).store(part);
            }
        }
    }
}
