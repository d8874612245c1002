//! What can go wrong.

use std::fmt;

use ppft3d_primitives::memory::OutOfMemory;
use ppft3d_primitives::{Scalar, epsilon};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a matrix, a product or a solution was refused.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// The first column or row has no entries.
    Empty {
        /// Which of the two.
        what: &'static str,
    },

    /// An entry is NaN or infinite.
    NotFinite {
        /// Which vector.
        what: &'static str,
        /// Where in it.
        index: usize,
    },

    /// The entry or block that the first column and the first row share has two values.
    Diagonal,

    /// A rectangular matrix has no inverse.
    NotSquare {
        /// The number of rows.
        rows: usize,
        /// The number of columns.
        columns: usize,
    },

    /// The input is not a whole number of vectors, or of blocks.
    InputLength {
        /// The length of one vector.
        vector: usize,
        /// The length given.
        actual: usize,
    },

    /// The output does not hold one result for each input vector.
    OutputLength {
        /// The length needed.
        expected: usize,
        /// The length given.
        actual: usize,
    },

    /// A leading block is singular or nearly so. From [`factor`](crate::Toeplitz::factor) it
    /// means that pivoting failed too, so the whole matrix is singular or nearly so. From a call
    /// for definite matrices it means that the matrix is semidefinite to within rounding.
    SingularMinor {
        /// The side of the block.
        order: usize,
        /// The size of its pivot, where the largest entry of the matrix is about 1.
        pivot: f64,
    },

    /// The call needs a Hermitian positive definite matrix, and this one is further from that than
    /// rounding can explain.
    NotPositiveDefinite {
        /// The side of the first block that is not, or 1 if the matrix is not Hermitian.
        order: usize,
    },

    /// No accurate solution was reached, even with refinement.
    LostAccuracy {
        /// The relative error that was left.
        error: f64,
    },

    /// A circulant matrix has an eigenvalue that rounding cannot tell from zero.
    SingularCirculant {
        /// Its place among the [`eigenvalues`](crate::Circulant::eigenvalues).
        index: usize,
    },

    /// The damping is negative or not finite, or is zero although the matrix is wide.
    Damping {
        /// The value given.
        damping: f64,
    },

    /// The iteration of least squares reached its limit.
    NotConverged {
        /// How many were made.
        iterations: usize,
    },

    /// Two matrices that must have one shape do not.
    OtherShape {
        /// The order of this matrix.
        order: usize,
        /// The other's number of rows.
        rows: usize,
        /// The other's number of columns.
        columns: usize,
    },

    /// The entry that the first column and the last row of a Hankel matrix share has two values.
    Corner,

    /// The eigenvalues are not those of a real circulant.
    NotReal {
        /// The first that is not the conjugate of its partner.
        index: usize,
    },

    /// The circulant that holds a covariance is no covariance itself.
    NotEmbeddable {
        /// Its least eigenvalue, over the largest in size.
        eigenvalue: f64,
    },

    /// The blocks are not square, and so not those of a covariance.
    BlocksNotSquare {
        /// The number of rows in a block.
        rows: usize,
        /// The number of columns in a block.
        columns: usize,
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
            Self::Empty { what } => write!(f, "the {what} is empty"),
            Self::NotFinite { what, index } => {
                write!(f, "entry {index} of the {what} is not finite")
            }
            Self::Diagonal => write!(
                f,
                "the first column and the first row must start with the same entry or block (its own conjugate transpose, for a Hermitian matrix)"
            ),
            Self::NotSquare { rows, columns } => {
                write!(f, "the matrix must be square, not {rows} × {columns}")
            }
            Self::InputLength { vector, actual } => {
                write!(f, "the input's length must be a multiple of {vector}, not {actual}")
            }
            Self::OutputLength { expected, actual } => {
                write!(f, "the output's length must be {expected}, not {actual}")
            }
            Self::SingularMinor { order, pivot } => write!(
                f,
                "the matrix is singular, or too nearly so for this method; the first sign was its leading {order} × {order} block (relative pivot {pivot:.1e})"
            ),
            Self::NotPositiveDefinite { order: 1 } => {
                write!(f, "the matrix is not Hermitian, or its diagonal is not positive")
            }
            Self::NotPositiveDefinite { order } => write!(
                f,
                "the matrix is Hermitian but not positive definite, as was found at order {order}"
            ),
            Self::LostAccuracy { error } => write!(
                f,
                "accuracy was lost (relative error {error:.1e}): the matrix is too ill-conditioned for this precision"
            ),
            Self::SingularCirculant { index } => write!(
                f,
                "the circulant matrix is singular: its eigenvalue {index} is zero to within rounding"
            ),
            Self::Damping { damping } => write!(
                f,
                "the damping must be finite and not negative, and positive if there are fewer rows than columns; it is {damping}"
            ),
            Self::NotConverged { iterations } => write!(
                f,
                "least squares did not converge in {iterations} iterations: the matrix is too ill-conditioned, and needs more damping"
            ),
            Self::OtherShape { order, rows, columns } => {
                write!(f, "the other matrix must be {order} × {order}, not {rows} × {columns}")
            }
            Self::Corner => {
                write!(f, "the first column must end with the entry that the last row starts with")
            }
            Self::NotReal { index } => write!(
                f,
                "the matrix is not real: eigenvalue {index} must be the conjugate of that at n − {index}, counted around the circle"
            ),
            Self::NotEmbeddable { eigenvalue } => write!(
                f,
                "the circulant that holds the covariance has a negative eigenvalue ({eigenvalue:.1e} of the largest): give more lags and cut the draws, or draw by `cholesky`"
            ),
            Self::BlocksNotSquare { rows, columns } => {
                write!(f, "the blocks must be square, not {rows} × {columns}")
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

pub(crate) fn check_finite<S: Scalar>(what: &'static str, values: &[S]) -> Result<()> {
    match values.iter().position(|value| !value.to_c64().is_finite()) {
        _ if values.is_empty() => Err(Error::Empty { what }),
        Some(index) => Err(Error::NotFinite { what, index }),
        None => Ok(()),
    }
}

/// The real part of the diagonal of a Hermitian matrix. An imaginary part in the lower half of the
/// digits is taken for the rounding of whatever computed it.
pub(crate) fn real_diagonal<S: Scalar>(entry: S) -> Result<S> {
    let value = entry.to_c64();
    if S::IS_COMPLEX && value.im.abs() > value.re.abs() * epsilon::<S::Real>().sqrt() {
        return Err(Error::Diagonal);
    }
    Ok(S::from_c64(value.re.into()))
}
