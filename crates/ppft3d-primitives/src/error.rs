//! Failures that many crates meet. Each converts them into its own error type.

use std::fmt::{self, Display};

use crate::memory::OutOfMemory;

/// An array has the wrong shape.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WrongShape {
    /// Which array.
    pub what: &'static str,
    /// The shape that it needs.
    pub expected: Vec<usize>,
    /// The shape that it has.
    pub actual: Vec<usize>,
}

/// Fails unless the shapes agree.
pub fn check_shape(
    what: &'static str,
    expected: &[usize],
    actual: &[usize],
) -> Result<(), WrongShape> {
    let wrong = || WrongShape { what, expected: expected.to_vec(), actual: actual.to_vec() };
    if expected == actual { Ok(()) } else { Err(wrong()) }
}

impl Display for WrongShape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { what, expected, actual } = self;
        write!(f, "the shape of the {what} must be {expected:?}, not {actual:?}")
    }
}

/// An argument is outside its range.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invalid {
    /// Which argument.
    pub what: String,
    /// What it may be.
    pub expected: String,
    /// What it is.
    pub actual: String,
}

/// It reads: `what` must be `expected`, not `actual`.
pub fn invalid(what: impl Display, expected: impl Display, actual: impl Display) -> Invalid {
    Invalid { what: what.to_string(), expected: expected.to_string(), actual: actual.to_string() }
}

impl Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} must be {}, not {}", self.what, self.expected, self.actual)
    }
}

/// Why work on good input did not reach its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// The system refused an allocation.
    Memory(OutOfMemory),
    /// The observer asked to stop.
    Observer,
}

impl From<OutOfMemory> for Halt {
    fn from(refusal: OutOfMemory) -> Self {
        Self::Memory(refusal)
    }
}
