//! The plan, and the checks on what it is given.

use std::sync::Arc;

use ndarray::{Array3, ArrayView4, ArrayViewMut3, AsArray, Ix4};
use num_complex::Complex;
use ppft3d_primitives::arrays::Typed;
use ppft3d_primitives::error::check_shape;
use ppft3d_primitives::{Real, Scalar, memory};
use ppgrid::zeros;
use ppgrid::{Grid, Layout, PlaneSource, Result, Samples, Workspace};

use crate::direct::Direct;
use crate::toeplitz::ToeplitzNufft;

/// How the layers are resampled. Both methods compute the same linear map.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Real matrix products, on the even and odd parts of the spectrum. It takes O(n⁴) operations,
    /// but is the faster and the more accurate at every size that has been measured.
    #[default]
    Direct,
    /// The paper's O(n³ log n) method: non-uniform FFTs and the Gohberg–Semencul formula.
    ToeplitzNufft,
}

/// A plan for the direct inverse, in the precision `T`.
///
/// A plan never changes, so threads can share it. Work runs in the caller's rayon pool, and the
/// result does not depend on the number of threads. Arrays may have any strides. Clones share the
/// plan.
///
/// Any call that allocates can also give [`Error::OutOfMemory`](crate::Error::OutOfMemory), and one
/// that takes a workspace [`Error::Cancelled`](crate::Error::Cancelled).
///
/// ```
/// use ppft3d_invert::ndarray::Array4;
/// use ppft3d_invert::{Complex, Grid, Inverse, Layout, Method};
///
/// let grid = Grid::new(8, 3)?;
/// let plan = Inverse::<f64>::with_method(grid, Method::ToeplitzNufft)?;
/// let volume = plan.inverse(&Array4::from_elem(grid.shape(Layout::Full), Complex::I))?;
/// assert!((volume[[4, 4, 4]] - Complex::I).norm() < 1e-14);
/// # Ok::<(), ppft3d_invert::Error>(())
/// ```
#[derive(Clone)]
pub struct Inverse<T: Real> {
    grid: Grid,
    engine: Engine<T>,
}

#[derive(Clone)]
enum Engine<T: Real> {
    Direct(Arc<Direct<T>>),
    /// Behind a trait, it is compiled only into programs that can choose it.
    ToeplitzNufft(Arc<dyn Route<T>>),
}

/// An inverse, whatever its type.
trait Route<T>: Send + Sync {
    fn recover(
        &self,
        samples: &mut dyn PlaneSource<T>,
        volume: Typed<'_, T>,
        workspace: &mut Workspace,
    ) -> Result<()>;
}

impl<T: Real> Route<T> for ToeplitzNufft<T> {
    fn recover(
        &self,
        samples: &mut dyn PlaneSource<T>,
        volume: Typed<'_, T>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        match volume {
            Typed::Real(volume) => self.run(samples, volume, workspace),
            Typed::Complex(volume) => self.run(samples, volume, workspace),
        }
    }
}

impl<T: Real> Inverse<T> {
    /// Plans the inverse on `grid` by the default method.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`](crate::Error::OutOfMemory) if the plan and a run would not fit.
    pub fn new(grid: Grid) -> Result<Self> {
        Self::probe(grid, Method::Direct)?;
        Ok(Self { grid, engine: Engine::Direct(Arc::new(Direct::new(grid)?)) })
    }

    /// Plans the inverse on `grid` by `method`.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`](crate::Error::OutOfMemory) if the plan and a run would not fit.
    pub fn with_method(grid: Grid, method: Method) -> Result<Self> {
        match method {
            Method::Direct => Self::new(grid),
            Method::ToeplitzNufft => {
                Self::probe(grid, method)?;
                Ok(Self {
                    grid,
                    engine: Engine::ToeplitzNufft(Arc::new(ToeplitzNufft::new(grid)?)),
                })
            }
        }
    }

    /// A plan is of no use if the least that a run needs cannot be had.
    fn probe(grid: Grid, method: Method) -> Result<()> {
        Ok(memory::probe::<u8>(Self::memory::<T>(grid, method))?)
    }

    /// The grid that the plan is for.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// About the most memory that a plan and its workspace take in the current pool, in bytes, to
    /// recover a volume of `V`.
    pub fn memory<V: Scalar<Real = T>>(grid: Grid, method: Method) -> usize {
        match method {
            Method::Direct => Direct::<T>::memory(grid, V::IS_COMPLEX),
            Method::ToeplitzNufft => ToeplitzNufft::<T>::memory(grid),
        }
    }

    /// The complex volume that has these full samples.
    ///
    /// # Errors
    /// [`Error::Shape`](crate::Error::Shape) unless the samples are the grid's, or
    /// [`Error::WrongLayout`](crate::Error::WrongLayout) if their values belong to the other
    /// layout.
    pub fn inverse<'a>(
        &self,
        samples: impl AsArray<'a, Complex<T>, Ix4>,
    ) -> Result<Array3<Complex<T>>> {
        self.inverse_array(samples.into(), Layout::Full)
    }

    /// The real volume that has these half samples. The imaginary part of the planes `k = 0`,
    /// which should be zero, is ignored.
    ///
    /// # Errors
    /// [`Error::Shape`](crate::Error::Shape) unless the samples are the grid's, or
    /// [`Error::WrongLayout`](crate::Error::WrongLayout) if their values belong to the other
    /// layout.
    pub fn inverse_half<'a>(
        &self,
        samples: impl AsArray<'a, Complex<T>, Ix4>,
    ) -> Result<Array3<T>> {
        self.inverse_array(samples.into(), Layout::Half)
    }

    /// Recovers `volume` from full or half samples. A real volume gets the real part of the
    /// inverse, which the default method finds in half the time and memory.
    ///
    /// # Errors
    /// [`Error::WrongGrid`](crate::Error::WrongGrid),
    /// [`Error::WrongLayout`](crate::Error::WrongLayout), [`Error::Shape`](crate::Error::Shape)
    /// unless the volume is the grid's cube, and whatever the source reports.
    pub fn inverse_into<'a, V: Scalar<Real = T>>(
        &self,
        samples: &mut dyn PlaneSource<T>,
        volume: impl Into<ArrayViewMut3<'a, V>>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let volume = volume.into();
        self.grid.check_same(samples.grid())?;
        check_shape("volume", &[self.grid.n(); 3], volume.shape())?;
        samples.check_layout()?;
        match &self.engine {
            Engine::Direct(engine) => engine.run(samples, volume, workspace),
            Engine::ToeplitzNufft(route) => route.recover(samples, volume.into(), workspace),
        }
    }

    fn inverse_array<V: Scalar<Real = T>>(
        &self,
        samples: ArrayView4<'_, Complex<T>>,
        layout: Layout,
    ) -> Result<Array3<V>> {
        check_shape("samples", &self.grid.shape(layout), samples.shape())?;
        let mut volume = zeros([self.grid.n(); 3])?;
        self.inverse_into(&mut Samples::new(samples, layout)?, &mut volume, &mut Workspace::new())?;
        Ok(volume)
    }
}

impl<T: Real> std::fmt::Debug for Inverse<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Inverse").field("grid", &self.grid).finish_non_exhaustive()
    }
}
