//! The small steps between the transforms, on the rows of a group.

use num_complex::Complex;
use ppft3d_primitives::Real;
use ppft3d_primitives::lanes::Group;
use ppft3d_primitives::simd::MAX_LANES;

/// A weight of zero also wipes out a NaN.
pub(super) fn weigh<T: Real>(values: &mut Group<'_, T>, weights: &[T]) {
    for (row, &weight) in values.rows_mut().zip(weights) {
        if weight.is_zero() {
            row.fill(T::zero());
        } else {
            row.iter_mut().for_each(|part| *part *= weight);
        }
    }
}

/// `target += factor source`, for one row.
pub(super) fn add<T: Real>(target: &mut [T], factor: Complex<T>, source: &[T]) {
    let (re, im) = target.split_at_mut(target.len() / 2);
    let sources = source.iter().zip(&source[re.len()..]);
    for ((re, im), (&a, &b)) in re.iter_mut().zip(im).zip(sources) {
        Complex { re: *re, im: *im } = Complex::new(*re, *im) + factor * Complex::new(a, b);
    }
}

/// The sum of the rows, each times its factor, taken in `f64`.
pub(super) fn combination<T: Real>(values: &Group<'_, T>, factors: &[T]) -> [T; 2 * MAX_LANES] {
    let mut sums = [0.0; 2 * MAX_LANES];
    for (row, factor) in values.rows().zip(factors) {
        sums.iter_mut().zip(row).for_each(|(sum, part)| *sum += part.widen() * factor.widen());
    }
    sums.map(T::of)
}

/// From the real basis to the modes `−K … K`.
pub(super) fn to_exponentials<T: Real>(real: &Group<'_, T>, modes: &mut Group<'_, T>) {
    modes.parts().fill(T::zero());
    let middle = modes.points() / 2;
    for (index, row) in real.rows().enumerate() {
        for (place, factor) in exponentials(index, middle) {
            let mode = modes.rows_mut().nth(place).expect("each function has its modes");
            add(mode, factor.conj() * T::of(0.5), row);
        }
    }
}

/// From the modes `−K … K` to the real basis.
pub(super) fn to_cosines_and_sines<T: Real>(modes: &Group<'_, T>, real: &mut Group<'_, T>) {
    real.parts().fill(T::zero());
    let middle = modes.points() / 2;
    for (index, row) in real.rows_mut().enumerate() {
        // The constant is one mode, and no pair.
        for (place, factor) in exponentials(index, middle).into_iter().take(1 + index) {
            add(row, factor, modes.rows().nth(place).expect("each function has its modes"));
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
