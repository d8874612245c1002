//! The FFT and the cyclic convolution of one line in each SIMD lane.
//!
//! With a line to a lane the butterflies need no shuffles. The forward FFT decimates in frequency
//! and the inverse in time, so the spectrum stays in digit-reversed order and nothing is permuted.

mod butterflies;
mod complex;

use std::num::NonZeroU64;

use bytemuck::cast_slice_mut;
use num_complex::Complex;

use crate::simd::{Portable, Register, Simd, Vector, WithSimd};
use crate::{Angle, Real, Scalar, run_precompiled};

use butterflies::butterfly;
pub use butterflies::four_point;
pub use complex::{Split, Stored, multiply, transpose_tile};

/// The twiddle factors of an FFT of length `4^a`, `3 · 4^a`, `8 · 4^a` or `24 · 4^a`, with `a ≥ 1`.
#[derive(Debug)]
pub struct Convolution<T> {
    len: usize,
    /// From the whole line down to blocks of four, which are left to [`Self::filter`].
    stages: Vec<Stage<T>>,
}

/// Splits blocks of `radix * span` points into `radix` blocks each.
#[derive(Debug)]
struct Stage<T> {
    radix: usize,
    span: usize,
    /// For each butterfly of a block, those of all its legs but the first.
    twiddles: Vec<Complex<T>>,
}

impl<T: Real> Convolution<T> {
    /// The shortest supported length that is at least `minimum`.
    pub fn length_for(minimum: usize) -> usize {
        let with_factor = |factor: usize| factor * minimum.div_ceil(factor).next_power_of_two();
        // There is no stage of radix 2.
        match with_factor(4).min(with_factor(12)) {
            8 => 12,
            24 => 32,
            len => len,
        }
    }

    /// Plans for a length from [`Self::length_for`].
    pub fn new(len: usize) -> Self {
        assert_eq!(len, Self::length_for(len), "the length is not supported");
        let mut stages = Vec::new();
        let mut block = len;
        while block > 4 {
            // Radix 8 saves a pass over the line where it stands for 2 and 4. Elsewhere it gains
            // little, and with 16 registers it loses.
            let radix = match block {
                _ if block.is_multiple_of(3) => 3,
                _ if block.trailing_zeros() % 2 == 1 => 8,
                _ => 4,
            };
            let root = Angle::from_turns(-1, NonZeroU64::new(block as u64).expect("above four"));
            block /= radix;
            let powers = (0..block).flat_map(|index| (1..radix).map(move |leg| leg * index));
            let twiddles = powers.map(|power| Complex::from_c64((root * power as i64).cis()));
            stages.push(Stage { radix, span: block, twiddles: twiddles.collect() });
        }
        Self { len, stages }
    }

    /// The points in a line.
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.len
    }

    /// The frequency at each place of a spectrum.
    pub fn frequencies(&self) -> Vec<usize> {
        let radices = self.stages.iter().map(|stage| stage.radix).chain([4]);
        radices.fold(vec![0], |blocks, radix| {
            let step = blocks.len();
            blocks.iter().flat_map(|first| (0..radix).map(move |leg| first + leg * step)).collect()
        })
    }

    /// The place of each frequency in a spectrum.
    pub fn places(&self) -> Vec<usize> {
        let mut places = vec![0; self.len];
        self.frequencies().into_iter().enumerate().for_each(|(place, f)| places[f] = place);
        places
    }

    /// Replaces one line by its spectrum, in the order that [`Self::filter`] takes.
    pub fn spectrum(&self, line: &mut [Complex<T>]) {
        self.forward(Portable, cast_slice_mut(line));
    }

    /// Replaces `lines` by their spectra, in the order of [`Self::frequencies`].
    #[inline(always)]
    pub fn forward<S: Simd>(&self, simd: S, lines: &mut [Stored<T, S>]) {
        self.forward_to_fours(simd, lines);
        for block in lines.as_chunks_mut::<4>().0 {
            store_four(block, four_point::<T, S, false>(load_four(simd, block)));
        }
    }

    /// Undoes [`Self::forward`], without scaling.
    #[inline(always)]
    pub fn inverse<S: Simd>(&self, simd: S, lines: &mut [Stored<T, S>]) {
        for block in lines.as_chunks_mut::<4>().0 {
            store_four(block, four_point::<T, S, true>(load_four(simd, block)));
        }
        self.inverse_from_fours(simd, lines);
    }

    /// All of [`Self::forward`] but the [`four_point`] transform of each block of four, which the
    /// caller merges with its own work.
    #[inline(always)]
    pub fn forward_to_fours<S: Simd>(&self, _: S, lines: &mut [Stored<T, S>]) {
        self.passes(false, Vector::<T, S>::LANES, cast_slice_mut(lines));
    }

    /// Undoes [`Self::forward_to_fours`], without scaling.
    #[inline(always)]
    pub fn inverse_from_fours<S: Simd>(&self, _: S, lines: &mut [Stored<T, S>]) {
        self.passes(true, Vector::<T, S>::LANES, cast_slice_mut(lines));
    }

    /// They are most of the code of any kernel that has an FFT, so they are compiled once, here.
    #[inline(always)]
    fn passes(&self, inverse: bool, lanes: usize, lines: &mut [T]) {
        // A copy of the job would be read in wider words than it was written in, and wait for all earlier stores.
        type Lent<'a, T> = &'a mut Passes<'a, T>;
        run_precompiled!(Lent, T, &mut Passes { stages: &self.stages, inverse, lanes, lines });
    }

    /// As [`Self::filter`], with a real spectrum of its own for each line.
    #[inline(always)]
    pub fn filter_each<S: Simd>(
        &self,
        simd: S,
        lines: &mut [Stored<T, S>],
        spectra: &[Register<T, S>],
    ) {
        self.filter_with(
            simd,
            lines,
            spectra,
            #[inline(always)]
            |value, gain| {
                let gain = Vector::new(simd, gain);
                Split { re: value.re * gain, im: value.im * gain }
            },
        );
    }

    /// Replaces each value of the spectrum by `times(value, gain)`, and transforms back without
    /// scaling.
    #[inline(always)]
    pub fn filter_with<S: Simd, G: Copy>(
        &self,
        simd: S,
        lines: &mut [Stored<T, S>],
        gains: &[G],
        times: impl Fn(Split<T, S>, G) -> Split<T, S>,
    ) {
        self.forward_to_fours(simd, lines);
        for (block, gains) in lines.as_chunks_mut::<4>().0.iter_mut().zip(gains.as_chunks::<4>().0)
        {
            let mut values = four_point::<T, S, false>(load_four(simd, block));
            for (value, &gain) in values.iter_mut().zip(gains) {
                *value = times(*value, gain);
            }
            store_four(block, four_point::<T, S, true>(values));
        }
        self.inverse_from_fours(simd, lines);
    }

    /// Multiplies the spectrum of `lines` by `spectrum`, or by its conjugate, and transforms back
    /// without scaling. `idle` is called `len / 4` times along the way.
    #[inline(always)]
    pub fn filter<S: Simd, const CONJUGATE: bool>(
        &self,
        simd: S,
        lines: &mut [Stored<T, S>],
        spectrum: &[Complex<T>],
        mut idle: impl FnMut(),
    ) {
        self.forward_to_fours(simd, lines);
        for (block, gains) in
            lines.as_chunks_mut::<4>().0.iter_mut().zip(spectrum.as_chunks::<4>().0)
        {
            let mut values = four_point::<T, S, false>(load_four(simd, block));
            for (value, &gain) in values.iter_mut().zip(gains) {
                *value = value.times::<CONJUGATE>(gain);
            }
            store_four(block, four_point::<T, S, true>(values));
            idle();
        }
        self.inverse_from_fours(simd, lines);
    }
}

/// The lines have either one lane, or all those of the level in use.
struct Passes<'a, T> {
    stages: &'a [Stage<T>],
    inverse: bool,
    lanes: usize,
    lines: &'a mut [T],
}

impl<T: Real> WithSimd for &mut Passes<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if self.lanes == 1 { self.run(Portable) } else { self.run(simd) }
    }
}

impl<T: Real> Passes<'_, T> {
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S) {
        assert_eq!(self.lanes, Vector::<T, S>::LANES);
        let lines = cast_slice_mut(self.lines);
        if self.inverse {
            self.stages.iter().rev().for_each(|stage| stage.run::<S, true>(simd, lines));
        } else {
            self.stages.iter().for_each(|stage| stage.run::<S, false>(simd, lines));
        }
    }
}

impl<T: Real> Stage<T> {
    #[inline(always)]
    fn run<S: Simd, const INVERSE: bool>(&self, simd: S, lines: &mut [Stored<T, S>]) {
        match self.radix {
            3 => self.pass::<S, 3, INVERSE>(simd, lines),
            4 => self.pass::<S, 4, INVERSE>(simd, lines),
            _ => self.pass::<S, 8, INVERSE>(simd, lines),
        }
    }

    /// Out of line, since without optimisation every temporary has its own place on the stack.
    #[inline(never)]
    fn pass<S: Simd, const RADIX: usize, const INVERSE: bool>(
        &self,
        simd: S,
        lines: &mut [Stored<T, S>],
    ) {
        crate::simd::within(
            simd,
            #[inline(always)]
            || self.butterflies::<S, RADIX, INVERSE>(simd, lines),
        );
    }

    #[inline(always)]
    fn butterflies<S: Simd, const RADIX: usize, const INVERSE: bool>(
        &self,
        simd: S,
        mut lines: &mut [Stored<T, S>],
    ) {
        let span = self.span;
        while !lines.is_empty() {
            let mut parts: [&mut [Stored<T, S>]; RADIX] =
                std::array::from_fn(|_| Default::default());
            for part in &mut parts {
                (*part, lines) = lines.split_at_mut(span);
            }
            for (index, twiddles) in (0..span).zip(self.twiddles.chunks_exact(RADIX - 1)) {
                let mut x = [Split::load(simd, &parts[0][index]); RADIX];
                for leg in 1..RADIX {
                    x[leg] = Split::load(simd, &parts[leg][index]);
                    if INVERSE {
                        x[leg] = x[leg].times::<true>(twiddles[leg - 1]);
                    }
                }
                butterfly::<T, S, INVERSE>(&mut x);
                parts[0][index] = x[0].stored();
                for leg in 1..RADIX {
                    let y = if INVERSE { x[leg] } else { x[leg].times::<false>(twiddles[leg - 1]) };
                    parts[leg][index] = y.stored();
                }
            }
        }
    }
}

/// A block of four, from memory.
#[inline(always)]
pub fn load_four<T: Real, S: Simd>(simd: S, [a, b, c, d]: &[Stored<T, S>; 4]) -> [Split<T, S>; 4] {
    [Split::load(simd, a), Split::load(simd, b), Split::load(simd, c), Split::load(simd, d)]
}

/// Overwrites a block of four.
#[inline(always)]
pub fn store_four<T: Real, S: Simd>(block: &mut [Stored<T, S>; 4], [a, b, c, d]: [Split<T, S>; 4]) {
    *block = [a.stored(), b.stored(), c.stored(), d.stored()];
}
