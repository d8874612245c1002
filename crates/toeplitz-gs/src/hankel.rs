//! A Hankel matrix, which is a Toeplitz one upside down.

use ppft3d_primitives::Scalar;

use crate::error::check_finite;
use crate::vectors::Brief;
use crate::{Error, Result, Toeplitz, Workspace};

/// A matrix that is constant along each anti-diagonal, ready for products.
///
/// ```
/// // ⎡1 2 3⎤
/// // ⎣2 3 4⎦
/// let matrix = toeplitz_gs::Hankel::<f64>::new(&[1.0, 2.0], &[2.0, 3.0, 4.0])?;
/// let y = matrix.multiply(&[1.0, 1.0, 1.0])?;
/// assert!((y[0] - 6.0).abs() < 1e-14 && (y[1] - 9.0).abs() < 1e-14);
/// # Ok::<(), toeplitz_gs::Error>(())
/// ```
#[derive(Clone)]
pub struct Hankel<S: Scalar> {
    /// The matrix and its adjoint, each with its rows in reverse order.
    upturned: [Toeplitz<S>; 2],
}

impl<S: Scalar> Hankel<S> {
    /// The matrix with this first column and last row, as from SciPy's `hankel`.
    ///
    /// # Errors
    /// [`Error::Empty`], [`Error::NotFinite`], or [`Error::Corner`] unless the column ends with the
    /// entry that the row starts with.
    pub fn new(column: &[S], last_row: &[S]) -> Result<Self> {
        check_finite("first column", column)?;
        check_finite("last row", last_row)?;
        if column.last() != last_row.first() {
            return Err(Error::Corner);
        }
        let upturned = |entries: &[S], rows: usize| {
            let column = Vec::from_iter(entries[..rows].iter().rev().copied());
            Toeplitz::new(&column, &entries[rows - 1..])
        };
        let entries = [column, &last_row[1..]].concat();
        let conjugates = Vec::from_iter(entries.iter().map(|entry| entry.conjugate()));
        Ok(Self {
            upturned: [upturned(&entries, column.len())?, upturned(&conjugates, last_row.len())?],
        })
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        self.upturned[0].shape()
    }

    /// `H x`, for one vector or several laid end to end.
    ///
    /// # Errors
    /// [`Error::InputLength`] unless `x` is a whole number of vectors.
    pub fn multiply(&self, x: &[S]) -> Result<Vec<S>> {
        let batch = self.upturned[0].filter.batch(false);
        batch.allocating(x, |y, workspace| self.multiply_into(x, y, workspace))
    }

    /// As [`multiply`](Self::multiply), into `y`.
    ///
    /// # Errors
    /// Those of `multiply`, and [`Error::OutputLength`].
    pub fn multiply_into(&self, x: &[S], y: &mut [S], workspace: &mut Workspace) -> Result<()> {
        reversed_product(&self.upturned[0], x, y, workspace)
    }

    /// `Hᴴ y`, the product with the conjugate transpose, for one vector or several.
    ///
    /// # Errors
    /// [`Error::InputLength`] unless `y` is a whole number of vectors.
    pub fn multiply_adjoint(&self, y: &[S]) -> Result<Vec<S>> {
        let batch = self.upturned[1].filter.batch(false);
        batch.allocating(y, |x, workspace| self.multiply_adjoint_into(y, x, workspace))
    }

    /// As [`multiply_adjoint`](Self::multiply_adjoint), into `x`.
    ///
    /// # Errors
    /// Those of `multiply_adjoint`, and [`Error::OutputLength`].
    pub fn multiply_adjoint_into(
        &self,
        y: &[S],
        x: &mut [S],
        workspace: &mut Workspace,
    ) -> Result<()> {
        reversed_product(&self.upturned[1], y, x, workspace)
    }
}

fn reversed_product<S: Scalar>(
    matrix: &Toeplitz<S>,
    input: &[S],
    output: &mut [S],
    workspace: &mut Workspace,
) -> Result<()> {
    matrix.multiply_into(input, output, workspace)?;
    output.chunks_mut(matrix.shape().0).for_each(<[S]>::reverse);
    Ok(())
}

impl<S: Scalar> std::fmt::Debug for Hankel<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let last_row = Brief(self.upturned[0].row());
        f.debug_struct("Hankel").field("shape", &self.shape()).field("last_row", &last_row).finish()
    }
}
