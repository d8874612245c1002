//! Between the files and options of `reconstruct` and `project`, and the library's types.

pub(crate) mod angles;
pub(crate) mod files;
pub(crate) mod report;
pub(crate) mod settings;

use crate::resources;

/// Small blocks overlap reading and writing with more of the work.
const BLOCK_BYTES: usize = 256 << 20;
const LARGE_BLOCK_BYTES: usize = 2 << 30;

/// The bytes that blocks of rows may take beside `fixed` ones. If the input `is_packed`, each costs
/// a pass over all of it.
pub(crate) fn block_bytes(fixed: usize, is_packed: bool) -> usize {
    let most = if is_packed { LARGE_BLOCK_BYTES } else { BLOCK_BYTES };
    (resources::memory_room().saturating_sub(fixed) / 2).min(most)
}
