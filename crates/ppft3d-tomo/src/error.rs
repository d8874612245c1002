//! What can go wrong.

use std::fmt;

use ndarray::ArrayView3;
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::first_not_finite;
use ppft3d_primitives::error::{Halt, Invalid, WrongShape};
use ppft3d_primitives::memory::OutOfMemory;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a plan or a reconstruction was refused or stopped.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// The angles are not as many as the views.
    AngleCount {
        /// The angles of the geometry.
        angles: usize,
        /// The length of axis 0 of the projections.
        views: usize,
    },

    /// A value is NaN or infinite.
    NotFinite {
        /// Which array.
        what: &'static str,
        /// Where in the array that was passed.
        index: Vec<usize>,
        /// The value.
        value: f64,
    },

    /// The axis of rotation does not fall on the detector.
    CenterOffDetector {
        /// The position given.
        center: f64,
        /// The width of the detector.
        columns: usize,
    },

    /// The projections do not show where the axis is.
    CenterNotFound {
        /// Why not.
        reason: &'static str,
    },

    /// An array has the wrong shape, or an argument is outside its range. The text says which.
    Invalid(String),

    /// Pictures could not be read, or slices not written. The text is that of the source or sink.
    Stream(String),

    /// The system refused an allocation.
    OutOfMemory {
        /// The size asked for.
        bytes: usize,
    },

    /// The observer asked to stop.
    Cancelled,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AngleCount { angles, views } => {
                write!(f, "there are {angles} angles for {views} views")
            }
            Self::NotFinite { what, index, value } => {
                write!(f, "the value at {index:?} of the {what} is {value}")
            }
            Self::CenterOffDetector { center, columns } => write!(
                f,
                "the axis at {center} is off the detector, whose columns run from 0 to {}",
                columns - 1
            ),
            Self::CenterNotFound { reason } => write!(
                f,
                "the axis cannot be found from these projections, because {reason}; give its position"
            ),
            Self::Invalid(inner) => inner.fmt(f),
            Self::Stream(inner) => inner.fmt(f),
            Self::OutOfMemory { bytes } => {
                write!(f, "out of memory: cannot allocate {:.1} GB", *bytes as f64 / 1e9)
            }
            Self::Cancelled => write!(f, "cancelled"),
        }
    }
}

impl std::error::Error for Error {}

impl From<OutOfMemory> for Error {
    fn from(refusal: OutOfMemory) -> Self {
        Self::OutOfMemory { bytes: refusal.bytes }
    }
}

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

impl From<Halt> for Error {
    fn from(halt: Halt) -> Self {
        if let Halt::Memory(refusal) = halt { refusal.into() } else { Self::Cancelled }
    }
}

impl From<nufft1d::Error> for Error {
    fn from(error: nufft1d::Error) -> Self {
        match error {
            nufft1d::Error::OutOfMemory { bytes } => Self::OutOfMemory { bytes },
            other => Self::Invalid(other.to_string()),
        }
    }
}

/// An [`Error::NotFinite`] for the first such value.
pub(crate) fn check_finite<T: Real>(what: &'static str, values: ArrayView3<'_, T>) -> Result<()> {
    match first_not_finite(values) {
        Some((index, value)) => Err(Error::NotFinite { what, index: index.to_vec(), value }),
        None => Ok(()),
    }
}

/// An [`Error::NotFinite`] for the first such angle.
pub(crate) fn check_angles(angles: &[f64]) -> Result<()> {
    match angles.iter().position(|angle| !angle.is_finite()) {
        Some(view) => {
            Err(Error::NotFinite { what: "angles", index: vec![view], value: angles[view] })
        }
        None => Ok(()),
    }
}
