//! The best shift for a rotation, by the correlation of the two copies.

use std::sync::Arc;

use ndarray::Array3;
use num_complex::Complex;
use ppft3d_fft_plans::Fft;

use super::{MIDDLE, SIDE};
use crate::motion::{Motion, difference, dot};
use crate::resample::places;
use crate::spline::Spline;

pub(super) struct Correlator {
    fft: Arc<dyn Fft<f32>>,
    /// The conjugate of the fixed copy's spectrum.
    fixed: Vec<Complex<f32>>,
    moving: Spline<f32>,
}

impl Correlator {
    pub(super) fn new(fixed: &Array3<f32>, moving: Array3<f32>) -> Self {
        let fft = ppft3d_fft_plans::forward(SIDE);
        let fixed = spectrum(&*fft, fixed.iter().map(Complex::from).collect());
        Self {
            fft,
            fixed: fixed.iter().map(Complex::conj).collect(),
            moving: Spline::blurring(moving),
        }
    }

    /// The motion in nodes, and a measure of its fit that ignores the sign of the gain.
    pub(super) fn with_best_shift(&self, turn: &Motion) -> (Motion, f64) {
        let turned = self.turned(turn);
        let norm = turned.iter().map(Complex::norm_sqr).sum::<f32>().sqrt().max(f32::MIN_POSITIVE);
        let mut product = spectrum(&*self.fft, turned);
        product.iter_mut().zip(&self.fixed).for_each(|(value, fixed)| *value *= fixed);
        // A second forward transform is the inverse one, at the opposite shifts.
        let sizes = spectrum(&*self.fft, product).into_iter().map(|value| value.re.abs());
        let (at, peak) = sizes
            .enumerate()
            .fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best });
        let shift = [at / (SIDE * SIDE), at / SIDE, at]
            .map(|index| MIDDLE - ((index + SIDE / 2) % SIDE) as f64);
        (Motion::translation(shift).then(turn), f64::from(peak / norm))
    }

    fn turned(&self, turn: &Motion) -> Vec<Complex<f32>> {
        let source =
            Motion::translation([-MIDDLE; 3]).then(turn).then(&Motion::translation([MIDDLE; 3]));
        let mut values = vec![Complex::default(); SIDE.pow(3)];
        for (row, values) in values.chunks_mut(SIDE).enumerate() {
            for (value, place) in values.iter_mut().zip(places(&source, row / SIDE, row % SIDE)) {
                let offset = difference(place, [MIDDLE; 3]);
                if dot(offset, offset) < (MIDDLE - 1.0).powi(2) {
                    value.re = self.moving.value(place);
                }
            }
        }
        values
    }
}

/// Each pass transforms the last axis, and moves it to the front.
fn spectrum(fft: &dyn Fft<f32>, mut cube: Vec<Complex<f32>>) -> Vec<Complex<f32>> {
    /// Lines that are moved together, so that they fill cache lines.
    const GROUP: usize = 8;
    let mut other = cube.clone();
    for _ in 0..3 {
        fft.process_with_scratch(&mut cube, &mut other);
        for (group, lines) in cube.chunks_exact(GROUP * SIDE).enumerate() {
            for (k, plane) in other.chunks_exact_mut(SIDE * SIDE).enumerate() {
                for (line, value) in plane[group * GROUP..][..GROUP].iter_mut().enumerate() {
                    *value = lines[line * SIDE + k];
                }
            }
        }
        std::mem::swap(&mut cube, &mut other);
    }
    cube
}
