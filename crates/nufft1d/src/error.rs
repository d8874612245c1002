//! What can go wrong.

use ppft3d_primitives::memory::OutOfMemory;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a plan or a transform was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A point is NaN or infinite.
    #[error("point {index} is not finite")]
    PointNotFinite {
        /// Its place in the list.
        index: usize,
    },

    /// A frequency of type 3 is NaN or infinite.
    #[error("frequency {index} is not finite")]
    FrequencyNotFinite {
        /// Its place in the list.
        index: usize,
    },

    /// The points and the frequencies of type 3 are spread too widely for any grid.
    #[error(
        "the span of the points times that of the frequencies must be below 3e9, and no product of the two may overflow; it is {product:.1e}"
    )]
    Span {
        /// The product of the two spans, or infinity.
        product: f64,
    },

    /// The tolerance is not positive, or is finer than the precision allows.
    #[error("the tolerance must be at least {finest:e} in this precision, not {requested:e}")]
    Tolerance {
        /// The tolerance given.
        requested: f64,
        /// The smallest that can be met.
        finest: f64,
    },

    /// There are no modes, or more modes or points than a plan can index.
    #[error("a plan takes 1 to 2^{0} modes and up to 2^{0} points, not {modes} and {points}", crate::plan::MOST.ilog2())]
    Size {
        /// The number of modes given.
        modes: usize,
        /// The number of points given.
        points: usize,
    },

    /// A slice does not fit the plan or the other slice.
    #[error("the {what} must hold {expected} values, not {actual}")]
    Length {
        /// Which slice.
        what: &'static str,
        /// The nearest length that fits.
        expected: usize,
        /// The length given.
        actual: usize,
    },

    /// The system refused an allocation.
    #[error("out of memory: cannot allocate {bytes} bytes")]
    OutOfMemory {
        /// The size asked for.
        bytes: usize,
    },
}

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
