//! A crew in the current pool that tells the observer how far it is, and stops when that cancels.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use bytemuck::Pod;
use ndarray::{ArrayViewMut3, Axis, s};
use ppft3d_primitives::Real;
use ppft3d_primitives::memory::HUGE_PAGE;
use ppft3d_primitives::workspace::{self, Observer, Stage, Workspace};

use crate::{Crew, Halt, Result, Threads, task_share};

/// The length of a buffer that gives each thread of the pool `len` aligned values.
pub fn per_thread(len: usize) -> usize {
    per_task(len, usize::MAX)
}

/// As [`per_thread`], for no more threads than there are tasks.
pub fn per_task(len: usize, tasks: usize) -> usize {
    task_share(len).saturating_mul(Threads::of_pool().count().min(tasks))
}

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
        let (buffers, observer) = workspace::open(workspace, lens)?;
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
        let progress = workspace::progress(self.stage, fraction);
        let stop = self.observer.as_mut().is_some_and(|observer| observer(progress).is_break());
        if stop { Err(Halt::Observer) } else { Ok(()) }
    }

    /// Runs `work` on each task; together the tasks are `cost` units of work. The length of `scratch`
    /// comes from [`per_thread`].
    pub fn for_each<T: Real, I: ExactSizeIterator + Send>(
        &mut self,
        cost: f64,
        tasks: I,
        scratch: &mut [T],
        work: impl Fn(I::Item, &mut [T]) + Sync,
    ) -> Result<()> {
        let (share, count) = (scratch.len() / Threads::of_pool().count(), tasks.len());
        let mut tasks = Some(tasks);
        self.observe(cost, count, &mut |pulse| {
            let tasks = tasks.take().expect("it is called once");
            Crew::new(Threads::of_pool(), scratch, share).while_each(tasks, |task, scratch| {
                work(task, scratch);
                pulse.beat(1.0).is_ok()
            });
        })
    }

    /// [`for_each`](Self::for_each) for work that can fail. No task starts after one has failed.
    pub fn try_for_each<T: Real, I: ExactSizeIterator + Send, E: From<Halt> + Send + Sync>(
        &mut self,
        cost: f64,
        tasks: I,
        scratch: &mut [T],
        work: impl Fn(I::Item, &mut [T]) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let share = scratch.len() / Threads::of_pool().count();
        self.for_each_long(cost, tasks, scratch, share, |task, scratch, pulse| {
            work(task, scratch)?;
            Ok(pulse.beat(1.0)?)
        })
    }

    /// [`try_for_each`](Self::try_for_each) for tasks that take long enough to report their own
    /// progress. `scratch` holds `share` values for each thread, or for each task if those are fewer.
    pub fn for_each_long<T: Real, I: ExactSizeIterator + Send, E: From<Halt> + Send + Sync>(
        &mut self,
        cost: f64,
        tasks: I,
        scratch: &mut [T],
        share: usize,
        work: impl Fn(I::Item, &mut [T], &Pulse<'_>) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let (count, mut tasks, mut outcome) = (tasks.len(), Some(tasks), Ok(()));
        self.observe(cost, count, &mut |pulse| {
            let tasks = tasks.take().expect("it is called once");
            outcome = Crew::new(Threads::of_pool(), scratch, share).try_for_each(
                tasks,
                |task, scratch| {
                    pulse.check()?;
                    work(task, scratch, pulse)
                },
            );
        })?;
        outcome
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

    /// Calls `work` once, with a pulse for its `count` tasks.
    fn observe(&mut self, cost: f64, count: usize, work: &mut dyn FnMut(&Pulse<'_>)) -> Result<()> {
        let start = self.done;
        let mut report = |tasks: f64| self.report(start + cost * (tasks / count as f64).min(1.0));
        let pulse = Pulse {
            done: AtomicU64::new(0),
            cancelled: AtomicBool::new(false),
            report: Mutex::new(&mut report),
        };
        work(&pulse);
        pulse.check()?;
        self.report(start + cost)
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
        self.check()
    }

    fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) { Err(Halt::Observer) } else { Ok(()) }
    }
}
