//! Linear prediction from autocovariances.

use ppft3d_primitives::{Real, Scalar, memory, scale};

#[cfg(doc)]
use crate::Error;
use crate::definite::Schur;
use crate::error::{check_finite, real_diagonal};
use crate::levinson::Recursion;
use crate::method::Scaled;
use crate::{C64, Result, Toeplitz};

/// Up to this length, asking whether there is memory would take a noticeable share of the time.
const UNCHECKED: usize = 1024;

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

/// Solves the Yule–Walker equations for the autocovariances `r₀ … rₚ`, in O(p²).
///
/// The reflection coefficients come from Schur's recursion, so the result is about as accurate as
/// that of a dense Cholesky factorisation. The equations can have a solution although the sequence
/// is not positive definite, so look at [`Predictor::positive_definite`].
///
/// ```
/// let predictor = toeplitz_gs::durbin(&[1.0, 0.5, 0.25])?;
/// assert_eq!((predictor.coefficients, predictor.variance), (vec![0.5, 0.0], 0.75));
/// # Ok::<(), toeplitz_gs::Error>(())
/// ```
///
/// # Errors
/// [`Error::Empty`], [`Error::NotFinite`], or [`Error::Diagonal`] unless `r₀` is real but for
/// rounding; [`Error::SingularMinor`] or [`Error::LostAccuracy`] if the sequence is not positive
/// definite and the equations have no accurate solution.
pub fn durbin<S: Scalar>(autocovariance: &[S]) -> Result<Predictor<S>> {
    check_finite("autocovariance", autocovariance)?;
    let first = real_diagonal(autocovariance[0])?;
    if first.to_c64().re <= 0.0 {
        return indefinite(autocovariance, None);
    }
    if autocovariance.len() > UNCHECKED {
        memory::probe::<C64>(autocovariance.len().saturating_mul(5))?;
    }
    let unit = scale::power_of_two(scale::exponent(first.to_c64().re));
    let factor = unit.recip();
    let entry = |lag: usize| if lag == 0 { first } else { autocovariance[lag] }.to_c64() * factor;
    let mut schur = Schur::new((0..autocovariance.len()).map(entry), S::IS_COMPLEX);
    let mut reflection = Vec::with_capacity(autocovariance.len() - 1);
    let record = |coefficient: C64, _| reflection.push(S::from_c64(-coefficient));
    if let Err(breakdown) = schur.raise_to(autocovariance.len(), record) {
        return indefinite(autocovariance, Some(breakdown.order - 2));
    }
    Ok(Predictor {
        coefficients: schur.forward().skip(1).map(|entry: S| -entry).collect(),
        variance: Real::of(schur.pivot() * unit),
        positive_definite: true,
        definite_order: Some(reflection.len()),
        reflection,
    })
}

/// By Levinson's recursion, which needs no positive pivots. It can be unstable, so it is checked.
fn indefinite<S: Scalar>(sequence: &[S], definite_order: Option<usize>) -> Result<Predictor<S>> {
    let scaled = Scaled::of(&Toeplitz::hermitian(sequence)?)?;
    let recursion = Recursion::run(&scaled)?;
    let error = recursion.backward_error(&scaled)?;
    if error.is_nan() || error > 1e-11 {
        return Err(recursion.blame(error));
    }
    let negated = |values: &[C64]| values.iter().map(|&value| S::from_c64(-value)).collect();
    Ok(Predictor {
        coefficients: negated(&recursion.forward[1..]),
        reflection: negated(&recursion.reflection),
        variance: Real::of(recursion.pivot.re * scale::power_of_two(scaled.exponent)),
        positive_definite: false,
        definite_order,
    })
}
