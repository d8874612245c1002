//! The exit statuses.

/// How a command ended, short of an error.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    Done = 0,
    NotConverged = 3,
}
