#![doc = include_str!("../README.md")]

mod rays;

use ndarray::{Array4, ArrayViewMut4, AsArray, Ix4};
use ppft3d_primitives::error::check_shape;
use ppgrid::zeros;

pub use ndarray;
pub use num_complex::Complex;
pub use ppgrid::{Error, Grid, Layout, Progress, Real, Result, Scalar, Stage, Workspace};
#[doc(hidden)]
pub use rays::Rays;

const RAYS_THIRD: [usize; 4] = [0, 2, 1, 3];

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
    rays: Rays<V>,
}

impl<V: Scalar> Radon<V> {
    /// Plans the conversion on `grid`.
    pub fn new(grid: Grid) -> Result<Self> {
        Ok(Self { grid, rays: Rays::new(grid.m())? })
    }

    /// The grid that the plan is for.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// The layout of the samples that go with values of this type.
    pub fn layout(&self) -> Layout {
        Rays::<V>::LAYOUT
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
        self.rays.to_values(
            samples.permuted_axes(RAYS_THIRD),
            values.permuted_axes(RAYS_THIRD),
            workspace,
        )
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
        self.rays.to_samples(
            values.permuted_axes(RAYS_THIRD),
            samples.permuted_axes(RAYS_THIRD),
            workspace,
        )
    }

    fn check(&self, samples: &[usize], values: &[usize]) -> Result<()> {
        check_shape("samples", &self.grid.shape(self.layout()), samples)?;
        Ok(check_shape("Radon values", &self.grid.shape(Layout::Full), values)?)
    }
}

impl<V: Scalar> std::fmt::Debug for Radon<V> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Radon").field("grid", &self.grid).finish_non_exhaustive()
    }
}
