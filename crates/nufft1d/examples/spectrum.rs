//! Finds the frequency of a tone that was sampled at irregular times.

use std::f64::consts::TAU;

use nufft1d::{Complex, Nufft, Sign};

fn main() -> Result<(), nufft1d::Error> {
    let times: Vec<f64> = (0..300).map(|j| (f64::from(j * j) * 0.618_034).fract() * TAU).collect();
    let signal: Vec<_> = times.iter().map(|time| Complex::cis(417.0 * time)).collect();

    let spectrum = Nufft::<f64>::new(&times, 2000, 1e-9)?.type1(Sign::Minus, &signal)?;
    let peak = (-1000..).zip(spectrum).max_by(|a, b| a.1.norm().total_cmp(&b.1.norm()));
    if let Some((k, height)) = peak {
        println!("the strongest mode is {k}, with amplitude {:.6}", height.norm() / 300.0);
    }
    Ok(())
}
