//! A Toeplitz matrix and its products, through the circulant that holds it in its corner.

use num_complex::Complex;
use ppft3d_primitives::Scalar;

use crate::batch::Batch;
use crate::error::check_finite;
use crate::fourier::{Fourier, filter};
use crate::{Error, Inverse, Method, Result, Workspace};

/// A matrix that is constant along each diagonal, ready for products.
#[derive(Clone)]
pub struct Toeplitz<S: Scalar> {
    column: Vec<S>,
    row: Vec<S>,
    pub(crate) fourier: Fourier<S>,
    /// The eigenvalues of the circulant, divided by its order.
    gains: Vec<Complex<S::Real>>,
}

impl<S: Scalar> Toeplitz<S> {
    /// The matrix with this first column and first row, which must start with the same entry.
    /// Their lengths may differ.
    pub fn new(column: &[S], row: &[S]) -> Result<Self> {
        check_finite("first column", column)?;
        check_finite("first row", row)?;
        if column[0] != row[0] {
            return Err(Error::Diagonal);
        }
        let fourier = Fourier::new(column.len() + row.len() - 1)?;
        let below = (0..).zip(column.iter().map(|entry| entry.to_c64()));
        let above = (0..).map(|lag: isize| -lag).zip(row.iter().map(|entry| entry.to_c64()));
        let gains = fourier.spectrum_of(below.chain(above), (fourier.len() as f64).recip())?;
        Ok(Self { column: column.to_vec(), row: row.to_vec(), fourier, gains })
    }

    /// The matrix whose first row equals its first column.
    pub fn symmetric(column: &[S]) -> Result<Self> {
        Self::new(column, column)
    }

    /// The matrix whose first row is the conjugate of its first column. The first entry must be
    /// real.
    pub fn hermitian(column: &[S]) -> Result<Self> {
        Self::new(column, &column.iter().map(|entry| entry.conjugate()).collect::<Vec<_>>())
    }

    /// The first column. Its length is the number of rows.
    pub fn column(&self) -> &[S] {
        &self.column
    }

    /// The first row. Its length is the number of columns.
    pub fn row(&self) -> &[S] {
        &self.row
    }

    /// `A x`, for one vector or several laid end to end.
    pub fn multiply(&self, x: &[S]) -> Result<Vec<S>> {
        self.batch(false).allocating(x, |y, workspace| self.multiply_into(x, y, workspace))
    }

    /// As [`multiply`](Self::multiply), into `y`.
    pub fn multiply_into(&self, x: &[S], y: &mut [S], workspace: &mut Workspace) -> Result<()> {
        self.products(false, x, y, workspace)
    }

    /// `Aᴴ y`, the product with the conjugate transpose, for one vector or several.
    pub fn multiply_adjoint(&self, y: &[S]) -> Result<Vec<S>> {
        self.batch(true).allocating(y, |x, workspace| self.multiply_adjoint_into(y, x, workspace))
    }

    /// As [`multiply_adjoint`](Self::multiply_adjoint), into `x`.
    pub fn multiply_adjoint_into(
        &self,
        y: &[S],
        x: &mut [S],
        workspace: &mut Workspace,
    ) -> Result<()> {
        self.products(true, y, x, workspace)
    }

    /// Factors a square matrix by the fastest [`Method`] that gives accurate solves.
    pub fn factor(&self) -> Result<Inverse<S>> {
        Inverse::new(self, None)
    }

    /// As [`factor`](Self::factor), by `method` and no other.
    pub fn factor_with(&self, method: Method) -> Result<Inverse<S>> {
        Inverse::new(self, Some(method))
    }

    /// Solves `A x = b` with refinement. To solve again later, keep the [`factor`](Self::factor).
    pub fn solve(&self, b: &[S]) -> Result<Vec<S>> {
        self.factor()?.solve_refined(b)
    }

    /// The norm of the circulant, which bounds that of the matrix.
    pub(crate) fn norm_bound(&self) -> f64 {
        let largest = self.gains.iter().map(|gain| gain.to_c64().norm()).fold(0.0, f64::max);
        largest * self.fourier.len() as f64
    }

    /// One product. The scratch holds a spectrum and what the FFT needs.
    pub(crate) fn product(
        &self,
        adjoint: bool,
        input: &[S],
        output: &mut [S],
        scratch: &mut [Complex<S::Real>],
    ) {
        let (spectrum, scratch) = scratch.split_at_mut(self.fourier.slot());
        self.fourier.forward(input, spectrum, scratch);
        filter(spectrum, &self.gains, adjoint);
        self.fourier.inverse(spectrum, output, scratch);
    }

    fn batch(&self, adjoint: bool) -> Batch {
        let (rows, columns) = (self.column.len(), self.row.len());
        let (input, output) = if adjoint { (rows, columns) } else { (columns, rows) };
        Batch { input, output, scratch: self.fourier.slot() + self.fourier.scratch_len() }
    }

    fn products(
        &self,
        adjoint: bool,
        input: &[S],
        output: &mut [S],
        workspace: &mut Workspace,
    ) -> Result<()> {
        let each = |input: &[S], output: &mut [S], scratch: &mut [_]| {
            self.product(adjoint, input, output, scratch);
            Ok(0.0)
        };
        self.batch(adjoint).run(input, output, workspace, each).map(drop)
    }
}

impl<S: Scalar> std::fmt::Debug for Toeplitz<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Toeplitz").field("column", &self.column).field("row", &self.row).finish()
    }
}
