//! The projections of a reconstruction, and how well they explain those that were measured.

use ndarray::{Array3, ArrayView3, AsArray, Axis, Ix3, Zip};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;
use ppft3d_primitives::workspace::{Stage, Workspace};
use ppft3d_tasks::{Crew, Monitor, Threads, per_task, task_share};

use super::{Outline, Reconstructor, Solved};
use crate::fourier::Transform;
use crate::geometry::Setup;
use crate::projector::plain_rays;
use crate::statistics::{noise, unit};
use crate::tv::image_len;
use crate::{Geometry, Result};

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
    /// From the slice that the method works on to the real detector, in the views of `geometry`.
    fn onto_detector(&self, geometry: &Geometry) -> Result<Setup> {
        Ok(Setup { shape: self.field.setup.shape, ..geometry.setup()? })
    }

    /// The bytes of the projector, and the values for reconstructing a slice and projecting it again.
    pub(super) fn misfit_sizes<T: Real>(&self) -> Result<(usize, usize)> {
        let setup = self.onto_detector(&self.geometry)?;
        let rays = plain_rays(&setup);
        let scratch = self.explaining_len::<T>(1, Transform::<T>::scratch_len_for(&setup, &rays));
        Ok((Transform::<T>::plan_bytes(&rays), scratch + setup.views() * setup.columns))
    }

    fn explaining_len<T: Real>(&self, depth: usize, projecting: usize) -> usize {
        let slices = depth * image_len::<T>(self.field.setup.shape);
        self.sizes::<T>(depth).1.max(slices + per_task(projecting, depth))
    }
}

impl<T: Real> Reconstructor<T> {
    /// Reconstructs these rows, usually the sample, and compares the projections of the result with
    /// them. Well above the noise, the views disagree; a [`Survey`](crate::Survey) looks for the
    /// cause. Filtered back-projection also shows a lack of views here. Each row is reconstructed by
    /// itself, by any method.
    pub fn misfit<'a>(
        &self,
        projections: impl AsArray<'a, T, Ix3>,
        workspace: &mut Workspace,
    ) -> Result<Misfit> {
        let projections = projections.into();
        self.check(projections)?;
        let model = self.explain(&self.projector(self.geometry())?, projections, 1, workspace)?;
        let unit = unit(projections);
        let square = |value: T| (value / unit).widen().powi(2);
        let [missed, size] =
            Zip::from(&model).and(projections).fold([0.0; 2], |[missed, size], &model, &value| {
                [missed + square(model - value), size + square(value)]
            });
        let relative = |energy: f64| (energy / size.max(f64::MIN_POSITIVE)).sqrt();
        let of_noise = (noise(projections) / unit.widen()).powi(2) * projections.len() as f64;
        Ok(Misfit { relative: relative(missed), noise: relative(of_noise) })
    }

    /// For [`explain`](Self::explain). `geometry` may have other views than the plan's.
    pub(crate) fn projector(&self, geometry: &Geometry) -> Result<Transform<T>> {
        let setup = self.outline.onto_detector(geometry)?;
        Transform::new(&setup, &plain_rays(&setup))
    }

    /// Reconstructs the rows in stacks of `depth`, and projects their slices again.
    pub(crate) fn explain(
        &self,
        projector: &Transform<T>,
        projections: ArrayView3<'_, T>,
        depth: usize,
        workspace: &mut Workspace,
    ) -> Result<Array3<T>> {
        let (_, rows, columns) = projections.dim();
        let mut model = zeros([projector.views(), rows, columns])?;
        let len = self.outline.explaining_len::<T>(depth, projector.scratch_len());
        let ([scratch], mut monitor) = Monitor::begin(
            workspace,
            Stage::Reconstruction,
            1.0,
            [per_task(len, rows.div_ceil(depth))],
        )?;
        let tasks = projections
            .axis_chunks_iter(Axis(1), depth)
            .zip(model.axis_chunks_iter_mut(Axis(1), depth));
        monitor.for_each_long(1.0, tasks, scratch, task_share(len), |task, scratch, pulse| {
            let (rows, mut again) = task;
            let Solved { slices, unit, scratch } = self.solve(rows, scratch, pulse)?;
            let tasks = slices.iter().zip(again.axis_iter_mut(Axis(1)));
            Crew::new(Threads::of_pool(), scratch, task_share(projector.scratch_len()))
                .try_for_each(tasks, |(slice, mut again), scratch| {
                    projector.project(slice.view(), again.view_mut(), scratch)?;
                    again.mapv_inplace(|value| value * unit);
                    Ok::<_, crate::Error>(())
                })
        })?;
        Ok(model)
    }
}
