//! Batches of lines, with a line in each SIMD lane.
//!
//! The lines of a batch share their factors, so with a line to a lane every factor is a scalar and
//! no arithmetic needs a shuffle. The lines that go together are a [`Group`].

mod balance;
mod group;
mod lines;

pub use balance::Scales;
pub use group::Group;
pub use lines::{Input, Output};

use crate::{Real, simd};

/// A group larger than this, with its scratch, would not stay in the second-level cache.
const LARGEST_GROUP_BYTES: usize = 512 << 10;

/// A linear map of the lines of a group. Crates hand these to each other, so that a group goes through
/// several maps without leaving the lanes.
pub trait GroupMap<T>: Sync {
    /// In values of `T`.
    fn scratch_len(&self) -> usize;

    /// It may overwrite `input`.
    fn apply(&self, input: Group<'_, T>, output: Group<'_, T>, scratch: &mut [T]);
}

/// The lines in a group.
pub fn width<T: Real>(paired: bool) -> usize {
    simd::lanes::<T>() << usize::from(paired)
}

/// Whether `count` lines are quicker in groups than one by one, if they grow to this many points.
pub fn suits<T: Real>(count: usize, paired: bool, points: usize) -> bool {
    simd::lanes::<T>() > 1
        && 2 * count > width::<T>(paired)
        && points <= LARGEST_GROUP_BYTES / (2 * simd::lanes::<T>() * size_of::<T>())
}
