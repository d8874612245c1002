//! Arrays that are allocated fallibly, or laid over the buffers of a workspace.

mod padded;

use bytemuck::Pod;
use ndarray::{Array, Array2, ArrayView3, ArrayViewMut, ArrayViewMut3, Dimension, IntoDimension};
use num_complex::Complex;

pub use padded::{PaddedMatrix, padded_matrix, padded_view, pitch, whole_lines};

use crate::memory::{self, OutOfMemory};
use crate::{Real, Scalar};

/// An array of zeros, allocated fallibly and on huge pages where the system has them.
pub fn zeros<X: Pod, Sh: IntoDimension>(shape: Sh) -> Result<Array<X, Sh::Dim>, OutOfMemory> {
    let shape = shape.into_dimension();
    let values = memory::zeros(shape.size_checked().unwrap_or(usize::MAX))?;
    Array::from_shape_vec(shape, values).map_err(|_| OutOfMemory { bytes: usize::MAX })
}

/// The same for a matrix.
pub fn zero_matrix<X: Pod>(rows: usize, columns: usize) -> Result<Array2<X>, OutOfMemory> {
    zeros([rows, columns])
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

/// A view of real or of complex values, for a function that cannot be generic over that.
pub enum Typed<'a, T> {
    /// Of real values.
    Real(ArrayViewMut3<'a, T>),
    /// Of complex values.
    Complex(ArrayViewMut3<'a, Complex<T>>),
}

impl<'a, V: Scalar> From<ArrayViewMut3<'a, V>> for Typed<'a, V::Real> {
    fn from(view: ArrayViewMut3<'a, V>) -> Self {
        V::typed(view)
    }
}
