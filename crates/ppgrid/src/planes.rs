//! Where planes come from and where they go.

use lanewise::Real;
use ndarray::{
    ArrayBase, ArrayView3, ArrayView4, ArrayViewMut3, ArrayViewMut4, Data, DataMut, Ix4, RawData, s,
};
use num_complex::Complex;

use crate::support::check_planes;
use crate::{Grid, Layout, Plane, Result};

/// Samples that can be read a few planes at a time: an array, a file or a generator.
///
/// Report a failure of your own as [`Error::Stream`](crate::Error::Stream).
pub trait PlaneSource<T: Real> {
    /// The grid of the samples.
    fn grid(&self) -> Grid;

    /// Which planes there are.
    fn layout(&self) -> Layout;

    /// Fills `values[i]`, indexed `[l, j]`, with `planes[i]`.
    fn read(&mut self, planes: &[Plane], values: ArrayViewMut3<'_, Complex<T>>) -> Result<()>;

    /// Tells the source which planes will be read next, in order, so that it can work ahead.
    fn announce(&mut self, planes: &[Plane]) {
        let _ = planes;
    }

    /// All the samples, if they are in memory. Transforms then read them where they lie.
    fn as_array(&self) -> Option<ArrayView4<'_, Complex<T>>> {
        None
    }
}

/// A place for samples that arrive a block of planes at a time, each plane once, in any order.
///
/// Report a failure of your own as [`Error::Stream`](crate::Error::Stream).
pub trait PlaneSink<T: Real> {
    /// The grid of the samples.
    fn grid(&self) -> Grid;

    /// Which planes are wanted.
    fn layout(&self) -> Layout;

    /// Takes `values[i]`, indexed `[l, j]`, as `planes[i]`.
    fn write(&mut self, planes: &[Plane], values: ArrayView3<'_, Complex<T>>) -> Result<()>;

    /// All the samples, if they are in memory. Transforms then write them where they lie.
    fn as_array_mut(&mut self) -> Option<ArrayViewMut4<'_, Complex<T>>> {
        None
    }
}

/// An array or view of samples, with any strides, as a [`PlaneSource`] and a [`PlaneSink`].
pub struct Samples<S: RawData> {
    array: ArrayBase<S, Ix4>,
    grid: Grid,
    layout: Layout,
}

impl<S: RawData> Samples<S> {
    /// Reads `n` and `q` from the array's shape. The shape alone does not tell the layout: full
    /// samples always have the shape of half ones with twice their `q`.
    pub fn new(array: ArrayBase<S, Ix4>, layout: Layout) -> Result<Self> {
        Ok(Self { grid: Grid::of_samples(array.shape(), layout)?, array, layout })
    }

    /// The grid of the samples.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// Which planes there are.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// Gives the array back.
    pub fn into_array(self) -> ArrayBase<S, Ix4> {
        self.array
    }
}

impl<S: RawData> std::fmt::Debug for Samples<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Samples({}, {:?})", self.grid, self.layout)
    }
}

impl<T: Real, S: Data<Elem = Complex<T>>> PlaneSource<T> for Samples<S> {
    fn grid(&self) -> Grid {
        self.grid
    }

    fn layout(&self) -> Layout {
        self.layout
    }

    fn read(&mut self, planes: &[Plane], mut values: ArrayViewMut3<'_, Complex<T>>) -> Result<()> {
        check_planes(self.grid, self.layout, planes, values.shape())?;
        for (&plane, mut values) in planes.iter().zip(values.outer_iter_mut()) {
            let [sector, index] = self.grid.index(plane, self.layout)?;
            values.assign(&self.array.slice(s![sector, index, .., ..]));
        }
        Ok(())
    }

    fn as_array(&self) -> Option<ArrayView4<'_, Complex<T>>> {
        Some(self.array.view())
    }
}

impl<T: Real, S: DataMut<Elem = Complex<T>>> PlaneSink<T> for Samples<S> {
    fn grid(&self) -> Grid {
        self.grid
    }

    fn layout(&self) -> Layout {
        self.layout
    }

    fn write(&mut self, planes: &[Plane], values: ArrayView3<'_, Complex<T>>) -> Result<()> {
        check_planes(self.grid, self.layout, planes, values.shape())?;
        for (&plane, values) in planes.iter().zip(values.outer_iter()) {
            let [sector, index] = self.grid.index(plane, self.layout)?;
            self.array.slice_mut(s![sector, index, .., ..]).assign(&values);
        }
        Ok(())
    }

    fn as_array_mut(&mut self) -> Option<ArrayViewMut4<'_, Complex<T>>> {
        Some(self.array.view_mut())
    }
}
