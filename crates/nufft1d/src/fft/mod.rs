//! The step between the fine grid and the modes: an FFT, and the division by the kernel's
//! transform. The grid is in the spreader's blocks.

mod single;
mod two_pass;

use num_complex::Complex;
use ppft3d_primitives::Real;

use crate::kernel::Kernel;
use crate::{Result, Sign};
use single::Single;
pub(crate) use single::interleave;
use two_pass::TwoPass;

pub(crate) enum ModeFft<T> {
    Single(Single<T>),
    TwoPass(TwoPass<T>),
}

impl<T: Real> ModeFft<T> {
    /// From this many modes on, the grid outgrows the second-level cache.
    const FIRST_TWO_PASS: usize = 40_000;

    pub(crate) fn new(modes: usize, kernel: &Kernel) -> Result<Self> {
        if modes < Self::FIRST_TWO_PASS {
            return Ok(Self::Single(Single::new(modes, kernel)));
        }
        TwoPass::new(modes, kernel).map(Self::TwoPass)
    }

    /// At least twice the modes, and a whole number of blocks.
    pub(crate) fn cells(&self) -> usize {
        match self {
            Self::Single(fft) => fft.cells(),
            Self::TwoPass(fft) => fft.cells(),
        }
    }

    pub(crate) fn scratch_len(&self) -> usize {
        match self {
            Self::Single(fft) => fft.scratch_len(),
            Self::TwoPass(fft) => fft.scratch_len(),
        }
    }

    /// It overwrites `grid`.
    pub(crate) fn to_modes(
        &self,
        sign: Sign,
        grid: &mut [Complex<T>],
        modes: &mut [Complex<T>],
        scratch: &mut [Complex<T>],
    ) {
        match self {
            Self::Single(fft) => fft.to_modes(sign, grid, modes, scratch),
            Self::TwoPass(fft) => fft.to_modes(sign, grid, modes, scratch),
        }
    }

    pub(crate) fn to_grid(
        &self,
        sign: Sign,
        modes: &[Complex<T>],
        grid: &mut [Complex<T>],
        scratch: &mut [Complex<T>],
    ) {
        match self {
            Self::Single(fft) => fft.to_grid(sign, modes, grid, scratch),
            Self::TwoPass(fft) => fft.to_grid(sign, modes, grid, scratch),
        }
    }
}
