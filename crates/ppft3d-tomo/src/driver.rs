//! Moves the blocks of rows of a scan through preparing and reconstructing.

use std::ops::Range;

use ndarray::{Array3, ArrayView3, ArrayViewMut3, Axis, s};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;
use ppft3d_primitives::error::check_shape;
use ppft3d_primitives::workspace::Workspace;

use crate::cleaning::Rings;
use crate::counts::Filled;
use crate::reconstructor::Run;
use crate::{Finding, Job, Misfit, Reconstructor, Result, Survey};

/// A [`Job`] that is surveyed and planned. No bit of a slice depends on the threads, nor on the block
/// that it is in unless the method is [`Mbir`](crate::Method::Mbir). Reading a block,
/// reconstructing the one before and writing the one before that overlap.
///
/// Its runs return what only a pass over the rows can find, beyond the findings of the survey.
pub struct Driver<'a, T: Real> {
    job: &'a Job<'a, T>,
    survey: Survey,
    plan: Reconstructor<T>,
    rings: Option<Rings<T>>,
}

/// Takes the next slices.
type Write<'w, T> = dyn FnMut(ArrayView3<'_, T>) -> Result<()> + Send + 'w;
/// Takes the line integrals of a block, and which of its rows are its own.
type Work<'w, T> = dyn FnMut(ArrayView3<'_, T>, Range<usize>) -> Result<()> + Send + 'w;

impl<'a, T: Real> Driver<'a, T> {
    pub(crate) fn new(
        job: &'a Job<'a, T>,
        survey: Survey,
        plan: Reconstructor<T>,
        rings: Option<Rings<T>>,
    ) -> Self {
        Self { job, survey, plan, rings }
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
        let mut run = self.begin(count, workspace)?;
        let mut blocks = volume.axis_chunks_iter_mut(Axis(0), self.job.block_slices(&self.survey)?);
        self.for_each_block(slices, &mut |projections, own| {
            run.block(projections, own.start, blocks.next().expect("the volume has as many blocks"))
        })
    }

    /// Hands all slices to `write`, in their order and a block at a time.
    pub fn stream(
        &self,
        mut write: impl FnMut(ArrayView3<'_, T>) -> Result<()> + Send,
        workspace: &mut Workspace,
    ) -> Result<Vec<Finding>> {
        let write: &mut Write<'_, T> = &mut write;
        let count = self.job.binning.slices();
        let shape = self.plan.geometry().volume_shape(self.job.block_slices(&self.survey)?);
        let mut run = self.begin(count, workspace)?;
        // One buffer is written while the other is filled. `finished` counts the slices in the first.
        let mut buffers: [Array3<T>; 2] = [zeros(shape)?, zeros(shape)?];
        let mut finished = 0;
        let mut write_finished = |buffer: &Array3<T>, finished: usize| {
            if finished == 0 { Ok(()) } else { write(buffer.slice(s![..finished, .., ..])) }
        };
        let findings = self.for_each_block(0..count, &mut |projections, own| {
            let [full, free] = &mut buffers;
            let slices = free.slice_mut(s![..own.len(), .., ..]);
            let (written, made) = rayon::join(
                || write_finished(full, finished),
                || run.block(projections, own.start, slices),
            );
            finished = own.len();
            buffers.swap(0, 1);
            written.and(made)
        })?;
        write_finished(&buffers[0], finished)?;
        Ok(findings)
    }

    /// [`Reconstructor::misfit`] on the rows of the survey. It costs as many more slices.
    pub fn misfit(&self, workspace: &mut Workspace) -> Result<Misfit> {
        self.plan.misfit(
            &self.without_rings(self.job.sample(&self.survey.rows, &self.survey)?)?,
            workspace,
        )
    }

    fn begin<'b>(&'b self, slices: usize, workspace: &'b mut Workspace) -> Result<Run<'b, T>> {
        let rows =
            self.job.block_rows(&self.survey)?.min(slices + 2 * self.job.overlap(&self.survey));
        self.plan.begin(slices, rows, workspace)
    }

    fn without_rings(&self, mut projections: Array3<T>) -> Result<Array3<T>> {
        if let Some(rings) = &self.rings {
            rings.remove(projections.view_mut())?;
        }
        Ok(projections)
    }

    /// Hands each block to `work`, and prepares the next one meanwhile.
    fn for_each_block(&self, slices: Range<usize>, work: &mut Work<'_, T>) -> Result<Vec<Finding>> {
        let (starts, overlap) = (self.job.binning.starts(slices), self.job.overlap(&self.survey));
        let mut blocks = starts.chunks(self.job.block_slices(&self.survey)?);
        let mut prepare_next = || {
            blocks.next().map(|starts| self.job.block(starts, overlap, &self.survey)).transpose()
        };
        let mut filled = Filled::default();
        let mut ready = prepare_next()?;
        while let Some(block) = ready {
            let (next, worked) = rayon::join(&mut prepare_next, || {
                work(self.without_rings(block.projections)?.view(), block.own)
            });
            ready = worked.and(next)?;
            filled = filled + block.filled;
        }
        let Filled { defects, values } = filled;
        Ok(Vec::from_iter((defects + values > 0).then_some(Finding::FilledIn { defects, values })))
    }
}

impl<T: Real> std::fmt::Debug for Driver<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Driver")
            .field("job", self.job)
            .field("survey", &self.survey)
            .finish_non_exhaustive()
    }
}
