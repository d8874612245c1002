//! Products and solutions against dense matrices.

use ndarray::Array2;
use proptest::prelude::*;
use testkit::{C64, assert_close, dense_solve, gaussian_vec, relative_error};
use toeplitz_gs::{Complex, Error, Method, Real, Scalar, Toeplitz, Workspace, durbin};

use crate::{backward_error, dense, dense_log_determinant, random, widened};

#[test]
fn products_of_every_small_shape() {
    fn check<S: Scalar>(limit: f64) {
        for (rows, columns) in (1..12).chain([100]).flat_map(|r| [1, 2, 3, 9, 77].map(|c| (r, c))) {
            let matrix = random::<S>(rows, columns, 5.0, 1);
            let (x, y) = (gaussian_vec::<S>(4 * columns, 3), gaussian_vec::<S>(4 * rows, 4));
            let batch = |values: &[S]| {
                Array2::from_shape_vec((4, values.len() / 4), widened(values)).unwrap()
            };
            assert_close(&matrix.multiply(&x).unwrap(), &batch(&x).dot(&dense(&matrix).t()), limit);
            let conjugate = dense(&matrix).mapv(|z| z.conj());
            assert_close(&matrix.multiply_adjoint(&y).unwrap(), &batch(&y).dot(&conjugate), limit);
        }
    }
    check::<f64>(1e-15);
    check::<C64>(1e-15);
    check::<f32>(5e-7);
    check::<Complex<f32>>(5e-7);
}

#[test]
fn well_conditioned_systems_take_the_fast_path() {
    fn check<S: Scalar>(limit: f64) {
        let mut workspace = Workspace::new();
        for n in (1..40).chain([129]) {
            let matrix = random::<S>(n, n, 4.0 + 8.0 * (n as f64).sqrt(), 5);
            let inverse = matrix.factor().unwrap();
            let b = gaussian_vec::<S>(n, 7);
            assert!(!inverse.refines());
            let mut x = vec![S::from_c64(f64::NAN.into()); n];
            assert!(inverse.solve_into(&x.clone(), &mut x, &mut workspace).is_err());
            inverse.solve_into(&b, &mut x, &mut workspace).unwrap();
            assert_close(&x, &dense_solve(dense(&matrix), &widened(&b)), limit);
        }
    }
    check::<f64>(1.5e-15);
    check::<C64>(1.5e-15);
    check::<f32>(6e-7);
    check::<Complex<f32>>(6e-7);
}

#[test]
fn rounding_does_not_gather_in_a_long_recursion() {
    let n = 4096;
    for seed in [1, 2, 3] {
        let matrix = random::<f64>(n, n, 1e3, seed);
        let truth = gaussian_vec::<f64>(n, 9);
        let inverse = matrix.factor().unwrap();
        assert!(!inverse.refines());
        assert_close(&inverse.solve(&matrix.multiply(&truth).unwrap()).unwrap(), &truth, 1.2e-15);
    }
}

#[test]
fn singular_matrices_are_refused() {
    let order = |column: &[f64]| match Toeplitz::symmetric(column).unwrap().factor() {
        Err(Error::SingularMinor { order, .. }) => order,
        other => panic!("{other:?}"),
    };
    assert_eq!(order(&[1.0, 1.0]), 2);
    assert_eq!(order(&[1.0; 300]), 2);
    assert_eq!(order(&[0.0]), 1);
    for n in [3, 5, 101, 1001] {
        assert_eq!(order(&beside_zero_diagonal(n)), 1);
    }
    // The second difference on a circle annuls the constants and nothing else.
    for n in [4, 50, 700] {
        let mut column = beside_zero_diagonal(n);
        column[0] = -2.0;
        column[n - 1] = 1.0;
        assert!(Toeplitz::symmetric(&column).unwrap().factor_with(Method::Pivoted).is_err());
    }
}

fn beside_zero_diagonal(n: usize) -> Vec<f64> {
    (0..n).map(|lag| f64::from(lag == 1)).collect()
}

/// Compares a solution and the determinant with those of dense elimination.
#[track_caller]
fn assert_as_dense<S: Scalar>(inverse: &toeplitz_gs::Inverse<S>, limit: f64) {
    let matrix = inverse.matrix();
    let b = gaussian_vec::<S>(matrix.row().len(), 11);
    assert_close(&inverse.solve(&b).unwrap(), &dense_solve(dense(matrix), &widened(&b)), limit);
    let (sign, logarithm) = inverse.log_determinant();
    let (true_sign, true_logarithm) = dense_log_determinant(dense(matrix));
    assert_close(&[sign], &[true_sign], 4.0 * limit);
    let error = (logarithm.widen() - true_logarithm).abs();
    assert!(error <= limit * true_logarithm.abs().max(4.0), "{logarithm} for {true_logarithm}");
}

#[test]
fn singular_minors_are_pivoted_around() {
    let mut columns = vec![vec![0.0, 1.0], vec![1e-17, 1.0], vec![2.0, 2.0, 1.0]];
    columns.extend([4, 10, 64, 150].map(beside_zero_diagonal));
    for column in columns {
        let matrix = Toeplitz::symmetric(&column).unwrap();
        assert!(matches!(matrix.factor_with(Method::Levinson), Err(Error::SingularMinor { .. })));
        let inverse = matrix.factor().unwrap();
        assert_eq!(inverse.method(), Method::Pivoted);
        assert_as_dense(&inverse, f64::EPSILON * testkit::condition_number(&dense(&matrix)));
    }
}

#[test]
fn pivoting_in_each_type() {
    fn check<S: Scalar>(limit: f64) {
        for n in (1..20).chain([97]) {
            let matrix = random::<S>(n, n, 4.0 + 8.0 * (n as f64).sqrt(), 5);
            assert_as_dense(&matrix.factor_with(Method::Pivoted).unwrap(), limit);
            assert_as_dense(&matrix.factor_with(Method::Levinson).unwrap(), limit);
        }
    }
    check::<f64>(3e-15);
    check::<C64>(3e-15);
    check::<f32>(8e-7);
    check::<Complex<f32>>(8e-7);
}

#[test]
fn a_shrinking_pivot_costs_no_digits() {
    for digits in 0..20 {
        let matrix = Toeplitz::symmetric(&[0.1_f64.powi(digits) / 3.0, 1.0, 0.3, -0.7]).unwrap();
        assert_as_dense(&matrix.factor().unwrap(), 2e-14);
    }
}

#[test]
fn ill_conditioned_matrices_with_a_zero_diagonal() {
    // Even and odd unknowns decouple, into two Gaussian kernels.
    for base in [0.7_f64, 0.85, 0.9] {
        let entry = |lag: i32| f64::from(lag % 2) * base.powf(f64::from(lag * lag) / 4.0);
        let column: Vec<f64> = (0..120).map(entry).collect();
        let matrix = Toeplitz::symmetric(&column).unwrap();
        let b = gaussian_vec::<f64>(120, 1);
        assert!(backward_error(&matrix, &matrix.solve(&b).unwrap(), &b) < 1e-15);
    }
}

/// The covariance of a process with a long memory, turned by a frequency if `S` is complex.
fn covariance<S: Scalar>(n: usize, noise: f64) -> Toeplitz<S> {
    let turn = if S::IS_COMPLEX { 0.3 } else { 0.0 };
    let entry = |lag: f64| C64::cis(turn * lag) / (1.0 + (lag / 6.0).powi(2)).sqrt();
    let mut column: Vec<C64> = (0..n).map(|lag| entry(lag as f64)).collect();
    column[0] += noise;
    Toeplitz::hermitian(&column.into_iter().map(S::from_c64).collect::<Vec<_>>()).unwrap()
}

#[test]
fn the_superfast_method_at_any_order() {
    for n in [1, 2, 3, 129, 130, 258, 277] {
        let superfast = Method::Superfast;
        assert_as_dense(&covariance::<f64>(n, 10.0).factor_with(superfast).unwrap(), 4e-15);
        assert_as_dense(&covariance::<C64>(n, 10.0).factor_with(superfast).unwrap(), 4e-15);
        assert_as_dense(&covariance::<f32>(n, 10.0).factor_with(superfast).unwrap(), 1e-6);
    }
}

#[test]
fn large_definite_matrices_are_factored_superfast() {
    for (n, noise) in [(2048, 1.0), (2500, 1e-3), (5003, 1e-7)] {
        let matrix = covariance::<f64>(n, noise);
        let inverse = matrix.factor().unwrap();
        assert_eq!(inverse.method(), Method::Superfast);
        let levinson = matrix.factor_with(Method::Levinson).unwrap();
        let b = gaussian_vec::<f64>(n, 1);
        assert_close(&inverse.solve(&b).unwrap(), &levinson.solve(&b).unwrap(), 1e-13 / noise);
        let logarithms = [&inverse, &levinson].map(|inverse| inverse.log_determinant().1);
        assert_close(&logarithms[..1], &logarithms[1..], 1e-14 / noise);
    }
}

#[test]
fn a_large_indefinite_matrix_goes_to_levinson() {
    let mut column = covariance::<f64>(2100, 10.0).column().to_vec();
    column[1500] = 30.0;
    let matrix = Toeplitz::symmetric(&column).unwrap();
    let refusal = matrix.factor_with(Method::Superfast).unwrap_err();
    assert_eq!(refusal, Error::NotPositiveDefinite { order: 1501 });
    assert_eq!(matrix.factor().unwrap().method(), Method::Levinson);
}

#[test]
fn durbin_tells_how_far_a_sequence_is_definite() {
    let tones = |lag: usize| ((0.3 * lag as f64).cos() + 0.5 * (1.1 * lag as f64).cos()) as f32;
    let r: Vec<f32> = (0..=48).map(tones).collect();
    let predictor = durbin(&r).unwrap();
    assert!(!predictor.positive_definite);
    let order = predictor.definite_order.unwrap();
    let sign =
        |k: usize| dense_log_determinant(dense(&Toeplitz::symmetric(&r[..=k]).unwrap())).0.re;
    assert!((0..=order).all(|k| sign(k) > 0.0) && sign(order + 1) < 0.0);
    let shorter = durbin(&r[..=order]).unwrap();
    assert!(shorter.positive_definite && shorter.variance > 0.0);
    assert_eq!(durbin(&[-1.0, 0.5]).unwrap().definite_order, None);
}

#[test]
fn ill_conditioned_matrices_are_solved_or_refused() {
    let gaussian = |base: f64| (0..100).map(|k| base.powi(k * k)).collect::<Vec<_>>();
    let matrix = Toeplitz::symmetric(&gaussian(0.9)).unwrap();
    let b = gaussian_vec::<f64>(100, 1);
    assert!(backward_error(&matrix, &matrix.factor().unwrap().solve(&b).unwrap(), &b) < 1e-15);

    assert!(Toeplitz::symmetric(&gaussian(0.97)).unwrap().factor().is_err());
    let single: Vec<f32> = gaussian(0.9).iter().map(|&c| c as f32).collect();
    assert!(matches!(
        Toeplitz::symmetric(&single).unwrap().factor(),
        Err(Error::LostAccuracy { .. })
    ));
}

#[test]
fn an_indefinite_matrix() {
    let c = [1.0, 2.0, 3.0, 4.0];
    assert_close(
        &Toeplitz::symmetric(&c).unwrap().solve(&c).unwrap(),
        &[1.0, 0.0, 0.0, 0.0],
        2e-15,
    );
}

#[test]
fn symmetric_and_hermitian_differ() {
    let c = [C64::from(2.0), C64::I];
    let b = [C64::ONE, C64::ZERO];
    assert_close(
        &Toeplitz::symmetric(&c).unwrap().solve(&b).unwrap(),
        &[c[0] / 5.0, -c[1] / 5.0],
        4e-16,
    );
    assert_close(
        &Toeplitz::hermitian(&c).unwrap().solve(&b).unwrap(),
        &[c[0] / 3.0, -c[1] / 3.0],
        4e-16,
    );
}

#[test]
fn the_ends_of_the_range_cost_no_digits() {
    fn check<S: Scalar>(exponents: [i32; 2], limit: f64) {
        let scaled = |values: &[f64], exponent: i32| -> Vec<S> {
            values.iter().map(|value| S::from_c64((value * 2_f64.powi(exponent)).into())).collect()
        };
        let column: Vec<f64> = (0..1000).map(|lag| 0.5_f64.powi(lag)).collect();
        // Whole numbers stay exact even where they are subnormal.
        let b: Vec<f64> = gaussian_vec::<f64>(1000, 1).iter().map(|x| (8.0 * x).round()).collect();
        let x = testkit::wide_levinson(&column, &b).solution;
        let image =
            dense(&Toeplitz::symmetric(&column).unwrap()).dot(&ndarray::aview1(&widened(&b)));
        let unscaled = |values: Vec<S>, exponent: i32| -> Vec<C64> {
            values.iter().map(|value| value.to_c64() * 2_f64.powi(-exponent)).collect()
        };
        for e in exponents {
            let matrix = Toeplitz::symmetric(&scaled(&column, e)).unwrap();
            let inverse = matrix.factor().unwrap();
            assert_close(&inverse.solve(&scaled(&b, e)).unwrap(), &x, limit);
            assert_close(&inverse.solve_refined(&scaled(&b, e)).unwrap(), &x, limit);
            assert_close(&unscaled(matrix.multiply(&scaled(&b, 0)).unwrap(), e), &image, limit);
            assert_close(&matrix.multiply(&scaled(&b, -e)).unwrap(), &image, limit);
        }
        let tiny = Toeplitz::symmetric(&scaled(&column, exponents[0])).unwrap();
        assert!(matches!(tiny.solve(&scaled(&b, exponents[1])), Err(Error::LostAccuracy { .. })));
    }
    check::<f32>([-120, 120], 3e-7);
    check::<Complex<f32>>([-120, 120], 3e-7);
    check::<f64>([-1015, 1015], 1e-15);
}

#[test]
fn ill_conditioning_does_not_spoil_a_stable_determinant() {
    let banded = |start: &[f64], n: usize| [start, &vec![0.0; n - start.len()]].concat();
    let triangular = Toeplitz::new(&banded(&[1.0, -2.0], 45), &banded(&[1.0], 45)).unwrap();
    assert_eq!(triangular.factor().unwrap().log_determinant(), (1.0, 0.0));
    let small = Toeplitz::new(&banded(&[-1.0], 25), &banded(&[-1.0, 2.0], 25)).unwrap();
    assert_eq!(small.factor_with(Method::Pivoted).unwrap().log_determinant(), (-1.0, 0.0));
    for (below, above) in [(-2.0, 0.01), (1.9, -0.003), (0.02, 2.0)] {
        let matrix = Toeplitz::new(&banded(&[1.0, below], 40), &banded(&[1.0, above], 40)).unwrap();
        let truth = dense_log_determinant(dense(&matrix)).1;
        assert_close(&[matrix.factor().unwrap().log_determinant().1], &[truth], 1e-13);
    }
}

#[test]
fn the_trace_of_a_product_with_the_inverse() {
    fn check<S: Scalar>(matrix: Toeplitz<S>, limit: f64) {
        let n = matrix.row().len();
        let other = random::<S>(n, n, 9.0, 21);
        let entry = |k: usize| dense_solve(dense(&matrix), &dense(&other).column(k).to_vec())[k];
        let trace = matrix.factor().unwrap().trace_of_product(&other).unwrap();
        assert_close(&[trace], &[testkit::sum((0..n).map(entry))], limit);
    }
    for n in [1, 2, 7, 30] {
        check(random::<f64>(n, n, 30.0, 1), 2e-15);
        check(random::<C64>(n, n, 30.0, 1), 2e-15);
        check(random::<f32>(n, n, 30.0, 1), 1e-7);
    }
    // The first needs pivoting, and on the second Levinson's recursion is unstable.
    check(Toeplitz::symmetric(&[0.0, 1.0, 0.3, -0.7]).unwrap(), 1e-13);
    check(Toeplitz::symmetric(&[1e-7, 1.0, 0.3, -0.7]).unwrap(), 1e-13);
    let inverse = random::<f64>(3, 3, 9.0, 1).factor().unwrap();
    let refusal = inverse.trace_of_product(&random(3, 2, 0.0, 1));
    assert_eq!(refusal, Err(Error::OtherShape { order: 3, rows: 3, columns: 2 }));
}

#[test]
fn a_real_matrix_takes_complex_vectors() {
    let matrix = random::<f64>(30, 30, 50.0, 1);
    let b = gaussian_vec::<C64>(30, 2);
    let x = matrix.factor().unwrap().to_complex().unwrap().solve(&b).unwrap();
    assert_close(&x, &dense_solve(dense(&matrix), &b), 1e-15);
    assert_close(&matrix.to_complex().unwrap().multiply(&x).unwrap(), &b, 1e-15);
}

#[test]
fn a_hermitian_diagonal_may_have_rounding_in_its_imaginary_part() {
    let column = [C64::new(2.0, 3e-15), C64::I];
    assert_eq!(Toeplitz::hermitian(&column).unwrap().row(), [C64::from(2.0), -C64::I]);
    assert_eq!(durbin(&column).unwrap().variance, 1.5);
    assert_eq!(Toeplitz::hermitian(&[C64::new(2.0, 1e-6)]).unwrap_err(), Error::Diagonal);
}

#[test]
fn the_scale_of_the_matrix_does_not_matter() {
    for scale in [1e-25_f32, 1e25] {
        let matrix = Toeplitz::symmetric(&[4.0, 1.0, 0.5].map(|c| c * scale)).unwrap();
        assert_close(
            &matrix.solve(&[7.5, 12.0, 14.5].map(|b| b * scale)).unwrap(),
            &[1.0, 2.0, 3.0],
            3e-7,
        );
    }
}

#[test]
fn threads_share_a_factorisation() {
    let matrix = random::<C64>(50, 50, 60.0, 1);
    let inverse = matrix.factor().unwrap();
    std::thread::scope(|scope| {
        for seed in [2, 3] {
            let matrix = &matrix;
            let inverse = &inverse;
            scope.spawn(move || {
                let b = gaussian_vec::<C64>(5 * 50, seed);
                for (x, b) in inverse.solve(&b).unwrap().chunks(50).zip(b.chunks(50)) {
                    assert_close(x, &dense_solve(dense(matrix), b), 1e-15);
                }
            });
        }
    });
}

#[test]
fn durbin_solves_the_yule_walker_equations_of_each_order() {
    let mut r: Vec<C64> = gaussian_vec(41, 1);
    r[0] = C64::from(40.0);
    let predictor = durbin(&r).unwrap();
    let solution = |order: usize| {
        dense_solve(dense(&Toeplitz::hermitian(&r[..order]).unwrap()), &r[1..=order])
    };
    let last_entries: Vec<C64> = (1..=40).map(|order| solution(order)[order - 1]).collect();
    assert_close(&predictor.coefficients, &solution(40), 1e-15);
    assert_close(&predictor.reflection, &last_entries, 1e-15);
    let variance =
        r[0] - solution(40).iter().zip(&r[1..]).map(|(phi, r)| phi * r.conj()).sum::<C64>();
    assert!(relative_error(&[predictor.variance], &[variance]) < 2e-15);
    assert!(matches!(
        durbin(&[1e-13, 1.0, 0.3, -0.7, 0.2]),
        Err(Error::SingularMinor { order: 1, .. })
    ));
}

#[test]
fn bad_input_is_a_typed_error() {
    assert!(matches!(Toeplitz::<f64>::symmetric(&[]), Err(Error::Empty { .. })));
    assert!(matches!(
        Toeplitz::new(&[1.0], &[1.0, f64::NAN]),
        Err(Error::NotFinite { index: 1, .. })
    ));
    assert!(matches!(Toeplitz::new(&[1.0], &[2.0]), Err(Error::Diagonal)));
    assert!(matches!(Toeplitz::hermitian(&[C64::I]), Err(Error::Diagonal)));
    let wide = Toeplitz::new(&[1.0, 2.0], &[1.0, 3.0, 4.0]).unwrap();
    assert!(matches!(wide.factor(), Err(Error::NotSquare { rows: 2, columns: 3 })));
    assert_eq!(wide.multiply(&[1.0; 4]), Err(Error::InputLength { vector: 3, actual: 4 }));
    let outcome = wide.multiply_into(&[1.0; 3], &mut [0.0; 3], &mut Workspace::new());
    assert_eq!(outcome, Err(Error::OutputLength { expected: 2, actual: 3 }));
    let square = Toeplitz::symmetric(&[2.0, 1.0]).unwrap();
    assert!(matches!(square.solve(&[1.0, f64::INFINITY]), Err(Error::NotFinite { index: 1, .. })));
    assert_eq!(square.solve(&[0.0, 0.0]), Ok(vec![0.0, 0.0]));
}

proptest! {
    #![proptest_config(testkit::seeded(200))]

    #[test]
    fn small_integers_are_solved_unless_singular(n in 2..12_usize, seed in 0..100_000_u64) {
        let entries = |seed| gaussian_vec::<f64>(n, seed).into_iter().map(f64::round);
        let [mut column, mut row] = [seed, seed + 1].map(|seed| entries(seed).collect::<Vec<_>>());
        (column[0], row[0]) = (0.0, 0.0);
        let matrix = Toeplitz::new(&column, &row).unwrap();
        // The determinant is an integer.
        let invertible = dense_log_determinant(dense(&matrix)).1 > -0.5;
        prop_assert_eq!(matrix.factor().is_ok(), invertible);
        if invertible {
            assert_as_dense(&matrix.factor().unwrap(), 1e-12);
        }
    }

    #[test]
    fn a_zero_diagonal_gets_a_small_residual(n in 2..80_usize, seed in 0..100_000_u64) {
        let [mut column, mut row] = [seed, seed + 1].map(|seed| gaussian_vec::<C64>(n, seed));
        (column[0], row[0]) = (C64::ZERO, C64::ZERO);
        let matrix = Toeplitz::new(&column, &row).unwrap();
        let b = gaussian_vec::<C64>(n, seed + 2);
        prop_assert!(backward_error(&matrix, &matrix.solve(&b).unwrap(), &b) < 3e-16);
    }

    #[test]
    fn random_matrices_get_a_small_residual(n in 1..80_usize, seed in 0..100_000_u64) {
        let matrix = random::<f64>(n, n, 0.0, seed);
        let b = gaussian_vec::<f64>(n, seed + 2);
        let inverse = matrix.factor().unwrap();
        prop_assert!(backward_error(&matrix, &inverse.solve(&b).unwrap(), &b) < 4e-15);
        prop_assert!(backward_error(&matrix, &inverse.solve_refined(&b).unwrap(), &b) < 3e-16);
    }
}
