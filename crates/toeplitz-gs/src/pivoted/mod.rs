//! The generators of any invertible matrix, from two systems that are solved with pivoting.

mod cauchy;
mod vectors;

use crate::determinant::Determinant;
use crate::formula::Generators;
use crate::method::{Factors, Scaled};
use crate::vectors::{add, inner, norm};
use crate::{C64, Error, Result, Toeplitz};
use cauchy::Cauchy;

/// Each pass after the first is a step of iterative refinement.
const MOST_PASSES: usize = 5;

/// `x` solves `A x = e₀`, and `v = (−y, 1)` where `A y` is the column that would come next.
pub(crate) fn factor(scaled: &Scaled) -> Result<Factors> {
    let n = scaled.column.len();
    let matrix = Toeplitz::new(&scaled.column, &scaled.row)?;
    let cauchy = Cauchy::new(scaled);
    let first: Vec<C64> = (0..n).map(|index| f64::from(index == 0).into()).collect();
    let next: Vec<C64> = [C64::ZERO].iter().chain(scaled.row[1..].iter().rev()).copied().collect();

    let mut x = vec![C64::ZERO; n];
    let mut y = x.clone();
    let mut residuals = [first.clone(), next.clone()];
    let mut determinant = Determinant::ONE;
    let mut previous = f64::INFINITY;
    for _ in 0..MOST_PASSES {
        let solved = cauchy.solve([&residuals[0], &residuals[1]]);
        let [for_x, for_y];
        ([for_x, for_y], determinant) =
            solved.ok_or(Error::SingularMinor { order: n, pivot: 0.0 })?;
        add(&mut x, C64::ONE, &for_x);
        add(&mut y, C64::ONE, &for_y);
        // The top of the next column is free, so any multiple of x may be added to y. The two
        // terms of the formula cancel least if the vectors are orthogonal.
        let overlap = inner(&x, &y);
        add(&mut y, -overlap / norm(&x).powi(2), &x);

        residuals = [first.clone(), next.clone()];
        add(&mut residuals[0], -C64::ONE, &matrix.multiply(&x)?);
        add(&mut residuals[1], -C64::ONE, &matrix.multiply(&y)?);
        residuals[1][0] = C64::ZERO;
        let error = (norm(&residuals[0]) / norm(&x)).max(norm(&residuals[1]) / norm(&y).hypot(1.0));
        if error.is_nan()
            || error <= 2.0 * f64::EPSILON * matrix.filter.norm()
            || error > previous / 2.0
        {
            break;
        }
        previous = error;
    }
    let v = y.iter().map(|y| -y).chain([C64::ONE]).collect();
    Ok(Factors { generators: Generators { x, v }, determinant })
}
