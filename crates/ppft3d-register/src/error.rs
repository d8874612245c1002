//! What can go wrong.

use std::fmt;

use ppft3d_primitives::error::{Invalid, WrongShape};
use ppft3d_primitives::memory::OutOfMemory;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why two volumes could not be laid on each other.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// A value is NaN or infinite.
    NotFinite {
        /// `"fixed"` or `"moving"`.
        which: &'static str,
        /// Where it is.
        index: [usize; 3],
        /// The value.
        value: f64,
    },

    /// A volume has the same value everywhere.
    Constant {
        /// `"fixed"` or `"moving"`.
        which: &'static str,
    },

    /// An array has the wrong shape, or an argument is outside its range. The text says which.
    Invalid(String),

    /// The system refused an allocation.
    OutOfMemory {
        /// The size asked for.
        bytes: usize,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotFinite { which, index, value } => {
                write!(f, "the value at {index:?} of the {which} volume is {value}")
            }
            Self::Constant { which } => {
                write!(f, "the {which} volume is constant, so it fits in any place")
            }
            Self::Invalid(inner) => inner.fmt(f),
            Self::OutOfMemory { bytes } => {
                write!(f, "out of memory: cannot allocate {:.1} GB", *bytes as f64 / 1e9)
            }
        }
    }
}

impl std::error::Error for Error {}

impl From<WrongShape> for Error {
    fn from(error: WrongShape) -> Self {
        Self::Invalid(error.to_string())
    }
}

impl From<Invalid> for Error {
    fn from(error: Invalid) -> Self {
        Self::Invalid(error.to_string())
    }
}

impl From<OutOfMemory> for Error {
    fn from(refusal: OutOfMemory) -> Self {
        Self::OutOfMemory { bytes: refusal.bytes }
    }
}

/// The transform of a small cube can fail only for want of memory.
pub(crate) fn of_transform(error: ppft3d_forward::Error) -> Error {
    match error {
        ppft3d_forward::Error::OutOfMemory { bytes } => Error::OutOfMemory { bytes },
        other => Error::Invalid(other.to_string()),
    }
}
