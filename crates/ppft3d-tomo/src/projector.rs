//! Projection and its adjoint, for any number of slices.

use ndarray::{Array3, ArrayViewMut3, AsArray, Axis, Ix3, aview_mut1};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;
use ppft3d_primitives::error::check_shape;
use ppft3d_primitives::workspace::{Stage, Workspace};
use ppft3d_tasks::{Monitor, per_task, task_share};

use crate::error::check_finite;
use crate::fourier::{Rays, Transform};
use crate::geometry::Setup;
use crate::{Geometry, Result};

/// A plan for the projections of slices, and for the adjoint of that.
///
/// Pixels are taken as samples of a smooth object, one without frequencies above the detector's. So
/// a sharp edge rings a little, and at multiples of 90° a projection is the plain sum of the pixels.
pub struct Projector<T> {
    geometry: Geometry,
    transform: Transform<T>,
}

/// The rays for plain projection, which must keep the whole detector free of periodic copies.
pub(crate) fn plain_rays(setup: &Setup) -> Rays {
    Rays::without_overlap(setup, |view| setup.reach(view) + 4.0)
}

impl<T: Real> Projector<T> {
    /// Plans for `geometry`, whose center must not be automatic.
    pub fn new(geometry: &Geometry) -> Result<Self> {
        let setup = geometry.setup()?;
        let transform = Transform::new(&setup, &plain_rays(&setup))?;
        Ok(Self { geometry: geometry.clone(), transform })
    }

    /// About the most memory that a plan and its workspace take in the current pool, in bytes,
    /// for blocks of this many rows.
    pub fn memory(geometry: &Geometry, rows: usize) -> Result<usize> {
        let setup = geometry.setup()?;
        let rays = plain_rays(&setup);
        let scratch = per_task(Transform::<T>::scratch_len_for(&setup, &rays), rows);
        Ok(Transform::<T>::plan_bytes(&rays) + scratch * size_of::<T>())
    }

    /// The projections `[view, row, column]` of the slices `[row, i, j]`.
    pub fn project<'a>(&self, volume: impl AsArray<'a, T, Ix3>) -> Result<Array3<T>> {
        let volume = volume.into();
        let mut projections = zeros(self.geometry.projections_shape(volume.dim().0))?;
        self.project_into(volume, &mut projections, &mut Workspace::new())?;
        Ok(projections)
    }

    /// As [`project`](Self::project), into `projections`.
    pub fn project_into<'a, 'b>(
        &self,
        volume: impl AsArray<'a, T, Ix3>,
        projections: impl Into<ArrayViewMut3<'b, T>>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let (volume, mut projections) = (volume.into(), projections.into());
        self.geometry.check_projections(projections.view())?;
        check_shape("volume", &self.geometry.volume_shape(projections.dim().1), volume.shape())?;
        check_finite("volume", volume)?;
        let tasks = volume.outer_iter().zip(projections.axis_iter_mut(Axis(1)));
        self.for_each_slice(tasks, workspace, |(slice, sinogram), scratch| {
            self.transform.project(slice, sinogram, scratch)
        })
    }

    /// The adjoint of [`project`](Self::project): each value is spread back along its line. It is
    /// not a reconstruction.
    pub fn back_project<'a>(&self, projections: impl AsArray<'a, T, Ix3>) -> Result<Array3<T>> {
        let projections = projections.into();
        let mut volume = zeros(self.geometry.volume_shape(projections.dim().1))?;
        self.back_project_into(projections, &mut volume, &mut Workspace::new())?;
        Ok(volume)
    }

    /// As [`back_project`](Self::back_project), into `volume`.
    pub fn back_project_into<'a, 'b>(
        &self,
        projections: impl AsArray<'a, T, Ix3>,
        volume: impl Into<ArrayViewMut3<'b, T>>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let (projections, mut volume) = (projections.into(), volume.into());
        self.geometry.check_projections(projections)?;
        check_shape("volume", &self.geometry.volume_shape(projections.dim().1), volume.shape())?;
        check_finite("projections", projections)?;
        let tasks = projections.axis_iter(Axis(1)).zip(volume.outer_iter_mut());
        self.for_each_slice(tasks, workspace, |(sinogram, slice), scratch| {
            let mut fill = |view, line: &mut [T]| aview_mut1(line).assign(&sinogram.row(view));
            self.transform.back_project(&mut fill, slice, scratch)
        })
    }

    fn for_each_slice<I: ExactSizeIterator + Send>(
        &self,
        tasks: I,
        workspace: &mut Workspace,
        work: impl Fn(I::Item, &mut [T]) -> Result<()> + Sync,
    ) -> Result<()> {
        let len = self.transform.scratch_len();
        let ([scratch], mut monitor) =
            Monitor::begin(workspace, Stage::Projection, 1.0, [per_task(len, tasks.len())])?;
        monitor.for_each_long(1.0, tasks, scratch, task_share(len), |task, scratch, pulse| {
            work(task, scratch)?;
            Ok(pulse.beat(1.0)?)
        })
    }
}

impl<T> std::fmt::Debug for Projector<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Projector").field("geometry", &self.geometry).finish_non_exhaustive()
    }
}
