//! What can go wrong.

use std::fmt;

use ppft3d_primitives::memory::OutOfMemory;

/// The most points, and the most modes in all.
pub(crate) const MOST: usize = if usize::BITS > 32 { 1 << 30 } else { 1 << 26 };

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a plan or a transform was refused.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// A coordinate of a point is NaN or infinite.
    PointNotFinite {
        /// The point's place in the list.
        index: usize,
    },

    /// The tolerance is not positive, or is finer than the precision allows.
    Tolerance {
        /// The tolerance given.
        requested: f64,
        /// The smallest that can be met.
        finest: f64,
    },

    /// An axis has no modes, or there are more modes or points than a plan can index.
    Size {
        /// The shape of the modes given.
        shape: Vec<usize>,
        /// The number of points given.
        points: usize,
    },

    /// A slice does not fit the plan or the other slice.
    Length {
        /// Which slice.
        what: &'static str,
        /// The nearest length that fits.
        expected: usize,
        /// The length given.
        actual: usize,
    },

    /// The system refused an allocation.
    OutOfMemory {
        /// The size asked for.
        bytes: usize,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::PointNotFinite { index } => write!(f, "point {index} is not finite"),
            Self::Tolerance { requested, finest } => write!(
                f,
                "the tolerance must be at least {finest:e} in this precision, not {requested:e}"
            ),
            Self::Size { shape, points } => write!(
                f,
                "a plan takes 1 to 2^{0} modes in all and up to 2^{0} points, not {shape:?} and {points}",
                MOST.ilog2()
            ),
            Self::Length { what, expected, actual } => {
                write!(f, "the {what} must hold {expected} values, not {actual}")
            }
            Self::OutOfMemory { bytes } => {
                write!(f, "out of memory: cannot allocate {bytes} bytes")
            }
        }
    }
}

impl std::error::Error for Error {}

impl From<OutOfMemory> for Error {
    fn from(refusal: OutOfMemory) -> Self {
        Self::OutOfMemory { bytes: refusal.bytes }
    }
}
