//! A circulant matrix, which the DFT makes diagonal.

use num_complex::Complex;
use ppft3d_primitives::{Scalar, epsilon, memory, scale};

use crate::batch::Batch;
use crate::determinant::Determinant;
use crate::error::check_finite;
use crate::filter::Filter;
use crate::fourier::Fourier;
use crate::vectors::{Brief, peak, rescale};
use crate::{Error, Result, Workspace};

/// An eigenvalue below this many epsilons of the largest may be all rounding.
pub(crate) const NEGLIGIBLE: f64 = 4.0;

/// A square matrix each of whose columns is the one before, rotated down by one entry. Its product
/// is a cyclic convolution. Products and solves take two FFTs of its order, which may be any.
///
/// ```
/// // ⎡4 0 1⎤
/// // ⎢1 4 0⎥
/// // ⎣0 1 4⎦
/// let matrix = toeplitz_gs::Circulant::<f64>::new(&[4.0, 1.0, 0.0])?;
/// let x = matrix.solve(&[7.0, 9.0, 14.0])?;
/// assert!((x[2] - 3.0).abs() < 1e-14);
/// assert!((matrix.eigenvalues()[0].re - 5.0).abs() < 1e-14);
/// # Ok::<(), toeplitz_gs::Error>(())
/// ```
#[derive(Clone)]
pub struct Circulant<S: Scalar> {
    column: Vec<S>,
    filter: Filter<S>,
    /// Or why there is none.
    inverse: Result<Filter<S>>,
}

impl<S: Scalar> Circulant<S> {
    /// The matrix with this first column.
    ///
    /// # Errors
    /// [`Error::Empty`], or [`Error::NotFinite`] for a NaN or an infinity.
    pub fn new(column: &[S]) -> Result<Self> {
        check_finite("first column", column)?;
        let order = column.len();
        let fourier = Fourier::exact(order)?;
        let exponent = scale::excess(peak(column));
        let unit = scale::power_of_two(exponent);
        let entries = (0..).zip(column.iter().map(|entry| entry.to_c64() / unit));
        let gains = fourier.spectrum_of(entries, (order as f64).recip())?;
        let filter = Filter::new(fourier, gains, exponent, [order; 2]);
        Ok(Self { column: column.to_vec(), inverse: inverted(&filter), filter })
    }

    /// The matrix with these [`eigenvalues`](Self::eigenvalues). Those of a real matrix come in
    /// conjugate pairs, at `k` and `n − k`; a difference below `√ε` of the largest is dropped.
    ///
    /// ```
    /// use toeplitz_gs::{Circulant, Complex};
    ///
    /// let matrix = Circulant::<f64>::from_eigenvalues(&[3.0, 1.0].map(Complex::from))?;
    /// assert_eq!(matrix.column(), [2.0, 1.0]);
    /// # Ok::<(), toeplitz_gs::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Empty`], [`Error::NotFinite`], or [`Error::NotReal`].
    pub fn from_eigenvalues(eigenvalues: &[Complex<S::Real>]) -> Result<Self> {
        check_finite("eigenvalues", eigenvalues)?;
        let (order, largest) = (eigenvalues.len(), peak(eigenvalues));
        let fourier = Fourier::<S>::exact(order)?;
        let exponent = scale::excess(largest);
        let unit = scale::power_of_two(exponent);
        let mut gains = memory::zeros(fourier.bins())?;
        for (index, gain) in gains.iter_mut().enumerate() {
            let own = eigenvalues[index].to_c64() / unit;
            let mirrored = eigenvalues[(order - index) % order].to_c64().conj() / unit;
            let partner = if S::IS_COMPLEX { own } else { mirrored };
            if (own - partner).norm() > epsilon::<S::Real>().sqrt() * (largest / unit) {
                return Err(Error::NotReal { index });
            }
            *gain = Complex::from_c64((own + partner) / (2.0 * order as f64));
        }
        let mut column = memory::zeros(order)?;
        fourier.inverse(
            &mut gains.clone(),
            &mut column,
            &mut memory::zeros(fourier.scratch_len())?,
        );
        rescale(&mut column, exponent);
        let filter = Filter::new(fourier, gains, exponent, [order; 2]);
        Ok(Self { column, inverse: inverted(&filter), filter })
    }

    /// The first column.
    pub fn column(&self) -> &[S] {
        &self.column
    }

    /// The DFT of the first column. The eigenvalue `k` belongs to the vector `exp(2πi jk/n)`.
    pub fn eigenvalues(&self) -> Vec<Complex<S::Real>> {
        let order = self.column.len();
        let mut eigenvalues: Vec<Complex<S::Real>> = (0..order)
            .map(|k| Complex::from_c64(self.filter.gain(k).to_c64() * order as f64))
            .collect();
        rescale(&mut eigenvalues, self.filter.exponent);
        eigenvalues
    }

    /// The sign of the determinant and the logarithm of its magnitude, as from NumPy's `slogdet`.
    ///
    /// # Errors
    /// [`Error::SingularCirculant`].
    pub fn log_determinant(&self) -> Result<(S, S::Real)> {
        self.inverse.as_ref().map_err(Error::clone)?;
        let order = self.column.len();
        let mut determinant = Determinant::ONE;
        (0..order).for_each(|k| determinant.multiply(self.filter.gain(k).to_c64() * order as f64));
        Ok(determinant.times_power_of_two(order as f64 * f64::from(self.filter.exponent)))
    }

    /// `C x`, for one vector or several laid end to end.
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

    /// `Cᴴ y`, the product with the conjugate transpose, which is a cyclic correlation.
    ///
    /// # Errors
    /// [`Error::InputLength`] unless `y` is a whole number of vectors.
    pub fn multiply_adjoint(&self, y: &[S]) -> Result<Vec<S>> {
        self.filter
            .batch(true)
            .allocating(y, |x, workspace| self.multiply_adjoint_into(y, x, workspace))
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

    /// Solves `C x = b`, for one right-hand side or several laid end to end.
    ///
    /// # Errors
    /// [`Error::SingularCirculant`]; [`Error::InputLength`] or [`Error::NotFinite`] for a bad `b`.
    pub fn solve(&self, b: &[S]) -> Result<Vec<S>> {
        self.filter.batch(false).allocating(b, |x, workspace| self.solve_into(b, x, workspace))
    }

    /// As [`solve`](Self::solve), into `x`.
    ///
    /// # Errors
    /// Those of `solve`, and [`Error::OutputLength`].
    pub fn solve_into(&self, b: &[S], x: &mut [S], workspace: &mut Workspace) -> Result<()> {
        let inverse = self.inverse.as_ref().map_err(Error::clone)?;
        inverse.run(Batch { solves: true, ..inverse.batch(false) }, false, b, x, workspace)
    }
}

fn inverted<S: Scalar>(filter: &Filter<S>) -> Result<Filter<S>> {
    let order = filter.rows as f64;
    let floor = NEGLIGIBLE * epsilon::<S::Real>() * filter.norm();
    let mut gains = memory::zeros(filter.gains.len())?;
    for (index, (inverse, gain)) in gains.iter_mut().zip(&filter.gains).enumerate() {
        let eigenvalue = gain.to_c64() * order;
        if eigenvalue.norm() <= floor {
            return Err(Error::SingularCirculant { index });
        }
        *inverse = Complex::from_c64(eigenvalue.inv() / order);
    }
    Ok(Filter::new(filter.fourier.clone(), gains, -filter.exponent, [filter.rows; 2]))
}

impl<S: Scalar> std::fmt::Debug for Circulant<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Circulant")
            .field("order", &self.column.len())
            .field("column", &Brief(&self.column))
            .finish()
    }
}
