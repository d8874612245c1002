//! Batches, which run with a vector in each SIMD lane, and orders at which the formula is circulant.

use ndarray::{Array2, aview1};
use testkit::{C64, assert_close, dense_solve, gaussian_vec, with_threads};
use toeplitz_gs::{Circulant, Complex, Error, Scalar, Toeplitz, Workspace};

use crate::{dense, random, widened};

/// More than two of the widest groups, and no whole number of any.
const COUNT: usize = 67;

fn for_each_type(f64_limit: f64, checks: [fn(f64); 4]) {
    let limits = [f64_limit, f64_limit, 5e8 * f64_limit, 5e8 * f64_limit];
    checks.into_iter().zip(limits).for_each(|(check, limit)| check(limit));
}

fn dominant<S: Scalar>(n: usize) -> Toeplitz<S> {
    random(n, n, 4.0 + 8.0 * (n as f64).sqrt(), 5)
}

#[test]
fn every_vector_of_a_batch_is_solved_in_either_form() {
    fn check<S: Scalar>(limit: f64) {
        let mut workspace = Workspace::new();
        for n in [1, 2, 4, 7, 12, 32, 45, 64, 90, 96] {
            let inverse = dominant::<S>(n).factor().unwrap();
            let unit = |k: usize| Vec::from_iter((0..n).map(|i| C64::from(f64::from(i == k))));
            let columns = (0..n).flat_map(|k| dense_solve(dense(inverse.matrix()), &unit(k)));
            let transposed = Array2::from_shape_vec((n, n), columns.collect()).unwrap();
            for count in [1, 3, 5, COUNT] {
                let b = gaussian_vec::<S>(n * count, 7);
                let mut x = vec![S::from_c64(f64::NAN.into()); b.len()];
                assert!(inverse.solve_into(&x.clone(), &mut x, &mut workspace).is_err());
                inverse.solve_into(&b, &mut x, &mut workspace).unwrap();
                for (x, b) in x.chunks(n).zip(b.chunks(n)) {
                    // A lone entry can be small beside the one that shares its rounding.
                    let limit = if n == 1 { 4.0 * limit } else { limit };
                    assert_close(x, &aview1(&widened(b)).dot(&transposed), limit);
                }
            }
        }
    }
    for_each_type(1.6e-15, [check::<f64>, check::<C64>, check::<f32>, check::<Complex<f32>>]);
}

#[test]
fn every_vector_of_a_batch_is_multiplied() {
    fn check<S: Scalar>(limit: f64) {
        for (rows, columns) in [(5, 3), (9, 32), (33, 32), (100, 41)] {
            let matrix = random::<S>(rows, columns, 9.0, 1);
            let (x, y) =
                (gaussian_vec::<S>(COUNT * columns, 3), gaussian_vec::<S>(COUNT * rows, 4));
            let batch = |values: &[S]| {
                Array2::from_shape_vec((COUNT, values.len() / COUNT), widened(values)).unwrap()
            };
            assert_close(&matrix.multiply(&x).unwrap(), &batch(&x).dot(&dense(&matrix).t()), limit);
            let conjugate = dense(&matrix).mapv(|z| z.conj());
            assert_close(&matrix.multiply_adjoint(&y).unwrap(), &batch(&y).dot(&conjugate), limit);
        }
        for n in [16, 21] {
            let column = dominant::<S>(n).column().to_vec();
            let matrix = Array2::from_shape_fn((n, n), |(i, j)| column[(n + i - j) % n].to_c64());
            let b = gaussian_vec::<S>(COUNT * n, 2);
            let x = Circulant::new(&column).unwrap().solve(&b).unwrap();
            let truth = b.chunks(n).flat_map(|b| dense_solve(matrix.clone(), &widened(b)));
            assert_close(&x, &Vec::from_iter(truth), limit);
        }
    }
    for_each_type(1e-15, [check::<f64>, check::<C64>, check::<f32>, check::<Complex<f32>>]);
}

#[test]
fn no_vector_harms_another() {
    fn check<S: Scalar>(limit: f64) {
        let n = 48;
        let matrix = dominant::<S>(n);
        let huge = if limit < 1e-10 { 1e305 } else { 1e35 };
        let scales = [1.0, huge, 0.0, 1e-9, f64::NAN, 1.0 / huge, f64::INFINITY];
        let scale_of = |vector: usize| scales[vector % scales.len()];
        let plain = gaussian_vec::<C64>(COUNT * n, 1);
        let mut x: Vec<S> =
            plain.iter().enumerate().map(|(i, z)| S::from_c64(z * scale_of(i / n))).collect();
        let unscaled =
            |values: &[S], scale: f64| Vec::from_iter(values.iter().map(|v| v.to_c64() / scale));

        let y = matrix.multiply(&x).unwrap();
        for (vector, (x, y)) in x.chunks(n).zip(y.chunks(n)).enumerate() {
            match scale_of(vector) {
                0.0 => assert!(y.iter().all(|value| value.is_zero())),
                scale if scale.is_finite() => {
                    let truth = dense(&matrix).dot(&aview1(&unscaled(x, scale)));
                    assert_close(&unscaled(y, scale), &truth, limit);
                }
                _ => assert!(y.iter().all(|value| !value.to_c64().is_finite())),
            }
        }

        let inverse = matrix.factor().unwrap();
        let refusal = Error::NotFinite { what: "right-hand side", index: 4 * n };
        assert_eq!(inverse.solve(&x).unwrap_err(), refusal);
        x.iter_mut()
            .filter(|value| !value.to_c64().is_finite())
            .for_each(|value| *value = S::one());
        let solutions = inverse.solve(&x).unwrap();
        for vector in (0..COUNT).filter(|&vector| scale_of(vector).is_normal()) {
            let [b, x] =
                [&x, &solutions].map(|all| unscaled(&all[vector * n..][..n], scale_of(vector)));
            assert_close(&x, &dense_solve(dense(&matrix), &b), limit);
        }
    }
    for_each_type(1.5e-15, [check::<f64>, check::<C64>, check::<f32>, check::<Complex<f32>>]);
}

#[test]
fn a_batch_that_overflows_is_refused() {
    let inverse = Toeplitz::symmetric(&[2e-30_f32, 1e-30]).unwrap().factor().unwrap();
    let mut b = [1.0; 2 * COUNT];
    assert_close(&inverse.solve(&b).unwrap(), &[1e30 / 3.0; 2 * COUNT], 3e-7);
    b[77] = 1e20;
    assert!(matches!(inverse.solve(&b), Err(Error::LostAccuracy { .. })));
}

#[test]
#[cfg_attr(not(feature = "rayon"), ignore = "it needs threads")]
fn threads_change_no_bit_of_a_batch() {
    let inverse = dominant::<f64>(64).factor().unwrap();
    let b = gaussian_vec::<f64>(COUNT * 64, 1);
    let on = |threads| with_threads(threads, || inverse.solve(&b).unwrap());
    assert!(on(1) == on(3));
}
