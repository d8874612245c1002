//! Filtered back-projection.
//!
//! The ramp is applied on the detector, as a linear convolution with its kernel. Sampled on the
//! rays instead, it would wrap around and bias the lowest frequencies.

use std::f64::consts::{PI, TAU};

use ndarray::ArrayViewMut2;
use num_complex::Complex;
use ppft3d_fft_plans::FftPair;
use ppft3d_primitives::{Real, smooth_length};

use crate::angles::shares;
use crate::fourier::{Rays, Transform};
use crate::geometry::Setup;
use crate::{Filter, Result};

/// Columns kept beyond the slice's shadow, so that its corners are not at the end of the data.
const SPARE: f64 = 3.0;

pub(crate) struct Fbp<T: Real> {
    columns: usize,
    fft: FftPair<T>,
    gains: Vec<T>,
    /// For each view, where in the filtered projection its window starts, and what of the window
    /// lies in the slice's shadow.
    windows: Vec<(usize, std::ops::Range<usize>)>,
    /// From the windows to the slice.
    transform: Transform<T>,
}

/// The setup whose detector is a window about the axis that holds the slice's shadow at any angle.
fn windowed(setup: &Setup) -> (Setup, Rays) {
    let half = (0..setup.views()).map(|view| setup.shadow(view) + SPARE).fold(0.0, f64::max).ceil();
    let centers = setup.centers.iter().map(|center| half + center - center.round()).collect();
    let windows = Setup { centers, columns: 2 * half as usize + 1, ..setup.clone() };
    (windows, Rays::without_overlap(setup, |view| setup.shadow(view) + 2.0 * SPARE))
}

impl<T: Real> Fbp<T> {
    pub(crate) fn new(setup: &Setup, filter: Filter) -> Result<Self> {
        let (window_setup, rays) = windowed(setup);
        let shares = shares(&setup.angles);
        let transform = Transform::new(&window_setup, &rays, &|view, _| shares[view].own())?;

        let half = window_setup.columns / 2;
        let longest_lag = (0..setup.views()).map(|view| setup.reach(view)).fold(0.0, f64::max)
            as usize
            + half
            + 2;
        let len = 2 * smooth_length(longest_lag);
        let window = |view: usize| {
            let start =
                (setup.centers[view].round() as isize - half as isize).rem_euclid(len as isize);
            let lit = (setup.shadow(view) + SPARE) as usize;
            (start as usize, half - lit..half + lit + 1)
        };
        Ok(Self {
            columns: setup.columns,
            fft: FftPair::new(len),
            gains: gains(filter, len),
            windows: (0..setup.views()).map(window).collect(),
            transform,
        })
    }

    /// The bytes of a plan, and the length of its scratch.
    pub(crate) fn sizes(setup: &Setup) -> (usize, usize) {
        let (windows, rays) = windowed(setup);
        (Transform::<T>::plan_bytes(&rays), Transform::<T>::scratch_len_for(&windows, &rays))
    }

    /// `fill` writes each view's projection into a line.
    pub(crate) fn run(
        &self,
        fill: &mut dyn FnMut(usize, &mut [T]),
        slice: ArrayViewMut2<'_, T>,
        scratch: &mut [T],
    ) -> Result<()> {
        let mut signal = vec![T::zero(); self.fft.signal_len()];
        let mut spectrum = vec![Complex::default(); self.fft.bins()];
        let mut inner = vec![Complex::default(); self.fft.scratch_len()];
        let mut filtered = |view: usize, window: &mut [T]| {
            fill(view, &mut signal[..self.columns]);
            signal[self.columns..].fill(T::zero());
            self.fft.forward(&mut signal, &mut spectrum, &mut inner);
            spectrum.iter_mut().zip(&self.gains).for_each(|(bin, &gain)| *bin *= gain);
            self.fft.inverse(&mut spectrum, &mut signal, &mut inner);

            let (start, lit) = self.windows[view].clone();
            let first = (start + lit.start) % signal.len();
            window.fill(T::zero());
            let window = &mut window[lit];
            let (before_wrap, after_wrap) =
                window.split_at_mut(window.len().min(signal.len() - first));
            before_wrap.copy_from_slice(&signal[first..][..before_wrap.len()]);
            after_wrap.copy_from_slice(&signal[..after_wrap.len()]);
        };
        self.transform.back_project(&mut filtered, slice, scratch)
    }
}

/// The filter's spectrum for an FFT of length `len`, divided by that length.
fn gains<T: Real>(filter: Filter, len: usize) -> Vec<T> {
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
        T::of(ramp.re * window * roll_off(radius) / len as f64)
    };
    ramp.iter().enumerate().map(gain).collect()
}

/// Other programs interpolate linearly on the detector, which damps what is aliased near the Nyquist
/// frequency. This does the same there, and leaves the lower frequencies as they are.
fn roll_off(radius: f64) -> f64 {
    1.0 - 0.65 * (radius / PI).powi(4)
}
