//! A Toeplitz matrix and its products, through the circulant that holds it in its corner.
//! Finding that circulant's eigenvalues is Algorithm 7, `ToeplitzDiag`, of Averbuch, Shabat and
//! Shkolnisky.

use num_complex::Complex;
use ppft3d_primitives::{Real, Scalar, memory, scale};

use crate::error::{check_finite, real_diagonal};
use crate::filter::Filter;
use crate::fourier::Fourier;
use crate::vectors::{Brief, converted, peak};
use crate::{Error, Result, Workspace};

/// The part of a convolution that [`Toeplitz::convolution`] gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Convolution {
    /// Wherever the kernel and the signal overlap.
    Full,
    /// The middle of that, as long as the longer of the two.
    Same,
    /// Where the shorter lies wholly within the longer.
    Valid,
}

/// A matrix that is constant along each diagonal, ready for products.
///
/// Any call that allocates can also give [`Error::OutOfMemory`].
///
/// ```
/// // ⎡1 3 4⎤
/// // ⎣2 1 3⎦
/// let matrix = toeplitz_gs::Toeplitz::<f64>::new(&[1.0, 2.0], &[1.0, 3.0, 4.0])?;
/// let y = matrix.multiply(&[1.0, 1.0, 1.0])?;
/// assert!((y[0] - 8.0).abs() < 1e-14 && (y[1] - 6.0).abs() < 1e-14);
/// # Ok::<(), toeplitz_gs::Error>(())
/// ```
#[derive(Clone)]
pub struct Toeplitz<S: Scalar> {
    column: Vec<S>,
    row: Vec<S>,
    pub(crate) filter: Filter<S>,
}

impl<S: Scalar> Toeplitz<S> {
    /// The matrix with this first column and first row. Their lengths may differ.
    ///
    /// # Errors
    /// [`Error::Empty`], [`Error::NotFinite`], or [`Error::Diagonal`] unless the two start with the
    /// same entry.
    pub fn new(column: &[S], row: &[S]) -> Result<Self> {
        check_finite("first column", column)?;
        check_finite("first row", row)?;
        if column[0] != row[0] {
            return Err(Error::Diagonal);
        }
        let (rows, columns) = (column.len(), row.len());
        let fourier = Fourier::new(rows + columns - 1)?;
        let exponent = scale::excess(peak(column).max(peak(row)));
        let factor = scale::power_of_two(exponent).recip();
        let scaled = |entry: &S| entry.to_c64() * factor;
        let below = (0..).zip(column.iter().map(scaled));
        let above = (0..).map(|lag: isize| -lag).zip(row.iter().map(scaled));
        let gains = fourier.spectrum_of(below.chain(above), (fourier.len() as f64).recip())?;
        let filter = Filter::new(fourier, gains, exponent, [rows, columns]);
        Ok(Self { column: column.to_vec(), row: row.to_vec(), filter })
    }

    /// The matrix whose first row equals its first column.
    ///
    /// # Errors
    /// [`Error::Empty`] or [`Error::NotFinite`].
    pub fn symmetric(column: &[S]) -> Result<Self> {
        Self::new(column, column)
    }

    /// The matrix whose first row is the conjugate of its first column. The first entry must be
    /// real, but for rounding: an imaginary part below `√ε` of it is dropped.
    ///
    /// # Errors
    /// [`Error::Empty`], [`Error::NotFinite`], or [`Error::Diagonal`] for a larger imaginary part.
    pub fn hermitian(column: &[S]) -> Result<Self> {
        check_finite("first column", column)?;
        let mut column = column.to_vec();
        column[0] = real_diagonal(column[0])?;
        Self::new(&column, &column.iter().map(|entry| entry.conjugate()).collect::<Vec<_>>())
    }

    /// The matrix that convolves a signal of `len` samples with `kernel`, as NumPy's `convolve` does.
    ///
    /// ```
    /// use toeplitz_gs::{Convolution, Toeplitz};
    ///
    /// let differences = Toeplitz::convolution(&[1.0, -1.0], 3, Convolution::Valid)?;
    /// assert_eq!((differences.column(), differences.row()), (&[-1.0, 0.0][..], &[-1.0, 1.0, 0.0][..]));
    /// # Ok::<(), toeplitz_gs::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Empty`] or [`Error::NotFinite`].
    pub fn convolution(kernel: &[S], len: usize, part: Convolution) -> Result<Self> {
        check_finite("kernel", kernel)?;
        if len == 0 {
            return Err(Error::Empty { what: "signal" });
        }
        let (overhang, longer) = (kernel.len().min(len) - 1, kernel.len().max(len));
        let (first, rows) = match part {
            Convolution::Full => (0, longer.saturating_add(overhang)),
            Convolution::Same => (overhang / 2, longer),
            Convolution::Valid => (overhang, longer - overhang),
        };
        let (mut column, mut row) = (memory::zeros::<S>(rows)?, memory::zeros::<S>(len)?);
        column.iter_mut().zip(&kernel[first..]).for_each(|(entry, &tap)| *entry = tap);
        row.iter_mut().zip(kernel[..=first].iter().rev()).for_each(|(entry, &tap)| *entry = tap);
        Self::new(&column, &row)
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.column.len(), self.row.len())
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
    ///
    /// # Errors
    /// [`Error::InputLength`] unless `x` is a whole number of vectors.
    pub fn multiply(&self, x: &[S]) -> Result<Vec<S>> {
        self.filter.batch(false).allocating(x, |y, workspace| self.multiply_into(x, y, workspace))
    }

    /// As [`multiply`](Self::multiply), into `y`.
    ///
    /// # Errors
    /// Those of `multiply`, and [`Error::OutputLength`].
    pub fn multiply_into(&self, x: &[S], y: &mut [S], workspace: &mut Workspace) -> Result<()> {
        self.filter.run(self.filter.batch(false), false, x, y, workspace)
    }

    /// `Aᴴ y`, the product with the conjugate transpose, for one vector or several.
    ///
    /// # Errors
    /// [`Error::InputLength`] unless `y` is a whole number of vectors.
    pub fn multiply_adjoint(&self, y: &[S]) -> Result<Vec<S>> {
        let batch = self.filter.batch(true);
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
        self.filter.run(self.filter.batch(true), true, y, x, workspace)
    }
}

impl<T: Real> Toeplitz<T> {
    /// The same matrix, for complex vectors.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn to_complex(&self) -> Result<Toeplitz<Complex<T>>> {
        Toeplitz::new(&converted(&self.column)?, &converted(&self.row)?)
    }
}

impl<S: Scalar> std::fmt::Debug for Toeplitz<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Toeplitz")
            .field("shape", &self.shape())
            .field("column", &Brief(&self.column))
            .field("row", &Brief(&self.row))
            .finish()
    }
}
