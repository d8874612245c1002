//! Filtered back-projection.
//!
//! The ramp is the spectrum of its kernel on the detector, cut off at half the period. The radius
//! itself would wrap around, and bias the lowest frequencies.

use std::f64::consts::{PI, TAU};

use num_complex::Complex;
use ppft3d_fft_plans::FftPair;
use ppft3d_primitives::Real;

use crate::angles::shares;
use crate::geometry::Setup;
use crate::gridding::{Gridder, Radii};
use crate::{Filter, Result};

/// The share of the longest lag, from a column to a pixel of the circle, that the kernel keeps. It
/// has all but vanished there, and only the rim of the object and of the slice are so far apart.
const KEPT_LAGS: f64 = 0.9;

fn radii(setup: &Setup) -> Radii {
    let radius = setup.shape[0].max(setup.shape[1]) as f64 / 2.0;
    let needed =
        |view| (2.0 * KEPT_LAGS * (setup.reach(view) + radius)).max(2.0 * setup.reach(view));
    Radii::with_period_of((0..setup.views()).map(needed).fold(0.0, f64::max))
}

pub(crate) fn plan<T: Real>(setup: &Setup, filter: Filter) -> Result<Gridder<T>> {
    let (radii, shares) = (radii(setup), shares(&setup.angles));
    let gains = gains(filter, radii.period);
    Gridder::new(setup, radii, &|view, k| shares[view].own() * gains[k])
}

/// The bytes of a plan, and the length of its scratch.
pub(crate) fn sizes<T: Real>(setup: &Setup) -> (usize, usize) {
    Gridder::<T>::sizes(setup, radii(setup))
}

/// The filter's spectrum for an FFT of length `len`.
fn gains(filter: Filter, len: usize) -> Vec<f64> {
    let kernel = |index: usize| match index.min(len - index) {
        0 => 0.25,
        lag if lag % 2 == 1 => -(PI * lag as f64).powi(-2),
        _ => 0.0,
    };
    let fft = FftPair::<f64>::new(len);
    let mut ramp = vec![Complex::default(); fft.bins()];
    let mut scratch = vec![Complex::default(); fft.scratch_len()];
    fft.forward(&mut Vec::from_iter((0..len).map(kernel)), &mut ramp, &mut scratch);
    let gain = |(bin, ramp): (usize, &Complex<f64>)| {
        let radius = TAU * bin as f64 / len as f64;
        let window = match filter {
            Filter::SheppLogan if bin > 0 => (radius / 2.0).sin() / (radius / 2.0),
            Filter::Hann => (radius / 2.0).cos().powi(2),
            _ => 1.0,
        };
        ramp.re * window * roll_off(radius)
    };
    ramp.iter().enumerate().map(gain).collect()
}

/// Other programs interpolate linearly on the detector, which damps what is aliased near the Nyquist
/// frequency. This does the same there, and leaves the lower frequencies as they are.
fn roll_off(radius: f64) -> f64 {
    1.0 - 0.65 * (radius / PI).powi(4)
}
