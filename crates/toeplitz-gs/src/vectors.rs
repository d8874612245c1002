//! Sizes, sums and conversions of real or complex vectors.

use std::fmt;

use bytemuck::{cast_slice, cast_slice_mut};
use ppft3d_primitives::simd::{self, MAX_LANES};
use ppft3d_primitives::{Real, Scalar, memory, scale};

use crate::{C64, Result};

/// The largest real or imaginary part in size, or NaN if one is not finite.
pub(crate) fn peak<S: Scalar>(values: &[S]) -> f64 {
    scale::peak::<S::Real>(cast_slice(values))
}

/// Multiplies by a power of two.
pub(crate) fn rescale<S: Scalar>(values: &mut [S], exponent: i32) {
    scale::rescale::<S::Real>(cast_slice_mut(values), exponent);
}

/// The Euclidean norm, without overflow or underflow on the way.
pub(crate) fn norm<S: Scalar>(values: &[S]) -> f64 {
    real_norm::<S::Real>(cast_slice(values))
}

fn real_norm<T: Real>(parts: &[T]) -> f64 {
    let unit = scale::power_of_two(scale::exponent(scale::peak(parts)));
    let factor = unit.recip();
    let mut sums = [0.0; MAX_LANES];
    let (blocks, rest) = parts.as_chunks::<MAX_LANES>();
    simd::vectorize(
        #[inline(always)]
        || {
            for block in blocks {
                for (sum, part) in sums.iter_mut().zip(block) {
                    *sum += (part.widen() * factor).powi(2);
                }
            }
        },
    );
    let squares = rest.iter().map(|part| (part.widen() * factor).powi(2));
    sums.into_iter().chain(squares).sum::<f64>().sqrt() * unit
}

/// `aᴴ b`
pub(crate) fn inner<S: Scalar>(a: &[S], b: &[S]) -> S {
    let mut sums = [S::zero(); MAX_LANES];
    simd::vectorize(
        #[inline(always)]
        || {
            for (a, b) in a.chunks(MAX_LANES).zip(b.chunks(MAX_LANES)) {
                sums.iter_mut().zip(a).zip(b).for_each(|((sum, a), &b)| *sum += a.conjugate() * b);
            }
        },
    );
    sums.into_iter().fold(S::zero(), |total, sum| total + sum)
}

/// `target += factor source`
pub(crate) fn add<S: Scalar>(target: &mut [S], factor: S, source: &[S]) {
    target.iter_mut().zip(source).for_each(|(target, &source)| *target += factor * source);
}

/// The nearest values of another type.
pub(crate) fn converted<S: Scalar, W: Scalar>(values: &[S]) -> Result<Vec<W>> {
    let mut result = memory::zeros(values.len())?;
    convert(values, &mut result);
    Ok(result)
}

pub(crate) fn convert<S: Scalar, W: Scalar>(values: &[S], result: &mut [W]) {
    result.iter_mut().zip(values).for_each(|(result, value)| *result = W::from_c64(value.to_c64()));
}

/// Entries of size 1 with no pattern. A chirp with an irrational rate has a share in every singular
/// vector of a matrix like ours, so it can try a solver.
pub(crate) fn chirp<S: Scalar>(len: usize) -> Vec<S> {
    let turns = |index: u64| {
        index.wrapping_pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) as f64 / u64::MAX as f64
    };
    let entry = |index| S::from_c64(C64::cis(0.5 + std::f64::consts::TAU * turns(index)));
    (0..len as u64).map(entry).collect()
}

/// Prints only the start of a long vector.
pub(crate) struct Brief<'a, S>(pub(crate) &'a [S]);

impl<S: fmt::Debug> fmt::Debug for Brief<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 8;
        let mut list = f.debug_list();
        list.entries(self.0.iter().take(SHOWN));
        if self.0.len() > SHOWN { list.finish_non_exhaustive() } else { list.finish() }
    }
}
