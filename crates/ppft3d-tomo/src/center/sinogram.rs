//! The sum of some rows, which is a sinogram too, with less noise.

use ndarray::{Array2, ArrayView3, Axis};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;

use crate::Result;
use crate::field::is_truncated;
use crate::statistics::{highest_level, noise, unit};

/// It is scaled so that no square overflows or underflows.
pub(crate) struct Sinogram {
    /// `[view, column]`
    pub(crate) values: Array2<f64>,
    pub(crate) noise: f64,
    pub(crate) highest: f64,
}

impl Sinogram {
    pub(crate) fn sum_of<T: Real>(projections: ArrayView3<'_, T>) -> Result<Self> {
        let (views, _, columns) = projections.dim();
        let scale = unit(projections).widen().recip();
        let mut values = zeros::<f64, _>([views, columns])?;
        for (mut line, picture) in values.rows_mut().into_iter().zip(projections.outer_iter()) {
            for row in picture.rows() {
                line.zip_mut_with(&row, |sum, value| *sum += value.widen() * scale);
            }
        }
        let whole = values.view().insert_axis(Axis(1));
        Ok(Self { noise: noise(whole), highest: highest_level(whole), values })
    }

    pub(crate) fn columns(&self) -> usize {
        self.values.ncols()
    }

    pub(crate) fn is_truncated(&self) -> bool {
        is_truncated(self.values.view(), self.noise, self.highest)
    }
}
