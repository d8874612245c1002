//! How to reconstruct.

use ndarray::Array2;
use ppft3d_runtime::{check_shape, invalid};

use crate::Result;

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

    /// The number of iterations. By default they stop when they have converged, after 8 to 50.
    #[must_use]
    pub fn iterations(self, iterations: usize) -> Self {
        Self { iterations: Some(iterations), ..self }
    }

    pub(crate) fn check(&self, slice_shape: [usize; 2]) -> Result<()> {
        let for_tv = [
            ("the weight", self.weight.is_some()),
            ("the support", self.support.is_some()),
            ("the number of iterations", self.iterations.is_some()),
        ];
        if let Some((what, _)) =
            for_tv.iter().find(|(_, given)| *given && self.method != Method::Tv)
        {
            return Err(invalid(
                format!("with {what}, the method"),
                "tv",
                "filtered back-projection",
            )
            .into());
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
