//! Between samples and Radon values: a centred DFT along each ray.

use ndarray::{Array, ArrayViewMut, AsArray, Dimension};
use ppft3d_radon::Rays;

use crate::{Complex, Grid, Layout, Result, Scalar, Workspace, stack};

/// A plan for converting between pseudo-polar samples and Radon values of the type `V`.
///
/// The values have the shape of full samples and are indexed `[sector, t, l]`. They are the centred
/// inverse DFT of the samples along `k`, divided by `m`. For `q ≥ 2`, sector 0 holds the sums of the
/// image along the lines `y = (2l/n) x + t`, where `y` runs up the rows, and sector 1 those along
/// `x = (2l/n) y + t`. A real `V` goes with half samples and a complex one with full samples.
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
    pub fn to_values<'a, D: Dimension>(
        &self,
        samples: impl AsArray<'a, Complex<V::Real>, D>,
    ) -> Result<Array<V, D>> {
        let samples = samples.into();
        let mut values = stack::results(samples.shape(), 3, &self.grid.shape(Layout::Full))?;
        self.to_values_into(samples, &mut values, &mut Workspace::new())?;
        Ok(values)
    }

    /// As [`to_values`](Self::to_values), into `values`.
    pub fn to_values_into<'a, 'b, D: Dimension>(
        &self,
        samples: impl AsArray<'a, Complex<V::Real>, D>,
        values: impl Into<ArrayViewMut<'b, V, D>>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let samples =
            stack::samples("samples", samples.into(), None, self.grid.shape(self.layout()))?;
        let count = Some(samples.dim().0);
        let values =
            stack::samples("Radon values", values.into(), count, self.grid.shape(Layout::Full))?;
        self.rays.to_values(samples, values, workspace)
    }

    /// The samples that have these Radon values. This undoes [`to_values`](Self::to_values).
    pub fn to_samples<'a, D: Dimension>(
        &self,
        values: impl AsArray<'a, V, D>,
    ) -> Result<Array<Complex<V::Real>, D>> {
        let values = values.into();
        let mut samples = stack::results(values.shape(), 3, &self.grid.shape(self.layout()))?;
        self.to_samples_into(values, &mut samples, &mut Workspace::new())?;
        Ok(samples)
    }

    /// As [`to_samples`](Self::to_samples), into `samples`.
    pub fn to_samples_into<'a, 'b, D: Dimension>(
        &self,
        values: impl AsArray<'a, V, D>,
        samples: impl Into<ArrayViewMut<'b, Complex<V::Real>, D>>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let values =
            stack::samples("Radon values", values.into(), None, self.grid.shape(Layout::Full))?;
        let count = Some(values.dim().0);
        let samples =
            stack::samples("samples", samples.into(), count, self.grid.shape(self.layout()))?;
        self.rays.to_samples(values, samples, workspace)
    }
}

impl<V: Scalar> std::fmt::Debug for Radon<V> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Radon").field("grid", &self.grid).finish_non_exhaustive()
    }
}
