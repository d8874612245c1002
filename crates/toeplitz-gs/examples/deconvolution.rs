//! Recovers a signal from a blurred and noisy copy, by damped least squares.

use toeplitz_gs::{Convolution, Toeplitz};

fn main() -> Result<(), toeplitz_gs::Error> {
    let len = 1000;
    let blur: Vec<f64> =
        (-12..=12).map(|lag| (-0.5 * (f64::from(lag) / 2.0).powi(2)).exp() / 5.0).collect();
    let matrix = Toeplitz::convolution(&blur, len, Convolution::Full)?;

    let sharp: Vec<f64> = (0..len).map(|t| f64::from(t % 97 < 10)).collect();
    let mut measured = matrix.multiply(&sharp)?;
    for (t, value) in measured.iter_mut().enumerate() {
        *value += 1e-3 * (0.618 * (t * t) as f64).sin();
    }

    for damping in [1e-6, 1e-4, 1e-3, 1e-2, 1e-1] {
        let restored = matrix.least_squares(&measured, damping)?;
        let squares: f64 = restored.iter().zip(&sharp).map(|(a, b)| (a - b).powi(2)).sum();
        println!("damping {damping:.0e}: error {:.3}", (squares / len as f64).sqrt());
    }
    Ok(())
}
