//! Samples that are a NumPy array, or a Python object that reads planes on request.

use std::sync::mpsc::{self, Sender};

use numpy::{Element, PyReadonlyArray3, PyReadonlyArray4};
use ppft3d::ndarray::{ArrayView4, ArrayViewMut3};
use ppft3d::{Complex, Error, Grid, Layout, Plane, PlaneSource, Real, Samples, Workspace, planar};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::execution::{Context, Errand, exception};

pub(crate) struct Source<'a, 'py, T>
where
    Complex<T>: Element,
{
    object: &'a Bound<'py, PyAny>,
    array: Option<PyReadonlyArray4<'py, Complex<T>>>,
    layout: Layout,
}

impl<'a, 'py, T: Real> Source<'a, 'py, T>
where
    Complex<T>: Element,
{
    pub(crate) fn new(object: &'a Bound<'py, PyAny>, layout: Layout) -> PyResult<Self> {
        let array = if object.hasattr("announce")? { None } else { Some(object.extract()?) };
        Ok(Self { object, array, layout })
    }

    pub(crate) fn run<R: Send>(
        &self,
        context: &Context,
        operation: impl FnOnce(Given<'_, T>, &mut Workspace) -> ppft3d::Result<R> + Send,
    ) -> PyResult<R> {
        let (py, layout) = (self.object.py(), self.layout);
        if let Some(array) = &self.array {
            let view = array.as_array();
            return context
                .run(py, None, |task| operation(Given::Array(view, layout), task.workspace));
        }
        let shape: Vec<usize> = self.object.getattr("shape")?.extract()?;
        let grid = Grid::of_samples(&shape, layout).map_err(exception)?;
        context.run(py, Some(self.object.as_unbound()), |task| {
            let remote = Remote { grid, layout, errands: task.errands };
            operation(Given::Remote(Box::new(remote)), task.workspace)
        })
    }
}

/// Samples as an operation gets them. Their layout is taken on trust: Python warns of a mistaken
/// one, where the library would refuse it.
pub(crate) enum Given<'a, T> {
    Array(ArrayView4<'a, Complex<T>>, Layout),
    Remote(Box<dyn PlaneSource<T>>),
}

impl<'a, T: Real> Given<'a, T> {
    /// As those of a volume.
    pub(crate) fn planes(self) -> ppft3d::Result<Box<dyn PlaneSource<T> + 'a>> {
        Ok(match self {
            Self::Array(view, layout) => Box::new(Samples::new(view, layout)?.trust_layout()),
            Self::Remote(remote) => remote,
        })
    }

    /// As those of a stack of images.
    pub(crate) fn stack(self) -> ppft3d::Result<planar::Samples<'a, T>> {
        match self {
            Self::Array(view, layout) => Ok(planar::Samples::new(view, layout)?.trust_layout()),
            Self::Remote(_) => Err(Error::Stream("2D samples must be an array".into())),
        }
    }

    /// On those of a volume.
    pub(crate) fn verdict(self) -> ppft3d::Result<Verdict> {
        let mut planes = self.planes()?;
        Ok(Verdict::on(planes.apparent_layout()?, planes.layout()))
    }
}

/// What the values of samples say of their stated layout.
#[derive(Clone, Copy)]
pub(crate) enum Verdict {
    Stated,
    Other,
    Open,
}

impl Verdict {
    pub(crate) fn on(apparent: Option<Layout>, stated: Layout) -> Self {
        match apparent {
            Some(layout) if layout == stated => Self::Stated,
            Some(_) => Self::Other,
            None => Self::Open,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Stated => "stated",
            Self::Other => "other",
            Self::Open => "open",
        }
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
