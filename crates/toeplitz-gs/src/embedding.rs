//! Draws of a stationary process by circulant embedding (Davies and Harte, 1987; Wood and Chan, 1994).

use num_complex::Complex;
use ppft3d_primitives::{Scalar, memory};

use crate::circulant::NEGLIGIBLE;
use crate::filter::Filter;
use crate::fourier::Fourier;
use crate::method::Scaled;
use crate::{C64, Error, Result, Workspace};

/// Makes draws whose covariance is exactly a given Toeplitz matrix, in O(n log n); from
/// [`Toeplitz::embedding`](crate::Toeplitz::embedding).
///
/// The first column and its mirror image make a circulant. If that is a covariance too, its square root
/// colours white noise, and the first `n` entries are the draw. It is one if the column is convex and
/// falling, or has died away by its end, and for fractional Gaussian noise.
///
/// ```
/// let embedding = toeplitz_gs::Toeplitz::symmetric(&[4.0, 2.0, 1.0])?.embedding()?;
/// assert_eq!(embedding.noise_len(), 4);
/// let draw = embedding.colour(&[0.3, -1.2, 0.8, 0.1])?;
/// assert_eq!(draw.len(), 3);
/// # Ok::<(), toeplitz_gs::Error>(())
/// ```
#[derive(Clone)]
pub struct Embedding<S: Scalar> {
    /// The first rows of the square root.
    root: Filter<S>,
}

impl<S: Scalar> Embedding<S> {
    pub(crate) fn new(matrix: &Scaled) -> Result<Self> {
        if !matrix.hermitian {
            return Err(Error::NotPositiveDefinite { order: 1 });
        }
        let order = matrix.column.len();
        // The last entry can serve both halves only if it is its own conjugate.
        let len = if S::IS_COMPLEX || order == 1 { 2 * order - 1 } else { 2 * order - 2 };
        let below = (0..).zip(matrix.column.iter().copied());
        let above = (0..).map(|lag: isize| -lag).zip(matrix.row.iter().copied());
        let eigenvalues = Fourier::<C64>::exact(len)?.spectrum_of(below.chain(above), 1.0)?;

        let largest = eigenvalues.iter().map(|value| value.re.abs()).fold(0.0, f64::max);
        let least = eigenvalues.iter().map(|value| value.re).fold(0.0, f64::min);
        if least < -NEGLIGIBLE * matrix.epsilon * largest.max(2.0 * matrix.size()) {
            return Err(Error::NotEmbeddable { eigenvalue: least / largest });
        }
        let fourier = Fourier::<S>::exact(len)?;
        // The root of the scale is a power of two, but for this factor.
        let odd = f64::from(1 + matrix.exponent.rem_euclid(2));
        let mut gains = memory::zeros(fourier.bins())?;
        for (gain, eigenvalue) in gains.iter_mut().zip(eigenvalues) {
            *gain = Complex::from_c64(((odd * eigenvalue.re.max(0.0)).sqrt() / len as f64).into());
        }
        Ok(Self { root: Filter::new(fourier, gains, matrix.exponent.div_euclid(2), [order, len]) })
    }

    /// The random numbers that one draw takes, which are about twice its length.
    pub fn noise_len(&self) -> usize {
        self.root.columns
    }

    /// Turns white noise of unit variance into a draw, or several laid end to end into as many.
    /// Complex noise has that variance in its two parts together.
    ///
    /// # Errors
    /// [`Error::InputLength`] unless the noise is a multiple of [`noise_len`](Self::noise_len) long.
    pub fn colour(&self, noise: &[S]) -> Result<Vec<S>> {
        self.root
            .batch(false)
            .allocating(noise, |draw, workspace| self.colour_into(noise, draw, workspace))
    }

    /// As [`colour`](Self::colour), into `draw`.
    ///
    /// # Errors
    /// Those of `colour`, and [`Error::OutputLength`].
    pub fn colour_into(
        &self,
        noise: &[S],
        draw: &mut [S],
        workspace: &mut Workspace,
    ) -> Result<()> {
        self.root.run(self.root.batch(false), false, noise, draw, workspace)
    }
}

impl<S: Scalar> std::fmt::Debug for Embedding<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Embedding")
            .field("order", &self.root.rows)
            .field("noise_len", &self.noise_len())
            .finish()
    }
}
