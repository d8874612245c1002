//! What the pixels may be: not negative, and zero outside a support.

use ndarray::{Array2, ArrayView2};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::pitch;
use ppft3d_primitives::memory::Aligned;

use super::{image, image_len};
use crate::{Options, Result};

/// Between the rows of an image the values must be zero too.
pub(super) struct Constraints<T> {
    pub(super) shape: [usize; 2],
    pub(super) floor: T,
    /// 1 where a pixel is free and 0 elsewhere: a whole image, or one row that stands for all.
    free: Aligned<T>,
    /// For each column, 1 if it has a neighbour to its right and otherwise 0.
    pub(super) has_right: Vec<T>,
}

impl<T: Real> Constraints<T> {
    /// A support is centred on a slice of this shape.
    pub(super) fn new(shape: [usize; 2], options: &Options) -> Result<Self> {
        let support = options.support.as_ref().map(|support| widened(support.view(), shape));
        let free_shape = [if support.is_some() { shape[0] } else { 1 }, shape[1]];
        let mut free = Aligned::zeros(image_len::<T>(free_shape))?;
        for (at, free) in image(&mut free, free_shape).indexed_iter_mut() {
            *free = T::of(f64::from(support.as_ref().is_none_or(|support| support[at])));
        }
        let has_right = (0..pitch::<T>(shape[1])).map(|j| T::of(f64::from(j + 1 < shape[1])));
        let floor = if options.allow_negative { T::neg_infinity() } else { T::zero() };
        Ok(Self { shape, floor, free, has_right: has_right.collect() })
    }

    pub(super) fn impose(&self, x: &mut [T]) {
        for (pixel, &free) in x.iter_mut().zip(self.free.iter().cycle()) {
            *pixel = pixel.max(self.floor) * free;
        }
    }

    #[inline(always)]
    pub(super) fn pitch(&self) -> usize {
        self.has_right.len()
    }

    #[inline(always)]
    pub(super) fn free_row(&self, row: usize) -> &[T] {
        let pitch = self.pitch();
        &self.free[if self.free.len() > pitch { row * pitch } else { 0 }..][..pitch]
    }
}

/// The support on the widened slice: what it says at its border goes on outwards.
fn widened(support: ArrayView2<'_, bool>, shape: [usize; 2]) -> Array2<bool> {
    let within = |index: usize, axis: usize| {
        let len = support.shape()[axis];
        index.saturating_sub((shape[axis] - len) / 2).min(len - 1)
    };
    Array2::from_shape_fn(shape, |(i, j)| support[[within(i, 0), within(j, 1)]])
}
