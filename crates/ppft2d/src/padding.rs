//! From images of any shape to the even square of the transforms.

use ndarray::{Array, AsArray, Dimension};
use ppft3d_primitives::error::invalid;

use crate::{Result, Scalar};

/// The side of the smallest even square that holds an image of this shape.
pub fn square_size([rows, columns]: [usize; 2]) -> usize {
    ppgrid::cube_size([1, rows, columns])
}

/// Pads an image, or each image of a stack, with zeros to the smallest even square. On an axis of length
/// `s`, the pixel `⌊s/2⌋` lands on `n/2`.
///
/// ```
/// let square = ppft2d::pad_to_square(&ppft2d::ndarray::arr2(&[[1.0, 2.0, 3.0]]))?;
/// assert_eq!((square.dim(), square[[2, 2]]), ((4, 4), 2.0));
/// # Ok::<(), ppft2d::Error>(())
/// ```
pub fn pad_to_square<'a, V: Scalar, D: Dimension>(
    images: impl AsArray<'a, V, D>,
) -> Result<Array<V, D>> {
    let images = images.into();
    let mut shape = images.raw_dim();
    let ([rows @ (1..), columns @ (1..)] | [_, rows @ (1..), columns @ (1..)]) = shape.slice_mut()
    else {
        let actual = format!("{:?}", images.shape());
        return Err(
            invalid("the shape", "that of an image or a stack, with some pixels", actual).into()
        );
    };
    [*rows, *columns] = [square_size([*rows, *columns]); 2];
    ppgrid::pad_to(images, shape)
}
