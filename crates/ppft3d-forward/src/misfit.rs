//! A cheap test of whether a volume explains the samples that it was recovered from.

use ndarray::{AsArray, Ix3};
use ppft3d_primitives::{Real, Scalar};
use ppgrid::misfit::{Misfit, misfit, relative_difference};
use ppgrid::zeros;
use ppgrid::{Plane, PlaneSource, Result};

use crate::Forward;

impl<T: Real> Forward<T> {
    /// Recomputes a few planes from `volume` and compares them with `samples`.
    ///
    /// The direct inverse returns a volume whatever it is given. If the samples were noisy, or in
    /// another layout or sign convention, this shows it. For `q > 1` the planes compared are ones
    /// that the direct inverse does not read.
    ///
    /// # Errors
    /// [`Error::WrongGrid`](crate::Error::WrongGrid), [`Error::Shape`](crate::Error::Shape) unless
    /// the volume is the grid's cube, and whatever the source reports.
    pub fn misfit<'a, V: Scalar<Real = T>>(
        &self,
        volume: impl AsArray<'a, V, Ix3>,
        samples: &mut dyn PlaneSource<T>,
    ) -> Result<Misfit> {
        self.grid.check_same(samples.grid())?;
        // The plane next to the centre sets the scale even for a smooth volume, whose outer planes
        // hold little but rounding. The outer one depends on all three sectors.
        let q = self.grid.q() as isize;
        let h = self.grid.n() as isize / 2;
        let mut planes = [1, q * (2 * h / 3).max(1) - 1].map(|k| Plane { sector: 1, k }).to_vec();
        planes.dedup();
        let recomputed = self.planes(volume, &planes)?;
        let mut given = zeros(recomputed.raw_dim())?;
        samples.announce(&planes);
        samples.read(&planes, given.view_mut())?;

        let relative = relative_difference(given.view(), recomputed.view());
        Ok(misfit::<T>(relative))
    }
}
