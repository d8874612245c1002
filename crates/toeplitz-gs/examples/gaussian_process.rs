//! Draws a Gaussian process on a regular grid and loses some of its samples. Then it fits the
//! parameters of the covariance by maximum likelihood, and forecasts.

use std::f64::consts::TAU;

use toeplitz_gs::{Inverse, Result, Toeplitz};

const POINTS: usize = 4000;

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

/// The inverse of the covariance of the samples that are there, with zeros for the missing ones.
///
/// That covariance is not Toeplitz. But its inverse is that of the whole grid, less one outer product
/// for each missing sample.
struct Precision {
    whole: Inverse<f64>,
    corrections: Vec<Vec<f64>>,
    log_determinant: f64,
}

impl Precision {
    fn new(kernel: Kernel, missing: &[usize]) -> Result<Self> {
        // Unlike `factor`, this refuses a matrix that is no covariance.
        let whole = kernel.covariance()?.factor_definite()?;
        let (_, log_determinant) = whole.log_determinant();
        let mut precision = Self { whole, corrections: Vec::new(), log_determinant };
        for &place in missing {
            let column =
                precision.times(&Vec::from_iter((0..POINTS).map(|t| f64::from(t == place))))?;
            let pivot = column[place];
            precision.corrections.push(column.iter().map(|entry| entry / pivot.sqrt()).collect());
            precision.log_determinant += pivot.ln();
        }
        Ok(precision)
    }

    fn times(&self, vector: &[f64]) -> Result<Vec<f64>> {
        let mut product = self.whole.solve(vector)?;
        for correction in &self.corrections {
            let share = dot(correction, vector);
            product.iter_mut().zip(correction).for_each(|(entry, part)| *entry -= share * part);
        }
        Ok(product)
    }

    fn trace_of_product(&self, other: &Toeplitz<f64>) -> Result<f64> {
        let mut trace = self.whole.trace_of_product(other)?;
        for correction in &self.corrections {
            trace -= dot(correction, &other.multiply(correction)?);
        }
        Ok(trace)
    }
}

/// The log-likelihood of `values`, and a Newton step for the logarithm of each parameter.
fn likelihood_and_steps(
    kernel: Kernel,
    values: &[f64],
    missing: &[usize],
) -> Result<(f64, [f64; 2])> {
    let precision = Precision::new(kernel, missing)?;
    let weights = precision.times(values)?;
    let constant = (POINTS - missing.len()) as f64 * TAU.ln();
    let likelihood = -0.5 * (dot(&weights, values) + precision.log_determinant + constant);

    let mut steps = [0.0; 2];
    for (step, derivative) in steps.iter_mut().zip(kernel.derivatives()?) {
        let change = derivative.multiply(&weights)?;
        let slope = dot(&weights, &change) - precision.trace_of_product(&derivative)?;
        // The average of the observed and the expected information, which needs no trace.
        let curvature = dot(&change, &precision.times(&change)?);
        *step = (slope / curvature).clamp(-1.0, 1.0);
    }
    Ok((likelihood, steps))
}

/// The mean and the variance of a new measurement at `time`, in a gap or past the end.
fn forecast(
    kernel: Kernel,
    precision: &Precision,
    values: &[f64],
    time: usize,
) -> Result<(f64, f64)> {
    let covariances = Vec::from_iter((0..POINTS).map(|t| kernel.signal(t.abs_diff(time) as f64)));
    let weights = precision.times(&covariances)?;
    let prior = kernel.signal(0.0) + kernel.white(0.0);
    Ok((dot(&weights, values), prior - dot(&weights, &covariances)))
}

fn main() -> Result<()> {
    let truth = Kernel { length: 40.0, noise: 0.02 };
    // The draw runs on into the future, so that the forecast can be checked.
    let lags = (0..POINTS + 100).map(|lag| truth.signal(lag as f64) + truth.white(lag as f64));
    let embedding = Toeplitz::symmetric(&Vec::from_iter(lags))?.embedding()?;
    // A stand-in for normal random numbers: white, and of unit variance.
    let white =
        (0..embedding.noise_len()).map(|t| 2_f64.sqrt() * (0.618 * (t as f64).powi(2)).sin());
    let series = embedding.colour(&Vec::from_iter(white))?;

    let missing = Vec::from_iter((2000..2020).chain((500..POINTS).step_by(701)));
    let mut values = series[..POINTS].to_vec();
    missing.iter().for_each(|&place| values[place] = 0.0);

    let mut kernel = Kernel { length: 20.0, noise: 0.1 };
    for _ in 0..8 {
        let (likelihood, [for_length, for_noise]) =
            likelihood_and_steps(kernel, &values, &missing)?;
        println!("length {:7.3}, noise {:.3e}: {likelihood:.2}", kernel.length, kernel.noise);
        kernel.length *= for_length.exp();
        kernel.noise *= for_noise.exp();
    }
    println!("the truth is {} and {:e}", truth.length, truth.noise);

    let precision = Precision::new(kernel, &missing)?;
    for time in [2010, POINTS, POINTS + 20, POINTS + 50, POINTS + 99] {
        let (mean, variance) = forecast(kernel, &precision, &values, time)?;
        println!(
            "at {time:5}: {mean:6.3} ± {:.3}, and it was {:6.3}",
            variance.sqrt(),
            series[time]
        );
        assert!((mean - series[time]).powi(2) < 16.0 * variance);
    }
    Ok(())
}
