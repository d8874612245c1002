//! Draws a Gaussian process on a regular grid, then fits the parameters of its covariance by
//! maximum likelihood.

use std::f64::consts::TAU;

use toeplitz_gs::{Result, Toeplitz};

const POINTS: usize = 20_000;

/// A squared-exponential kernel with white noise.
#[derive(Clone, Copy)]
struct Kernel {
    length: f64,
    noise: f64,
}

impl Kernel {
    fn covariance(self) -> Result<Toeplitz<f64>> {
        by_lag(|lag| self.signal(lag) + self.white(lag))
    }

    /// The derivatives of the covariance by the logarithms of the two parameters.
    fn derivatives(self) -> Result<[Toeplitz<f64>; 2]> {
        let by_length = by_lag(|lag| self.signal(lag) * (lag / self.length).powi(2))?;
        Ok([by_length, by_lag(|lag| 2.0 * self.white(lag))?])
    }

    fn signal(self, lag: f64) -> f64 {
        (-0.5 * (lag / self.length).powi(2)).exp()
    }

    fn white(self, lag: f64) -> f64 {
        if lag == 0.0 { self.noise.powi(2) } else { 0.0 }
    }
}

fn by_lag(entry: impl Fn(f64) -> f64) -> Result<Toeplitz<f64>> {
    Toeplitz::symmetric(&Vec::from_iter((0..POINTS).map(|lag| entry(lag as f64))))
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The log-likelihood of `values`, and a Newton step for the logarithm of each parameter.
fn likelihood_and_steps(kernel: Kernel, values: &[f64]) -> Result<(f64, [f64; 2])> {
    // Unlike `factor`, this refuses a matrix that is no covariance.
    let inverse = kernel.covariance()?.factor_definite()?;
    let weights = inverse.solve(values)?;
    let (_, log_determinant) = inverse.log_determinant();
    let likelihood = -0.5 * (dot(&weights, values) + log_determinant + POINTS as f64 * TAU.ln());

    let mut steps = [0.0; 2];
    for (step, derivative) in steps.iter_mut().zip(kernel.derivatives()?) {
        let change = derivative.multiply(&weights)?;
        let slope = dot(&weights, &change) - inverse.trace_of_product(&derivative)?;
        // The average of the observed and the expected information, which needs no trace.
        let curvature = dot(&change, &inverse.solve(&change)?);
        *step = (slope / curvature).clamp(-1.0, 1.0);
    }
    Ok((likelihood, steps))
}

fn main() -> Result<()> {
    let truth = Kernel { length: 40.0, noise: 1e-4 };
    // A stand-in for normal random numbers: white, and of unit variance.
    let white = (0..POINTS).map(|t| 2_f64.sqrt() * (0.618 * (t * t) as f64).sin());
    let values = truth.covariance()?.cholesky()?.multiply(&Vec::from_iter(white))?;

    let mut kernel = Kernel { length: 15.0, noise: 1e-2 };
    for _ in 0..12 {
        let (likelihood, [for_length, for_noise]) = likelihood_and_steps(kernel, &values)?;
        println!("length {:7.3}, noise {:.3e}: {likelihood:.2}", kernel.length, kernel.noise);
        kernel.length *= for_length.exp();
        kernel.noise *= for_noise.exp();
    }
    println!("the truth is {} and {:e}", truth.length, truth.noise);
    Ok(())
}
