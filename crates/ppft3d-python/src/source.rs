//! Samples that are a NumPy array, or a Python object that reads planes on request.

use std::sync::mpsc::{self, Sender};

use numpy::{Element, PyReadonlyArray3, PyReadonlyArray4};
use ppft3d::ndarray::ArrayViewMut3;
use ppft3d::{Complex, Error, Grid, Layout, Plane, PlaneSource, Real, Samples, Workspace};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::execution::{Context, Errand, exception};

pub(crate) struct Source<'a, 'py, T>
where
    Complex<T>: Element,
{
    object: &'a Bound<'py, PyAny>,
    array: Option<PyReadonlyArray4<'py, Complex<T>>>,
    grid: Grid,
    layout: Layout,
}

impl<'a, 'py, T: Real> Source<'a, 'py, T>
where
    Complex<T>: Element,
{
    pub(crate) fn new(object: &'a Bound<'py, PyAny>, layout: Layout) -> PyResult<Self> {
        let shape: Vec<usize> = object.getattr("shape")?.extract()?;
        let array = if object.hasattr("announce")? { None } else { Some(object.extract()?) };
        Ok(Self {
            object,
            array,
            grid: Grid::of_samples(&shape, layout).map_err(exception)?,
            layout,
        })
    }

    pub(crate) fn run<R: Send>(
        &self,
        context: &Context,
        operation: impl FnOnce(&mut dyn PlaneSource<T>, &mut Workspace) -> ppft3d::Result<R> + Send,
    ) -> PyResult<R> {
        let grid = self.grid;
        let layout = self.layout;
        let view = self.array.as_ref().map(|array| array.as_array());
        // Python warns of a mistaken layout, where the library would refuse it.
        context.run(self.object.py(), Some(self.object.as_unbound()), |task| match view {
            Some(view) => {
                operation(&mut Samples::new(view, layout)?.trust_layout(), task.workspace)
            }
            None => operation(&mut Remote { grid, layout, errands: task.errands }, task.workspace),
        })
    }
}

/// What the values of samples say of their stated layout: `"stated"`, `"other"` or `"open"`.
pub(crate) fn verdict<T: Real>(samples: &mut dyn PlaneSource<T>) -> ppft3d::Result<&'static str> {
    Ok(verdict_on(samples.apparent_layout()?, samples.layout()))
}

pub(crate) fn verdict_on(apparent: Option<Layout>, stated: Layout) -> &'static str {
    match apparent {
        Some(layout) if layout == stated => "stated",
        Some(_) => "other",
        None => "open",
    }
}

/// Reads through the calling thread. If Python raises there, the operation ends as cancelled and
/// the caller gets that exception.
struct Remote {
    grid: Grid,
    layout: Layout,
    errands: Sender<Errand>,
}

impl Remote {
    fn places(&self, planes: &[Plane]) -> ppft3d::Result<Vec<(usize, usize)>> {
        planes.iter().map(|&plane| Ok(self.grid.index(plane, self.layout)?.into())).collect()
    }
}

impl<T: Real> PlaneSource<T> for Remote
where
    Complex<T>: Element,
{
    fn grid(&self) -> Grid {
        self.grid
    }

    fn layout(&self) -> Layout {
        self.layout
    }

    fn announce(&mut self, planes: &[Plane]) {
        // It is only a hint, and the next read reports whatever is wrong.
        let places = self.places(planes).unwrap_or_default();
        self.errands
            .send(Box::new(|reader| reader.call_method1("announce", (places,)).map(drop)))
            .ok();
    }

    fn read(
        &mut self,
        planes: &[Plane],
        mut values: ArrayViewMut3<'_, Complex<T>>,
    ) -> ppft3d::Result<()> {
        // A few planes at a time, because each is copied on its way between the threads.
        for (planes, mut values) in
            planes.chunks(6).zip(values.axis_chunks_iter_mut(ppft3d::ndarray::Axis(0), 6))
        {
            let places = self.places(planes)?;
            let shape = values.raw_dim();
            let (reply, answer) = mpsc::channel();
            let errand: Errand = Box::new(move |reader| {
                let block: PyReadonlyArray3<'_, Complex<T>> =
                    reader.call_method1("read", (places,))?.extract()?;
                if block.as_array().raw_dim() != shape {
                    return Err(PyValueError::new_err(
                        "slicing the samples gave an array of the wrong shape",
                    ));
                }
                reply.send(block.as_array().to_owned()).ok();
                Ok(())
            });
            self.errands.send(errand).map_err(|_| Error::Cancelled)?;
            values.assign(&answer.recv().map_err(|_| Error::Cancelled)?);
        }
        Ok(())
    }
}
