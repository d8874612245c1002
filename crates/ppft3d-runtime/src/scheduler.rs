//! Shares the tasks of an operation among the threads of the current pool, tells the observer how
//! far they are, and stops when it cancels.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

use ppft3d_primitives::Real;
use ppft3d_primitives::memory::ALIGNMENT;
use rayon::prelude::*;

use crate::buffers::buffer_bytes;
use crate::workspace::Observer;
use crate::{Error, Progress, Result, Stage, Workspace};

/// Counts the work of one stage and reports it to the observer.
pub struct Monitor<'a> {
    observer: Option<&'a mut Observer>,
    stage: Stage,
    done: f64,
    total: f64,
}

impl<'a> Monitor<'a> {
    /// Begins a stage of `cost` units of work, with aligned buffers of the lengths `lens` and of
    /// arbitrary contents.
    pub fn begin<T: Real, const N: usize>(
        workspace: &'a mut Workspace,
        stage: Stage,
        cost: f64,
        lens: [usize; N],
    ) -> Result<([&'a mut [T]; N], Self)> {
        let mut rest = workspace.memory.at_least(buffer_bytes::<T>(&lens))?;
        let buffers = lens.map(|len| {
            let bytes = (len * size_of::<T>()).next_multiple_of(ALIGNMENT);
            let buffer = rest.split_off_mut(..bytes).expect("the total was counted above");
            if len == 0 { &mut [] } else { &mut bytemuck::cast_slice_mut(buffer)[..len] }
        });
        let observer = workspace.observer.as_deref_mut();
        let mut monitor = Self { observer, stage, done: 0.0, total: cost };
        monitor.advance(0.0)?;
        Ok((buffers, monitor))
    }

    /// A monitor that nobody observes, for work that runs inside one task of another.
    pub fn unobserved(stage: Stage) -> Self {
        Self { observer: None, stage, done: 0.0, total: 1.0 }
    }

    /// Records `cost` more units of work, and fails if the observer cancels.
    pub fn advance(&mut self, cost: f64) -> Result<()> {
        self.report(self.done + cost)
    }

    fn report(&mut self, done: f64) -> Result<()> {
        self.done = self.done.max(done);
        let fraction = if self.total > 0.0 { (self.done / self.total).min(1.0) } else { 1.0 };
        let progress = Progress { stage: self.stage, fraction };
        let stop = self.observer.as_mut().is_some_and(|observer| observer(progress).is_break());
        if stop { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Runs `work` on each task in the current pool; together the tasks are `cost` units of work.
    ///
    /// Each thread takes the next task when it is free, and has its own part of `scratch`, whose
    /// length comes from [`per_thread`](crate::buffers::per_thread). No task reads what another
    /// writes, so the result does not depend on the number of threads.
    pub fn for_each<T: Real, I: ExactSizeIterator + Send>(
        &mut self,
        cost: f64,
        tasks: I,
        scratch: &mut [T],
        work: impl Fn(I::Item, &mut [T]) + Sync,
    ) -> Result<()> {
        let count = tasks.len();
        let queue = Mutex::new(tasks);
        let share = scratch.len() / rayon::current_num_threads() * size_of::<T>();
        self.drain(cost, count, bytemuck::cast_slice_mut(scratch), share, &|scratch| {
            let task = queue.lock().unwrap_or_else(PoisonError::into_inner).next();
            let scratch =
                if scratch.is_empty() { &mut [] } else { bytemuck::cast_slice_mut(scratch) };
            task.map(|task| work(task, scratch)).is_some()
        })
    }

    /// [`for_each`](Self::for_each) for work that can fail. No task starts after one has failed.
    pub fn try_for_each<T: Real, I: ExactSizeIterator + Send, E: From<Error> + Send + Sync>(
        &mut self,
        cost: f64,
        tasks: I,
        scratch: &mut [T],
        work: impl Fn(I::Item, &mut [T]) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let failure = OnceLock::new();
        self.for_each(cost, tasks, scratch, |task, scratch| {
            if failure.get().is_none()
                && let Err(error) = work(task, scratch)
            {
                failure.get_or_init(|| error);
            }
        })?;
        failure.into_inner().map_or(Ok(()), Err)
    }

    /// Has each thread call `run_next` with `share` bytes of its own, until that finds no task.
    /// It is not generic, so rayon's machinery is compiled once.
    fn drain(
        &mut self,
        cost: f64,
        count: usize,
        mut scratch: &mut [u8],
        share: usize,
        run_next: &(dyn Fn(&mut [u8]) -> bool + Sync),
    ) -> Result<()> {
        let start = self.done;
        let finished = AtomicUsize::new(0);
        let cancelled = AtomicBool::new(false);
        let monitor = Mutex::new(&mut *self);
        let worker = |scratch: &mut [u8]| {
            while !cancelled.load(Relaxed) && run_next(scratch) {
                finished.fetch_add(1, Relaxed);
                // Nobody may wait for the observer: if it uses rayon, its own thread can be handed
                // another of these workers in the meantime.
                if let Ok(mut monitor) = monitor.try_lock()
                    && !cancelled.load(Relaxed)
                {
                    let done = start + cost * finished.load(Relaxed) as f64 / count as f64;
                    cancelled.fetch_or(monitor.report(done).is_err(), Relaxed);
                }
            }
        };
        let workers = rayon::current_num_threads().min(count);
        let shares: Vec<&mut [u8]> =
            (0..workers).filter_map(|_| scratch.split_off_mut(..share)).collect();
        shares.into_par_iter().with_max_len(1).for_each(worker);
        if cancelled.into_inner() { Err(Error::Cancelled) } else { self.report(start + cost) }
    }
}
