//! Tomography against exact line integrals.

mod bad_input;
mod center;
mod cleaning;
mod findings;
mod flaws;
mod job;
mod mbir;
mod projection;
mod reconstruction;
mod scans;

use ndarray::{Array2, Array3, Axis};
use testkit::{Phantom, gaussian};

/// `count` angles from `first` on, both given in degrees.
fn steps(first: f64, step: f64, count: usize) -> Vec<f64> {
    (0..count).map(|view| (first + step * view as f64).to_radians()).collect()
}

fn half_turn(views: usize) -> Vec<f64> {
    steps(0.0, 180.0 / views as f64, views)
}

/// One row of projections, with white noise of this share of their maximum.
fn measured(
    phantom: &Phantom,
    angles: &[f64],
    columns: usize,
    center: f64,
    noise: f64,
) -> Array3<f64> {
    let clean = phantom.sinogram(angles, columns, center);
    let deviation = noise * clean.fold(0.0, |peak, value| value.max(peak));
    (gaussian::<f64, _>(clean.raw_dim(), 7) * deviation + clean).insert_axis(Axis(1))
}

/// A Gaussian of width 3 at x = 4, y = −2, which is smooth enough to be exact on pixels.
fn blob(thickness: usize, columns: usize) -> Array2<f64> {
    Array2::from_shape_fn((thickness, columns), |(i, j)| {
        let x = j as f64 - (columns - 1) as f64 / 2.0;
        let y = (thickness - 1) as f64 / 2.0 - i as f64;
        (-((x - 4.0).powi(2) + (y + 2.0).powi(2)) / 18.0).exp()
    })
}

fn blob_projections(angles: &[f64], columns: usize, centers: &[f64]) -> Array3<f64> {
    Array3::from_shape_fn((angles.len(), 1, columns), |(view, _, column)| {
        let middle = centers[view] + 4.0 * angles[view].cos() - 2.0 * angles[view].sin();
        3.0 * std::f64::consts::TAU.sqrt() * (-(column as f64 - middle).powi(2) / 18.0).exp()
    })
}
