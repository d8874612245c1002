#![doc = include_str!("../README.md")]

mod real;

use std::num::NonZeroU64;

use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::Complex;
use ppft3d_primitives::lanes::{Input, Output};
use ppft3d_primitives::run_precompiled;
use ppft3d_primitives::simd::cyclic::{Convolution, Split, Stored};
use ppft3d_primitives::simd::{self, Simd, Vector, WithSimd};
use ppft3d_primitives::{Angle, Real, Scalar};

pub use real::RealChirpZ;

/// The integers `first + step * index` for `index` below `count`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progression {
    /// The first term.
    pub first: i64,
    /// The difference between neighbours.
    pub step: i64,
    /// The number of terms.
    pub count: usize,
}

/// A planned transform.
#[derive(Debug)]
pub struct ChirpZ<T> {
    convolution: Convolution<T>,
    /// For each input, its factors in the even and in the odd convolution.
    before: Vec<[Complex<T>; 2]>,
    /// The spectra of the two kernels, one after the other.
    spectra: Vec<Complex<T>>,
    /// As `before`, for each output.
    after: Vec<[Complex<T>; 2]>,
}

impl<T: Real> ChirpZ<T> {
    /// Plans the transform from the positions `u` to the frequencies `k`. Neither may be empty,
    /// and the period may not be zero.
    pub fn new(positions: Progression, frequencies: Progression, period: u64) -> Self {
        let unit = turn(period);
        let rate = turn(2 * period) * positions.step * frequencies.step;
        let chirp = |index: i64| rate * index * index;
        let before =
            |i: i64| chirp(i) + unit * (positions.first + positions.step * i) * frequencies.first;
        let after = |j: i64| chirp(j) + unit * positions.first * (frequencies.step * j);
        let kernel = |lag: i64, shift: Angle| (shift - chirp(lag)).cis();
        Self::between([positions.count, frequencies.count], &before, &kernel, &after)
    }

    /// Plans the bare convolution in its place: the product with a Toeplitz matrix whose entry in
    /// row `j` and column `i` is `diagonal(j - i)`.
    pub fn toeplitz(inputs: usize, outputs: usize, diagonal: impl Fn(i64) -> Complex<f64>) -> Self {
        let kernel = |lag: i64, shift: Angle| diagonal(lag) * shift.cis();
        Self::between([inputs, outputs], &|_| Angle::default(), &kernel, &|_| Angle::default())
    }

    /// A convolution between two sets of phases. `kernel` is asked for its values turned by an angle.
    fn between(
        [inputs, outputs]: [usize; 2],
        before: &dyn Fn(i64) -> Angle,
        kernel: &dyn Fn(i64, Angle) -> Complex<f64>,
        after: &dyn Fn(i64) -> Angle,
    ) -> Self {
        let half = Self::half_length(inputs, outputs);
        let twiddle = turn(2 * half as u64);
        let pair =
            |even: Angle, shift: Angle| [even, even + shift].map(|a| Complex::from_c64(a.cis()));
        let before = (0..inputs as i64).map(|i| pair(before(i), twiddle * i));
        let after = (0..outputs as i64).map(|j| pair(after(j), twiddle * -j));

        let mut kernels = vec![Complex::<f64>::default(); 2 * half];
        for lag in 1 - inputs as i64..outputs as i64 {
            let cell = lag.rem_euclid(half as i64) as usize;
            kernels[cell] += kernel(lag, Angle::default());
            kernels[half + cell] += kernel(lag, twiddle * lag);
        }
        let exact = Convolution::<f64>::new(half);
        kernels.chunks_mut(half).for_each(|kernel| exact.spectrum(kernel));
        Self {
            convolution: Convolution::new(half),
            before: before.collect(),
            spectra: kernels
                .iter()
                .map(|gain| Complex::from_c64(gain / (2 * half) as f64))
                .collect(),
            after: after.collect(),
        }
    }

    fn half_length(inputs: usize, outputs: usize) -> usize {
        Convolution::<T>::length_for((inputs + outputs - 1).div_ceil(2))
    }

    /// About how many values of `T` a plan of this size holds.
    pub fn plan_len(inputs: usize, outputs: usize) -> usize {
        4 * (inputs + outputs) + 8 * Self::half_length(inputs, outputs)
    }

    /// The scratch that a transform of up to this size needs. It must start on a cache line.
    pub fn scratch_len(inputs: usize, outputs: usize) -> usize {
        4 * Self::half_length(inputs, outputs) * simd::lanes::<T>()
    }

    /// Transforms each row of `input`, real or complex, into the same row of `output`.
    pub fn apply<V: Scalar<Real = T>>(
        &self,
        input: ArrayView2<'_, V>,
        output: ArrayViewMut2<'_, Complex<T>>,
        scratch: &mut [T],
    ) {
        let input = Input::new(input);
        let output = Output::new(output, false);
        run_precompiled!(Run, T, Run { plan: self, adjoint: false, input, output, scratch });
    }

    /// Applies the adjoint to each row of `input`.
    pub fn adjoint(
        &self,
        input: ArrayView2<'_, Complex<T>>,
        output: ArrayViewMut2<'_, Complex<T>>,
        scratch: &mut [T],
    ) {
        let input = Input::new(input);
        let output = Output::new(output, false);
        run_precompiled!(Run, T, Run { plan: self, adjoint: true, input, output, scratch });
    }

    /// Adds the [`adjoint`](Self::adjoint) to `output`. Real rows take its real part.
    pub fn add_adjoint<V: Scalar<Real = T>>(
        &self,
        input: ArrayView2<'_, Complex<T>>,
        output: ArrayViewMut2<'_, V>,
        scratch: &mut [T],
    ) {
        let input = Input::new(input);
        let output = Output::new(output, true);
        run_precompiled!(Run, T, Run { plan: self, adjoint: true, input, output, scratch });
    }
}

/// One of this many equal steps clockwise around the circle.
pub fn turn(parts: u64) -> Angle {
    Angle::from_turns(-1, NonZeroU64::new(parts).expect("a period is not zero"))
}

/// One call of the transform or its adjoint.
struct Run<'a, T> {
    plan: &'a ChirpZ<T>,
    adjoint: bool,
    input: Input<'a, T>,
    output: Output<'a, T>,
    scratch: &'a mut [T],
}

impl<T: Real> WithSimd for Run<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if self.adjoint {
            simd.vectorize(Directed::<T, true>(self));
        } else {
            simd.vectorize(Directed::<T, false>(self));
        }
    }
}

/// Each direction is a kernel of its own. Without optimisation, their stack frames would add up.
struct Directed<'a, T, const ADJOINT: bool>(Run<'a, T>);

impl<T: Real, const ADJOINT: bool> WithSimd for Directed<'_, T, ADJOINT> {
    type Output = ();

    /// Takes the lines a vector at a time. The adjoint runs the same steps in reverse, with every
    /// factor conjugated.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Run { plan, input, mut output, scratch, .. } = self.0;
        let (before, after) =
            if ADJOINT { (&plan.after, &plan.before) } else { (&plan.before, &plan.after) };
        assert_eq!((input.dim(), output.dim().1), ((output.dim().0, before.len()), after.len()));
        let lanes = Vector::<T, S>::LANES;
        let half = plan.convolution.len();
        let cells: &mut [Stored<T, S>] = bytemuck::cast_slice_mut(&mut scratch[..4 * half * lanes]);

        for first in (0..input.dim().0).step_by(lanes) {
            let (even, odd) = cells.split_at_mut(half);
            even[half.min(before.len())..].fill(bytemuck::Zeroable::zeroed());
            odd[half.min(before.len())..].fill(bytemuck::Zeroable::zeroed());
            input.read(
                simd,
                first,
                #[inline(always)]
                |point, value| {
                    let [to_even, to_odd] = before[point];
                    let to_even = value.times::<ADJOINT>(to_even);
                    let to_odd = value.times::<ADJOINT>(to_odd);
                    if let Some(cell) = point.checked_sub(half) {
                        even[cell] = (Split::load(simd, &even[cell]) + to_even).stored();
                        odd[cell] = (Split::load(simd, &odd[cell]) + to_odd).stored();
                    } else {
                        (even[point], odd[point]) = (to_even.stored(), to_odd.stored());
                    }
                },
            );

            // While the arithmetic runs, fetch this group's outputs and the next group's inputs.
            let mut step = 0;
            for (cells, spectrum) in
                cells.chunks_exact_mut(half).zip(plan.spectra.chunks_exact(half))
            {
                plan.convolution.filter::<S, ADJOINT>(
                    simd,
                    cells,
                    spectrum,
                    #[inline(always)]
                    || {
                        for _ in 0..2 {
                            input.prefetch(first + lanes, lanes, step);
                            output.prefetch(first, lanes, step);
                            step += 1;
                        }
                    },
                );
            }

            let (even, odd) = cells.split_at(half);
            output.write(
                first,
                #[inline(always)]
                |point| {
                    let cell = point.checked_sub(half).unwrap_or(point);
                    let [from_even, from_odd] = after[point];
                    Split::load(simd, &even[cell]).times::<ADJOINT>(from_even)
                        + Split::load(simd, &odd[cell]).times::<ADJOINT>(from_odd)
                },
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;
    use ppft3d_primitives::memory::Aligned;
    use testkit::{C64, assert_close, gaussian, unit_root};

    use super::*;

    fn check<T: Real>(inputs: usize, outputs: usize, lines: usize) {
        let positions = Progression { first: -3, step: 2, count: inputs };
        let frequencies = Progression { first: 11, step: -5, count: outputs };
        let plan = ChirpZ::<T>::new(positions, frequencies, 997);
        let matrix = Array2::from_shape_fn((inputs, outputs), |(i, j)| {
            unit_root(-(2 * i as i64 - 3) * (11 - 5 * j as i64), 997)
        });
        let mut scratch = Aligned::zeros(ChirpZ::<T>::scratch_len(inputs, outputs)).unwrap();
        scratch.fill(T::nan());
        let limit = 6.0 * T::epsilon().widen();

        let x = gaussian::<Complex<T>, _>((lines, inputs), 1);
        let expected = x.mapv(Scalar::to_c64).dot(&matrix);
        let mut y = Array2::zeros((outputs, lines)).reversed_axes();
        plan.apply(x.view(), y.view_mut(), &mut scratch);
        assert_close(&y, &expected, limit);
        y.fill(Complex::default());
        let input = Input::new(x.view());
        let output = Output::new(y.view_mut(), false);
        Run { plan: &plan, adjoint: false, input, output, scratch: &mut scratch }
            .with_simd(simd::Portable);
        assert_close(&y, &expected, limit);

        let mut back = x.clone();
        plan.add_adjoint(y.view(), back.view_mut(), &mut scratch);
        let expected = y.mapv(Scalar::to_c64).dot(&matrix.t().mapv(|z: C64| z.conj()));
        assert_close(&back, &(expected + x.mapv(Scalar::to_c64)), limit);
    }

    #[test]
    fn matches_the_defining_sum() {
        for inputs in [1, 2, 7, 12, 24, 33, 48, 100, 128] {
            for (outputs, lines) in [(1, 9), (inputs + 1, 19), (3 * inputs, 3)] {
                check::<f64>(inputs, outputs, lines);
                check::<f32>(inputs, outputs, lines);
            }
        }
    }
}
