//! The chirp-z transform of real lines, two in each lane.
//!
//! One line is the real part of a complex line and another its imaginary part. With `Z` the
//! transform of that, theirs are `(Z(k) + conj Z(-k)) / 2` and `(Z(k) - conj Z(-k)) / 2i`.

use bytemuck::Zeroable;
use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use num_complex::Complex;
use ppft3d_primitives::lanes::{Input, Output};
use ppft3d_primitives::simd::cyclic::{Split, Stored};
use ppft3d_primitives::simd::{Simd, Vector, WithSimd};
use ppft3d_primitives::{Real, Scalar, run_precompiled};

use super::{ChirpZ, Progression};

/// A planned transform of real lines.
#[derive(Debug)]
pub struct RealChirpZ<T> {
    /// To a progression that holds the wanted frequencies and is symmetric about zero.
    symmetric: ChirpZ<T>,
    /// The places of the wanted frequencies in that one.
    places: Vec<usize>,
}

impl<T: Real> RealChirpZ<T> {
    /// As [`ChirpZ::new`], or `None` where pairs would be no faster than that. Its scratch is that
    /// of a transform to all the integers up to the largest frequency, with both signs.
    pub fn new(positions: Progression, frequencies: Progression, period: u64) -> Option<Self> {
        let Progression { first, step, count } = frequencies;
        if step == 0 || 2 * first % step != 0 {
            return None;
        }
        let wanted = (0..count as i64).map(|index| first + step * index);
        let largest = wanted.clone().map(i64::abs).max()?;
        let step = step.abs();
        let both = Progression { first: -largest, step, count: (2 * largest / step + 1) as usize };
        let cost = |outputs| ChirpZ::<T>::half_length(positions.count, outputs);
        (cost(both.count) < 2 * cost(count)).then(|| Self {
            symmetric: ChirpZ::new(positions, both, period),
            places: wanted.map(|k| ((k + largest) / step) as usize).collect(),
        })
    }

    /// Transforms each row of `input` into the same row of `output`. The rows must be real, and
    /// their number even.
    pub fn apply<V: Scalar<Real = T>>(
        &self,
        input: ArrayView2<'_, V>,
        output: ArrayViewMut2<'_, Complex<T>>,
        scratch: &mut [T],
    ) {
        let pairs = input.nrows() / 2;
        assert!(!V::IS_COMPLEX);
        assert_eq!(input.dim(), (2 * pairs, self.symmetric.before.len()));
        assert_eq!(output.dim(), (2 * pairs, self.places.len()));
        let inputs = <[_; 2]>::from(input.split_at(Axis(0), pairs)).map(Input::new);
        let outputs =
            <[_; 2]>::from(output.split_at(Axis(0), pairs)).map(|half| Output::new(half, false));
        run_precompiled!(Run, T, Run { plan: self, inputs, outputs, scratch });
    }
}

/// One call. The lines that are real parts come first, and then those that are imaginary parts.
struct Run<'a, T> {
    plan: &'a RealChirpZ<T>,
    inputs: [Input<'a, T>; 2],
    outputs: [Output<'a, T>; 2],
    scratch: &'a mut [T],
}

impl<T: Real> WithSimd for Run<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { plan: RealChirpZ { symmetric, places }, inputs, mut outputs, scratch } = self;
        let lanes = Vector::<T, S>::LANES;
        let half = symmetric.convolution.len();
        let cells: &mut [Stored<T, S>] = bytemuck::cast_slice_mut(&mut scratch[..4 * half * lanes]);

        for first in (0..inputs[0].dim().0).step_by(lanes) {
            for (part, input) in inputs.iter().enumerate() {
                input.read(
                    simd,
                    first,
                    #[inline(always)]
                    |point, value| cells[point][part] = value.re.register,
                );
            }
            wrap(simd, &symmetric.before, cells);

            // While the arithmetic runs, fetch this group's outputs and the next group's inputs.
            let mut step = 0;
            let spectra = symmetric.spectra.chunks_exact(half);
            for (cells, spectrum) in cells.chunks_exact_mut(half).zip(spectra) {
                symmetric.convolution.filter::<S, false>(
                    simd,
                    cells,
                    spectrum,
                    #[inline(always)]
                    || {
                        for _ in 0..2 {
                            for (input, output) in inputs.iter().zip(&outputs) {
                                if step < symmetric.before.len() {
                                    input.prefetch(first + lanes, lanes, step);
                                }
                                if step < places.len() {
                                    output.prefetch(first, lanes, step);
                                }
                            }
                            step += 1;
                        }
                    },
                );
            }

            unwrap(simd, &symmetric.after, cells);
            let last = symmetric.after.len() - 1;
            for (part, output) in outputs.iter_mut().enumerate() {
                output.write(
                    first,
                    #[inline(always)]
                    |point| {
                        let plus = Split::load(simd, &cells[places[point]]);
                        let minus = Split::load(simd, &cells[last - places[point]]);
                        let twice = match part {
                            0 => Split { re: plus.re + minus.re, im: plus.im - minus.im },
                            _ => Split { re: plus.im + minus.im, im: minus.re - plus.re },
                        };
                        twice.scaled(0.5)
                    },
                );
            }
        }
    }
}

/// Turns a line at the start of `cells` into the inputs of the even and of the odd convolution.
#[inline(always)]
fn wrap<T: Real, S: Simd>(simd: S, before: &[[Complex<T>; 2]], cells: &mut [Stored<T, S>]) {
    let half = cells.len() / 2;
    let (even, odd) = cells.split_at_mut(half);
    for (cell, (even, odd)) in even.iter_mut().zip(odd).enumerate() {
        let Some(&[to_even, to_odd]) = before.get(cell) else {
            (*even, *odd) = Zeroable::zeroed();
            continue;
        };
        let low = Split::load(simd, even);
        let mut sums = [low.times::<false>(to_even), low.times::<false>(to_odd)];
        if let Some(&[to_even, to_odd]) = before.get(half + cell) {
            let high = Split::load(simd, odd);
            sums = [sums[0] + high.times::<false>(to_even), sums[1] + high.times::<false>(to_odd)];
        }
        (*even, *odd) = (sums[0].stored(), sums[1].stored());
    }
}

/// Turns the results of the two convolutions into a line at the start of `cells`.
#[inline(always)]
fn unwrap<T: Real, S: Simd>(simd: S, after: &[[Complex<T>; 2]], cells: &mut [Stored<T, S>]) {
    let half = cells.len() / 2;
    let (low, high) = cells.split_at_mut(half);
    for (cell, (low, high)) in low.iter_mut().zip(high).enumerate() {
        let even = Split::load(simd, low);
        let odd = Split::load(simd, high);
        for (point, target) in [(cell, low), (half + cell, high)] {
            if let Some(&[from_even, from_odd]) = after.get(point) {
                *target = (even.times::<false>(from_even) + odd.times::<false>(from_odd)).stored();
            }
        }
    }
}
