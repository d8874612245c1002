//! A grid that fits in the cache, by one FFT.

use std::sync::Arc;

use num_complex::Complex;
use ppft3d_fft_plans::Fft;
use ppft3d_primitives::simd::cyclic::Split;
use ppft3d_primitives::simd::{MAX_LANES, Simd, Vector, WithSimd};
use ppft3d_primitives::{Real, run_precompiled, smooth_length};

use crate::Sign;
use crate::kernel::Kernel;
use crate::spread::MAX_REACH;

pub(crate) struct Single<T> {
    /// The forward FFT. The other sign reads its result backwards.
    fft: Arc<dyn Fft<T>>,
    /// The reciprocal of the kernel's transform, for each `|k|`.
    corrections: Vec<T>,
}

impl<T: Real> Single<T> {
    pub(super) fn new(modes: usize, kernel: &Kernel) -> Self {
        let cells = MAX_LANES * smooth_length((2 * modes).max(MAX_REACH).div_ceil(MAX_LANES));
        let correction = |k: usize| T::of(kernel.transform(k as f64 / cells as f64).recip());
        Self {
            fft: ppft3d_fft_plans::forward(cells),
            corrections: (0..=modes / 2).map(correction).collect(),
        }
    }

    pub(super) fn cells(&self) -> usize {
        self.fft.len()
    }

    pub(super) fn scratch_len(&self) -> usize {
        self.fft.len() + self.fft.get_outofplace_scratch_len()
    }

    pub(super) fn to_modes(
        &self,
        sign: Sign,
        grid: &mut [Complex<T>],
        modes: &mut [Complex<T>],
        scratch: &mut [Complex<T>],
    ) {
        let (spectrum, scratch) = scratch.split_at_mut(self.fft.len());
        interleave(grid);
        self.fft.process_outofplace_with_scratch(grid, spectrum, scratch);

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

    pub(super) fn to_grid(
        &self,
        sign: Sign,
        modes: &[Complex<T>],
        grid: &mut [Complex<T>],
        scratch: &mut [Complex<T>],
    ) {
        let (spectrum, scratch) = scratch.split_at_mut(self.fft.len());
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

        self.fft.process_outofplace_with_scratch(spectrum, grid, scratch);
        run_precompiled!(Reorder, T, Reorder { grid, to_blocks: true });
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

/// Turns the spreader's blocks into complex numbers.
pub(crate) fn interleave<T: Real>(grid: &mut [Complex<T>]) {
    run_precompiled!(Reorder, T, Reorder { grid, to_blocks: false });
}

struct Reorder<'a, T> {
    grid: &'a mut [Complex<T>],
    to_blocks: bool,
}

impl<T: Real> WithSimd for Reorder<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for block in self.grid.chunks_exact_mut(Vector::<T, S>::LANES) {
            if self.to_blocks {
                bytemuck::cast_slice_mut(block)[0] = Split::deinterleave(simd, block).stored();
            } else {
                Split::<T, S>::load(simd, &bytemuck::cast_slice(block)[0]).interleave(block);
            }
        }
    }
}
