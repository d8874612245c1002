//! Recovers the coefficients of a second-order autoregressive process from its autocovariances.

fn main() -> Result<(), toeplitz_gs::Error> {
    let first = 1.2;
    let second = -0.5;
    let mut autocovariance = vec![1.0, first / (1.0 - second)];
    for lag in 2..5 {
        autocovariance.push(first * autocovariance[lag - 1] + second * autocovariance[lag - 2]);
    }
    let predictor = toeplitz_gs::durbin::<f64>(&autocovariance)?;
    println!("coefficients {:.3?}", predictor.coefficients);
    println!("reflection   {:.3?}", predictor.reflection);
    Ok(())
}
