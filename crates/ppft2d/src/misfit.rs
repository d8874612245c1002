//! Whether images explain the samples that they were recovered from.

use ndarray::{AsArray, Dimension};
use ppgrid::misfit::{Misfit, misfit, relative_difference};

use crate::{Forward, Layout, Real, Result, Samples, Scalar, Workspace, stack, zeros};

impl<T: Real> Forward<T> {
    /// Recomputes the samples of `images` and compares them with `samples`.
    ///
    /// The direct inverse returns an image whatever it is given. If the samples were noisy, or in
    /// another layout or sign convention, this shows it.
    pub fn misfit<'a, V: Scalar<Real = T>, D: Dimension>(
        &self,
        images: impl AsArray<'a, V, D>,
        samples: &Samples<'_, T>,
    ) -> Result<Misfit> {
        self.grid.check_same(samples.grid())?;
        let images = stack::images(images.into(), Some(samples.count()), self.grid.n())?;
        let layout = if V::IS_COMPLEX { Layout::Full } else { samples.layout() };
        let first_row = self.grid.centre(layout) - self.grid.centre(samples.layout());
        let mut recomputed = zeros(self.grid.shape(layout))?;
        let mut workspace = Workspace::new();
        let mut relative = 0.0_f64;
        for (image, given) in images.outer_iter().zip(samples.stack.outer_iter()) {
            self.forward_into(image, &mut recomputed, layout, &mut workspace)?;
            let own =
                relative_difference(given, recomputed.slice(ndarray::s![.., first_row.., ..]));
            if own.is_nan() || own > relative {
                relative = own;
            }
        }
        Ok(misfit::<T>(relative))
    }
}
