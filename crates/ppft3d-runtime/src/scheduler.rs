//! Shares the tasks of an operation among the threads of the current pool, tells the observer how
//! far they are, and stops when it cancels.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

use bytemuck::Pod;
use ndarray::{ArrayViewMut3, Axis, s};
use ppft3d_primitives::Real;
use ppft3d_primitives::memory::{ALIGNMENT, HUGE_PAGE};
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
        let share = scratch.len() / rayon::current_num_threads();
        self.share_out(cost, tasks, scratch, share, |task, scratch, pulse| {
            work(task, scratch);
            // Draining sees a cancellation for itself.
            pulse.beat(1.0).ok();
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
        let share = scratch.len() / rayon::current_num_threads();
        self.for_each_long(cost, tasks, scratch, share, |task, scratch, pulse| {
            work(task, scratch)?;
            Ok(pulse.beat(1.0)?)
        })
    }

    /// [`try_for_each`](Self::try_for_each) for tasks that take long enough to report their own
    /// progress. `scratch` holds `share` values for each thread, or for each task if those are fewer.
    pub fn for_each_long<T: Real, I: ExactSizeIterator + Send, E: From<Error> + Send + Sync>(
        &mut self,
        cost: f64,
        tasks: I,
        scratch: &mut [T],
        share: usize,
        work: impl Fn(I::Item, &mut [T], &Pulse<'_>) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let failure = OnceLock::new();
        self.share_out(cost, tasks, scratch, share, |task, scratch, pulse| {
            if failure.get().is_none()
                && let Err(error) = work(task, scratch, pulse)
            {
                failure.get_or_init(|| error);
            }
        })?;
        failure.into_inner().map_or(Ok(()), Err)
    }

    /// Has the system supply the memory of an array that is about to be overwritten, by zeroing a
    /// few of its values, a slab to a task.
    ///
    /// Call it before tasks that each cut across all the slabs. They would all meet the same fresh
    /// huge page at the same moment, and each would clear a copy of it.
    pub fn touch<X: Pod + Send>(&mut self, mut array: ArrayViewMut3<'_, X>) -> Result<()> {
        if array.len() * size_of::<X>() < 4 * HUGE_PAGE {
            return Ok(());
        }
        let (_, rows, columns) = array.dim();
        let rows_in_page = (HUGE_PAGE / size_of::<X>() / columns).max(1);
        let tasks = array.axis_chunks_iter_mut(Axis(0), (4 * rows_in_page).div_ceil(rows));
        self.for_each::<f64, _>(0.0, tasks, &mut [], |mut slabs, _| {
            slabs.slice_mut(s![.., ..;rows_in_page.div_ceil(2), 0]).fill(X::zeroed());
        })
    }

    fn share_out<T: Real, I: ExactSizeIterator + Send>(
        &mut self,
        cost: f64,
        tasks: I,
        scratch: &mut [T],
        share: usize,
        work: impl Fn(I::Item, &mut [T], &Pulse<'_>) + Sync,
    ) -> Result<()> {
        let count = tasks.len();
        let queue = Mutex::new(tasks);
        let run_next = |scratch: &mut [u8], pulse: &Pulse<'_>| {
            let task = queue.lock().unwrap_or_else(PoisonError::into_inner).next();
            let scratch =
                if scratch.is_empty() { &mut [] } else { bytemuck::cast_slice_mut(scratch) };
            task.map(|task| work(task, scratch, pulse)).is_some()
        };
        self.drain(
            cost,
            count,
            bytemuck::cast_slice_mut(scratch),
            share * size_of::<T>(),
            &run_next,
        )
    }

    /// Has each thread call `run_next` with `share` bytes of its own, until that finds no task.
    /// It is not generic, so rayon's machinery is compiled once.
    fn drain(
        &mut self,
        cost: f64,
        count: usize,
        mut scratch: &mut [u8],
        share: usize,
        run_next: &(dyn Fn(&mut [u8], &Pulse<'_>) -> bool + Sync),
    ) -> Result<()> {
        let start = self.done;
        let mut report = |tasks: f64| self.report(start + cost * (tasks / count as f64).min(1.0));
        let pulse = Pulse {
            done: AtomicU64::new(0),
            cancelled: AtomicBool::new(false),
            report: Mutex::new(&mut report),
        };
        let workers = rayon::current_num_threads().min(count);
        let shares: Vec<&mut [u8]> = (0..workers)
            .map(|_| scratch.split_off_mut(..share).expect("each worker has its share"))
            .collect();
        shares.into_par_iter().with_max_len(1).for_each(|scratch| {
            while !pulse.cancelled.load(Relaxed) {
                if !run_next(scratch, &pulse) {
                    break;
                }
            }
        });
        if pulse.cancelled.into_inner() { Err(Error::Cancelled) } else { self.report(start + cost) }
    }
}

/// How running tasks reach the observer.
pub struct Pulse<'a> {
    /// In units of `1 / STEPS` of a task.
    done: AtomicU64,
    cancelled: AtomicBool,
    report: Mutex<&'a mut (dyn FnMut(f64) -> Result<()> + Send)>,
}

impl Pulse<'_> {
    const STEPS: f64 = (1 << 24) as f64;

    /// Records that another `share` of one task is done, and fails once the observer has cancelled.
    pub fn beat(&self, share: f64) -> Result<()> {
        self.done.fetch_add((share * Self::STEPS) as u64, Relaxed);
        // Nobody may wait for the observer: if it uses rayon, its own thread can be handed another
        // worker in the meantime.
        if let Ok(mut report) = self.report.try_lock()
            && !self.cancelled.load(Relaxed)
            && report(self.done.load(Relaxed) as f64 / Self::STEPS).is_err()
        {
            self.cancelled.store(true, Relaxed);
        }
        if self.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }
}
