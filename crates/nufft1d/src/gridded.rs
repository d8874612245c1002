//! The fast transforms: spread onto a fine grid, FFT, divide by the kernel's transform; and the
//! same steps transposed.

use std::sync::Arc;

use bytemuck::cast_slice_mut;
use num_complex::Complex;
use ppft3d_primitives::{Point, Real};

use crate::fft::ModeFft;
use crate::in_lanes::{Direction, Lazy, Transform};
use crate::kernel::Kernel;
use crate::spread::{MAX_REACH, Spreader};
use crate::{Result, Sign};

pub(crate) struct Gridded<T> {
    spreader: Spreader<T>,
    fft: Arc<ModeFft<T>>,
    modes: usize,
    in_lanes: Lazy<T>,
}

impl<T: Real> Gridded<T> {
    pub(crate) fn new(points: &[impl Point], modes: usize, tolerance: f64) -> Result<Self> {
        let kernel = Kernel::for_tolerance(tolerance);
        let fft = Arc::new(ModeFft::new(modes, kernel)?);
        let spreader = Spreader::new(points, kernel, fft.cells())?.tabulated()?;
        Ok(Self { spreader, fft, modes, in_lanes: Lazy::new() })
    }

    /// The same grid for other points, without a table of the kernel's values.
    pub(crate) fn with_points(&self, points: &[impl Point]) -> Result<Self> {
        Ok(Self {
            spreader: Spreader::new(points, self.spreader.kernel, self.fft.cells())?,
            fft: Arc::clone(&self.fft),
            modes: self.modes,
            in_lanes: Lazy::new(),
        })
    }

    /// The transform of a group, unless `count` lines are better taken one by one.
    pub(crate) fn in_lanes<'a>(
        &'a self,
        direction: Direction,
        sign: Sign,
        shifts: &'a [Complex<T>],
        lines: (usize, bool),
    ) -> Option<Transform<'a, T>> {
        let tables = self.in_lanes.for_batch(direction, lines, &self.spreader, self.modes)?;
        Some(Transform { tables, direction, sign, shifts })
    }

    /// In complex values: the grid with its overhang, and room for either the FFT or the spreader.
    pub(crate) fn scratch_len(&self) -> usize {
        self.fft.cells() + MAX_REACH + self.fft.scratch_len().max(self.spreader.scratch_len() / 2)
    }

    pub(crate) fn type1(
        &self,
        sign: Sign,
        values: &[Complex<T>],
        modes: &mut [Complex<T>],
        scratch: &mut [Complex<T>],
    ) {
        let (grid, scratch) = scratch.split_at_mut(self.fft.cells() + MAX_REACH);
        self.spreader.spread(values, cast_slice_mut(grid), cast_slice_mut(scratch));
        let (grid, overhang) = grid.split_at_mut(self.fft.cells());
        grid.iter_mut().zip(overhang).for_each(|(cell, wrapped)| *cell += *wrapped);
        self.fft.to_modes(sign, grid, modes, scratch);
    }

    pub(crate) fn type2(
        &self,
        sign: Sign,
        modes: &[Complex<T>],
        values: &mut [Complex<T>],
        scratch: &mut [Complex<T>],
    ) {
        let cells = self.fft.cells();
        let (grid, scratch) = scratch.split_at_mut(cells + MAX_REACH);
        self.fft.to_grid(sign, modes, &mut grid[..cells], scratch);
        grid.copy_within(..MAX_REACH, cells);
        self.spreader.interpolate(cast_slice_mut(grid), values, cast_slice_mut(scratch));
    }
}
