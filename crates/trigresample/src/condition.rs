//! The condition number of a fit, from the extreme eigenvalues of its normal equations.

use ndarray::Array1;

use crate::Result;

/// Enough for about four digits even if the eigenvalues crowd at the end of the spectrum.
pub(crate) const STEPS: usize = 80;
/// Enough to come within a factor of 2, from below.
pub(crate) const FEW_STEPS: usize = 6;
/// Past this condition number the normal equations mean nothing, even in `f64`.
pub(crate) const WORST: f64 = 1e7;

/// `√(λmax(G) λmax(G⁻¹))`, given the products with a symmetric `G` and with its inverse.
pub(crate) fn condition_number(
    order: usize,
    steps: usize,
    gram: impl FnMut(&Array1<f64>) -> Result<Array1<f64>>,
    inverse: impl FnMut(&Array1<f64>) -> Result<Array1<f64>>,
) -> Result<f64> {
    Ok((largest_eigenvalue(order, steps, gram)? * largest_eigenvalue(order, steps, inverse)?)
        .sqrt())
}

/// Lanczos' method. The loss of orthogonality repeats eigenvalues but does not move the largest.
fn largest_eigenvalue(
    order: usize,
    steps: usize,
    mut product: impl FnMut(&Array1<f64>) -> Result<Array1<f64>>,
) -> Result<f64> {
    let norm = |vector: &Array1<f64>| vector.dot(vector).sqrt();
    let mut current = Array1::from_shape_fn(order, |index| (1.0 + (index as f64).powi(2)).sin());
    current /= norm(&current);
    let mut previous = Array1::zeros(order);
    let mut coupling = 0.0;
    let mut tridiagonal = Vec::new();
    for _ in 0..steps.min(order) {
        let mut next = product(&current)? - previous * coupling;
        let diagonal = next.dot(&current);
        next.scaled_add(-diagonal, &current);
        tridiagonal.push((diagonal, coupling));
        coupling = norm(&next);
        if coupling <= 1e-8 * diagonal.abs() {
            break;
        }
        (previous, current) = (current, next / coupling);
    }

    // Bisection: a shift is above the spectrum if the shifted matrix has only negative pivots.
    let is_above = |shift: f64| {
        let step = |pivot: f64, &(diagonal, coupling): &(f64, f64)| {
            Some(diagonal - shift - coupling * coupling / pivot).filter(|pivot| *pivot < 0.0)
        };
        tridiagonal.iter().try_fold(-1.0, step).is_some()
    };
    let mut low = 0.0;
    let mut high = tridiagonal.iter().map(|(d, c)| d.abs() + 2.0 * c).sum::<f64>();
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        (low, high) = if is_above(middle) { (low, middle) } else { (middle, high) };
    }
    Ok(high)
}
