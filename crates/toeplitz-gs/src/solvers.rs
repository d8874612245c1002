//! The ways to factor a Toeplitz matrix and to solve with it.

use ppft3d_primitives::Scalar;

#[cfg(doc)]
use crate::Error;
use crate::method::Scaled;
use crate::{Cholesky, Embedding, Inverse, Method, Result, Toeplitz, definite, least_squares};

impl<S: Scalar> Toeplitz<S> {
    /// Factors a square matrix by the fastest [`Method`] that gives accurate solves.
    ///
    /// # Errors
    /// [`Error::NotSquare`]; [`Error::SingularMinor`] or [`Error::LostAccuracy`] if no method gives
    /// two correct digits.
    pub fn factor(&self) -> Result<Inverse<S>> {
        Inverse::by_any(self)
    }

    /// As [`factor`](Self::factor), by `method` and no other.
    ///
    /// # Errors
    /// Those of `factor`, and for [`Method::Superfast`] those of
    /// [`factor_definite`](Self::factor_definite).
    pub fn factor_with(&self, method: Method) -> Result<Inverse<S>> {
        Inverse::by(method, self, &Scaled::of(self)?)
    }

    /// As [`factor`](Self::factor), for a matrix that must be Hermitian positive definite, such as
    /// a covariance. The sign of a determinant cannot show that.
    ///
    /// ```
    /// use toeplitz_gs::{Error, Toeplitz};
    ///
    /// let matrix = Toeplitz::symmetric(&[1.0, 0.9, 0.0, 0.0, 0.0, 0.0])?;
    /// assert_eq!(matrix.factor()?.log_determinant().0, 1.0);
    /// assert_eq!(matrix.factor_definite().unwrap_err(), Error::NotPositiveDefinite { order: 3 });
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::NotSquare`]; [`Error::NotPositiveDefinite`]; [`Error::SingularMinor`] or
    /// [`Error::LostAccuracy`] if it is singular to within rounding, which a larger diagonal cures.
    pub fn factor_definite(&self) -> Result<Inverse<S>> {
        let scaled = Scaled::of(self)?;
        Inverse::definite(definite::fastest(&scaled), self, &scaled)
    }

    /// Whether the matrix is Hermitian positive definite. It takes about as long as factoring. If
    /// the smallest eigenvalue is within rounding of zero, either answer may come.
    ///
    /// # Errors
    /// [`Error::NotSquare`].
    pub fn is_positive_definite(&self) -> Result<bool> {
        let scaled = Scaled::of(self)?;
        Ok(definite::factor(&scaled, definite::fastest(&scaled))?.is_ok())
    }

    /// The Cholesky factor of a Hermitian positive definite matrix, in O(n²).
    ///
    /// # Errors
    /// [`Error::NotSquare`]; [`Error::NotPositiveDefinite`]; [`Error::SingularMinor`] if it is
    /// singular to within rounding.
    pub fn cholesky(&self) -> Result<Cholesky<S>> {
        Cholesky::new(Scaled::of(self)?)
    }

    /// The circulant that holds this covariance in its corner, for draws in O(n log n).
    ///
    /// # Errors
    /// [`Error::NotSquare`]; [`Error::NotPositiveDefinite`] if the matrix is not Hermitian;
    /// [`Error::NotEmbeddable`] if the circulant is no covariance.
    pub fn embedding(&self) -> Result<Embedding<S>> {
        Embedding::new(&Scaled::of(self)?)
    }

    /// Solves `A x = b` with refinement. To solve again later, keep the [`factor`](Self::factor).
    ///
    /// # Errors
    /// Those of `factor` and of [`Inverse::solve_refined`].
    pub fn solve(&self, b: &[S]) -> Result<Vec<S>> {
        self.factor()?.solve_refined(b)
    }

    /// The `x` that minimises `‖A x − b‖² + damping² ‖x‖²`, for one `b` or several laid end to end.
    ///
    /// Of several minimisers it is the one of least norm. As in NumPy's `lstsq`, a singular value below
    /// `max(rows, columns)` epsilons of `f64`, relative to the largest, may count as zero. A wide matrix
    /// needs a positive damping, and any will do, however small. Where the damping alone holds a direction in
    /// place, rounding can move the result by `ε ‖A‖ / damping` of its norm, but never by more than 1e-6.
    ///
    /// It iterates in `f64` until only rounding is left. Plain conjugate gradients take turns with
    /// preconditioned ones, so the cost is within four times that of the best of them: a few products at a
    /// low rank, and some hundreds for a convolution. Each may keep its directions, in up to 256 MB
    /// or eight of them.
    ///
    /// ```
    /// // The line through the origin that is nearest to three points.
    /// let matrix = toeplitz_gs::Toeplitz::<f64>::new(&[1.0, 2.0, 3.0], &[1.0])?;
    /// let slope = matrix.least_squares(&[2.1, 3.8, 6.1], 0.0)?;
    /// assert!((slope[0] - 2.0).abs() < 1e-14);
    /// # Ok::<(), toeplitz_gs::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Damping`]; [`Error::InputLength`] or [`Error::NotFinite`] for a bad `b`;
    /// [`Error::NotConverged`] or [`Error::LostAccuracy`] if the matrix is too ill-conditioned for the damping.
    pub fn least_squares(&self, b: &[S], damping: f64) -> Result<Vec<S>> {
        least_squares::solve(self, b, damping)
    }
}
