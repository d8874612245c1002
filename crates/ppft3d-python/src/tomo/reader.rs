//! Stacks of pictures that a Python object reads on request.

use std::sync::mpsc::{self, Sender};

use numpy::{Element, PyReadonlyArray3};
use ppft3d::Real;
use ppft3d::ndarray::{Array3, ArrayView3};
use ppft3d::tomo::{Error, Pictures, Result};
use pyo3::prelude::*;

use crate::execution::Errand;

/// Has the calling thread do `work`, and waits for its result. If Python raises there, the
/// operation ends as cancelled and the caller gets that exception.
fn on_calling_thread<R: Send + 'static>(
    errands: &Sender<Errand>,
    work: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<R> + Send + 'static,
) -> Result<R> {
    let (reply, answer) = mpsc::channel();
    let errand: Errand = Box::new(move |host| work(host).map(|result| drop(reply.send(result))));
    errands.send(errand).map_err(|_| Error::Cancelled)?;
    answer.recv().map_err(|_| Error::Cancelled)
}

/// What `host.read(name, axis, indices)` gives.
pub(super) struct RemoteStack {
    pub(super) name: &'static str,
    pub(super) shape: [usize; 3],
    pub(super) errands: Sender<Errand>,
}

impl<T: Real + Element> Pictures<T> for RemoteStack {
    fn stack_shape(&self) -> [usize; 3] {
        self.shape
    }

    fn part(&self, axis: usize, indices: &[usize]) -> Result<Array3<T>> {
        let request = (self.name, axis, indices.to_vec());
        on_calling_thread(&self.errands, move |host| {
            let part: PyReadonlyArray3<'_, T> = host.call_method1("read", request)?.extract()?;
            Ok(copy(part.as_array()))
        })?
    }
}

/// Hands the next slices to `host.write(slices)`.
pub(super) fn write<T: Real + Element>(
    errands: &Sender<Errand>,
    slices: ArrayView3<'_, T>,
) -> Result<()> {
    let slices = copy(slices)?;
    on_calling_thread(errands, move |host| {
        host.call_method1("write", (numpy::PyArray3::from_owned_array(host.py(), slices),))
            .map(drop)
    })
}

fn copy<T: Real>(values: ArrayView3<'_, T>) -> Result<Array3<T>> {
    let bytes = values.len() * size_of::<T>();
    let mut copy = ppft3d::zeros(values.raw_dim()).map_err(|_| Error::OutOfMemory { bytes })?;
    copy.assign(&values);
    Ok(copy)
}
