//! Where planes come from and where they go.

use ndarray::{
    ArrayBase, ArrayView2, ArrayView3, ArrayView4, ArrayViewMut3, ArrayViewMut4, Data, DataMut,
    Ix4, RawData, s,
};
use num_complex::Complex;
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::shaped;
use ppft3d_primitives::error::{check_shape, invalid};
use ppft3d_primitives::memory::as_complex;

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
    ///
    /// # Errors
    /// Those of [`Grid::check_block`], and any failure to read.
    fn read(&mut self, planes: &[Plane], values: ArrayViewMut3<'_, Complex<T>>) -> Result<()>;

    /// Tells the source which planes will be read next, in order, so that it can work ahead.
    fn announce(&mut self, planes: &[Plane]) {
        let _ = planes;
    }

    /// All the samples, if they are in memory. Transforms then read them where they lie.
    fn as_array(&self) -> Option<ArrayView4<'_, Complex<T>>> {
        None
    }

    /// Whether the layout is beyond doubt. If it is not, transforms refuse an array whose values
    /// plainly belong to the other layout, with [`Error::WrongLayout`](crate::Error::WrongLayout).
    fn is_layout_certain(&self) -> bool {
        false
    }
}

impl<T: Real> dyn PlaneSource<T> + '_ {
    /// Views of some planes: where they lie if the source is an array, and otherwise read into
    /// `buffer`, which then needs two values for each sample.
    ///
    /// # Errors
    /// Those of [`read`](PlaneSource::read), and
    /// [`Error::InvalidArgument`](crate::Error::InvalidArgument) if the buffer is too short.
    pub fn view_planes<'a>(
        &'a mut self,
        planes: &[Plane],
        buffer: &'a mut [T],
    ) -> Result<Vec<ArrayView2<'a, Complex<T>>>> {
        let grid = self.grid();
        let layout = self.layout();
        if self.as_array().is_none() {
            let side = grid.n() + 1;
            let needed = 2 * planes.len() * side * side;
            let given = buffer.len();
            let buffer = buffer.get_mut(..needed).ok_or_else(|| {
                invalid("the buffer's length", format!("at least {needed}"), given)
            })?;
            let shape = [planes.len(), side, side];
            self.read(planes, shaped(buffer, shape))?;
            let block = ArrayView3::from_shape(shape, as_complex(buffer));
            return Ok(block.expect("it was just filled").into_outer_iter().collect());
        }
        let array = PlaneSource::as_array(self).expect("it was an array a moment ago");
        check_shape("samples", &grid.shape(layout), array.shape())?;
        let view =
            |&plane| grid.index(plane, layout).map(|[s, k]| array.slice_move(s![s, k, .., ..]));
        planes.iter().map(view).collect()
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
    ///
    /// # Errors
    /// Those of [`Grid::check_block`], and any failure to write.
    fn write(&mut self, planes: &[Plane], values: ArrayView3<'_, Complex<T>>) -> Result<()>;

    /// All the samples, if they are in memory. Transforms then write them where they lie.
    fn as_array_mut(&mut self) -> Option<ArrayViewMut4<'_, Complex<T>>> {
        None
    }
}

/// An array or view of samples, with any strides, as a [`PlaneSource`] and a [`PlaneSink`].
///
/// ```
/// use ppgrid::ndarray::Array4;
/// use ppgrid::{Complex, Layout, Samples};
///
/// let array = Array4::<Complex<f32>>::zeros((3, 7, 5, 5));
/// assert_eq!(Samples::new(array.view(), Layout::Half)?.grid().q(), 3);
/// # Ok::<(), ppgrid::Error>(())
/// ```
pub struct Samples<S: RawData> {
    array: ArrayBase<S, Ix4>,
    grid: Grid,
    layout: Layout,
    certain: bool,
}

impl<S: RawData> Samples<S> {
    /// Reads `n` and `q` from the array's shape. The shape alone does not tell the layout: full
    /// samples always have the shape of half ones with twice their `q`.
    ///
    /// # Errors
    /// Those of [`Grid::of_samples`].
    pub fn new(array: ArrayBase<S, Ix4>, layout: Layout) -> Result<Self> {
        Ok(Self { grid: Grid::of_samples(array.shape(), layout)?, array, layout, certain: false })
    }

    /// Has transforms take the layout on trust, whatever the values look like.
    #[must_use]
    pub fn trust_layout(self) -> Self {
        Self { certain: true, ..self }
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
        self.grid.check_block(self.layout, planes, values.shape())?;
        for (&plane, mut values) in planes.iter().zip(values.outer_iter_mut()) {
            let [sector, index] = self.grid.index(plane, self.layout)?;
            values.assign(&self.array.slice(s![sector, index, .., ..]));
        }
        Ok(())
    }

    fn as_array(&self) -> Option<ArrayView4<'_, Complex<T>>> {
        Some(self.array.view())
    }

    fn is_layout_certain(&self) -> bool {
        self.certain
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
        self.grid.check_block(self.layout, planes, values.shape())?;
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
