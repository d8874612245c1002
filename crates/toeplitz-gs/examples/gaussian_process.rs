//! Chooses the length scale of a Gaussian process on a regular grid by its likelihood.

use std::f64::consts::TAU;

use toeplitz_gs::{Result, Toeplitz};

/// The log-likelihood of `values` under a squared-exponential kernel with white noise.
fn log_likelihood(values: &[f64], length: f64, noise: f64) -> Result<f64> {
    let kernel = |lag: usize| (-0.5 * (lag as f64 / length).powi(2)).exp();
    let mut covariance: Vec<f64> = (0..values.len()).map(kernel).collect();
    covariance[0] += noise * noise;

    let inverse = Toeplitz::symmetric(&covariance)?.factor()?;
    let fit: f64 = inverse.solve(values)?.iter().zip(values).map(|(a, b)| a * b).sum();
    let (_, log_determinant) = inverse.log_determinant();
    Ok(-0.5 * (fit + log_determinant + values.len() as f64 * TAU.ln()))
}

fn main() -> Result<()> {
    let jitter = |t: f64| 0.14 * (t * t * 0.618).sin();
    let signal = |t: f64| (t / 40.0).sin() + 0.6 * (t / 23.0).cos() + jitter(t);
    let values: Vec<f64> = (0..100_000).map(|t| signal(f64::from(t))).collect();
    for length in [10.0, 20.0, 40.0, 80.0, 160.0] {
        println!("length {length:>3}: {:.0}", log_likelihood(&values, length, 0.1)?);
    }
    Ok(())
}
