//! Circulant matrices against their dense form.

use ndarray::{Array2, aview1};
use testkit::{C64, assert_close, dense_solve, gaussian_vec, sum, unit_root};
use toeplitz_gs::{Circulant, Complex, Error, Scalar};

use crate::{adjoint, dense_log_determinant, widened};

#[test]
fn products_solves_and_eigenvalues_at_any_order() {
    fn check<S: Scalar>(limit: f64) {
        for n in (1..14).chain([64, 97]) {
            let mut column = gaussian_vec::<S>(n, 1);
            column[0] += S::from_c64((4.0 + 6.0 * (n as f64).sqrt()).into());
            let matrix = Circulant::new(&column).unwrap();
            let dense = Array2::from_shape_fn((n, n), |(i, j)| column[(n + i - j) % n].to_c64());
            let b = gaussian_vec::<S>(n, 2);
            assert_close(&matrix.multiply(&b).unwrap(), &dense.dot(&aview1(&widened(&b))), limit);
            let correlation = adjoint(&dense).dot(&aview1(&widened(&b)));
            assert_close(&matrix.multiply_adjoint(&b).unwrap(), &correlation, limit);
            let ((sign, logarithm), truth) =
                (matrix.log_determinant().unwrap(), dense_log_determinant(dense.clone()));
            assert_close(&[sign], &[truth.0], limit * n as f64);
            assert_close(&[logarithm], &[truth.1], limit);
            let again = Circulant::<S>::from_eigenvalues(&matrix.eigenvalues()).unwrap();
            assert_close(again.column(), &column, limit);
            assert_close(&again.multiply_adjoint(&b).unwrap(), &correlation, limit);
            assert_close(&matrix.solve(&b).unwrap(), &dense_solve(dense, &widened(&b)), limit);
            let eigenvalue = |k: i64| {
                sum((0..).zip(&column).map(|(j, c)| c.to_c64() * unit_root(-j * k, n as i64)))
            };
            let eigenvalues: Vec<C64> = (0..n as i64).map(eigenvalue).collect();
            assert_close(&matrix.eigenvalues(), &eigenvalues, limit);
        }
    }
    check::<f64>(1e-15);
    check::<C64>(1e-15);
    check::<f32>(5e-7);
    check::<Complex<f32>>(5e-7);
}

#[test]
fn a_singular_circulant_multiplies_but_does_not_solve() {
    let mean = Circulant::new(&[0.1; 10]).unwrap();
    assert_close(&mean.multiply(&[3.0; 10]).unwrap(), &[3.0; 10], 4e-16);
    assert_eq!(mean.solve(&[3.0; 10]), Err(Error::SingularCirculant { index: 1 }));
    assert_eq!(mean.log_determinant(), Err(Error::SingularCirculant { index: 1 }));
    let unpaired = [1.0, 2.0, 3.0].map(Complex::from);
    assert_eq!(
        Circulant::<f64>::from_eigenvalues(&unpaired).unwrap_err(),
        Error::NotReal { index: 1 }
    );
    let zero = Circulant::new(&[0.0]).unwrap();
    assert_eq!(zero.solve(&[1.0]), Err(Error::SingularCirculant { index: 0 }));
    assert!(matches!(Circulant::<f64>::new(&[]), Err(Error::Empty { .. })));
    let tiny = Circulant::new(&[2e-38_f32, 1e-38]).unwrap();
    assert_close(&tiny.solve(&[4e-38, 5e-38]).unwrap(), &[1.0, 2.0], 3e-7);
    assert!(matches!(tiny.solve(&[1.0, f32::NAN]), Err(Error::NotFinite { index: 1, .. })));
}
