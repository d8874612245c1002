//! What can go wrong.

use std::fmt;

use ppft3d_primitives::memory::OutOfMemory;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a plan or a transform was refused.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// A point is NaN or infinite.
    PointNotFinite {
        /// Its place in the list.
        index: usize,
    },

    /// A frequency of type 3 is NaN or infinite.
    FrequencyNotFinite {
        /// Its place in the list.
        index: usize,
    },

    /// The points and the frequencies of type 3 are spread too widely for any grid.
    Span {
        /// The product of the two spans, or infinity.
        product: f64,
    },

    /// The tolerance is not positive, or is finer than the precision allows.
    Tolerance {
        /// The tolerance given.
        requested: f64,
        /// The smallest that can be met.
        finest: f64,
    },

    /// There are no modes, or more modes or points than a plan can index.
    Size {
        /// The number of modes given.
        modes: usize,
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
            Self::FrequencyNotFinite { index } => write!(f, "frequency {index} is not finite"),
            Self::Span { product } => write!(
                f,
                "the span of the points times that of the frequencies must be below 3e9, and no product of the two may overflow; it is {product:.1e}"
            ),
            Self::Tolerance { requested, finest } => write!(
                f,
                "the tolerance must be at least {finest:e} in this precision, not {requested:e}"
            ),
            Self::Size { modes, points } => write!(
                f,
                "a plan takes 1 to 2^{0} modes and up to 2^{0} points, not {modes} and {points}",
                crate::plan::MOST.ilog2()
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

pub(crate) fn check_length(what: &'static str, expected: usize, actual: usize) -> Result<()> {
    if expected == actual { Ok(()) } else { Err(Error::Length { what, expected, actual }) }
}

pub(crate) fn check_tolerance(requested: f64, finest: f64) -> Result<()> {
    if requested >= finest { Ok(()) } else { Err(Error::Tolerance { requested, finest }) }
}
