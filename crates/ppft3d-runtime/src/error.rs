//! The failures that any operation can meet. Each crate converts them into its own error type.

use std::fmt::Display;

use ppft3d_primitives::memory::OutOfMemory;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation was refused or stopped.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// An array has the wrong shape.
    #[error("the shape of the {what} must be {expected:?}, not {actual:?}")]
    Shape {
        /// Which array.
        what: &'static str,
        /// The shape that it needs.
        expected: Vec<usize>,
        /// The shape that it has.
        actual: Vec<usize>,
    },

    /// An argument is outside its range.
    #[error("{what} must be {expected}, not {actual}")]
    InvalidArgument {
        /// Which argument.
        what: String,
        /// What it may be.
        expected: String,
        /// What it is.
        actual: String,
    },

    /// The system refused an allocation.
    #[error("out of memory: cannot allocate {:.1} GB", *bytes as f64 / 1e9)]
    OutOfMemory {
        /// The size asked for.
        bytes: usize,
    },

    /// A computation lost all its accuracy or met a value that is not finite.
    #[error("{0}")]
    Numerical(String),

    /// The observer asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl From<OutOfMemory> for Error {
    fn from(refusal: OutOfMemory) -> Self {
        Self::OutOfMemory { bytes: refusal.bytes }
    }
}

/// An [`Error::InvalidArgument`].
pub fn invalid(what: impl Display, expected: impl Display, actual: impl Display) -> Error {
    Error::InvalidArgument {
        what: what.to_string(),
        expected: expected.to_string(),
        actual: actual.to_string(),
    }
}

/// An [`Error::Shape`] unless the shapes agree.
pub fn check_shape(what: &'static str, expected: &[usize], actual: &[usize]) -> Result<()> {
    if expected == actual {
        return Ok(());
    }
    Err(Error::Shape { what, expected: expected.to_vec(), actual: actual.to_vec() })
}
