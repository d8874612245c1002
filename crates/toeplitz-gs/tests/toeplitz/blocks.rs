//! Block Toeplitz matrices against their dense form.

use ndarray::{Array2, aview1, s};
use testkit::{
    C64, assert_close, condition_number, dense_solve, gaussian, gaussian_vec, wide_levinson,
};
use toeplitz_gs::{BlockToeplitz, Complex, Error, Real, Scalar, block_durbin};

use crate::{adjoint, dense_log_determinant, widened};

fn dense<S: Scalar>(matrix: &BlockToeplitz<S>) -> Array2<C64> {
    let (p, q) = matrix.block_shape();
    Array2::from_shape_fn(matrix.shape(), |(i, j)| {
        let side = if i / p >= j / q { matrix.column() } else { matrix.row() };
        side[((i / p).abs_diff(j / q) * p + i % p) * q + j % q].to_c64()
    })
}

/// The autocovariances of a moving average with random blocks, and some white noise.
fn moving_average<S: Scalar>(channels: usize, lags: usize, seed: u64) -> Vec<S> {
    let taps = Vec::from_iter(
        (0..6).map(|k| gaussian::<S, _>((channels, channels), seed + k).mapv(S::to_c64)),
    );
    let at = |lag: usize| {
        let noise = Array2::<C64>::eye(channels) * f64::from(lag == 0);
        taps.iter()
            .skip(lag)
            .zip(&taps)
            .fold(noise, |sum, (late, early)| sum + late.dot(&adjoint(early)))
    };
    (0..lags)
        .flat_map(|lag| at(lag).iter().map(|&entry| S::from_c64(entry)).collect::<Vec<_>>())
        .collect()
}

fn check_products<S: Scalar>(limit: f64) {
    for (counts, (p, q)) in
        [([1, 1], (1, 1)), ([1, 4], (3, 2)), ([9, 5], (2, 5)), ([20, 20], (4, 4))]
    {
        let (column, mut row) =
            (gaussian_vec::<S>(counts[0] * p * q, 1), gaussian_vec::<S>(counts[1] * p * q, 2));
        row[..p * q].copy_from_slice(&column[..p * q]);
        let matrix = BlockToeplitz::new(&column, &row, (p, q)).unwrap();
        let (a, (rows, columns)) = (dense(&matrix), (counts[0] * p, counts[1] * q));
        let (x, y) = (gaussian_vec::<S>(2 * columns, 3), gaussian_vec::<S>(rows, 4));
        assert_close(
            &matrix.multiply(&x).unwrap()[rows..],
            &a.dot(&aview1(&widened(&x[columns..]))),
            limit,
        );
        assert_close(
            &matrix.multiply_adjoint(&y).unwrap(),
            &adjoint(&a).dot(&aview1(&widened(&y))),
            limit,
        );
    }
}

fn check_factoring<S: Scalar>(limit: f64) {
    for (channels, lags) in [(1, 1), (1, 9), (3, 1), (2, 2), (2, 17), (3, 11), (5, 8)] {
        let column = moving_average::<S>(channels, lags, 1);
        let matrix = BlockToeplitz::hermitian(&column, channels).unwrap();
        let (a, order) = (dense(&matrix), channels * lags);
        let limit = limit * (1.0 + condition_number(&a) / 8.0);
        let (inverse, b) = (matrix.factor_definite().unwrap(), gaussian_vec::<S>(2 * order, 2));
        assert_close(
            &inverse.solve(&b).unwrap()[order..],
            &dense_solve(a.clone(), &widened(&b[order..])),
            limit,
        );
        let error = inverse.log_determinant().widen() - dense_log_determinant(a.clone()).1;
        assert!(error.abs() <= limit * order as f64, "{error:e}");

        // Each channel of the last time is regressed on all the earlier ones.
        let (predictor, past) = (block_durbin(&column, channels).unwrap(), order - channels);
        for own in 0..channels {
            let cross = a.slice(s![..past, past + own]).to_vec();
            let weights = aview1(&dense_solve(a.slice(s![..past, ..past]).to_owned(), &cross))
                .mapv(|z| z.conj());
            let blocks = predictor.coefficients.chunks(channels * channels).rev();
            assert_close(
                blocks.flat_map(|block| &block[own * channels..][..channels]),
                &weights,
                limit,
            );
            let left = &a.slice(s![past + own, past..]) - weights.dot(&a.slice(s![..past, past..]));
            assert_close(&predictor.covariance[own * channels..][..channels], &left, limit);
        }
    }
}

#[test]
fn products_solves_determinants_and_predictors_in_each_type() {
    fn check<S: Scalar>(limit: f64) {
        check_products::<S>(limit);
        check_factoring::<S>(limit);
    }
    check::<f64>(1e-15);
    check::<C64>(1e-15);
    check::<f32>(5e-7);
    check::<Complex<f32>>(5e-7);
}

/// Two smooth series and their sum and difference have an exact reference: that of each alone.
#[test]
fn smooth_covariances_lose_digits_only_as_the_condition_number() {
    let smooth: fn(f64) -> f64 = |lag| (-(lag / 30.0).powi(2)).exp();
    let periodic: fn(f64) -> f64 =
        |lag| (-2.0 * (std::f64::consts::PI * (lag % 37.3) / 37.3).sin().powi(2)).exp();
    let band: fn(f64) -> f64 = |lag| if lag == 0.0 { 1.0 } else { (0.3 * lag).sin() / (0.3 * lag) };
    for kernels in [[smooth, periodic], [band, smooth], [periodic, band]] {
        for (lags, digits) in [(100, 6), (300, 8), (200, 10), (500, 11)] {
            let jitter = 0.1_f64.powi(digits);
            // On this grid of values, sums and differences are exact.
            let rounded = |value: f64| (value * 2_f64.powi(50)).round() / 2_f64.powi(50);
            let [first, second] = kernels.map(|kernel| {
                Vec::from_iter(
                    (0..lags).map(|lag| rounded(kernel(lag as f64) + jitter * f64::from(lag == 0))),
                )
            });
            let sides = [1, 2].map(|seed| gaussian_vec::<f64>(lags, seed));
            let exact = [wide_levinson(&first, &sides[0]), wide_levinson(&second, &sides[1])];
            let mixed = |a: &[f64], b: &[f64]| {
                Vec::from_iter(a.iter().zip(b).flat_map(|(a, b)| [a + b, a - b]))
            };
            let column = Vec::from_iter(
                first.iter().zip(&second).flat_map(|(a, b)| [a + b, a - b, a - b, a + b]),
            );
            let inverse = BlockToeplitz::hermitian(&column, 2).unwrap().factor_definite();
            let inverse = inverse.unwrap_or_else(|error| panic!("{error}, at {lags} lags"));

            let largest = [&first, &second].map(|column| 2.0 * column.iter().sum::<f64>());
            let condition = largest[0].max(largest[1]) / jitter;
            let truth =
                exact[0].log_determinant + exact[1].log_determinant + lags as f64 * 4_f64.ln();
            let error = (inverse.log_determinant() - truth).abs();
            assert!(error <= 2.0 * lags as f64 * condition * 1e-17, "{error:e} at {lags} lags");
            let x = aview1(&inverse.solve(&mixed(&sides[0], &sides[1])).unwrap()).mapv(|x| 2.0 * x);
            assert_close(&x, &mixed(&exact[0].solution, &exact[1].solution), 2e-16 * condition);
        }
    }
}

#[test]
fn channels_may_have_any_units() {
    let (plain, units) = (moving_average::<f64>(3, 12, 1), [1e-60, 3.0, 1e70]);
    let scaled =
        Vec::from_iter((0..plain.len()).map(|at| plain[at] * units[at / 3 % 3] * units[at % 3]));
    let in_units = |vector: Vec<f64>| {
        Vec::from_iter(vector.iter().zip(units.iter().cycle()).map(|(x, unit)| x * unit))
    };
    let [plain, scaled] =
        [plain, scaled].map(|column| BlockToeplitz::hermitian(&column, 3).unwrap());
    let b = gaussian_vec::<f64>(36, 2);
    let x = scaled.factor_definite().unwrap().solve(&in_units(b.clone())).unwrap();
    assert_close(&in_units(x), &dense_solve(dense(&plain), &widened(&b)), 1e-14);
}

#[test]
fn bad_input_is_named() {
    let refusal = |column: &[f64], channels| {
        BlockToeplitz::hermitian(column, channels).and_then(|a| a.factor_definite()).unwrap_err()
    };
    assert_eq!(refusal(&[1.0], 0), Error::Empty { what: "block" });
    assert_eq!(refusal(&[1.0; 6], 2), Error::InputLength { vector: 4, actual: 6 });
    assert!(matches!(refusal(&[1.0], usize::MAX), Error::InputLength { .. }));
    assert!(matches!(refusal(&[1.0, 0.0, 0.0, f64::NAN], 2), Error::NotFinite { index: 3, .. }));
    assert_eq!(refusal(&[1.0, 0.5, 0.0, 1.0], 2), Error::Diagonal);
    assert_eq!(
        refusal(&[1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 2.0, 0.0], 2),
        Error::NotPositiveDefinite { order: 4 }
    );
    // One channel is a multiple of the other, or is what the other was.
    assert!(matches!(refusal(&[0.1, 0.3, 0.3, 0.9], 2), Error::SingularMinor { order: 2, .. }));
    let delayed = [0.7, 0.0, 0.0, 0.7, 0.0, 0.0, 0.7, 0.0];
    assert!(matches!(block_durbin(&delayed, 2), Err(Error::SingularMinor { order: 4, .. })));

    let refusal = |column: &[f64], row: &[f64], block| {
        BlockToeplitz::new(column, row, block).unwrap().factor_definite().unwrap_err()
    };
    assert_eq!(refusal(&[2.0, 1.0], &[2.0], (1, 1)), Error::NotSquare { rows: 2, columns: 1 });
    assert_eq!(
        refusal(&[1.0; 4], &[1.0; 2], (1, 2)),
        Error::BlocksNotSquare { rows: 1, columns: 2 }
    );
    assert_eq!(refusal(&[2.0, 1.0], &[2.0, 0.5], (1, 1)), Error::NotPositiveDefinite { order: 1 });
}
