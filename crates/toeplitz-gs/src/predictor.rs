//! Linear prediction, by Durbin's recursion.

use ppft3d_primitives::{Real, Scalar};

use crate::error::check_finite;
use crate::fourier::norm;
use crate::levinson::Recursion;
use crate::method::Scaled;
use crate::{Error, Result, Toeplitz};

/// The linear predictor of a stationary process; see [`durbin`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Predictor<S: Scalar> {
    /// `φ₁ … φₚ`, with which `x[t] ≈ Σ φₖ x[t − k]`.
    pub coefficients: Vec<S>,
    /// The reflection coefficients or partial autocorrelations: entry `k − 1` is the last
    /// coefficient of the predictor of order `k`. Some texts use the opposite sign.
    pub reflection: Vec<S>,
    /// The variance of the prediction's error.
    pub variance: S::Real,
    /// Whether the whole sequence is positive definite. If it is not, it is not the autocovariance
    /// of any process with noise, and the fields above describe no stable predictor.
    pub positive_definite: bool,
    /// The highest order `k` for which `r₀ … rₖ` is positive definite, or `None` if `r₀` is not
    /// positive. Those values alone give a stable predictor.
    pub definite_order: Option<usize>,
}

/// Solves the Yule–Walker equations for the autocovariances `r₀ … rₚ`, by Durbin's recursion.
///
/// The result is checked against the equations. They can have a solution although the sequence is
/// not positive definite, which rounding alone can cause, so look at
/// [`Predictor::positive_definite`].
///
/// ```
/// let predictor = toeplitz_gs::durbin(&[1.0, 0.5, 0.25])?;
/// assert_eq!((predictor.coefficients, predictor.variance), (vec![0.5, 0.0], 0.75));
/// # Ok::<(), toeplitz_gs::Error>(())
/// ```
pub fn durbin<S: Scalar>(autocovariance: &[S]) -> Result<Predictor<S>> {
    check_finite("autocovariance", autocovariance)?;
    let row: Vec<S> = autocovariance.iter().map(|entry| entry.conjugate()).collect();
    if row[0] != autocovariance[0] {
        return Err(Error::Diagonal);
    }
    let scaled = Scaled::new(autocovariance, &row)?;
    let recursion = Recursion::run(&scaled)?;

    // Rows 1 to p of T a are zero.
    let matrix = Toeplitz::hermitian(&scaled.column)?;
    let residual = norm(&matrix.multiply(&recursion.forward)?[1..]);
    let error = residual / (matrix.norm_bound() * norm(&recursion.forward));
    if error.is_nan() || error > 1e-11 {
        return Err(recursion.blame(error));
    }
    let negated =
        |values: &[crate::Complex<f64>]| values.iter().map(|&value| S::from_c64(-value)).collect();
    Ok(Predictor {
        coefficients: negated(&recursion.forward[1..]),
        reflection: negated(&recursion.reflection),
        variance: Real::of(recursion.pivot.re * scaled.unit),
        positive_definite: recursion.positive_pivots == autocovariance.len(),
        definite_order: recursion.positive_pivots.checked_sub(1),
    })
}
