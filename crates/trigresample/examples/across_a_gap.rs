//! Fits noisy values that leave 15% of the circle empty, without damping and with it.

use std::f64::consts::TAU;

use trigresample::ndarray::{Array1, Axis};
use trigresample::{Options, RealResampler, spacing_weights};

fn main() -> Result<(), trigresample::Error> {
    let modes = 65;
    let signal = |x: f64| (3.0 * x).sin() + 0.5 * (17.0 * x).cos() + 0.3 * (29.0 * x).sin();
    let noise = |j: usize| 0.01 * (0.618 * (j * j) as f64).sin();
    // The points crowd toward the start, and stop short of the end.
    let sources: Vec<f64> = (0..400).map(|j| 0.85 * TAU * (f64::from(j) / 400.0).powi(2)).collect();
    let values: Array1<f64> =
        sources.iter().enumerate().map(|(j, &x)| signal(x) + noise(j)).collect();
    let targets: Vec<f64> = (0..500).map(|j| TAU * f64::from(j) / 500.0).collect();

    let weights = spacing_weights(&sources)?;
    for damping in [0.0, 0.08] {
        let options = Options::default().weights(&weights).damping(damping);
        let plan = RealResampler::new(&sources, &targets, modes, &options)?;
        let fitted = plan.apply(&values, Axis(0))?;
        let squares: f64 = fitted.iter().zip(&targets).map(|(y, &x)| (y - signal(x)).powi(2)).sum();
        println!(
            "damping {damping}: condition number {:.1e}, error {:.2}",
            plan.condition_number()?,
            (squares / 500.0).sqrt()
        );
    }
    Ok(())
}
