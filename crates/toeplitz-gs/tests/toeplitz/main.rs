//! Every operation against dense matrices, or against a wider precision where those are inexact.

mod batches;
mod blocks;
mod circulant;
mod covariances;
mod general;
mod least_squares;
mod relatives;
mod singular;

use ndarray::{Array2, aview1};
use testkit::{C64, gaussian_vec};
use toeplitz_gs::{Scalar, Toeplitz};

fn dense<S: Scalar>(matrix: &Toeplitz<S>) -> Array2<C64> {
    let (column, row) = (matrix.column(), matrix.row());
    Array2::from_shape_fn((column.len(), row.len()), |(i, j)| {
        if i >= j { column[i - j] } else { row[j - i] }.to_c64()
    })
}

fn adjoint(matrix: &Array2<C64>) -> Array2<C64> {
    matrix.t().mapv(|z| z.conj())
}

fn widened<S: Scalar>(values: &[S]) -> Vec<C64> {
    values.iter().map(|value| value.to_c64()).collect()
}

fn random<S: Scalar>(rows: usize, columns: usize, diagonal: f64, seed: u64) -> Toeplitz<S> {
    let mut column = gaussian_vec::<S>(rows, seed);
    let mut row = gaussian_vec::<S>(columns, seed + 1);
    column[0] += S::from_c64(diagonal.into());
    row[0] = column[0];
    Toeplitz::new(&column, &row).unwrap()
}

fn backward_error<S: Scalar>(matrix: &Toeplitz<S>, x: &[S], b: &[S]) -> f64 {
    let norm = |values: &[C64]| values.iter().map(|z| z.norm_sqr()).sum::<f64>().sqrt();
    let residual = dense(matrix).dot(&aview1(&widened(x))) - aview1(&widened(b));
    let size: f64 = matrix.column().iter().chain(matrix.row()).map(|z| z.to_c64().norm()).sum();
    norm(&residual.to_vec()) / (size * norm(&widened(x)) + norm(&widened(b)))
}

/// The sign and the logarithm of the determinant, by elimination with partial pivoting.
fn dense_log_determinant(mut matrix: Array2<C64>) -> (C64, f64) {
    let n = matrix.nrows();
    let mut sign = C64::ONE;
    let mut logarithm = 0.0;
    for k in 0..n {
        let size = |row: &usize| matrix[[*row, k]].norm();
        let best = (k..n).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap();
        (k..n).for_each(|column| matrix.swap([k, column], [best, column]));
        let row = matrix.row(k).to_owned();
        sign *= row[k] / row[k].norm() * if best == k { 1.0 } else { -1.0 };
        logarithm += row[k].norm().ln();
        for below in k + 1..n {
            let factor = matrix[[below, k]] / row[k];
            matrix.row_mut(below).scaled_add(-factor, &row);
        }
    }
    (sign, logarithm)
}
