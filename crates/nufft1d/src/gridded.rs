//! The fast transforms: spread onto a fine grid, FFT, divide by the kernel's transform; and the
//! same steps transposed.

use std::sync::Arc;

use bytemuck::cast_slice_mut;
use num_complex::Complex;
use ppft3d_fft_plans::Fft;
use ppft3d_primitives::simd::{self, MAX_LANES, Simd, Vector, WithSimd};
use ppft3d_primitives::{Angle, Real, memory};

use crate::kernel::Kernel;
use crate::spread::{MAX_REACH, Spreader};
use crate::{Result, Sign};

pub(crate) struct Gridded<T> {
    spreader: Spreader<T>,
    /// The forward FFT. The other sign reads its result backwards.
    fft: Arc<dyn Fft<T>>,
    /// The reciprocal of the kernel's transform, for each `|k|`.
    corrections: Arc<[T]>,
    kernel: &'static Kernel,
}

impl<T: Real> Gridded<T> {
    pub(crate) fn new(points: &[Angle], modes: usize, tolerance: f64) -> Result<Self> {
        let cells = MAX_LANES
            * ppft3d_primitives::smooth_length((2 * modes).max(MAX_REACH).div_ceil(MAX_LANES));
        memory::probe::<Complex<T>>(3 * cells)?;
        let kernel = Kernel::for_tolerance(tolerance);
        let correction = |k: usize| T::of(kernel.transform(k as f64 / cells as f64).recip());
        Ok(Self {
            spreader: Spreader::new(points, kernel, cells)?.tabulated()?,
            kernel,
            fft: ppft3d_fft_plans::forward(cells),
            corrections: (0..=modes / 2).map(correction).collect(),
        })
    }

    /// The same grid for other points, without a table of the kernel's values.
    pub(crate) fn with_points(&self, points: &[Angle]) -> Result<Self> {
        Ok(Self {
            spreader: Spreader::new(points, self.kernel, self.fft.len())?,
            kernel: self.kernel,
            fft: Arc::clone(&self.fft),
            corrections: Arc::clone(&self.corrections),
        })
    }

    /// In complex values: the grid with its overhang, its spectrum, and room for either the FFT
    /// or the spreader.
    pub(crate) fn scratch_len(&self) -> usize {
        2 * self.fft.len()
            + MAX_REACH
            + self.fft.get_outofplace_scratch_len().max(Spreader::<T>::SCRATCH / 2)
    }

    fn split<'a>(&self, scratch: &'a mut [Complex<T>]) -> [&'a mut [Complex<T>]; 3] {
        let (grid, rest) = scratch.split_at_mut(self.fft.len() + MAX_REACH);
        let (spectrum, rest) = rest.split_at_mut(self.fft.len());
        [grid, spectrum, rest]
    }

    pub(crate) fn type1(
        &self,
        sign: Sign,
        values: &[Complex<T>],
        modes: &mut [Complex<T>],
        scratch: &mut [Complex<T>],
    ) {
        let [grid, spectrum, rest] = self.split(scratch);
        self.spreader.spread(values, cast_slice_mut(grid), cast_slice_mut(rest));
        let (grid, overhang) = grid.split_at_mut(self.fft.len());
        grid.iter_mut().zip(overhang).for_each(|(cell, wrapped)| *cell += *wrapped);
        simd::dispatch(Reorder::<T, true>(cast_slice_mut(grid)));
        self.fft.process_outofplace_with_scratch(grid, spectrum, rest);

        let (negative, others) = modes.split_at_mut(modes.len() / 2);
        others[0] = spectrum[0] * self.corrections[0];
        let rising = spectrum[1..].iter();
        let falling = spectrum.iter().rev();
        let scales = &self.corrections[1..];
        if sign == Sign::Minus {
            scale(others[1..].iter_mut(), rising, scales);
            scale(negative.iter_mut().rev(), falling, scales);
        } else {
            scale(others[1..].iter_mut(), falling, scales);
            scale(negative.iter_mut().rev(), rising, scales);
        }
    }

    pub(crate) fn type2(
        &self,
        sign: Sign,
        modes: &[Complex<T>],
        values: &mut [Complex<T>],
        scratch: &mut [Complex<T>],
    ) {
        let [grid, spectrum, rest] = self.split(scratch);
        let cells = self.fft.len();
        let (negative, others) = modes.split_at(modes.len() / 2);
        spectrum[others.len()..=cells - others.len()].fill(Complex::default());
        spectrum[0] = others[0] * self.corrections[0];
        let (low, high) = spectrum[1..].split_at_mut(cells / 2);
        let rising = low.iter_mut();
        let falling = high.iter_mut().rev();
        let scales = &self.corrections[1..];
        if sign == Sign::Minus {
            scale(rising, others[1..].iter(), scales);
            scale(falling, negative.iter().rev(), scales);
        } else {
            scale(falling, others[1..].iter(), scales);
            scale(rising, negative.iter().rev(), scales);
        }

        self.fft.process_outofplace_with_scratch(spectrum, &mut grid[..cells], rest);
        simd::dispatch(Reorder::<T, false>(cast_slice_mut(&mut grid[..cells])));
        grid.copy_within(..MAX_REACH, cells);
        self.spreader.interpolate(cast_slice_mut(grid), values, cast_slice_mut(rest));
    }
}

fn scale<'a, T: Real>(
    targets: impl Iterator<Item = &'a mut Complex<T>>,
    sources: impl Iterator<Item = &'a Complex<T>>,
    scales: &[T],
) {
    for ((target, source), &scale) in targets.zip(sources).zip(scales) {
        *target = source * scale;
    }
}

/// Turns the spreader's blocks into complex numbers if `INTERLEAVE`, and otherwise the reverse.
struct Reorder<'a, T, const INTERLEAVE: bool>(&'a mut [T]);

impl<T: Real, const INTERLEAVE: bool> WithSimd for Reorder<'_, T, INTERLEAVE> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let lanes = Vector::<T, S>::LANES;
        for block in self.0.chunks_exact_mut(2 * lanes) {
            let mut moved = [T::zero(); 2 * MAX_LANES];
            for index in 0..2 * lanes {
                let split = index % 2 * lanes + index / 2;
                if INTERLEAVE { moved[index] = block[split] } else { moved[split] = block[index] }
            }
            Vector::load(simd, &moved).store(block);
            Vector::load(simd, &moved[lanes..]).store(&mut block[lanes..]);
        }
    }
}
