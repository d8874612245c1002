//! Batches of lines, with a line in each SIMD lane.
//!
//! The lines of a batch share their factors, so with a line to a lane every factor is a scalar and
//! no arithmetic needs a shuffle. A *group* is as many complex lines as a vector has lanes. It is a
//! slice of reals, indexed `[point, real or imaginary, lane]`, that starts on a cache line. A real
//! linear map takes twice as many real lines, *paired* as the two parts of complex ones.

mod balance;
mod lines;
mod moves;

use std::sync::atomic::{AtomicBool, Ordering};

pub use balance::Scales;
pub use lines::{Input, Output};
pub use moves::{gather, scatter};

use crate::memory::{ALIGNMENT, Aligned, OutOfMemory};
use crate::simd;
use crate::{Real, Scalar, batch};

/// A group larger than this, with its scratch, would not stay in the second-level cache.
const LARGEST_GROUP_BYTES: usize = 512 << 10;

/// A linear map of the lines of a group. Crates hand these to each other, so that a group goes through
/// several maps without leaving the lanes.
pub trait GroupMap<T>: Sync {
    /// In values of `T`.
    fn scratch_len(&self) -> usize;

    /// It may overwrite `input`.
    fn apply(&self, input: &mut [T], output: &mut [T], scratch: &mut [T]);
}

/// The values of `T` in a group of lines of this many points.
pub fn group_len<T: Real>(points: usize) -> usize {
    2 * points * simd::lanes::<T>()
}

/// As [`group_len`], rounded up so that what follows starts on a cache line.
pub fn slot_len<T: Real>(points: usize) -> usize {
    group_len::<T>(points).next_multiple_of(ALIGNMENT / size_of::<T>())
}

/// The lines in a group.
pub fn width<T: Real>(paired: bool) -> usize {
    simd::lanes::<T>() << usize::from(paired)
}

/// Whether `count` lines are quicker in groups than one by one, if they grow to this many points.
pub fn suits<T: Real>(count: usize, paired: bool, points: usize) -> bool {
    simd::lanes::<T>() > 1
        && 2 * count > width::<T>(paired)
        && points <= LARGEST_GROUP_BYTES / (group_len::<T>(1) * size_of::<T>())
}

/// It maps a group with some scratch, and tells whether it succeeded.
pub type Operation<'a, T> = dyn Fn(&mut [T], &mut [T], &mut [T]) -> bool + Sync + 'a;

/// Calls `operation` on each group of the `count` lines that lie end to end in `input` and `output`.
/// Real lines are paired. Returns whether every call succeeded.
///
/// With the feature `rayon` the groups are shared among the threads of the current pool.
pub fn for_each<V: Scalar>(
    count: usize,
    input: &[V],
    output: &mut [V],
    memory: &mut Aligned<u8>,
    scratch_len: usize,
    operation: &Operation<'_, V::Real>,
) -> Result<bool, OutOfMemory> {
    let paired = !V::IS_COMPLEX;
    let width = width::<V::Real>(paired);
    let (inputs, outputs) = (input.len() / count, output.len() / count);
    let slots = [inputs, outputs].map(slot_len::<V::Real>);
    let share = slots[0] + slots[1] + scratch_len.next_multiple_of(ALIGNMENT);
    let workers = batch::threads().min(count.div_ceil(width));
    let scratch =
        bytemuck::cast_slice_mut(memory.at_least(workers * share * size_of::<V::Real>())?);

    let succeeded = AtomicBool::new(true);
    let groups = input.chunks(width * inputs).zip(output.chunks_mut(width * outputs));
    batch::for_each_task(groups, scratch, share, |(input, output), scratch: &mut [V::Real]| {
        let (before, scratch) = scratch.split_at_mut(slots[0]);
        let (after, scratch) = scratch.split_at_mut(slots[1]);
        let before = &mut before[..group_len::<V::Real>(inputs)];
        let after = &mut after[..group_len::<V::Real>(outputs)];
        gather(Input::end_to_end(input, inputs), paired, before);
        if !operation(before, after, scratch) {
            succeeded.store(false, Ordering::Relaxed);
        }
        scatter(after, paired, Output::end_to_end(output, outputs));
    });
    Ok(succeeded.into_inner())
}
