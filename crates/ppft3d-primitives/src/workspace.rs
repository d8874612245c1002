//! The scratch memory and the observer that an operation runs with.

use std::fmt;
use std::ops::ControlFlow;

use crate::Real;
use crate::memory::{ALIGNMENT, Aligned, OutOfMemory};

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
    /// From slices to their projections, or the adjoint of that.
    Projection,
    /// From projections to slices.
    Reconstruction,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Forward => "forward",
            Self::Adjoint => "adjoint",
            Self::Inverse => "inverse",
            Self::Iterations => "iterations",
            Self::Radon => "radon",
            Self::Projection => "projection",
            Self::Reconstruction => "reconstruction",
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

/// Makes a [`Progress`]. It is no method, since those are stable.
pub fn progress(stage: Stage, fraction: f64) -> Progress {
    Progress { stage, fraction }
}

/// It is told of the progress, and may stop the work.
pub type Observer = dyn FnMut(Progress) -> ControlFlow<()> + Send;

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
    /// at once. It should return quickly, and may itself use rayon. If it returns `Break`, the
    /// operation ends with the error `Cancelled` and leaves its output partly written.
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
}

impl fmt::Debug for Workspace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspace").field("bytes", &self.bytes()).finish_non_exhaustive()
    }
}

/// The memory that buffers of these lengths take in a workspace.
pub fn buffer_bytes<T>(lens: &[usize]) -> usize {
    let bytes = |len: &usize| len.checked_mul(size_of::<T>())?.checked_next_multiple_of(ALIGNMENT);
    lens.iter().map(|len| bytes(len).unwrap_or(usize::MAX)).fold(0, usize::saturating_add)
}

/// Aligned buffers of arbitrary contents, and the observer.
pub type Opened<'a, T, const N: usize> = ([&'a mut [T]; N], Option<&'a mut Observer>);

/// Lays buffers of the lengths `lens` over a workspace. It is no method, since those are stable.
pub fn open<T: Real, const N: usize>(
    workspace: &mut Workspace,
    lens: [usize; N],
) -> Result<Opened<'_, T, N>, OutOfMemory> {
    let mut rest = workspace.memory.at_least(buffer_bytes::<T>(&lens))?;
    let buffers = lens.map(|len| {
        let buffer =
            rest.split_off_mut(..buffer_bytes::<T>(&[len])).expect("the total was counted");
        if len == 0 { &mut [] } else { &mut bytemuck::cast_slice_mut(buffer)[..len] }
    });
    Ok((buffers, workspace.observer.as_deref_mut()))
}
