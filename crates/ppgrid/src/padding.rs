//! New arrays, and the way between a volume of any shape and the even cube of the transforms.

use bytemuck::Pod;
use ndarray::{
    Array, Array3, ArrayView, AsArray, AxisDescription, Dimension, IntoDimension, Ix3, Slice,
};
use ppft3d_primitives::Scalar;
use ppft3d_primitives::arrays;
use ppft3d_primitives::error::invalid;

use crate::Result;

/// An array of zeros, for the output of an `_into` operation. Unlike `Array::zeros` it reports a
/// lack of memory as an error, and asks for huge pages, which strided passes are faster on.
///
/// # Errors
/// [`Error::OutOfMemory`](crate::Error::OutOfMemory).
pub fn zeros<X: Pod, Sh: IntoDimension>(shape: Sh) -> Result<Array<X, Sh::Dim>> {
    Ok(arrays::zeros(shape)?)
}

/// The side of the smallest even cube that holds a volume of this shape.
pub fn cube_size(shape: [usize; 3]) -> usize {
    shape.into_iter().fold(2, usize::max).saturating_add(1) & !1
}

/// Where a box of `shape` lies in a larger one, when their middle voxels coincide.
fn centred(shape: &[usize]) -> impl Fn(AxisDescription) -> Slice {
    move |outer| {
        let inner = shape[outer.axis.index()];
        let start = outer.len / 2 - inner / 2;
        Slice::from(start..start + inner)
    }
}

/// Pads a volume with zeros to the smallest even cube. On an axis of length `s`, the voxel `⌊s/2⌋`
/// lands on `n/2`, the origin.
///
/// ```
/// let volume = ndarray::Array3::<f64>::ones((3, 5, 4));
/// let cube = ppgrid::pad_to_cube(&volume)?;
/// assert_eq!(cube.dim(), (6, 6, 6));
/// assert_eq!(ppgrid::crop(&cube, [3, 5, 4])?, volume);
/// # Ok::<(), ppgrid::Error>(())
/// ```
///
/// # Errors
/// [`Error::InvalidArgument`](crate::Error::InvalidArgument) for an empty volume.
pub fn pad_to_cube<'a, V: Scalar>(volume: impl AsArray<'a, V, Ix3>) -> Result<Array3<V>> {
    let volume = volume.into();
    let shape: [usize; 3] = volume.dim().into();
    if volume.is_empty() {
        return Err(
            invalid("the volume's shape", "at least 1 on each axis", format!("{shape:?}")).into()
        );
    }
    pad_to(volume, [cube_size(shape); 3].into_dimension())
}

/// The same for any shape that is large enough.
#[doc(hidden)]
pub fn pad_to<V: Scalar, D: Dimension>(
    inner: ArrayView<'_, V, D>,
    shape: D,
) -> Result<Array<V, D>> {
    let mut outer = zeros(shape)?;
    outer.slice_each_axis_mut(centred(inner.shape())).assign(&inner);
    Ok(outer)
}

/// Cuts `shape` out of the middle of a volume, which undoes [`pad_to_cube`].
///
/// # Errors
/// [`Error::InvalidArgument`](crate::Error::InvalidArgument) if `shape` is larger than the volume.
pub fn crop<'a, V: Scalar>(cube: impl AsArray<'a, V, Ix3>, shape: [usize; 3]) -> Result<Array3<V>> {
    let cube = cube.into();
    if shape.iter().zip(cube.shape()).any(|(inner, outer)| inner > outer) {
        let limit = format!("at most {:?}", cube.shape());
        return Err(invalid("the shape to crop to", limit, format!("{shape:?}")).into());
    }
    let mut volume = zeros(shape)?;
    volume.assign(&cube.slice_each_axis(centred(&shape)));
    Ok(volume)
}
