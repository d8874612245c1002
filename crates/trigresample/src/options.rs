//! The choices for a fit, and the checks on its points and weights.

use nufft1d::Point;
use num_complex::Complex;
use ppft3d_primitives::Angle;
use ppft3d_primitives::error::check_shape;

use crate::{Error, Result};

/// Beyond this the fit is zero for any purpose, and its matrix would overflow `f32`.
const MOST_PENALTY: f64 = 1e30;

/// Points lie on a grid if their phases at the mode `N` agree to this mean square, which allows for
/// points that were rounded to `f32`.
const ON_GRID: f64 = 2e-5;

/// How the work is done. The crate's page compares the two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// One dense matrix.
    #[default]
    Dense,
    /// Non-uniform FFTs and the Gohberg–Semencul formula.
    ToeplitzNufft,
}

/// The choices for a fit. The default has equal weights and no damping.
///
/// ```
/// use trigresample::ndarray::Axis;
/// use trigresample::{Method, Options, RealFit};
///
/// // One point does not determine three coefficients, but it does with damping.
/// let options = Options::default().method(Method::ToeplitzNufft).damping(1e-3);
/// let coefficients = RealFit::<f64>::new(&[0.0], 3, &options)?.apply(&[3.0], Axis(0))?;
/// assert!((coefficients[0] - 1.0).abs() < 1e-5 && (coefficients[1] - 2.0).abs() < 1e-5);
/// # Ok::<(), trigresample::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Options<'a> {
    pub(crate) method: Option<Method>,
    weights: Option<&'a [f64]>,
    damping: f64,
}

impl<'a> Options<'a> {
    /// Chooses the method. Otherwise it is [`Method::Dense`], unless the fit is large and so well
    /// conditioned that [`Method::ToeplitzNufft`] gives the same to rounding.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method: Some(method), ..self }
    }

    /// Gives each source point a weight on its squared residual.
    #[must_use]
    pub fn weights(self, weights: &'a [f64]) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// Adds `damping²` times the mean of `|f|²` over the circle, which is `Σ |αₖ|²`, to what the fit
    /// minimises. That keeps it from swinging in gaps, and allows fewer points than modes.
    ///
    /// With weights near 1, start from the root of the number of modes, times the ratio of the
    /// noise to the signal.
    #[must_use]
    pub fn damping(self, damping: f64) -> Self {
        Self { damping, ..self }
    }
}

/// The functions that a polynomial is made of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Basis {
    /// `exp(ikx)`, in rising order of `k`.
    Complex,
    /// `1, cos x, sin x, cos 2x, …`
    Real,
}

/// Source points that determine a polynomial.
pub(crate) struct Problem {
    pub(crate) points: Vec<Angle>,
    /// The largest is 1.
    pub(crate) weights: Vec<f64>,
    /// The square of the damping, on the scale of these weights.
    pub(crate) penalty: f64,
    pub(crate) modes: usize,
    pub(crate) basis: Basis,
}

impl Problem {
    pub(crate) fn new(
        points: &[impl Point],
        modes: usize,
        basis: Basis,
        options: &Options<'_>,
    ) -> Result<Self> {
        let points = checked_points("source", points, modes)?;
        let mut weights = options.weights.map_or_else(|| vec![1.0; points.len()], <[f64]>::to_vec);
        check_shape("weights", &[points.len()], &[weights.len()])?;
        if let Some(index) =
            weights.iter().position(|weight| !(0.0..f64::INFINITY).contains(weight))
        {
            return Err(Error::Weight { index, value: weights[index] });
        }
        let damping = options.damping;
        if !(0.0..f64::INFINITY).contains(&damping) {
            return Err(Error::Damping { value: damping });
        }

        let mut distinct: Vec<Angle> =
            points.iter().zip(&weights).filter(|(_, w)| **w > 0.0).map(|(x, _)| *x).collect();
        distinct.sort_unstable();
        distinct.dedup();
        if distinct.is_empty() || distinct.len() < modes && damping == 0.0 {
            return Err(Error::TooFewPoints { modes, distinct: distinct.len() });
        }
        let largest = weights.iter().copied().fold(0.0, f64::max);
        weights.iter_mut().for_each(|weight| *weight /= largest);
        let penalty = (damping / largest.sqrt()).powi(2);
        if penalty > MOST_PENALTY {
            return Err(Error::Damping { value: damping });
        }
        Ok(Self { points, weights, penalty, modes, basis })
    }

    /// Whether the last function is a cosine without its sine.
    pub(crate) fn has_unpaired_cosine(&self) -> bool {
        self.basis == Basis::Real && self.modes.is_multiple_of(2)
    }

    /// Where an unpaired cosine should have a crest, if not at 0.
    ///
    /// On an even grid of as many points as modes, cosines of all phases differ only by a factor, which
    /// is 0 for the one with its zeros at the points. The one with its crests there magnifies nothing.
    pub(crate) fn start_of_grid(&self) -> Option<Angle> {
        if !self.has_unpaired_cosine() {
            return None;
        }
        let phases = self.points.iter().map(|&x| (x * self.modes as i64).cis());
        let sum: Complex<f64> =
            phases.zip(&self.weights).map(|(phase, weight)| phase * weight).sum();
        let mean = sum / self.weights.iter().sum::<f64>();
        Angle::from_radians(mean.arg() / self.modes as f64)
            .filter(|_| 1.0 - mean.norm_sqr() <= ON_GRID)
    }
}

pub(crate) fn checked_points(
    what: &'static str,
    points: &[impl Point],
    modes: usize,
) -> Result<Vec<Angle>> {
    if modes == 0 {
        return Err(Error::NoModes);
    }
    let mut angles = Vec::new();
    let bytes = points.len().saturating_mul(size_of::<Angle>());
    angles.try_reserve_exact(points.len()).map_err(|_| Error::OutOfMemory { bytes })?;
    for (index, point) in points.iter().enumerate() {
        angles.push(point.angle().ok_or(Error::PointNotFinite { what, index })?);
    }
    Ok(angles)
}
