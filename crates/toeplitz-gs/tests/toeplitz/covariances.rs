//! Smooth covariances with a little jitter, against Levinson's recursion in 32 digits.

use std::f64::consts::PI;

use ndarray::Array2;
use testkit::{C64, assert_close, gaussian_vec, relative_error, uniform_points, wide_levinson};
use toeplitz_gs::{Complex, Error, Method, Scalar, Toeplitz, durbin};

use crate::{dense, widened};

#[derive(Clone, Copy, Debug)]
enum Kernel {
    SquaredExponential { length: f64 },
    Periodic { period: f64 },
    BandLimited { band: f64 },
    Matern { length: f64 },
}

use Kernel::{BandLimited, Matern, Periodic, SquaredExponential};

impl Kernel {
    fn at(self, lag: f64) -> f64 {
        match self {
            SquaredExponential { length } => (-0.5 * (lag / length).powi(2)).exp(),
            // The remainder is exact, so that long lags are rounded no worse than short ones.
            Periodic { period } => (-2.0 * (PI * (lag % period) / period).sin().powi(2)).exp(),
            BandLimited { .. } if lag == 0.0 => 1.0,
            BandLimited { band } => (band * PI * lag).sin() / (band * PI * lag),
            Matern { length } => {
                let distance = 5_f64.sqrt() * lag / length;
                (1.0 + distance + distance * distance / 3.0) * (-distance).exp()
            }
        }
    }

    fn column(self, order: usize, jitter: f64) -> Vec<f64> {
        (0..order).map(|lag| self.at(lag as f64) + if lag == 0 { jitter } else { 0.0 }).collect()
    }
}

/// The same matrix in the basis `iᵏ`, which is exact.
fn turned(values: &[f64]) -> Vec<C64> {
    (0..).zip(values).map(|(k, value)| C64::I.powu(k % 4) * value).collect()
}

#[test]
fn log_determinants_that_levinson_alone_gets_wrong() {
    let cases = [
        (BandLimited { band: 0.1 }, 1e-10, 500, -10057.067, 2e-3),
        (BandLimited { band: 0.1 }, 1e-11, 500, -11060.322, 1e-2),
        (SquaredExponential { length: 50.0 }, 1e-12, 500, -13153.607, 5e-2),
        (Periodic { period: 37.3 }, 1e-10, 200, -4229.255, 3e-3),
        (Periodic { period: 50.0 }, 1e-10, 100, -1942.645, 2e-3),
    ];
    for (kernel, jitter, order, truth, limit) in cases {
        let matrix = Toeplitz::symmetric(&kernel.column(order, jitter)).unwrap();
        let inverses = [matrix.factor(), matrix.factor_with(Method::Superfast)];
        let found = inverses.map(|inverse| inverse.unwrap().log_determinant().1);
        for value in [found[0], found[1], matrix.cholesky().unwrap().log_determinant()] {
            assert!((value - truth).abs() <= limit, "{value} for {truth}");
        }
    }
}

#[test]
fn the_predictor_of_a_periodic_process() {
    for (order, first) in [(100, 0.204), (200, 0.089)] {
        let predictor = durbin(&Periodic { period: 50.0 }.column(order, 1e-10)).unwrap();
        assert!(predictor.positive_definite && predictor.definite_order == Some(order - 1));
        assert!((predictor.coefficients[0] - first).abs() < 1e-3, "{}", predictor.coefficients[0]);
    }
}

/// Holds one covariance to every bound that the docs state.
fn check_bounds(kernel: Kernel, order: usize, jitter: f64) {
    let column = kernel.column(order, jitter);
    let b = gaussian_vec::<f64>(order, 1);
    let exact = wide_levinson(&column, &b);
    let matrix = Toeplitz::symmetric(&column).unwrap();
    // These kernels are largest at frequency zero, and the jitter is about their least eigenvalue.
    let condition = matrix.multiply(&vec![1.0; order]).unwrap()[order / 2] / jitter;
    let within = |what: &str, error: f64, bound: f64| {
        assert!(
            error <= bound,
            "{what} of {kernel:?} + {jitter:e} at {order}: {error:e} > {bound:e}"
        );
    };
    let [of_vectors, of_sums] = [condition * 1e-15, order as f64 * condition * 1e-15];

    assert!(matrix.is_positive_definite().unwrap());
    for inverse in [matrix.factor(), matrix.factor_with(Method::Superfast)] {
        let inverse = inverse.unwrap_or_else(|error| panic!("{kernel:?} + {jitter:e}: {error}"));
        let error = (inverse.log_determinant().1 - exact.log_determinant).abs();
        within("the determinant", error, of_sums / 10.0);
        let x = inverse.solve(&b).unwrap();
        within("the solution", relative_error(&x, &exact.solution), of_vectors);
        // The trace of the identity depends on every diagonal of the inverse.
        let trace = inverse.trace_of_product(&matrix).unwrap();
        within("the trace", (trace - order as f64).abs(), of_sums);
    }
    let factor = matrix.cholesky().unwrap();
    within("whitening", relative_error(&factor.whiten(&b).unwrap(), &exact.whitened), of_vectors);
    let error = relative_error(&durbin(&column).unwrap().coefficients, &exact.predictor);
    within("the predictor", error, of_vectors * (order as f64).sqrt() / 4.0);

    let complex = Toeplitz::hermitian(&turned(&column)).unwrap().factor_definite().unwrap();
    let error = (complex.log_determinant().1 - exact.log_determinant).abs();
    within("the complex determinant", error, of_sums / 10.0);
    let error = relative_error(&complex.solve(&turned(&b)).unwrap(), &turned(&exact.solution));
    within("the complex solution", error, of_vectors);
}

#[test]
fn a_seeded_sweep_keeps_every_bound() {
    let mut draws = uniform_points(200, 7).into_iter().map(|x| x / (2.0 * PI) + 0.5);
    let mut between = |low: f64, high: f64| low * (high / low).powf(draws.next().unwrap());
    for (orders, jitters) in
        [([40.0, 600.0], &[6, 8, 10, 11, 12][..]), ([2048.0, 2300.0], &[6, 11])]
    {
        for &digits in jitters {
            let kernels = [
                SquaredExponential { length: between(3.0, 60.0) },
                Periodic { period: between(20.0, 300.0) },
                BandLimited { band: between(0.03, 0.7) },
                Matern { length: between(20.0, 300.0) },
            ];
            for kernel in kernels {
                check_bounds(kernel, between(orders[0], orders[1]) as usize, 0.1_f64.powi(digits));
            }
        }
    }
}

#[test]
fn the_circulant_form_keeps_the_bounds_too() {
    check_bounds(SquaredExponential { length: 50.0 }, 512, 1e-12);
    check_bounds(Periodic { period: 37.3 }, 240, 1e-11);
    check_bounds(BandLimited { band: 0.1 }, 384, 1e-11);
}

#[test]
fn not_definite_is_said_only_beyond_rounding() {
    let kernels =
        [SquaredExponential { length: 50.0 }, Periodic { period: 37.3 }, BandLimited { band: 0.1 }];
    for (kernel, order) in kernels.into_iter().flat_map(|kernel| [(kernel, 300), (kernel, 2500)]) {
        let semidefinite = kernel.column(order, 0.0);
        let single: Vec<f32> = semidefinite.iter().map(|&entry| entry as f32).collect();
        let matrix = Toeplitz::symmetric(&semidefinite).unwrap();
        assert!(matches!(matrix.factor_definite(), Err(Error::SingularMinor { .. })));
        assert!(matches!(matrix.cholesky(), Err(Error::SingularMinor { .. })));
        let refusal = Toeplitz::symmetric(&single).unwrap().factor_definite();
        assert!(matches!(refusal, Err(Error::SingularMinor { .. })));

        let matrix = Toeplitz::symmetric(&kernel.column(order, -1e-9)).unwrap();
        assert!(matches!(matrix.factor_definite(), Err(Error::NotPositiveDefinite { .. })));
        assert!(!matrix.is_positive_definite().unwrap());
    }
    // Two eigenvalues are negative, so the determinant is positive.
    let matrix = Toeplitz::symmetric(&[1.0, 0.9, 0.0, 0.0, 0.0, 0.0]).unwrap();
    assert_eq!(matrix.factor_definite().unwrap_err(), Error::NotPositiveDefinite { order: 3 });
    assert_eq!(matrix.cholesky().unwrap_err(), Error::NotPositiveDefinite { order: 3 });
    let lopsided = Toeplitz::new(&[2.0, 1.0], &[2.0, 0.5]).unwrap();
    assert_eq!(lopsided.cholesky().unwrap_err(), Error::NotPositiveDefinite { order: 1 });
}

#[test]
fn the_cholesky_factor_is_triangular_and_multiplies_back() {
    fn check<S: Scalar>(limit: f64) {
        for n in [1, 2, 19, 70] {
            let column = SquaredExponential { length: 2.0 }.column(n, 0.5);
            let entry =
                |(lag, c): (usize, &f64)| S::from_c64(C64::cis(0.3 * lag as f64) * c * 37.0);
            let matrix = Toeplitz::hermitian(&Vec::from_iter(column.iter().enumerate().map(entry)));
            let matrix = matrix.unwrap();
            let factor = matrix.cholesky().unwrap();
            let identity = Array2::<S>::eye(n).into_raw_vec_and_offset().0;
            let columns = factor.colour(&identity).unwrap();
            let upper = Array2::from_shape_vec((n, n), widened(&columns)).unwrap();
            assert!(upper.indexed_iter().all(|((i, j), z)| i <= j || *z == C64::ZERO));
            assert!(upper.diag().iter().all(|z| z.re > 0.0 && z.im == 0.0));
            assert_close(&upper.t().dot(&upper.mapv(|z| z.conj())), &dense(&matrix), limit);
            assert_close(&factor.whiten(&columns).unwrap(), &identity, limit);
        }
    }
    check::<f64>(1e-15);
    check::<C64>(1e-15);
    check::<f32>(1e-7);
    check::<Complex<f32>>(1e-7);
    let factor = Toeplitz::symmetric(&[2.0, 1.0]).unwrap().cholesky().unwrap();
    assert!(matches!(factor.whiten(&[1.0, f64::NAN]), Err(Error::NotFinite { index: 1, .. })));
    assert_eq!(factor.colour(&[1.0]), Err(Error::InputLength { vector: 2, actual: 1 }));
}
