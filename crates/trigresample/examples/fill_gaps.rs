//! Restores the missing samples of a band-limited signal, with both methods.

use std::f64::consts::TAU;

use trigresample::ndarray::{Array1, Axis};
use trigresample::{Method, Options, Resampler};

fn main() -> Result<(), trigresample::Error> {
    let times: Vec<f64> = (0..400).map(|j| f64::from(j) * TAU / 400.0).collect();
    let truth: Array1<f64> = times.iter().map(|t| (40.0 * t).sin() + (7.0 * t).cos()).collect();
    let weights: Vec<f64> = (0..400).map(|j| f64::from(j % 37 > 4)).collect();
    let measured: Array1<f64> =
        truth.iter().zip(&weights).map(|(&y, &w)| if w > 0.0 { y } else { f64::NAN }).collect();

    for method in [Method::Dense, Method::ToeplitzNufft] {
        let resampler = Resampler::new(
            &times,
            &times,
            101,
            &Options::default().method(method).weights(&weights),
        )?;
        let filled = resampler.apply(&measured, Axis(0))?;
        let squares: f64 = filled.iter().zip(&truth).map(|(a, b)| (a - b).norm_sqr()).sum();
        println!(
            "{method:?}: condition number {:.2}, error {:.1e}",
            resampler.condition_number()?,
            (squares / 400.0).sqrt()
        );
    }
    Ok(())
}
