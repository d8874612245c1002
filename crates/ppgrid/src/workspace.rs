//! The scratch memory and the observer that an operation runs with.

use std::fmt;
use std::ops::ControlFlow;

use lanewise::Real;
use lanewise::memory::{ALIGNMENT, Aligned};

use crate::Result;
use crate::support::{Monitor, buffer_bytes};

/// The part of an operation that is running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// From a volume to samples.
    Forward,
    /// The adjoint, on its own or to set up least squares.
    Adjoint,
    /// The direct inverse.
    Inverse,
    /// The iterations of least squares.
    Iterations,
    /// Between samples and Radon values.
    Radon,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Forward => "forward",
            Self::Adjoint => "adjoint",
            Self::Inverse => "inverse",
            Self::Iterations => "iterations",
            Self::Radon => "radon",
        })
    }
}

/// What an observer is told.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What is running.
    pub stage: Stage,
    /// The share of that stage's time that has passed, estimated, from 0 to 1.
    pub fraction: f64,
}

pub(crate) type Observer = dyn FnMut(Progress) -> ControlFlow<()> + Send;

/// Scratch memory for the `_into` operations, and optionally an observer of their progress.
///
/// It grows to what an operation needs and keeps that, so repeated calls allocate nothing large.
/// One workspace serves any plan and either precision, one call at a time.
#[derive(Default)]
pub struct Workspace {
    memory: Aligned<u8>,
    observer: Option<Box<Observer>>,
}

impl Workspace {
    /// An empty workspace.
    pub fn new() -> Self {
        Self::default()
    }

    /// Calls `observer` as operations advance, from any of the pool's threads but never from two
    /// at once. It should return quickly. If it returns `Break`, the operation ends with
    /// [`Error::Cancelled`](crate::Error::Cancelled) and leaves its output partly written.
    #[must_use]
    pub fn with_observer(
        mut self,
        observer: impl FnMut(Progress) -> ControlFlow<()> + Send + 'static,
    ) -> Self {
        self.observer = Some(Box::new(observer));
        self
    }

    /// The bytes that the workspace holds.
    pub fn bytes(&self) -> usize {
        self.memory.len()
    }

    /// Frees the memory and keeps the observer.
    pub fn clear(&mut self) {
        self.memory = Aligned::default();
    }

    /// Begins a stage of `cost` units of work, with aligned buffers of arbitrary contents.
    #[doc(hidden)]
    pub fn begin<T: Real, const N: usize>(
        &mut self,
        stage: Stage,
        cost: f64,
        lens: [usize; N],
    ) -> Result<([&mut [T]; N], Monitor<'_>)> {
        let mut rest = self.memory.at_least(buffer_bytes::<T>(&lens))?;
        let buffers = lens.map(|len| {
            let bytes = (len * size_of::<T>()).next_multiple_of(ALIGNMENT);
            let buffer = rest.split_off_mut(..bytes).expect("the total was counted above");
            if len == 0 { &mut [] } else { &mut bytemuck::cast_slice_mut(buffer)[..len] }
        });
        let mut monitor = Monitor::new(self.observer.as_deref_mut(), stage, cost);
        monitor.advance(0.0)?;
        Ok((buffers, monitor))
    }
}

impl fmt::Debug for Workspace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspace").field("bytes", &self.bytes()).finish_non_exhaustive()
    }
}
