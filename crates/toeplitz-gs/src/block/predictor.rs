//! Linear prediction of several channels from their autocovariances.

use ppft3d_primitives::{Scalar, scale};

use super::covariance::Covariance;
use super::matrix::hermitian_sides;
use super::schur::BlockSchur;
#[cfg(doc)]
use crate::Error;
use crate::{C64, Result};

/// The linear predictor of a stationary process with several channels; see [`block_durbin`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BlockPredictor<S: Scalar> {
    /// The blocks `Φ₁ … Φₘ`, each row by row, with which `x(t) ≈ Σ Φₖ x(t − k)`.
    pub coefficients: Vec<S>,
    /// The covariance of the prediction's error, row by row.
    pub covariance: Vec<S>,
}

/// Solves the Yule–Walker equations of several channels, about as accurately as a dense Cholesky
/// factorisation.
///
/// The autocovariances are the blocks `R₀ … Rₘ`, each row by row, where `Rₖ = E[x(t + k) x(t)ᴴ]`.
///
/// ```
/// // The second channel is half of what the first was, with noise.
/// let predictor = toeplitz_gs::block_durbin(&[1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.5, 0.0_f64], 2)?;
/// assert!((predictor.coefficients[2] - 0.5).abs() < 1e-15);
/// assert!((predictor.covariance[3] - 0.75).abs() < 1e-15);
/// # Ok::<(), toeplitz_gs::Error>(())
/// ```
///
/// # Errors
/// Those of [`BlockToeplitz::hermitian`](crate::BlockToeplitz::hermitian); [`Error::NotPositiveDefinite`];
/// [`Error::SingularMinor`] if some channel can be predicted to within rounding.
pub fn block_durbin<S: Scalar>(autocovariance: &[S], channels: usize) -> Result<BlockPredictor<S>> {
    let (column, row) = hermitian_sides(autocovariance, channels)?;
    let matrix = Covariance::new(&column, &row, channels)?;
    let (schur, exponents) = (BlockSchur::of(&matrix)?, &matrix.exponents);
    // The last block of the Cholesky factor, times the adjoint of another block.
    let root_times = |a: usize, other: &dyn Fn(usize) -> C64| {
        (0..channels).map(|c| schur.root(a, c) * other(c).conj()).sum::<C64>()
    };
    let places = || (0..channels).flat_map(|a| (0..channels).map(move |b| (a, b)));
    let coefficient = |first_row: usize, (a, b): (usize, usize)| {
        let value = -root_times(a, &|c| schur.last(first_row + b, c));
        S::from_c64(value * scale::power_of_two(exponents[a] - exponents[b]))
    };
    let covariance = |(a, b): (usize, usize)| {
        let value = root_times(a, &|c| schur.root(b, c));
        S::from_c64(value * scale::power_of_two(exponents[a] + exponents[b]))
    };
    let earlier = (0..matrix.order() - channels).step_by(channels).rev();
    Ok(BlockPredictor {
        coefficients: earlier
            .flat_map(|row| places().map(move |place| coefficient(row, place)))
            .collect(),
        covariance: places().map(covariance).collect(),
    })
}
