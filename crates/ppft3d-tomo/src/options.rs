//! How to reconstruct.

use ndarray::Array2;
use ppft3d_primitives::error::{check_shape, invalid};

use crate::Result;
use crate::angles::has_wedge;
use crate::prior::CURVATURES;

/// A way from projections to slices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Weighted least squares with positivity and total variation. It copes with few views, noise
    /// and a missing wedge.
    #[default]
    Tv,
    /// Filtered back-projection. It is linear and the faster, and needs many views over 180°.
    Fbp(Filter),
    /// As [`Tv`](Self::Tv), with a prior across the slices: total variation in three dimensions, and
    /// a penalty on curvature. Their weights are chosen by how well they predict views that are
    /// left out. It is the most accurate, and the slowest.
    Mbir,
}

impl Method {
    pub(crate) fn iterates(self) -> bool {
        !matches!(self, Self::Fbp(_))
    }
}

/// The filter of a back-projection, from the sharpest to the smoothest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Filter {
    /// The ramp, damped only near the Nyquist frequency, as linear interpolation would damp it.
    #[default]
    Ramp,
    /// The ramp times `sin(ρ/2) / (ρ/2)`, where `ρ` is π at the Nyquist frequency.
    SheppLogan,
    /// The ramp times `cos²(ρ/2)`.
    Hann,
}

/// The settings of a reconstruction. Filtered back-projection takes only the method.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) weight: Option<f64>,
    pub(crate) curvature: Option<f64>,
    pub(crate) allow_negative: bool,
    pub(crate) support: Option<Array2<bool>>,
    pub(crate) iterations: Option<usize>,
}

impl Options {
    /// The default is [`Method::Tv`].
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The weight of the total variation, in the units of the result; 0 leaves it out. By default
    /// it follows the noise and the scale of the data, and
    /// [`Reconstructor::weight`](crate::Reconstructor::weight) tells what was chosen.
    #[must_use]
    pub fn weight(self, weight: f64) -> Self {
        Self { weight: Some(weight), ..self }
    }

    /// For [`Method::Mbir`], the weight of the penalty on curvature, from 0 to 10,000. It has no
    /// unit. By default it is chosen together with the other weight.
    #[must_use]
    pub fn curvature(self, curvature: f64) -> Self {
        Self { curvature: Some(curvature), ..self }
    }

    /// Lets the result be negative, as data whose mean was subtracted needs.
    #[must_use]
    pub fn allow_negative(self, allow_negative: bool) -> Self {
        Self { allow_negative, ..self }
    }

    /// Keeps every slice at zero where `support`, which has a slice's shape, is false.
    #[must_use]
    pub fn support(self, support: Array2<bool>) -> Self {
        Self { support: Some(support), ..self }
    }

    /// The number of iterations. By default those of [`Method::Tv`] stop when they have converged,
    /// after 8 to 50, and [`Method::Mbir`] takes as many as the views call for.
    #[must_use]
    pub fn iterations(self, iterations: usize) -> Self {
        Self { iterations: Some(iterations), ..self }
    }

    /// Whether the iterations have more to fill in than what lies between the views.
    pub(crate) fn leaves_a_gap(&self, angles: &[f64]) -> bool {
        has_wedge(angles) || self.support.is_some()
    }

    pub(crate) fn check(&self, slice_shape: [usize; 2]) -> Result<()> {
        let for_iterations = [
            ("the weight", self.weight.is_some()),
            ("the support", self.support.is_some()),
            ("the number of iterations", self.iterations.is_some()),
        ];
        let name = if self.method.iterates() { "tv" } else { "filtered back-projection" };
        if let Some((what, _)) =
            for_iterations.iter().find(|(_, given)| *given && !self.method.iterates())
        {
            return Err(invalid(format!("with {what}, the method"), "tv or mbir", name).into());
        }
        if self.curvature.is_some() && self.method != Method::Mbir {
            return Err(invalid("with the curvature, the method", "mbir", name).into());
        }
        if let Some(curvature) = self.curvature.filter(|given| !CURVATURES.contains(given)) {
            return Err(invalid("the curvature", "from 0 to 10000", curvature).into());
        }
        if let Some(weight) = self.weight.filter(|weight| !(0.0..f64::INFINITY).contains(weight)) {
            return Err(invalid("the weight", "finite and not negative", weight).into());
        }
        if self.iterations == Some(0) {
            return Err(invalid("the number of iterations", "at least 1", 0).into());
        }
        if let Some(support) = &self.support {
            check_shape("support", &slice_shape, support.shape())?;
            if !support.iter().any(|&inside| inside) {
                return Err(invalid("the support", "true somewhere", "all false").into());
            }
        }
        Ok(())
    }
}
