//! What the transform crates share among themselves. It is not part of the stable interface.

use std::fmt::Display;
use std::sync::{Mutex, PoisonError};

use bytemuck::Pod;
use lanewise::Real;
use lanewise::memory::{self, ALIGNMENT};
use ndarray::{Array, ArrayView2, ArrayView3, ArrayViewMut, Dimension, IntoDimension, s};
use num_complex::Complex;
use rayon::prelude::*;

use crate::workspace::Observer;
use crate::{Error, Grid, Layout, Plane, PlaneSource, Progress, Result, Stage};

/// An array of zeros, for the output of an `_into` operation. Unlike `Array::zeros` it reports a
/// lack of memory as an error, and asks for huge pages, which strided passes are faster on.
pub fn zeros<X: Pod, Sh: IntoDimension>(shape: Sh) -> Result<Array<X, Sh::Dim>> {
    let shape = shape.into_dimension();
    let values = memory::zeros(shape.size_checked().unwrap_or(usize::MAX))?;
    Array::from_shape_vec(shape, values).map_err(|_| Error::OutOfMemory { bytes: usize::MAX })
}

/// Lays an array of real or complex numbers over the start of a buffer that was sized for it.
pub fn shaped<X: Pod, Sh: IntoDimension>(
    buffer: &mut [impl Real],
    shape: Sh,
) -> ArrayViewMut<'_, X, Sh::Dim> {
    let shape = shape.into_dimension();
    let bytes = &mut bytemuck::cast_slice_mut::<_, u8>(buffer)[..shape.size() * size_of::<X>()];
    let values = if bytes.is_empty() { &mut [] } else { bytemuck::cast_slice_mut(bytes) };
    ArrayViewMut::from_shape(shape, values).expect("the length is the product")
}

/// The memory that buffers of these lengths take in a workspace.
pub fn buffer_bytes<T>(lens: &[usize]) -> usize {
    lens.iter().map(|len| (len * size_of::<T>()).next_multiple_of(ALIGNMENT)).sum()
}

/// The length of a buffer that gives each thread of [`Monitor::for_each`] `len` aligned values.
pub fn per_thread(len: usize) -> usize {
    len.next_multiple_of(ALIGNMENT) * rayon::current_num_threads()
}

/// An [`Error::InvalidArgument`].
pub fn invalid(what: impl Display, expected: impl Display, actual: impl Display) -> Error {
    Error::InvalidArgument {
        what: what.to_string(),
        expected: expected.to_string(),
        actual: actual.to_string(),
    }
}

/// An [`Error::Shape`] unless the shapes agree.
pub fn check_shape(what: &'static str, expected: &[usize], actual: &[usize]) -> Result<()> {
    if expected == actual {
        return Ok(());
    }
    Err(Error::Shape { what, expected: expected.to_vec(), actual: actual.to_vec() })
}

/// An [`Error::WrongGrid`] unless the grids agree.
pub fn check_grid(expected: Grid, actual: Grid) -> Result<()> {
    if expected == actual { Ok(()) } else { Err(Error::WrongGrid { expected, actual }) }
}

/// Checks that the planes exist and that a block of `shape` holds exactly them.
pub fn check_planes(grid: Grid, layout: Layout, planes: &[Plane], shape: &[usize]) -> Result<()> {
    check_shape("block of planes", &[planes.len(), grid.n() + 1, grid.n() + 1], shape)?;
    planes.iter().try_for_each(|&plane| grid.index(plane, layout).map(drop))
}

/// Views of some planes: in place if the source is an array, or else read into `buffer`.
pub fn fetch<'a, T: Real>(
    source: &'a mut dyn PlaneSource<T>,
    planes: &[Plane],
    buffer: &'a mut [T],
) -> Result<Vec<ArrayView2<'a, Complex<T>>>> {
    let (grid, layout) = (source.grid(), source.layout());
    if source.as_array().is_none() {
        let shape = [planes.len(), grid.n() + 1, grid.n() + 1];
        source.read(planes, shaped(buffer, shape))?;
        let block = ArrayView3::from_shape(shape, memory::as_complex(buffer));
        return Ok(block.expect("it was just filled").into_outer_iter().collect());
    }
    let array = PlaneSource::as_array(source).expect("it was an array a moment ago");
    check_shape("samples", &grid.shape(layout), array.shape())?;
    let view = |&plane| grid.index(plane, layout).map(|[s, k]| array.slice_move(s![s, k, .., ..]));
    planes.iter().map(view).collect()
}

/// Counts the work of one stage and reports it to the observer.
pub struct Monitor<'a> {
    observer: Option<&'a mut Observer>,
    stage: Stage,
    done: f64,
    total: f64,
}

impl<'a> Monitor<'a> {
    pub(crate) fn new(observer: Option<&'a mut Observer>, stage: Stage, total: f64) -> Self {
        Self { observer, stage, done: 0.0, total }
    }

    /// Records `cost` more units of work, and fails if the observer cancels.
    pub fn advance(&mut self, cost: f64) -> Result<()> {
        self.done += cost;
        let progress = Progress { stage: self.stage, fraction: (self.done / self.total).min(1.0) };
        let stop = self.observer.as_mut().is_some_and(|observer| observer(progress).is_break());
        if stop { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Runs `work` on each task in the current pool; together the tasks are `cost` units of work.
    ///
    /// Each thread takes the next task when it is free, and has its own part of `scratch`, whose
    /// length comes from [`per_thread`]. No task reads what another writes, so the result does not
    /// depend on the number of threads.
    pub fn for_each<T: Real, I: ExactSizeIterator + Send>(
        &mut self,
        cost: f64,
        tasks: I,
        scratch: &mut [T],
        work: impl Fn(I::Item, &mut [T]) + Sync,
    ) -> Result<()> {
        let each = cost / tasks.len() as f64;
        let queue = Mutex::new((tasks, self, Ok(())));
        let next = |finished: bool| {
            let (tasks, monitor, outcome) =
                &mut *queue.lock().unwrap_or_else(PoisonError::into_inner);
            if finished && outcome.is_ok() {
                *outcome = monitor.advance(each);
            }
            if outcome.is_ok() { tasks.next() } else { None }
        };
        let share = scratch.len() / rayon::current_num_threads();
        scratch.par_chunks_exact_mut(share).with_max_len(1).for_each(|scratch| {
            let mut task = next(false);
            while let Some(current) = task {
                work(current, scratch);
                task = next(true);
            }
        });
        queue.into_inner().unwrap_or_else(PoisonError::into_inner).2
    }
}
