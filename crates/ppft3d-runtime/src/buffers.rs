//! Arrays that are allocated fallibly, or laid over the buffers of a workspace.

use bytemuck::Pod;
use ndarray::{Array, ArrayView3, ArrayViewMut, Dimension, IntoDimension};
use ppft3d_primitives::Real;
use ppft3d_primitives::memory::{self, ALIGNMENT};

use crate::{Error, Result};

/// An array of zeros, allocated fallibly and on huge pages where the system has them.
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

/// The index of the first NaN or infinity, and that value.
pub fn first_not_finite<T: Real>(values: ArrayView3<'_, T>) -> Option<([usize; 3], f64)> {
    // A pass that does not stop early vectorises.
    if values.fold(true, |finite, value| finite & value.is_finite()) {
        return None;
    }
    let (index, value) = values.indexed_iter().find(|(_, value)| !value.is_finite())?;
    Some((index.into(), value.widen()))
}

/// The memory that buffers of these lengths take in a workspace.
pub fn buffer_bytes<T>(lens: &[usize]) -> usize {
    let bytes = |len: &usize| task_share(len.saturating_mul(size_of::<T>()));
    lens.iter().map(bytes).fold(0, usize::saturating_add)
}

/// The length of a buffer that gives each thread of [`for_each`](crate::scheduler::Monitor::for_each)
/// `len` aligned values.
pub fn per_thread(len: usize) -> usize {
    per_task(len, usize::MAX)
}

/// As [`per_thread`], for no more threads than there are tasks.
pub fn per_task(len: usize, tasks: usize) -> usize {
    task_share(len).saturating_mul(rayon::current_num_threads().min(tasks))
}

/// One thread's part of such a buffer.
pub fn task_share(len: usize) -> usize {
    len.checked_next_multiple_of(ALIGNMENT).unwrap_or(usize::MAX)
}
