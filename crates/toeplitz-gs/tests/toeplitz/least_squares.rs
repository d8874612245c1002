//! Least squares against a dense solve of the augmented system, which does not square the condition.

use ndarray::{Array2, s};
use testkit::{C64, assert_close, dense_solve, gaussian_vec};
use toeplitz_gs::{Complex, Error, Scalar, Toeplitz};

use crate::{dense, random, widened};

/// `[[αI, A], [Aᴴ, −damping²/α]]` maps `(r/α, x)` to `(b, 0)`.
fn dense_minimiser<S: Scalar>(matrix: &Toeplitz<S>, b: &[S], damping: f64) -> Vec<C64> {
    let a = dense(matrix);
    let (rows, columns) = a.dim();
    let alpha = if damping > 0.0 { damping } else { 1e-3 };
    let mut system = Array2::<C64>::zeros((rows + columns, rows + columns));
    system.slice_mut(s![..rows, rows..]).assign(&a);
    system.slice_mut(s![rows.., ..rows]).assign(&a.t().mapv(|z| z.conj()));
    system.diag_mut().slice_mut(s![..rows]).fill(alpha.into());
    system.diag_mut().slice_mut(s![rows..]).fill((-damping * damping / alpha).into());
    dense_solve(system, &[widened(b), vec![C64::ZERO; columns]].concat()).split_off(rows)
}

#[test]
fn any_shape_and_type() {
    fn check<S: Scalar>(limit: f64) {
        let cases = [(1, 1, 0.0), (60, 1, 0.0), (60, 17, 0.0), (40, 40, 2.0), (9, 30, 1.5)];
        for (rows, columns, damping) in cases {
            let matrix = random::<S>(rows, columns, 0.0, 1);
            let b = gaussian_vec::<S>(2 * rows, 5);
            let both = matrix.least_squares(&b, damping).unwrap();
            for (x, b) in both.chunks(columns).zip(b.chunks(rows)) {
                assert_close(x, &dense_minimiser(&matrix, b, damping), limit);
            }
        }
    }
    check::<f64>(3e-14);
    check::<C64>(3e-14);
    check::<f32>(1e-7);
    check::<Complex<f32>>(1e-7);
}

#[test]
fn deconvolution_loses_digits_only_as_the_condition_number() {
    let blur = |lag: i32| (-0.5 * (f64::from(lag) / 3.0).powi(2)).exp();
    // The whole convolution, the part of the signal's size, and the part that needs no padding.
    for (rows, first_lag) in [(140, -20), (100, 0), (60, 20)] {
        let column: Vec<f64> = (0..rows).map(|i| blur(first_lag + i)).collect();
        let row: Vec<f64> = (0..100).map(|j| blur(first_lag - j)).collect();
        let matrix = Toeplitz::new(&column, &row).unwrap();
        let b = matrix.multiply(&gaussian_vec(100, 1)).unwrap();
        for damping in [1e-1, 1e-3, 1e-6] {
            let x = matrix.least_squares(&b, damping).unwrap();
            assert_close(&x, &dense_minimiser(&matrix, &b, damping), 2e-14 / damping);
        }
    }
}

#[test]
fn a_filter_is_identified_from_a_stretch_of_coloured_input() {
    let mut input = gaussian_vec::<f64>(330, 1);
    for _ in 0..3 {
        (1..330).for_each(|t| input[t] = 0.1 * input[t] + 0.9 * input[t - 1]);
    }
    let past: Vec<f64> = input[..30].iter().rev().copied().collect();
    let matrix = Toeplitz::new(&input[29..], &past).unwrap();
    let taps = gaussian_vec::<f64>(30, 2);
    let output = matrix.multiply(&taps).unwrap();
    assert_close(&matrix.least_squares(&output, 0.0).unwrap(), &taps, 2e-11);
}

#[test]
fn degenerate_problems() {
    let tall = Toeplitz::new(&[1.0; 4], &[1.0; 2]).unwrap();
    let x = tall.least_squares(&[1.0, 2.0, 3.0, 6.0], 0.0).unwrap();
    assert_close(&x, &[1.5, 1.5], 1e-15);
    assert_eq!(tall.least_squares(&[0.0; 4], 0.0), Ok(vec![0.0; 2]));
    let zero = Toeplitz::new(&[0.0; 3], &[0.0; 2]).unwrap();
    assert_eq!(zero.least_squares(&[1.0; 3], 0.0), Ok(vec![0.0; 2]));
    let huge = Toeplitz::new(&[1e300, 2e300], &[1e300]).unwrap();
    assert_close(&huge.least_squares(&[3e300, 6e300], 1.0).unwrap(), &[3.0], 1e-15);

    for damping in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(tall.least_squares(&[1.0; 4], damping), Err(Error::Damping { .. })));
    }
    let wide = Toeplitz::new(&[1.0], &[1.0, 2.0]).unwrap();
    assert_eq!(wide.least_squares(&[1.0], 0.0), Err(Error::Damping { damping: 0.0 }));
    assert!(matches!(wide.least_squares(&[f64::NAN], 1.0), Err(Error::NotFinite { .. })));
}
