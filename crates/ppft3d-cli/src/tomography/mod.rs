//! Between the files and options of `reconstruct` and `project`, and the library's types.

pub(crate) mod angles;
pub(crate) mod files;
pub(crate) mod report;
pub(crate) mod settings;

use crate::args::tomography::MethodName;
use crate::resources;

/// The blocks of rows that suit a run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Blocks {
    /// They overlap reading and writing with more of the work.
    Small,
    /// Each may cost a pass over all of a compressed input.
    Large,
    /// Each is reconstructed with some of its neighbours' rows.
    Overlapping,
}

impl Blocks {
    pub(crate) fn of(method: MethodName, is_packed: bool) -> Self {
        match (method, is_packed) {
            (MethodName::Mbir, _) => Self::Overlapping,
            (_, true) => Self::Large,
            (_, false) => Self::Small,
        }
    }

    /// The bytes that they may take beside `fixed` ones.
    pub(crate) fn bytes(self, fixed: usize) -> usize {
        let most = if self == Self::Small { 256 << 20 } else { 2 << 30 };
        (resources::memory_room().saturating_sub(fixed) / 2).min(most)
    }
}
