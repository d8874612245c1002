//! Runs an operation on each of several vectors that lie end to end.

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
