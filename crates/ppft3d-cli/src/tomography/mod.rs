//! Between the files and options of `reconstruct` and `project`, and the library's types.

pub(crate) mod angles;
pub(crate) mod files;
pub(crate) mod settings;

use crate::resources;

/// Larger blocks of rows gain little, unless the input is compressed and each costs a pass over it.
const BLOCK_BYTES: usize = 1 << 30;

/// The bytes that a block of rows may take beside `fixed` ones.
pub(crate) fn block_bytes(fixed: usize) -> usize {
    (resources::memory_room().saturating_sub(fixed) / 2).min(BLOCK_BYTES)
}
