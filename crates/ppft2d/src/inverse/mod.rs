//! The direct inverse: onion peeling, by two methods.
//!
//! With `h = n/2`, frequencies are counted in steps `t = ω/q` of the Cartesian grid. *Layer* `r` is
//! the square `max |tᵢ| = r`. Its four *sides* lie on the lines `k = ±qr`, whose samples are at
//! `t = -lr/h`. Each side is the least-squares fit to those samples and to the *border*, the
//! Cartesian points of its line that outer layers have given. Where sides meet, sector 1 counts.

mod cartesian;
mod dense;
mod reproducing;
mod toeplitz;

use ndarray::{Array, ArrayView, ArrayViewMut, AsArray, Dimension};
use ppft3d_primitives::memory;

use crate::{Complex, Grid, Layout, Real, Result, Samples, Scalar, Workspace, stack};
use dense::Dense;
use toeplitz::ToeplitzNufft;

/// How the layers are resampled. Both methods compute the same linear map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Real matrix products, in O(n³) operations for each image after a plan of O(n⁴).
    Dense,
    /// The paper's route in O(n² log n): FFTs to and from the polar points, and the
    /// Gohberg–Semencul inverse of the Toeplitz normal equations.
    ToeplitzNufft,
}

impl Method {
    /// The faster method for this many images in all, planning included.
    pub fn for_stack(grid: Grid, images: usize) -> Self {
        let n = grid.n();
        if n <= 64 || (n <= 384 && images >= n / 8) { Self::Dense } else { Self::ToeplitzNufft }
    }
}

/// A plan for the direct inverse, in the precision `T`.
pub struct Inverse<T> {
    grid: Grid,
    engine: Engine<T>,
}

enum Engine<T> {
    Dense(Box<Dense<T>>),
    ToeplitzNufft(Box<ToeplitzNufft<T>>),
}

impl<T: Real> Inverse<T> {
    /// Plans the inverse on `grid`, by the faster method for a few images.
    pub fn new(grid: Grid) -> Result<Self> {
        Self::with_method(grid, Method::for_stack(grid, 1))
    }

    /// Plans the inverse on `grid` by `method`, such as that of [`Method::for_stack`].
    pub fn with_method(grid: Grid, method: Method) -> Result<Self> {
        memory::probe::<u8>(Self::memory(grid, method, 1))?;
        let engine = match method {
            Method::Dense => Engine::Dense(Box::new(Dense::new(grid)?)),
            Method::ToeplitzNufft => Engine::ToeplitzNufft(Box::new(ToeplitzNufft::new(grid)?)),
        };
        Ok(Self { grid, engine })
    }

    /// The grid that the plan is for.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// About the most memory that a plan and its workspace take in the current pool, in bytes, for
    /// a stack of this many images.
    pub fn memory(grid: Grid, method: Method, images: usize) -> usize {
        match method {
            Method::Dense => Dense::<T>::memory(grid, images),
            Method::ToeplitzNufft => ToeplitzNufft::<T>::memory(grid, images),
        }
    }

    /// The complex images that have these full samples.
    pub fn inverse<'a, D: Dimension>(
        &self,
        samples: impl AsArray<'a, Complex<T>, D>,
    ) -> Result<Array<Complex<T>, D::Smaller>> {
        self.inverse_array(samples.into(), Layout::Full)
    }

    /// The real images that have these half samples. The imaginary part at `k = 0`, which should be
    /// zero, is ignored.
    pub fn inverse_half<'a, D: Dimension>(
        &self,
        samples: impl AsArray<'a, Complex<T>, D>,
    ) -> Result<Array<T, D::Smaller>> {
        self.inverse_array(samples.into(), Layout::Half)
    }

    /// Recovers `images` from full or half samples. Real images get the real part of the inverse.
    pub fn inverse_into<'a, V: Scalar<Real = T>, D: Dimension>(
        &self,
        samples: &Samples<'_, T>,
        images: impl Into<ArrayViewMut<'a, V, D>>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        samples.check(self.grid)?;
        let mut images = stack::images(images.into(), Some(samples.count()), self.grid.n())?;
        images.invert_axis(ndarray::Axis(1));
        match &self.engine {
            _ if images.is_empty() => Ok(()),
            Engine::Dense(engine) => engine.run(samples, images, workspace),
            Engine::ToeplitzNufft(engine) => engine.run(samples, images, workspace),
        }
    }

    fn inverse_array<V: Scalar<Real = T>, D: Dimension>(
        &self,
        array: ArrayView<'_, Complex<T>, D>,
        layout: Layout,
    ) -> Result<Array<V, D::Smaller>> {
        let samples = Samples::new(array.view(), layout)?;
        let mut images = stack::results(array.shape(), 3, &[samples.grid().n(); 2])?;
        self.inverse_into(&samples, &mut images, &mut Workspace::new())?;
        Ok(images)
    }
}

impl<T> std::fmt::Debug for Inverse<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Inverse").field("grid", &self.grid).finish_non_exhaustive()
    }
}
