//! The choices for a fit, and the checks on its points and weights.

use nufft1d::Point;
use ppft3d_primitives::Angle;

use crate::error::check_shape;
use crate::{Error, Result};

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

/// The choices for a fit. The default is [`Method::Dense`] with equal weights.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options<'a> {
    pub(crate) method: Method,
    weights: Option<&'a [f64]>,
}

impl<'a> Options<'a> {
    /// Chooses the method.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Gives each source point a weight on its squared residual.
    #[must_use]
    pub fn weights(self, weights: &'a [f64]) -> Self {
        Self { weights: Some(weights), ..self }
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

        let mut distinct: Vec<Angle> =
            points.iter().zip(&weights).filter(|(_, w)| **w > 0.0).map(|(x, _)| *x).collect();
        distinct.sort_unstable();
        distinct.dedup();
        if distinct.len() < modes {
            return Err(Error::TooFewPoints { modes, distinct: distinct.len() });
        }
        let largest = weights.iter().copied().fold(0.0, f64::max);
        weights.iter_mut().for_each(|weight| *weight /= largest);
        Ok(Self { points, weights, modes, basis })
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
