//! Chirp-z transforms with a rate of their own in each SIMD lane, for when no two lines share one:
//! `y(l) = Σ x(v) exp(2πi rate v l / period)` for `-h ≤ v < h` and `|l| ≤ h`.
//!
//! The steps are those of [`ChirpZ`](ppft3d_chirp::ChirpZ). Here the chirp and the spectrum of the kernel
//! are both even, so only half of each is kept.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::Complex;
use ppft3d_chirp::{Progression, turn};
use ppft3d_primitives::lanes::{Input, Output};
use ppft3d_primitives::memory::{Aligned, OutOfMemory};
use ppft3d_primitives::simd::cyclic::{Convolution, Split, Stored};
use ppft3d_primitives::simd::{self, Simd, Vector, WithSimd};
use ppft3d_primitives::{Real, Scalar, run_precompiled};

/// What the transforms of one length share.
#[derive(Debug)]
pub(crate) struct ChirpFan<T> {
    h: usize,
    period: u64,
    convolution: Convolution<T>,
    /// The factors that turn the even frequencies into the odd ones.
    to_odd: Vec<Complex<T>>,
    /// For each place in the even and then the odd spectrum, where a table has its gain.
    slots: Vec<u32>,
    /// The FFT of a whole kernel, and for each slot the place of its gain in the result.
    planner: Convolution<f64>,
    sources: Vec<usize>,
}

/// The factors for one vector of rates.
#[derive(Debug)]
pub(crate) struct FanTables<T> {
    chirps: Aligned<T>,
    gains: Aligned<T>,
}

impl<T: Real> ChirpFan<T> {
    /// Plans for lines of `2h` values. Neither number may be zero.
    pub(crate) fn new(h: usize, period: u64) -> Self {
        let half = Self::half_len(h);
        let convolution = Convolution::new(half);
        let planner = Convolution::new(2 * half);
        let places = planner.places();

        // Slots are numbered in the order of their first use, which the prefetcher can follow.
        let mut sources = Vec::new();
        let mut slot_of = vec![None; half + 1];
        let frequencies = convolution.frequencies();
        let both = [0, 1].into_iter().flat_map(|odd| frequencies.iter().map(move |f| 2 * f + odd));
        let slot = |frequency: usize| {
            *slot_of[frequency.min(2 * half - frequency)].get_or_insert_with(|| {
                sources.push(places[frequency]);
                sources.len() as u32 - 1
            })
        };
        let slots = both.map(slot).collect();
        let to_odd =
            (0..=2 * h as i64).map(|i| Complex::from_c64((turn(2 * half as u64) * i).cis()));
        Self { h, period, convolution, to_odd: to_odd.collect(), slots, planner, sources }
    }

    /// The length of the two FFTs. From 16 on, twice a supported length is supported too.
    fn half_len(h: usize) -> usize {
        Convolution::<T>::length_for((2 * h).max(16))
    }

    /// The values of `T` that the tables hold for each rate.
    pub(crate) fn table_len(h: usize) -> usize {
        2 * (h + Self::half_len(h) + 2)
    }

    /// The scratch that a transform needs. It must start on a cache line.
    pub(crate) fn scratch_len(h: usize) -> usize {
        4 * Self::half_len(h) * simd::lanes::<T>()
    }

    /// The tables for at most as many rates as there are lanes.
    pub(crate) fn tables(&self, rates: Progression) -> Result<FanTables<T>, OutOfMemory> {
        let lanes = simd::lanes::<T>();
        assert!(rates.count <= lanes);
        let len = self.planner.len();
        let mut chirps = Aligned::zeros(2 * lanes * (self.h + 1))?;
        let mut gains = Aligned::zeros(2 * lanes * self.sources.len())?;
        let mut kernel = vec![Complex::ZERO; len];
        for lane in 0..rates.count {
            let store = |entry: &mut [T], value: Complex<f64>| {
                Complex { re: entry[lane], im: entry[lanes + lane] } = Complex::from_c64(value);
            };
            let rate = turn(2 * self.period) * (rates.first + rates.step * lane as i64);
            kernel.fill(Complex::ZERO);
            for lag in 0..=2 * self.h {
                kernel[lag] = (rate * (lag * lag) as i64).cis();
                kernel[(len - lag) % len] = kernel[lag];
            }
            chirps.chunks_mut(2 * lanes).zip(&kernel).for_each(|(entry, c)| store(entry, c.conj()));
            self.planner.spectrum(&mut kernel);
            for (entry, &place) in gains.chunks_mut(2 * lanes).zip(&self.sources) {
                store(entry, kernel[place] / len as f64);
            }
        }
        Ok(FanTables { chirps, gains })
    }

    /// Replaces each row, of which the first `2h` values count, by its transform. With `reversed`
    /// the rates are negated.
    pub(crate) fn apply(
        &self,
        tables: &FanTables<T>,
        reversed: bool,
        rows: ArrayViewMut2<'_, Complex<T>>,
        scratch: &mut [T],
    ) {
        let output = Output::new(rows, false);
        let input = output.as_input(2 * self.h);
        run_precompiled!(
            Run,
            T,
            Run { plan: self, tables, conjugate: reversed, input, output, scratch }
        );
    }

    /// The adjoint of [`apply`](Self::apply), from each row of `input` to the same row of `output`.
    pub(crate) fn adjoint(
        &self,
        tables: &FanTables<T>,
        reversed: bool,
        input: ArrayView2<'_, Complex<T>>,
        output: ArrayViewMut2<'_, Complex<T>>,
        scratch: &mut [T],
    ) {
        let input = Input::new(input);
        let output = Output::new(output, false);
        run_precompiled!(
            Run,
            T,
            Run { plan: self, tables, conjugate: !reversed, input, output, scratch }
        );
    }
}

/// The matrix is symmetric, so its adjoint is its conjugate with the two lengths exchanged.
struct Run<'a, T> {
    plan: &'a ChirpFan<T>,
    tables: &'a FanTables<T>,
    conjugate: bool,
    input: Input<'a, T>,
    output: Output<'a, T>,
    scratch: &'a mut [T],
}

impl<T: Real> WithSimd for Run<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { plan, tables, input, mut output, scratch, .. } = self;
        let lanes = Vector::<T, S>::LANES;
        assert!(input.dim().0 == output.dim().0 && input.dim().0 <= lanes);
        assert_eq!(input.dim().1 + output.dim().1, 4 * plan.h + 1);
        let half = plan.convolution.len();
        let cells: &mut [Stored<T, S>] = cast_slice_mut(&mut scratch[..4 * half * lanes]);
        let chirps: &[Stored<T, S>] = cast_slice(&tables.chirps);
        let gains: &[Stored<T, S>] = cast_slice(&tables.gains);
        // Conjugating the data twice is as good as conjugating every factor.
        let sign = Vector::splat(simd, T::of(if self.conjugate { -1.0 } else { 1.0 }));

        let (even, odd) = cells.split_at_mut(half);
        even[half.min(input.dim().1)..].fill(Zeroable::zeroed());
        odd[half.min(input.dim().1)..].fill(Zeroable::zeroed());
        input.read(
            simd,
            0,
            #[inline(always)]
            |point, value| {
                let chirp = Split::load(simd, &chirps[point.abs_diff(plan.h)]);
                let to_even = Split { im: value.im * sign, ..value }.times_each(chirp);
                let to_odd = to_even.times::<false>(plan.to_odd[point]);
                if point == half {
                    even[0] = (Split::load(simd, &even[0]) + to_even).stored();
                    odd[0] = (Split::load(simd, &odd[0]) + to_odd).stored();
                } else {
                    (even[point], odd[point]) = (to_even.stored(), to_odd.stored());
                }
            },
        );
        for (cells, slots) in cells.chunks_exact_mut(half).zip(plan.slots.chunks_exact(half)) {
            plan.convolution.filter_with(
                simd,
                cells,
                slots,
                #[inline(always)]
                |value, slot| value.times_each(Split::load(simd, &gains[slot as usize])),
            );
        }
        let (even, odd) = cells.split_at(half);
        output.write(
            0,
            #[inline(always)]
            |point| {
                let cell = if point == half { 0 } else { point };
                let from_odd = Split::load(simd, &odd[cell]).times::<true>(plan.to_odd[point]);
                let chirp = Split::load(simd, &chirps[point.abs_diff(plan.h)]);
                let value = (Split::load(simd, &even[cell]) + from_odd).times_each(chirp);
                Split { im: value.im * sign, ..value }
            },
        );
    }
}
