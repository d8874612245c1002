//! What `reconstruct` and `project` share, and the way from an instrument's files to line integrals.

pub(crate) mod angles;
mod correction;
pub(crate) mod diagnosis;
pub(crate) mod series;

use std::ops::Range;

use anyhow::Result;

use crate::resources;

/// Larger slabs gain little, unless the input is compressed and each costs a pass over it.
const SLAB_BYTES: usize = 1 << 30;

/// Cuts `rows` into slabs that fit in memory beside `fixed` bytes, or refuses if not even one row
/// for each thread does.
pub(crate) fn slabs(
    rows: Range<usize>,
    row_bytes: usize,
    fixed: usize,
    advice: &str,
) -> Result<Vec<Range<usize>>> {
    let threads = rayon::current_num_threads().min(rows.len());
    resources::require_memory(fixed.saturating_add(row_bytes.saturating_mul(threads)), advice)?;
    let room = (resources::memory_room().saturating_sub(fixed) / 2).min(SLAB_BYTES);
    let step = (room / row_bytes / threads).max(1) * threads;
    Ok(rows.clone().step_by(step).map(|first| first..rows.end.min(first + step)).collect())
}
