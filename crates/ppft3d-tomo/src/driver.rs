//! Moves the blocks of rows of a scan through preparing and reconstructing.

use std::ops::Range;

use ndarray::{ArrayView3, ArrayViewMut3, s};
use ppft3d_primitives::Real;
use ppft3d_runtime::buffers::zeros;
use ppft3d_runtime::{Workspace, check_shape};

use crate::counts::Filled;
use crate::{Finding, Job, Misfit, Reconstructor, Result, Survey};

/// A [`Job`] that is surveyed and planned. No bit of a slice depends on the threads or on the block
/// that it is in.
///
/// Its runs return what only a pass over the rows can find, beyond the findings of the survey.
#[derive(Debug)]
pub struct Driver<'a, T: Real> {
    job: &'a Job<'a, T>,
    survey: Survey,
    plan: Reconstructor<T>,
}

/// Where the slices of a block go.
enum Sink<'s, T> {
    /// Straight into an array that holds all of the run.
    Volume(ArrayViewMut3<'s, T>),
    /// Through a buffer for one block.
    Stream(ArrayViewMut3<'s, T>, &'s mut dyn FnMut(ArrayView3<'_, T>) -> Result<()>),
}

impl<'a, T: Real> Driver<'a, T> {
    pub(crate) fn new(job: &'a Job<'a, T>, survey: Survey, plan: Reconstructor<T>) -> Self {
        Self { job, survey, plan }
    }

    /// The column of the detector on which the axis falls; the mean, if each view has its own.
    pub fn center(&self) -> f64 {
        self.survey.center.unwrap_or_else(|| self.job.geometry.stated_center())
    }

    /// Fills `volume` with consecutive slices of the result, from the slice `first` on.
    pub fn reconstruct_into<'b>(
        &self,
        first: usize,
        volume: impl Into<ArrayViewMut3<'b, T>>,
        workspace: &mut Workspace,
    ) -> Result<Vec<Finding>> {
        let mut volume = volume.into();
        let count = volume.dim().0;
        check_shape("volume", &self.plan.geometry().volume_shape(count), volume.shape())?;
        let slices = first..first.saturating_add(count);
        self.job.check_slices(&slices)?;
        self.run(slices, Sink::Volume(volume.view_mut()), workspace)
    }

    /// Hands all slices to `write`, in their order and a block at a time.
    pub fn stream(
        &self,
        mut write: impl FnMut(ArrayView3<'_, T>) -> Result<()>,
        workspace: &mut Workspace,
    ) -> Result<Vec<Finding>> {
        let mut buffer = zeros(self.plan.geometry().volume_shape(self.job.block_slices()))?;
        self.run(
            0..self.job.binning.slices(),
            Sink::Stream(buffer.view_mut(), &mut write),
            workspace,
        )
    }

    /// [`Reconstructor::misfit`] on the rows of the survey. It costs as many more slices.
    pub fn misfit(&self, workspace: &mut Workspace) -> Result<Misfit> {
        self.plan.misfit(&self.job.prepared(&self.survey.rows, &self.survey)?.0, workspace)
    }

    fn run(
        &self,
        slices: Range<usize>,
        mut sink: Sink<'_, T>,
        workspace: &mut Workspace,
    ) -> Result<Vec<Finding>> {
        let mut run = self.plan.begin(slices.len(), workspace)?;
        let mut filled = Filled::default();
        let mut done = 0;
        for starts in self.job.binning.starts(slices).chunks(self.job.block_slices()) {
            let (projections, in_block) = self.job.prepared(starts, &self.survey)?;
            match &mut sink {
                Sink::Volume(volume) => {
                    let place = s![done..done + starts.len(), .., ..];
                    run.block(projections.view(), volume.slice_mut(place))?;
                }
                Sink::Stream(buffer, write) => {
                    let mut block = buffer.slice_mut(s![..starts.len(), .., ..]);
                    run.block(projections.view(), block.view_mut())?;
                    write(block.view())?;
                }
            }
            filled = filled + in_block;
            done += starts.len();
        }
        let Filled { defects, values } = filled;
        Ok(Vec::from_iter((defects + values > 0).then_some(Finding::FilledIn { defects, values })))
    }
}
