//! What can go wrong.

use std::fmt;

use ppft3d_primitives::error::WrongShape;
use ppft3d_primitives::memory::OutOfMemory;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a plan or an array was refused.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// A polynomial needs at least one mode.
    NoModes,

    /// A point is NaN or infinite.
    PointNotFinite {
        /// `"source"` or `"target"`.
        what: &'static str,
        /// Its place in the list.
        index: usize,
    },

    /// A weight is negative, NaN or infinite.
    Weight {
        /// Its place in the list.
        index: usize,
        /// Its value.
        value: f64,
    },

    /// The damping is negative or NaN, or leaves nothing of the fit.
    Damping {
        /// Its value.
        value: f64,
    },

    /// The points do not determine the polynomial. With damping, one point is enough.
    TooFewPoints {
        /// The number of modes.
        modes: usize,
        /// The number of distinct points.
        distinct: usize,
    },

    /// The points determine the polynomial too weakly for this method and precision.
    IllConditioned {
        /// The number of modes.
        modes: usize,
    },

    /// An input value is NaN or infinite, or a result overflowed.
    ValueNotFinite,

    /// The array has no such axis.
    Axis {
        /// The axis given.
        axis: usize,
        /// The array's number of axes.
        dimensions: usize,
    },

    /// An array or the weights have the wrong shape.
    Shape {
        /// Which array.
        what: &'static str,
        /// The shape that it needs.
        expected: Vec<usize>,
        /// The shape that it has.
        actual: Vec<usize>,
    },

    /// The system refused an allocation.
    OutOfMemory {
        /// The size asked for.
        bytes: usize,
    },

    /// The NUFFT refused the sizes.
    Nufft(nufft1d::Error),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoModes => write!(f, "there must be at least one mode"),
            Self::PointNotFinite { what, index } => write!(f, "{what} point {index} is not finite"),
            Self::Weight { index, value } => {
                write!(f, "weight {index} must be finite and not negative, not {value}")
            }
            Self::Damping { value } => write!(
                f,
                "the damping must be from 0 to 1e15 times the root of the largest weight, not {value}"
            ),
            Self::TooFewPoints { modes, distinct } => write!(
                f,
                "{modes} modes need as many distinct points of positive weight, or damping and one such point; there are {distinct}"
            ),
            Self::IllConditioned { modes } => write!(
                f,
                "the fit is too ill-conditioned: the points leave gaps too wide for {modes} modes, or lie at the zeros of the last one; use fewer modes, or more damping"
            ),
            Self::ValueNotFinite => {
                write!(f, "the input values are not all finite, or are too large")
            }
            Self::Axis { axis, dimensions } => {
                write!(f, "there is no axis {axis} in an array with {dimensions} axes")
            }
            Self::Shape { what, expected, actual } => {
                write!(f, "the shape of the {what} must be {expected:?}, not {actual:?}")
            }
            Self::OutOfMemory { bytes } => {
                write!(f, "out of memory: cannot allocate {bytes} bytes")
            }
            Self::Nufft(inner) => inner.fmt(f),
        }
    }
}

impl std::error::Error for Error {}

impl From<OutOfMemory> for Error {
    fn from(refusal: OutOfMemory) -> Self {
        Self::OutOfMemory { bytes: refusal.bytes }
    }
}

impl From<nufft1d::Error> for Error {
    fn from(error: nufft1d::Error) -> Self {
        match error {
            nufft1d::Error::OutOfMemory { bytes } => Self::OutOfMemory { bytes },
            other => Self::Nufft(other),
        }
    }
}

impl From<WrongShape> for Error {
    fn from(WrongShape { what, expected, actual }: WrongShape) -> Self {
        Self::Shape { what, expected, actual }
    }
}
