//! What can go wrong.

use ppft3d_primitives::Scalar;
use ppft3d_primitives::memory::OutOfMemory;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a matrix, a product or a solution was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The first column or row has no entries.
    #[error("the {what} is empty")]
    Empty {
        /// Which of the two.
        what: &'static str,
    },

    /// An entry is NaN or infinite.
    #[error("entry {index} of the {what} is not finite")]
    NotFinite {
        /// Which vector.
        what: &'static str,
        /// Where in it.
        index: usize,
    },

    /// The entry that the first column and the first row share has two values.
    #[error(
        "the first column and the first row must start with the same entry (a real one, for a Hermitian matrix)"
    )]
    Diagonal,

    /// A rectangular matrix has no inverse.
    #[error("the matrix must be square, not {rows} × {columns}")]
    NotSquare {
        /// The number of rows.
        rows: usize,
        /// The number of columns.
        columns: usize,
    },

    /// The input is not a whole number of vectors.
    #[error("the input's length must be a multiple of {vector}, not {actual}")]
    InputLength {
        /// The length of one vector.
        vector: usize,
        /// The length given.
        actual: usize,
    },

    /// The output does not hold one result for each input vector.
    #[error("the output's length must be {expected}, not {actual}")]
    OutputLength {
        /// The length needed.
        expected: usize,
        /// The length given.
        actual: usize,
    },

    /// A leading block is singular or nearly so. From [`factor`](crate::Toeplitz::factor) it
    /// means that pivoting failed too, so the whole matrix is singular or nearly so.
    #[error(
        "the matrix is singular, or too nearly so for this method; the first sign was its leading {order} × {order} block (relative pivot {pivot:.1e})"
    )]
    SingularMinor {
        /// The side of the block.
        order: usize,
        /// The size of its pivot, where the largest entry of the matrix is about 1.
        pivot: f64,
    },

    /// The superfast method was asked for a matrix that it cannot factor.
    #[error("the matrix is not Hermitian positive definite, as was found at order {order}")]
    NotPositiveDefinite {
        /// The side of the first block that is not, or 1 if the matrix is not Hermitian.
        order: usize,
    },

    /// No accurate solution was reached, even with refinement.
    #[error(
        "accuracy was lost (relative error {error:.1e}): the matrix is too ill-conditioned for this precision"
    )]
    LostAccuracy {
        /// The relative error that was left.
        error: f64,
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

pub(crate) fn check_finite<S: Scalar>(what: &'static str, values: &[S]) -> Result<()> {
    match values.iter().position(|value| !value.to_c64().is_finite()) {
        _ if values.is_empty() => Err(Error::Empty { what }),
        Some(index) => Err(Error::NotFinite { what, index }),
        None => Ok(()),
    }
}
