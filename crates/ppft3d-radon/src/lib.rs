#![doc = include_str!("../README.md")]

use ndarray::{Array4, ArrayView4, ArrayViewMut4, AsArray, Axis, Ix4};
use ppft3d_fft_plans::FftPair;
use ppft3d_primitives::memory;
use ppft3d_runtime::buffers::per_thread;
use ppft3d_runtime::scheduler::Monitor;
use ppft3d_runtime::{check_shape, columns};
use ppgrid::zeros;

pub use ndarray;
pub use num_complex::Complex;
pub use ppgrid::{Error, Grid, Layout, Progress, Real, Result, Scalar, Stage, Workspace};

/// A plan for converting between pseudo-polar samples and Radon values of the type `V`.
///
/// The values have the shape of full samples and are indexed `[sector, t, l, j]`, each index from
/// its lowest value. They are the centred inverse DFT of the samples along `k`, divided by `m`. For
/// `q ≥ 3`, sector 0 holds the sums of the volume over the planes `x = (2l/n) y + (2j/n) z + t`.
///
/// A real `V` goes with half samples and a complex one with full samples. A plan never changes, so
/// threads can share it. Work runs in the caller's rayon pool, and arrays may have any strides.
pub struct Radon<V: Scalar> {
    grid: Grid,
    fft: FftPair<V>,
}

impl<V: Scalar> Radon<V> {
    /// Plans the conversion on `grid`.
    pub fn new(grid: Grid) -> Result<Self> {
        memory::probe::<V>(grid.m() * 16)?;
        Ok(Self { grid, fft: FftPair::new(grid.m()) })
    }

    /// The grid that the plan is for.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// The layout of the samples that go with values of this type.
    pub fn layout(&self) -> Layout {
        if V::IS_COMPLEX { Layout::Full } else { Layout::Half }
    }

    /// The Radon values that have these samples.
    pub fn to_values<'a>(
        &self,
        samples: impl AsArray<'a, Complex<V::Real>, Ix4>,
    ) -> Result<Array4<V>> {
        let mut values = zeros(self.grid.shape(Layout::Full))?;
        self.to_values_into(samples, &mut values, &mut Workspace::new())?;
        Ok(values)
    }

    /// As [`to_values`](Self::to_values), into `values`.
    pub fn to_values_into<'a, 'b>(
        &self,
        samples: impl AsArray<'a, Complex<V::Real>, Ix4>,
        values: impl Into<ArrayViewMut4<'b, V>>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let (samples, values) = (samples.into(), values.into());
        self.check(samples.shape(), values.shape())?;
        self.map_rays(samples, values, workspace, |samples, values, scratch| {
            self.fft.centred_inverse(samples, values, scratch)
        })
    }

    /// The samples that have these Radon values. This undoes [`to_values`](Self::to_values).
    pub fn to_samples<'a>(
        &self,
        values: impl AsArray<'a, V, Ix4>,
    ) -> Result<Array4<Complex<V::Real>>> {
        let mut samples = zeros(self.grid.shape(self.layout()))?;
        self.to_samples_into(values, &mut samples, &mut Workspace::new())?;
        Ok(samples)
    }

    /// As [`to_samples`](Self::to_samples), into `samples`.
    pub fn to_samples_into<'a, 'b>(
        &self,
        values: impl AsArray<'a, V, Ix4>,
        samples: impl Into<ArrayViewMut4<'b, Complex<V::Real>>>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let (values, samples) = (values.into(), samples.into());
        self.check(samples.shape(), values.shape())?;
        self.map_rays(values, samples, workspace, |values, samples, scratch| {
            self.fft.centred_forward(values, samples, scratch)
        })
    }

    fn check(&self, samples: &[usize], values: &[usize]) -> Result<()> {
        check_shape("samples", &self.grid.shape(self.layout()), samples)?;
        Ok(check_shape("Radon values", &self.grid.shape(Layout::Full), values)?)
    }

    /// Calls `transform` on a contiguous copy of each line along axis 1.
    fn map_rays<X: Scalar, Y: Scalar>(
        &self,
        input: ArrayView4<'_, X>,
        mut output: ArrayViewMut4<'_, Y>,
        workspace: &mut Workspace,
        transform: impl Fn(&mut [X], &mut [Y], &mut [Complex<V::Real>]) + Sync,
    ) -> Result<()> {
        let lens = [per_thread(columns::scratch_len(self.grid.m(), self.fft.scratch_len()))];
        let ([scratch], mut monitor) =
            Monitor::begin::<V::Real, 1>(workspace, Stage::Radon, 3.0, lens)?;
        for (input, mut output) in input.outer_iter().zip(output.outer_iter_mut()) {
            let rows = input.axis_iter(Axis(1)).zip(output.axis_iter_mut(Axis(1)));
            monitor.for_each(1.0, rows, scratch, |(input, output), scratch| {
                columns::map(input, output, scratch, &transform);
            })?;
        }
        Ok(())
    }
}

impl<V: Scalar> std::fmt::Debug for Radon<V> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Radon").field("grid", &self.grid).finish_non_exhaustive()
    }
}
