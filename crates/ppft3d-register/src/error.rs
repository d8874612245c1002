//! What can go wrong.

use ppft3d_runtime::Error as Runtime;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why two volumes could not be laid on each other.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A value is NaN or infinite.
    #[error("the value at {index:?} of the {which} volume is {value}")]
    NotFinite {
        /// `"fixed"` or `"moving"`.
        which: &'static str,
        /// Where it is.
        index: [usize; 3],
        /// The value.
        value: f64,
    },

    /// A volume has the same value everywhere.
    #[error("the {which} volume is constant, so it fits in any place")]
    Constant {
        /// `"fixed"` or `"moving"`.
        which: &'static str,
    },

    /// An array has the wrong shape, or an argument is outside its range. The text says which.
    #[error("{0}")]
    Invalid(String),

    /// The system refused an allocation.
    #[error("out of memory: cannot allocate {:.1} GB", *bytes as f64 / 1e9)]
    OutOfMemory {
        /// The size asked for.
        bytes: usize,
    },
}

impl From<Runtime> for Error {
    fn from(error: Runtime) -> Self {
        match error {
            Runtime::OutOfMemory { bytes } => Self::OutOfMemory { bytes },
            other => Self::Invalid(other.to_string()),
        }
    }
}

/// The transform of a small cube can fail only for want of memory.
pub(crate) fn of_transform(error: ppft3d_forward::Error) -> Error {
    match error {
        ppft3d_forward::Error::OutOfMemory { bytes } => Error::OutOfMemory { bytes },
        other => Error::Invalid(other.to_string()),
    }
}
