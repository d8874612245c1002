//! What can go wrong.

use ppft3d_primitives::memory::OutOfMemory;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a plan or an array was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A polynomial needs at least one mode.
    #[error("there must be at least one mode")]
    NoModes,

    /// A point is NaN or infinite.
    #[error("{what} point {index} is not finite")]
    PointNotFinite {
        /// `"source"` or `"target"`.
        what: &'static str,
        /// Its place in the list.
        index: usize,
    },

    /// A weight is negative, NaN or infinite.
    #[error("weight {index} must be finite and not negative, not {value}")]
    Weight {
        /// Its place in the list.
        index: usize,
        /// Its value.
        value: f64,
    },

    /// The damping is negative or NaN, or leaves nothing of the fit.
    #[error("the damping must be from 0 to 1e15 times the root of the largest weight, not {value}")]
    Damping {
        /// Its value.
        value: f64,
    },

    /// The points do not determine the polynomial. With damping, one point is enough.
    #[error(
        "{modes} modes need as many distinct points of positive weight, or damping and one such point; there are {distinct}"
    )]
    TooFewPoints {
        /// The number of modes.
        modes: usize,
        /// The number of distinct points.
        distinct: usize,
    },

    /// The points determine the polynomial too weakly for this method and precision.
    #[error(
        "the fit is too ill-conditioned: the points leave gaps too wide for {modes} modes; use fewer, or more damping"
    )]
    IllConditioned {
        /// The number of modes.
        modes: usize,
    },

    /// An input value is NaN or infinite, or a result overflowed.
    #[error("the input values are not all finite, or are too large")]
    ValueNotFinite,

    /// The array has no such axis.
    #[error("there is no axis {axis} in an array with {dimensions} axes")]
    Axis {
        /// The axis given.
        axis: usize,
        /// The array's number of axes.
        dimensions: usize,
    },

    /// An array or the weights have the wrong shape.
    #[error("the shape of the {what} must be {expected:?}, not {actual:?}")]
    Shape {
        /// Which array.
        what: &'static str,
        /// The shape that it needs.
        expected: Vec<usize>,
        /// The shape that it has.
        actual: Vec<usize>,
    },

    /// The system refused an allocation.
    #[error("out of memory: cannot allocate {bytes} bytes")]
    OutOfMemory {
        /// The size asked for.
        bytes: usize,
    },

    /// The NUFFT refused the sizes.
    #[error(transparent)]
    Nufft(nufft1d::Error),
}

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

pub(crate) fn check_shape(what: &'static str, expected: &[usize], actual: &[usize]) -> Result<()> {
    let mismatch = || Error::Shape { what, expected: expected.to_vec(), actual: actual.to_vec() };
    (expected == actual).then_some(()).ok_or_else(mismatch)
}
