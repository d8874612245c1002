//! The one error type of the pseudo-polar crates.

use std::fmt;

use ppft3d_primitives::error::{Halt, Invalid, WrongShape};
use ppft3d_primitives::memory::OutOfMemory;

use crate::{Grid, Layout, Plane};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a transform was refused or stopped.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The side of the volume is odd or zero.
    InvalidSize {
        /// The side given.
        n: usize,
    },

    /// The oversampling `q` is zero.
    InvalidOversampling,

    /// The samples would need more addresses than this machine has.
    TooLarge {
        /// The side given.
        n: usize,
        /// The oversampling given.
        q: usize,
    },

    /// An array has the wrong shape.
    Shape {
        /// Which array.
        what: &'static str,
        /// The shape that it needs.
        expected: Vec<usize>,
        /// The shape that it has.
        actual: Vec<usize>,
    },

    /// No `n` and `q` give samples of this shape.
    NotSamples {
        /// The layout asked for.
        layout: Layout,
        /// The shape given.
        actual: Vec<usize>,
    },

    /// The shape fits the layout that was stated, but the values plainly belong to the other one.
    /// [`PlaneSource::apparent_layout`](crate::PlaneSource#method.apparent_layout) has the rule.
    WrongLayout {
        /// The layout that the samples were given as.
        stated: Layout,
    },

    /// The samples and the plan are for different grids.
    WrongGrid {
        /// The plan's grid.
        expected: Grid,
        /// The samples' grid.
        actual: Grid,
    },

    /// A plane is not part of the samples.
    NoSuchPlane {
        /// The plane asked for.
        plane: Plane,
        /// The lowest `k` there is.
        lowest: isize,
        /// The highest `k` there is.
        highest: isize,
    },

    /// Half samples were asked of a complex volume, which they cannot represent.
    ComplexHalf,

    /// An argument is outside its range.
    InvalidArgument {
        /// Which argument.
        what: String,
        /// What it may be.
        expected: String,
        /// What it is.
        actual: String,
    },

    /// The system refused an allocation.
    OutOfMemory {
        /// The size asked for.
        bytes: usize,
    },

    /// A computation lost all its accuracy or met a value that is not finite.
    Numerical(String),

    /// The observer asked to stop.
    Cancelled,

    /// A [`PlaneSource`](crate::PlaneSource) or [`PlaneSink`](crate::PlaneSink) failed.
    Stream(Box<dyn std::error::Error + Send + Sync>),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::InvalidSize { n } => write!(f, "n must be even and at least 2, not {n}"),
            Self::InvalidOversampling => write!(f, "q must be at least 1, not 0"),
            Self::TooLarge { n, q } => {
                write!(f, "n = {n} with q = {q} is too large: the samples cannot be addressed")
            }
            Self::Shape { what, expected, actual } => {
                write!(f, "the shape of the {what} must be {expected:?}, not {actual:?}")
            }
            Self::NotSamples { layout, actual } => write!(
                f,
                "{} samples have the shape [3, {}, n + 1, n + 1] with n even and q ≥ 1, not {actual:?}{}",
                if *layout == Layout::Full { "full" } else { "half" },
                if *layout == Layout::Full { "qn + 1" } else { "qn/2 + 1" },
                if Grid::of_shape(actual, Layout::Half).is_some() {
                    ", which is that of half samples"
                } else {
                    ""
                }
            ),
            Self::WrongLayout { stated } => write!(
                f,
                "these look like {} samples, but were given as {} ones: they are not constant at k = 0, and in the other layout they would be",
                if *stated == Layout::Full { "half" } else { "full" },
                if *stated == Layout::Full { "full" } else { "half" }
            ),
            Self::WrongGrid { expected, actual } => {
                write!(f, "the plan is for {expected}, but the samples have {actual}")
            }
            Self::NoSuchPlane { plane, lowest, highest } => write!(
                f,
                "there is no plane with sector {} and k = {}: sectors run from 0 to 2 and k from {lowest} to {highest}",
                plane.sector, plane.k
            ),
            Self::ComplexHalf => {
                write!(f, "half samples need a real volume or image, and this one is complex")
            }
            Self::InvalidArgument { what, expected, actual } => {
                write!(f, "{what} must be {expected}, not {actual}")
            }
            Self::OutOfMemory { bytes } => {
                write!(f, "out of memory: cannot allocate {:.1} GB", *bytes as f64 / 1e9)
            }
            Self::Numerical(inner) => inner.fmt(f),
            Self::Cancelled => write!(f, "cancelled"),
            Self::Stream(inner) => inner.fmt(f),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        if let Self::Stream(inner) = self { inner.source() } else { None }
    }
}

impl From<OutOfMemory> for Error {
    fn from(refusal: OutOfMemory) -> Self {
        Self::OutOfMemory { bytes: refusal.bytes }
    }
}

impl From<WrongShape> for Error {
    fn from(WrongShape { what, expected, actual }: WrongShape) -> Self {
        Self::Shape { what, expected, actual }
    }
}

impl From<Invalid> for Error {
    fn from(Invalid { what, expected, actual }: Invalid) -> Self {
        Self::InvalidArgument { what, expected, actual }
    }
}

impl From<Halt> for Error {
    fn from(halt: Halt) -> Self {
        if let Halt::Memory(refusal) = halt { refusal.into() } else { Self::Cancelled }
    }
}
