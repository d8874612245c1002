//! The loops of the elimination. Each works on the entries from `start` on.

use num_complex::Complex;
use ppft3d_primitives::simd::{self, MAX_LANES};

use crate::C64;
use crate::parts::Parts;

/// Two vectors of one length.
pub(super) type Pair = [Parts; 2];

pub(super) fn pair_at(pair: &Pair, index: usize) -> [C64; 2] {
    [pair[0].at(index), pair[1].at(index)]
}

#[inline(always)]
fn entries<'a>([re, im]: [&'a [f64]; 2]) -> impl Iterator<Item = C64> + 'a {
    re.iter().zip(im).map(|(&re, &im)| C64::new(re, im))
}

/// Sets `line` to the weighted sum of the generators, times the `table` from `table_start` on.
pub(super) fn fill_entries(
    line: &mut Parts,
    start: usize,
    generators: &Pair,
    weights: [C64; 2],
    table: &Parts,
    table_start: usize,
) {
    let len = line.len() - start;
    let [re, im] = line.run_mut(start, len);
    simd::vectorize(
        #[inline(always)]
        || {
            let sources = entries(generators[0].run(start, len))
                .zip(entries(generators[1].run(start, len)))
                .zip(entries(table.run(table_start, len)));
            for ((re, im), ((first, second), factor)) in re.iter_mut().zip(im).zip(sources) {
                Complex { re: *re, im: *im } = (first * weights[0] + second * weights[1]) * factor;
            }
        },
    );
}

pub(super) fn add_multiple(target: &mut Parts, start: usize, factor: C64, line: &Parts) {
    let len = line.len() - start;
    let [re, im] = target.run_mut(start, len);
    simd::vectorize(
        #[inline(always)]
        || {
            for ((re, im), entry) in re.iter_mut().zip(im).zip(entries(line.run(start, len))) {
                Complex { re: *re, im: *im } = C64::new(*re, *im) + factor * entry;
            }
        },
    );
}

pub(super) fn dot(a: &Parts, b: &Parts, start: usize) -> C64 {
    let [mut re, mut im] = [[0.0; MAX_LANES]; 2];
    simd::vectorize(
        #[inline(always)]
        || {
            for at in (start..a.len()).step_by(MAX_LANES) {
                let terms = entries(a.run(at, MAX_LANES)).zip(entries(b.run(at, MAX_LANES)));
                for ((re, im), (a, b)) in re.iter_mut().zip(&mut im).zip(terms) {
                    Complex { re: *re, im: *im } = C64::new(*re, *im) + a * b;
                }
            }
        },
    );
    C64::new(re.iter().sum(), im.iter().sum())
}

/// The place of an entry of the largest size, or very nearly.
pub(super) fn largest(line: &Parts) -> usize {
    // Sizes are ordered as their bits are, so an integer maximum finds the size and the place.
    let place_bits = line.len().next_power_of_two() as u64 - 1;
    let best = simd::vectorize(
        #[inline(always)]
        || {
            let sizes = entries(line.run(0, line.len())).map(|entry| entry.norm_sqr().to_bits());
            sizes
                .enumerate()
                .fold(0, |best, (place, size)| best.max(size & !place_bits | place as u64))
        },
    );
    (best & place_bits) as usize
}
