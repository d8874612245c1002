//! The one error type of the pseudo-polar crates.

use ppft3d_primitives::memory::OutOfMemory;

use crate::{Grid, Layout, Plane};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a transform was refused or stopped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The side of the volume is odd or zero.
    #[error("n must be even and at least 2, not {n}")]
    InvalidSize {
        /// The side given.
        n: usize,
    },

    /// The oversampling `q` is zero.
    #[error("q must be at least 1, not 0")]
    InvalidOversampling,

    /// The samples would need more addresses than this machine has.
    #[error("n = {n} with q = {q} is too large: the samples cannot be addressed")]
    TooLarge {
        /// The side given.
        n: usize,
        /// The oversampling given.
        q: usize,
    },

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

    /// No `n` and `q` give samples of this shape.
    #[error("{} samples have the shape [3, {}, n + 1, n + 1] with n even and q ≥ 1, not {actual:?}{}",
        if *layout == Layout::Full { "full" } else { "half" },
        if *layout == Layout::Full { "qn + 1" } else { "qn/2 + 1" },
        if Grid::of_shape(actual, Layout::Half).is_some() { ", which is that of half samples" } else { "" })]
    NotSamples {
        /// The layout asked for.
        layout: Layout,
        /// The shape given.
        actual: Vec<usize>,
    },

    /// The shape fits the layout that was stated, but the values plainly belong to the other one.
    /// [`PlaneSource::apparent_layout`](crate::PlaneSource#method.apparent_layout) has the rule.
    #[error("these look like {} samples, but were given as {} ones: they are not constant at k = 0, and in the other layout they would be",
        if *stated == Layout::Full { "half" } else { "full" },
        if *stated == Layout::Full { "full" } else { "half" })]
    WrongLayout {
        /// The layout that the samples were given as.
        stated: Layout,
    },

    /// The samples and the plan are for different grids.
    #[error("the plan is for {expected}, but the samples have {actual}")]
    WrongGrid {
        /// The plan's grid.
        expected: Grid,
        /// The samples' grid.
        actual: Grid,
    },

    /// A plane is not part of the samples.
    #[error("there is no plane with sector {} and k = {}: sectors run from 0 to 2 and k from {lowest} to {highest}",
        plane.sector, plane.k)]
    NoSuchPlane {
        /// The plane asked for.
        plane: Plane,
        /// The lowest `k` there is.
        lowest: isize,
        /// The highest `k` there is.
        highest: isize,
    },

    /// Half samples were asked of a complex volume, which they cannot represent.
    #[error("half samples need a real volume or image, and this one is complex")]
    ComplexHalf,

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

    /// A [`PlaneSource`](crate::PlaneSource) or [`PlaneSink`](crate::PlaneSink) failed.
    #[error(transparent)]
    Stream(Box<dyn std::error::Error + Send + Sync>),
}

impl From<OutOfMemory> for Error {
    fn from(refusal: OutOfMemory) -> Self {
        Self::OutOfMemory { bytes: refusal.bytes }
    }
}

impl From<ppft3d_runtime::Error> for Error {
    fn from(error: ppft3d_runtime::Error) -> Self {
        use ppft3d_runtime::Error as Runtime;
        match error {
            Runtime::Shape { what, expected, actual } => Self::Shape { what, expected, actual },
            Runtime::InvalidArgument { what, expected, actual } => {
                Self::InvalidArgument { what, expected, actual }
            }
            Runtime::OutOfMemory { bytes } => Self::OutOfMemory { bytes },
            Runtime::Numerical(message) => Self::Numerical(message),
            Runtime::Cancelled => Self::Cancelled,
        }
    }
}
