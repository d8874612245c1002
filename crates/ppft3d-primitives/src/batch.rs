//! Loops that are shared among threads with the feature `rayon`, and are plain loops without it.

use bytemuck::Pod;

use crate::memory::{ALIGNMENT, Aligned, OutOfMemory};

/// Cuts `input` and `output` into `count` equal vectors each, and calls `operation` on each pair
/// with `scratch_len` values of scratch. Returns the largest of its results, or 0.
///
/// With the feature `rayon` the pairs are shared among the threads of the current pool.
pub fn for_each<X: Sync, Y: Send, Z: Pod, E: From<OutOfMemory> + Send>(
    count: usize,
    input: &[X],
    output: &mut [Y],
    memory: &mut Aligned<u8>,
    scratch_len: usize,
    operation: impl Fn(&[X], &mut [Y], &mut [Z]) -> Result<f64, E> + Sync,
) -> Result<f64, E> {
    if count == 0 {
        return Ok(0.0);
    }
    let (input_len, output_len) = (input.len() / count, output.len() / count);
    let bytes = (scratch_len * size_of::<Z>()).max(1).next_multiple_of(ALIGNMENT);
    let in_turn = |mut vectors: std::ops::Range<usize>,
                   mut output: &mut [Y],
                   scratch: &mut [u8]| {
        vectors.try_fold(0.0, |largest, index| {
            let result = output.split_off_mut(..output_len).expect("one result for each vector");
            let vector = &input[index * input_len..][..input_len];
            Ok(operation(vector, result, bytemuck::cast_slice_mut(scratch))?.max(largest))
        })
    };

    #[cfg(feature = "rayon")]
    if count > 1 && output_len > 0 {
        use rayon::prelude::*;
        let share = count.div_ceil(rayon::current_num_threads());
        let scratch = memory.at_least(bytes * count.div_ceil(share))?;
        let parts = output.par_chunks_mut(share * output_len).zip(scratch.par_chunks_mut(bytes));
        return parts
            .enumerate()
            .map(|(part, (output, scratch))| {
                in_turn(part * share..count.min((part + 1) * share), output, scratch)
            })
            .try_reduce(|| 0.0, |a: f64, b| Ok(a.max(b)));
    }
    in_turn(0..count, output, memory.at_least(bytes)?)
}

/// The threads that [`for_each_task`] can use.
pub fn threads() -> usize {
    #[cfg(feature = "rayon")]
    return rayon::current_num_threads();
    #[cfg(not(feature = "rayon"))]
    1
}

/// Calls `work` on each task with `share` values of scratch. With the feature `rayon`, as many
/// threads take part as `scratch` has shares for.
pub fn for_each_task<I: ExactSizeIterator + Send, Z: Send>(
    tasks: I,
    scratch: &mut [Z],
    share: usize,
    work: impl Fn(I::Item, &mut [Z]) + Sync,
) {
    #[cfg(feature = "rayon")]
    if tasks.len() > 1 && scratch.len() >= 2 * share {
        let workers = tasks.len().min(threads());
        let queue = std::sync::Mutex::new(tasks);
        let next = || queue.lock().unwrap_or_else(std::sync::PoisonError::into_inner).next();
        return rayon::scope(|scope| {
            for scratch in scratch.chunks_exact_mut(share).take(workers) {
                scope.spawn(|_| std::iter::from_fn(&next).for_each(|task| work(task, scratch)));
            }
        });
    }
    tasks.for_each(|task| work(task, &mut scratch[..share]));
}
