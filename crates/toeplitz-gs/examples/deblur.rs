//! Undoes the same blur on many signals with one factorisation.

use toeplitz_gs::Toeplitz;

fn main() -> Result<(), toeplitz_gs::Error> {
    let len = 1000;
    let signals = 50;
    let blur: Vec<f64> = (0..len).map(|lag| 0.8_f64.powi(lag)).collect();
    let matrix = Toeplitz::symmetric(&blur)?;
    let sharp: Vec<f64> = (0..len * signals).map(|index| f64::from(index % 97 < 10)).collect();

    let restored = matrix.factor()?.solve(&matrix.multiply(&sharp)?)?;
    let worst = restored.iter().zip(&sharp).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp);
    println!("largest error in {signals} signals: {:.1e}", worst.unwrap_or_default());
    Ok(())
}
