//! Cuts a batch of vectors that lie end to end into tasks: single vectors, or groups of them.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use bytemuck::{Pod, cast_slice_mut};
use ppft3d_primitives::Scalar;
use ppft3d_primitives::lanes::{self, Group, Input, Output};
use ppft3d_primitives::memory::{Aligned, OutOfMemory};

use crate::{Crew, Threads, task_share};

/// It maps one vector with some scratch, and returns a measure of its error that is not negative.
pub type VectorMap<'a, X, Z, E> = dyn Fn(&[X], &mut [X], &mut [Z]) -> Result<f64, E> + Sync + 'a;

/// It maps a group, which it may overwrite, with some scratch, and tells whether that succeeded.
pub type GroupOperation<'a, T> = dyn Fn(Group<'_, T>, Group<'_, T>, &mut [T]) -> bool + Sync + 'a;

/// `count` vectors, and the room for their results.
pub struct Vectors<'a, X> {
    /// Their number.
    pub count: usize,
    /// Their values.
    pub input: &'a [X],
    /// Their results.
    pub output: &'a mut [X],
}

impl<X: Scalar> Vectors<'_, X> {
    /// Calls `map` on each with `scratch_len` values of scratch. Returns the largest result, or 0.
    pub fn for_each<Z: Pod + Send, E: From<OutOfMemory> + Send + Sync>(
        self,
        threads: Threads,
        memory: &mut Aligned<u8>,
        scratch_len: usize,
        map: &VectorMap<'_, X, Z, E>,
    ) -> Result<f64, E> {
        let Self { count, input, output } = self;
        if output.is_empty() {
            return Ok(0.0);
        }
        let (inputs, outputs) = (input.len() / count, output.len() / count);
        // Short vectors, one to a task, would have the threads queue for each other.
        let together = count.div_ceil(4 * threads.count());
        let tasks = output.chunks_mut(together * outputs).enumerate();
        // Numbers that are not negative have the order of their bits.
        let largest = AtomicU64::new(0);
        crew(threads, tasks.len(), memory, scratch_len)?.try_for_each(
            tasks,
            |(task, output), scratch| {
                for (index, result) in (task * together..).zip(output.chunks_mut(outputs)) {
                    let error = map(&input[index * inputs..][..inputs], result, scratch)?;
                    if error > 0.0 {
                        largest.fetch_max(error.to_bits(), Relaxed);
                    }
                }
                Ok::<(), E>(())
            },
        )?;
        Ok(f64::from_bits(largest.into_inner()))
    }

    /// Calls `operation` on each group, in which real vectors are paired. Returns whether every call
    /// succeeded.
    pub fn for_each_group(
        self,
        threads: Threads,
        memory: &mut Aligned<u8>,
        scratch_len: usize,
        operation: &GroupOperation<'_, X::Real>,
    ) -> Result<bool, OutOfMemory> {
        let Self { count, input, output } = self;
        let paired = !X::IS_COMPLEX;
        let width = lanes::width::<X::Real>(paired);
        let (inputs, outputs) = (input.len() / count, output.len() / count);
        let len = [inputs, outputs].map(Group::<X::Real>::room).iter().sum::<usize>() + scratch_len;
        let groups = input.chunks(width * inputs).zip(output.chunks_mut(width * outputs));
        let succeeded = AtomicBool::new(true);
        crew(threads, groups.len(), memory, len)?.for_each(
            groups,
            |(input, output), mut scratch| {
                let mut before =
                    Group::gather(Input::end_to_end(input, inputs), paired, &mut scratch);
                let mut after = before.another(outputs, &mut scratch);
                if !operation(before.reborrow(), after.reborrow(), scratch) {
                    succeeded.store(false, Relaxed);
                }
                after.scatter(Output::end_to_end(output, outputs));
            },
        );
        Ok(succeeded.into_inner())
    }
}

/// A crew for so many tasks, in which each thread has `len` aligned values.
fn crew<Z: Pod + Send>(
    threads: Threads,
    tasks: usize,
    memory: &mut Aligned<u8>,
    len: usize,
) -> Result<Crew<'_, Z>, OutOfMemory> {
    let share = task_share(len.max(1));
    let bytes = share.saturating_mul(threads.count().min(tasks) * size_of::<Z>());
    Ok(Crew::new(threads, cast_slice_mut(memory.at_least(bytes)?), share))
}
