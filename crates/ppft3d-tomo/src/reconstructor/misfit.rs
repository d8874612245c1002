//! How well slices explain their projections.

use ndarray::{AsArray, Axis, Ix3, Zip};
use ppft3d_primitives::Real;
use ppft3d_runtime::buffers::{per_task, shaped, task_share};
use ppft3d_runtime::scheduler::Monitor;
use ppft3d_runtime::{Stage, Workspace};

use super::{Outline, Reconstructor};
use crate::fourier::Transform;
use crate::geometry::Setup;
use crate::projector::plain_rays;
use crate::statistics::{noise, unit};
use crate::tv::image_len;
use crate::{Error, Result};

/// How well a reconstruction explains its projections; see [`Reconstructor::misfit`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Misfit {
    /// `‖projections of the result − projections‖₂ / ‖projections‖₂`.
    pub relative: f64,
    /// The part of that which white noise on the detector explains, estimated.
    pub noise: f64,
}

impl Outline {
    /// From the slice that the method works on to the real detector.
    fn onto_detector(&self) -> Result<Setup> {
        Ok(Setup { shape: self.field.setup.shape, ..self.geometry.setup()? })
    }

    /// The bytes of the projector, and the scratch for reconstructing a slice and projecting it again.
    pub(super) fn misfit_sizes<T: Real>(&self) -> Result<(usize, usize)> {
        let setup = self.onto_detector()?;
        let rays = plain_rays(&setup);
        let projecting = image_len::<T>(setup.shape)
            + Transform::<T>::scratch_len_for(&setup, &rays)
            + setup.views() * setup.columns;
        Ok((Transform::<T>::plan_bytes(&rays), self.sizes::<T>().1.max(projecting)))
    }
}

impl<T: Real> Reconstructor<T> {
    /// Reconstructs these rows, usually the sample, and compares the projections of the result with
    /// them. Well above the noise, the views disagree; a [`Survey`](crate::Survey) looks for the
    /// cause. Filtered back-projection also shows a lack of views here.
    pub fn misfit<'a>(
        &self,
        projections: impl AsArray<'a, T, Ix3>,
        workspace: &mut Workspace,
    ) -> Result<Misfit> {
        let projections = projections.into();
        self.check(projections)?;
        let (views, rows, columns) = projections.dim();
        let setup = self.outline.onto_detector()?;
        let projector = Transform::new(&setup, &plain_rays(&setup))?;
        let (_, len) = self.outline.misfit_sizes::<T>()?;
        let ([scratch], mut monitor) =
            Monitor::begin(workspace, Stage::Reconstruction, 1.0, [per_task(len, rows)])?;

        let unit = unit(projections);
        let mut energies = vec![0.0; rows];
        let tasks = projections.axis_iter(Axis(1)).zip(&mut energies);
        monitor.for_each_long(1.0, tasks, scratch, task_share(len), |task, scratch, pulse| {
            let (sinogram, energy) = task;
            let (buffer, scratch) = scratch.split_at_mut(image_len::<T>(setup.shape));
            let slice = self.solve(sinogram, unit, buffer, scratch, pulse)?;
            let (scratch, again) = scratch.split_at_mut(projector.scratch_len());
            let mut again = shaped::<T, _>(again, [views, columns]);
            projector.project(slice.view(), again.view_mut(), scratch)?;
            *energy = Zip::from(&again)
                .and(sinogram)
                .fold(0.0, |sum, &a, &b| sum + (a - b / unit).widen().powi(2));
            Ok::<_, Error>(())
        })?;

        let size: f64 = projections.iter().map(|&value| (value / unit).widen().powi(2)).sum();
        let relative = |energy: f64| (energy / size.max(f64::MIN_POSITIVE)).sqrt();
        let of_noise = (noise(projections) / unit.widen()).powi(2) * projections.len() as f64;
        Ok(Misfit { relative: relative(energies.iter().sum()), noise: relative(of_noise) })
    }
}
