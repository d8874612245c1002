//! Where the pictures of a scan come from.

use ndarray::{Array3, ArrayBase, Axis, Data, Ix3};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;
use ppft3d_primitives::error::invalid;

use crate::Result;

/// A stack of pictures `[picture, y, x]` that is read a part at a time, such as an array or a file.
pub trait Pictures<T>: Sync {
    /// The lengths of its three axes.
    fn stack_shape(&self) -> [usize; 3];

    /// The stack with only these rising indices along `axis`. A failure to read is an
    /// [`Error::Stream`](crate::Error::Stream).
    fn part(&self, axis: usize, indices: &[usize]) -> Result<Array3<T>>;
}

impl<T: Real, S: Data<Elem = T> + Sync> Pictures<T> for ArrayBase<S, Ix3> {
    fn stack_shape(&self) -> [usize; 3] {
        self.dim().into()
    }

    fn part(&self, axis: usize, indices: &[usize]) -> Result<Array3<T>> {
        let mut shape = self.stack_shape();
        let len = shape.get(axis).copied().unwrap_or(0);
        if indices.iter().max().is_none_or(|&index| index >= len) {
            let expected = format!("some within the shape {shape:?}");
            return Err(invalid(format!("the indices along axis {axis}"), expected, "these").into());
        }
        shape[axis] = indices.len();
        let mut part = zeros(shape)?;
        for (mut target, &index) in part.axis_iter_mut(Axis(axis)).zip(indices) {
            target.assign(&self.index_axis(Axis(axis), index));
        }
        Ok(part)
    }
}
