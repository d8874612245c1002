//! The small steps between the transforms. A *row* is one point of every line of a group: the real
//! parts, then the imaginary parts. With one lane that is an ordinary complex number.

use num_complex::Complex;
use ppft3d_primitives::Real;
use ppft3d_primitives::simd::MAX_LANES;

#[derive(Clone, Copy)]
pub(super) struct Rows {
    pub(super) lanes: usize,
}

impl Rows {
    /// The reals in this many rows.
    pub(super) fn len(self, rows: usize) -> usize {
        2 * self.lanes * rows
    }

    /// A weight of zero also wipes out a NaN.
    pub(super) fn weigh<T: Real>(self, values: &mut [T], weights: &[T]) {
        for (row, &weight) in values.chunks_exact_mut(self.len(1)).zip(weights) {
            if weight.is_zero() {
                row.fill(T::zero());
            } else {
                row.iter_mut().for_each(|part| *part *= weight);
            }
        }
    }

    /// `target += factor source`, for one row.
    pub(super) fn add<T: Real>(self, target: &mut [T], factor: Complex<T>, source: &[T]) {
        let (re, im) = target.split_at_mut(self.lanes);
        let sources = source.iter().zip(&source[self.lanes..]);
        for ((re, im), (&a, &b)) in re.iter_mut().zip(im).zip(sources) {
            Complex { re: *re, im: *im } = Complex::new(*re, *im) + factor * Complex::new(a, b);
        }
    }

    /// The sum of the rows, each times its factor, taken in `f64`.
    pub(super) fn combination<T: Real>(self, values: &[T], factors: &[T]) -> [T; 2 * MAX_LANES] {
        let mut sums = [0.0; 2 * MAX_LANES];
        for (row, factor) in values.chunks_exact(self.len(1)).zip(factors) {
            sums.iter_mut().zip(row).for_each(|(sum, part)| *sum += part.widen() * factor.widen());
        }
        sums.map(T::of)
    }

    /// From the real basis to the modes `−K … K`.
    pub(super) fn to_exponentials<T: Real>(self, real: &[T], modes: &mut [T]) {
        modes.fill(T::zero());
        let middle = modes.len() / self.len(1) / 2;
        for (index, row) in real.chunks_exact(self.len(1)).enumerate() {
            for (place, factor) in exponentials(index, middle) {
                self.add(&mut modes[self.len(place)..], factor.conj() * T::of(0.5), row);
            }
        }
    }

    /// From the modes `−K … K` to the real basis.
    pub(super) fn to_cosines_and_sines<T: Real>(self, modes: &[T], real: &mut [T]) {
        real.fill(T::zero());
        let middle = modes.len() / self.len(1) / 2;
        real[..self.len(1)].copy_from_slice(&modes[self.len(middle)..][..self.len(1)]);
        for (index, row) in real.chunks_exact_mut(self.len(1)).enumerate().skip(1) {
            for (place, factor) in exponentials(index, middle) {
                self.add(row, factor, &modes[self.len(place)..]);
            }
        }
    }
}

/// The places of the modes `k` and `−k` of a function of the real basis, with their factors in its
/// coefficient: `aₖ = αₖ + α₋ₖ` and `bₖ = i (αₖ − α₋ₖ)`.
fn exponentials<T: Real>(index: usize, middle: usize) -> [(usize, Complex<T>); 2] {
    let k = index.div_ceil(2);
    let is_sine = index > 0 && index.is_multiple_of(2);
    let factor = if is_sine { Complex::i() } else { Complex::from(T::one()) };
    [(middle + k, factor), (middle - k, factor.conj())]
}
