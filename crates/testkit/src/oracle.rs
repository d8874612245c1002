//! Results computed straight from their definitions, with compensated sums.

use std::f64::consts::FRAC_PI_2;

use ndarray::{Array2, Array3, Array4, ArrayView2, Axis, s};
use ppft3d_primitives::Scalar;

use crate::C64;

/// `exp(2πi numerator / denominator)`, reduced in integers to within an eighth of a turn.
pub fn unit_root(numerator: i64, denominator: i64) -> C64 {
    let quarters = (8 * numerator + denominator).div_euclid(2 * denominator);
    let rest = (4 * numerator - quarters * denominator) as f64 / denominator as f64;
    C64::cis(FRAC_PI_2 * rest) * C64::i().powi(quarters.rem_euclid(4) as i32)
}

/// `exp(ikx)`, with the product `kx` carried in two doubles.
pub fn exp_i(k: i64, x: f64) -> C64 {
    let high = k as f64 * x;
    C64::cis(high) * C64::cis((k as f64).mul_add(x, -high))
}

/// A sum whose rounding errors are carried along and added at the end.
pub fn sum(terms: impl IntoIterator<Item = C64>) -> C64 {
    let (mut total, mut lost) = (C64::default(), C64::default());
    for term in terms {
        let next = total + term;
        let added = next - total;
        lost += (total - (next - added)) + (term - added);
        total = next;
    }
    total + lost
}

/// The plane `[sector, k]` of the pseudo-polar transform, summed one axis at a time.
pub fn plane_by_definition<V: Scalar>(
    volume: &Array3<V>,
    q: usize,
    sector: usize,
    k: i64,
) -> Array2<C64> {
    let n = volume.len_of(Axis(0));
    let h = n as i64 / 2;
    let m = (q * n + 1) as i64;
    let along: Vec<C64> = (-h..h).map(|u| unit_root(-u * k, m)).collect();
    let collapsed = volume
        .map_axis(Axis(sector), |line| sum(line.iter().zip(&along).map(|(v, w)| v.to_c64() * w)));
    let slopes = Array2::from_shape_fn((n + 1, n), |(l, u)| {
        unit_root((u as i64 - h) * (l as i64 - h) * k, h * m)
    });
    let across = |values: &Array2<C64>| {
        Array2::from_shape_fn((values.ncols(), n + 1), |(other, l)| {
            sum(values.column(other).iter().zip(slopes.row(l)).map(|(v, w)| v * w))
        })
    };
    across(&across(&collapsed))
}

/// The full samples of `volume`.
pub fn samples_by_definition<V: Scalar>(volume: &Array3<V>, q: usize) -> Array4<C64> {
    let n = volume.len_of(Axis(0));
    let mut samples = Array4::zeros((3, q * n + 1, n + 1, n + 1));
    for (sector, index) in ndarray::indices((3, q * n + 1)) {
        let plane = plane_by_definition(volume, q, sector, index as i64 - (q * n / 2) as i64);
        samples.slice_mut(s![sector, index, .., ..]).assign(&plane);
    }
    samples
}

/// `‖A‖₁ ‖A⁻¹‖₁`. A stable solver's relative error is within a few epsilons of this.
pub fn condition_number(matrix: &Array2<C64>) -> f64 {
    let order = matrix.nrows();
    let norm = |column: &mut dyn Iterator<Item = &C64>| column.map(|z| z.norm()).sum::<f64>();
    let own = matrix.columns().into_iter().map(|column| norm(&mut column.iter()));
    let inverse = (0..order).map(|index| {
        let unit: Vec<C64> = (0..order).map(|row| f64::from(row == index).into()).collect();
        norm(&mut dense_solve(matrix.clone(), &unit).iter())
    });
    own.fold(0.0, f64::max) * inverse.fold(0.0, f64::max)
}

/// Solves a square system by Gaussian elimination with partial pivoting.
pub fn dense_solve(mut matrix: Array2<C64>, rhs: &[C64]) -> Vec<C64> {
    let (order, mut x) = (rhs.len(), rhs.to_vec());
    for step in 0..order {
        let size = |row: &usize| matrix[[*row, step]].norm();
        let pivot = (step..order).max_by(|a, b| size(a).total_cmp(&size(b))).expect("a row");
        (0..order).for_each(|column| matrix.swap([step, column], [pivot, column]));
        x.swap(step, pivot);
        let pivot_row = matrix.row(step).to_owned();
        let pivot_value = x[step];
        for (row, value) in x.iter_mut().enumerate().skip(step + 1) {
            let factor = matrix[[row, step]] / pivot_row[step];
            matrix.row_mut(row).scaled_add(-factor, &pivot_row);
            *value -= factor * pivot_value;
        }
    }
    for row in (0..order).rev() {
        let known = sum((row + 1..order).map(|column| matrix[[row, column]] * x[column]));
        x[row] = (x[row] - known) / matrix[[row, row]];
    }
    x
}

/// The line `k` of one sector of an image's 2D samples, by the defining sum.
pub fn line_by_definition<V: Scalar>(
    image: ArrayView2<'_, V>,
    q: usize,
    sector: usize,
    k: i64,
) -> Vec<C64> {
    let h = image.nrows() as i64 / 2;
    let m = 2 * h * q as i64 + 1;
    let upright = image.slice(s![..;-1, ..]);
    let dft = |line: &mut dyn Iterator<Item = C64>, numerator: i64, period: i64| {
        sum((-h..).zip(line).map(|(u, value)| value * unit_root(-u * numerator, period as _)))
    };
    let lanes = upright.lanes(Axis(sector)).into_iter();
    let along: Vec<C64> =
        lanes.map(|line| dft(&mut line.iter().map(|x| x.to_c64()), k, m)).collect();
    (-h..=h).map(|l| dft(&mut along.iter().copied(), -l * k, h * m)).collect()
}
