//! Prints the error that each tolerance gives, against the direct sum.

use nufft1d::{Complex, Nufft, Sign, direct};

fn main() -> Result<(), nufft1d::Error> {
    let points: Vec<f64> = (0..1000).map(|j| f64::from(j * j).sin() * 40.0).collect();
    let values: Vec<_> = (0..1000).map(|j| Complex::cis(f64::from(j * j))).collect();
    let exact = direct::type1(&points, Sign::Plus, &values, 512)?;
    let size: f64 = exact.iter().map(|z| z.norm_sqr()).sum();

    for tolerance in
        (1..15).map(|digits| 0.1_f64.powi(digits)).chain([Nufft::<f64>::finest_tolerance()])
    {
        let fast = Nufft::new(&points, 512, tolerance)?.type1(Sign::Plus, &values)?;
        let difference: f64 = fast.iter().zip(&exact).map(|(a, b)| (a - b).norm_sqr()).sum();
        println!("tolerance {tolerance:.0e}: error {:.1e}", (difference / size).sqrt());
    }
    Ok(())
}
