//! Shares the slices of a stack among the threads, within one task that an observer hears of.

use ppft3d_primitives::Real;
use ppft3d_runtime::Stage;
use ppft3d_runtime::buffers::task_share;
use ppft3d_runtime::scheduler::Monitor;

use crate::Result;

pub(crate) struct Crew<'a, T> {
    scratch: &'a mut [T],
    share: usize,
}

impl<'a, T: Real> Crew<'a, T> {
    /// `scratch` was sized by `per_task`, for tasks that need `len` values each.
    pub(crate) fn new(scratch: &'a mut [T], len: usize) -> Self {
        Self { scratch, share: task_share(len) }
    }

    pub(crate) fn each<I: ExactSizeIterator + Send>(
        &mut self,
        tasks: I,
        work: impl Fn(I::Item, &mut [T]) -> Result<()> + Sync,
    ) -> Result<()> {
        let mut monitor = Monitor::unobserved(Stage::Reconstruction);
        monitor.for_each_long(1.0, tasks, self.scratch, self.share, |task, scratch, _| {
            work(task, scratch)
        })
    }
}
