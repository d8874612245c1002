//! Shares tasks among threads, each of which has its own scratch.

use std::sync::{Mutex, OnceLock, PoisonError};

use ppft3d_primitives::memory::ALIGNMENT;

/// How many threads may share a piece of work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Threads(usize);

impl Threads {
    /// Those of the current rayon pool if they are `wanted`, and otherwise one. A crate passes its own
    /// feature, since another crate may have turned on ours.
    pub fn of_pool_if(wanted: bool) -> Self {
        #[cfg(feature = "rayon")]
        if wanted {
            return Self::of_pool();
        }
        assert!(!wanted, "the pool needs the feature `rayon`");
        Self(1)
    }

    /// Those of the current rayon pool.
    #[cfg(feature = "rayon")]
    pub fn of_pool() -> Self {
        Self(rayon::current_num_threads())
    }

    /// Their number.
    pub fn count(self) -> usize {
        self.0
    }
}

/// The length of a thread's part of a buffer, if it needs `len` values that start on a cache line.
pub fn task_share(len: usize) -> usize {
    len.checked_next_multiple_of(ALIGNMENT).unwrap_or(usize::MAX)
}

/// Threads with their scratch.
///
/// Each takes the next task when it is free. If no task reads what another writes, the result does not
/// depend on their number.
pub struct Crew<'a, Z> {
    workers: usize,
    scratch: &'a mut [Z],
    share: usize,
}

impl Crew<'_, ()> {
    /// For tasks that need no scratch.
    pub fn bare(threads: Threads) -> Self {
        Self::new(threads, &mut [], 0)
    }
}

impl<'a, Z: Send> Crew<'a, Z> {
    /// As many of `threads` as `scratch` has `share` values for.
    pub fn new(threads: Threads, scratch: &'a mut [Z], share: usize) -> Self {
        let shares = scratch.len().checked_div(share).unwrap_or(usize::MAX);
        Self { workers: threads.0.min(shares).max(1), scratch, share }
    }

    /// Calls `work` on each task, with the share of the thread that runs it.
    pub fn for_each<I: ExactSizeIterator + Send>(
        &mut self,
        tasks: I,
        work: impl Fn(I::Item, &mut [Z]) + Sync,
    ) {
        self.while_each(tasks, |task, scratch| {
            work(task, scratch);
            true
        });
    }

    /// The same for work that can fail. No task starts after one has failed.
    pub fn try_for_each<I: ExactSizeIterator + Send, E: Send + Sync>(
        &mut self,
        tasks: I,
        work: impl Fn(I::Item, &mut [Z]) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let failure = OnceLock::new();
        self.while_each(tasks, |task, scratch| {
            failure.get().is_none()
                && work(task, scratch).map_err(|error| failure.set(error)).is_ok()
        });
        failure.into_inner().map_or(Ok(()), Err)
    }

    /// A thread stops once `work` returns false.
    pub(crate) fn while_each<I: ExactSizeIterator + Send>(
        &mut self,
        tasks: I,
        work: impl Fn(I::Item, &mut [Z]) -> bool + Sync,
    ) {
        let workers = self.workers.min(tasks.len());
        let queue = Mutex::new(tasks);
        self.drain(workers, &|scratch| {
            let task = queue.lock().unwrap_or_else(PoisonError::into_inner).next();
            task.is_some_and(|task| work(task, scratch))
        });
    }

    /// It knows neither the tasks nor the work, so all callers share its code.
    fn drain(&mut self, workers: usize, run_next: &(dyn Fn(&mut [Z]) -> bool + Sync)) {
        let (unclaimed, share) = (Mutex::new(&mut *self.scratch), self.share);
        start(workers, &|| {
            let scratch =
                unclaimed.lock().unwrap_or_else(PoisonError::into_inner).split_off_mut(..share);
            let scratch = scratch.expect("each worker has its share");
            while run_next(scratch) {}
        });
    }
}

/// It is not generic, so rayon's machinery is compiled once.
fn start(workers: usize, worker: &(dyn Fn() + Sync)) {
    #[cfg(feature = "rayon")]
    if workers > 1 {
        rayon::join(|| start(workers / 2, worker), || start(workers - workers / 2, worker));
        return;
    }
    (0..workers).for_each(|_| worker());
}
