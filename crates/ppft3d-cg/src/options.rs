//! When a solve stops, and how it went.

use ppft3d_primitives::error::invalid;
use ppgrid::Result;

/// The settings of one solve.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub(crate) tolerance: Option<f64>,
    pub(crate) max_iterations: usize,
    pub(crate) damping: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self { tolerance: None, max_iterations: 100, damping: 0.0 }
    }
}

impl Options {
    /// Stops once [`Report::residual`] is this small. The default is 1e-12 in `f64` and 1e-6 in
    /// `f32`.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Stops after this many iterations at the latest. The default is 100.
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// The weight of `Σ |x|²` in what is minimised (Tikhonov). The default is 0.
    #[must_use]
    pub fn damping(self, damping: f64) -> Self {
        Self { damping, ..self }
    }
}

/// Fails unless the tolerance and the damping are finite and not negative.
pub fn check_options(options: &Options) -> Result<()> {
    let tolerance = options.tolerance.unwrap_or(0.0);
    for (what, value) in [("the tolerance", tolerance), ("the damping", options.damping)] {
        if !(0.0..f64::INFINITY).contains(&value) {
            return Err(invalid(what, "finite and not negative", value).into());
        }
    }
    Ok(())
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[must_use = "the solve may not have converged"]
pub struct Report {
    /// The number of iterations that ran.
    pub iterations: usize,
    /// `‖b − (AᴴWA + damping) x‖₂ / ‖b‖₂` with `b = AᴴW y`, computed afresh from the result. It
    /// tells how well the minimum was found, not how noisy the samples are.
    pub residual: f64,
    /// Whether the residual is within the tolerance. If not, the iterations ran out or rounding
    /// stopped their progress.
    pub converged: bool,
}

/// One report for several solves, with the worst of each figure.
pub fn worst(reports: &[Report]) -> Report {
    Report {
        iterations: reports.iter().map(|report| report.iterations).max().unwrap_or(0),
        residual: reports.iter().map(|report| report.residual).fold(0.0, f64::max),
        converged: reports.iter().all(|report| report.converged),
    }
}
