//! Every solver against a dense SVD, on matrices that are often singular.

use ndarray::{Array2, aview1};
use proptest::prelude::*;
use testkit::{C64, Svd, assert_close, gaussian_vec, relative_error, uniform_points};
use toeplitz_gs::{Circulant, Convolution, Error, Method, Scalar, Toeplitz};

use crate::{dense, widened};

const EPSILON: f64 = f64::EPSILON;

#[derive(Clone, Copy, Debug)]
enum Family {
    Random,
    /// A sum of a few waves.
    LowRank,
    /// A few diagonals of small integers, which are singular at many orders.
    Banded,
    /// Small integers that repeat.
    Periodic,
    Smooth,
}

fn families() -> impl Strategy<Value = Family> {
    use Family::*;
    prop::sample::select(vec![Random, LowRank, Banded, Banded, Periodic, Smooth])
}

/// Its entry at each lag. A Hermitian one is also semidefinite, if it is of waves or smooth.
fn matrix<S: Scalar>(
    family: Family,
    (rows, columns): (usize, usize),
    hermitian: bool,
    seed: u64,
) -> Toeplitz<S> {
    let (noise, count) = (gaussian_vec::<C64>(rows + columns + 8, seed), 1 + seed as usize % 4);
    let integer = |at: usize| C64::new(noise[at].re.round(), noise[at].im.round());
    let wave = |lag: isize, (frequency, size): (f64, &C64)| {
        C64::cis(frequency * lag as f64) * if hermitian { size.norm().into() } else { *size }
    };
    let entry = |lag: isize| match family {
        Family::Random => noise[(lag + columns as isize) as usize],
        Family::LowRank => {
            uniform_points(count, seed).into_iter().zip(&noise).map(|own| wave(lag, own)).sum()
        }
        Family::Banded if lag.unsigned_abs() <= count.min(2) => integer((lag + 2) as usize),
        Family::Banded => C64::ZERO,
        Family::Periodic => integer(lag.rem_euclid(count as isize + 1) as usize),
        Family::Smooth => (-(lag as f64 / count as f64).powi(2)).exp().into(),
    };
    let side = |len: usize, sign: isize| {
        Vec::from_iter((0..len as isize).map(|k| S::from_c64(entry(sign * k))))
    };
    let mut column = side(rows, 1);
    if hermitian {
        column[0] = S::from_c64(column[0].to_c64().re.abs().into());
        return Toeplitz::hermitian(&column).unwrap();
    }
    Toeplitz::new(&column, &side(columns, -1)).unwrap()
}

fn norm<'a>(values: impl IntoIterator<Item = &'a C64>) -> f64 {
    values.into_iter().map(C64::norm_sqr).sum::<f64>().sqrt()
}

/// The result must be the least minimiser, to within what rounding the matrix could change it by. Only
/// a problem that rounding could change by much may be refused.
fn check_least_squares<S: Scalar>(matrix: &Toeplitz<S>, seed: u64) {
    let ((rows, columns), a) = (matrix.shape(), dense(matrix));
    let svd = Svd::new(&a);
    let values = svd.values();
    let rank = values.iter().filter(|&&value| value > 1e-13 * values[0]).count();
    let own_epsilon = if size_of::<S::Real>() == 4 { 1.2e-7 } else { 0.0 };
    let reachable = matrix.multiply(&gaussian_vec::<S>(columns, seed + 1)).unwrap();
    for b in [gaussian_vec::<S>(rows, seed + 2), reachable] {
        for damping in [0.0, 1e-300, EPSILON, 1e-12, 1e-8, 1e-4, 0.3]
            .into_iter()
            .skip(usize::from(rows < columns))
        {
            let (found, b) = (matrix.least_squares(&b, damping), widened(&b));
            if rank == 0 {
                assert_eq!(found, Ok(vec![S::zero(); columns]));
                continue;
            }
            let truth = svd.minimiser(&b, damping, rank);
            let least = values[rank - 1].hypot(damping);
            let size = norm(&truth).max(norm(&b) / values[0].hypot(damping));
            let residual = norm(&(a.dot(&truth) - aview1(&b)));
            let condition = values[0].hypot(damping) / least * (1.0 + residual / (least * size));
            let bound = (8 + rows.max(columns)) as f64 * EPSILON * condition + own_epsilon;
            // An iteration with a preconditioner can win only on a large matrix.
            let bound =
                if rows.min(columns) > 150 && damping > 1e-6 { bound.max(1e-6) } else { bound };
            match found {
                Ok(x) => {
                    let error = norm(&(&truth - &aview1(&widened(&x)))) / size;
                    assert!(
                        error <= bound,
                        "{error:e} above {bound:e}, with the damping {damping:e}"
                    );
                }
                Err(error) => assert!(bound > 1e-3, "{error}, with the damping {damping:e}"),
            }
        }
    }
}

/// A solution must be as good as the condition number allows, and only a large one excuses an error.
#[track_caller]
fn check_solution<S: Scalar>(svd: &Svd, b: &[S], found: Result<Vec<S>, Error>) {
    let values = svd.values();
    let epsilon = if size_of::<S::Real>() == 4 { f32::EPSILON.into() } else { EPSILON };
    let doubt = epsilon * values[0] / values[values.len() - 1];
    match found {
        Ok(x) => {
            let error = relative_error(&x, &svd.minimiser(&widened(b), 0.0, values.len()));
            assert!(doubt < 1.0 && error <= 64.0 * doubt, "{error:e} where ε κ is {doubt:e}");
        }
        Err(error) => assert!(doubt.is_nan() || doubt > 1e-4, "{error}, where ε κ is {doubt:e}"),
    }
}

fn check_square<S: Scalar>(matrix: &Toeplitz<S>, seed: u64) {
    let (order, a) = (matrix.shape().0, dense(matrix));
    let (svd, b) = (Svd::new(&a), gaussian_vec::<S>(order, seed));
    check_solution(&svd, &b, matrix.solve(&b));
    check_solution(&svd, &b, matrix.factor().and_then(|inverse| inverse.solve(&b)));
    // These three refuse many good matrices.
    let particular = [
        matrix.factor_definite(),
        matrix.factor_with(Method::Levinson),
        matrix.factor_with(Method::Superfast),
    ];
    for inverse in particular.into_iter().flatten() {
        check_solution(&svd, &b, inverse.solve(&b));
    }
    if let Ok(factor) = matrix.cholesky() {
        let values = svd.values();
        let condition = values[0] / values[order - 1];
        assert!(condition * EPSILON < 100.0, "a factor, where κ is {condition:e}");
        let error = factor.log_determinant().to_c64().re
            - values.iter().map(|value| value.ln()).sum::<f64>();
        assert!(error.abs() <= order as f64 * (1e-15 * condition + 1e-6));
    }

    let column = matrix.column();
    let cyclic =
        Array2::from_shape_fn((order, order), |(i, j)| column[(order + i - j) % order].to_c64());
    check_solution(&Svd::new(&cyclic), &b, Circulant::new(column).unwrap().solve(&b));
}

proptest! {
    #![proptest_config(testkit::seeded(120))]

    #[test]
    fn least_squares_of_any_rank(family in families(), shape in (1..24_usize, 1..24_usize), seed in 0..9999_u64) {
        check_least_squares(&matrix::<f64>(family, shape, false, seed), seed);
        check_least_squares(&matrix::<C64>(family, shape, false, seed), seed);
        check_least_squares(&matrix::<f32>(family, shape, true, seed), seed);
    }

    #[test]
    fn square_systems_of_any_rank(family in families(), order in 1..24_usize, hermitian: bool, seed in 0..9999_u64) {
        check_square(&matrix::<f64>(family, (order, order), hermitian, seed), seed);
        check_square(&matrix::<C64>(family, (order, order), hermitian, seed), seed);
        check_square(&matrix::<f32>(family, (order, order), hermitian, seed), seed);
    }
}

#[test]
fn the_least_minimiser_of_small_problems() {
    let tall = Toeplitz::new(&[1.0; 4], &[1.0, 1.0, 0.0]).unwrap();
    assert_close(&tall.least_squares(&[1.0, 2.0, 3.0, 4.0], 0.0).unwrap(), &[0.5, 0.5, 2.0], 2e-15);
    let average = Toeplitz::symmetric(&[1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]).unwrap();
    for damping in [0.0, 1e-12] {
        let x = average.least_squares(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0], damping).unwrap();
        assert_close(&x, &[0.75, 0.75, 0.0, 2.25, 2.25, 0.0, 3.75, 3.75], 4e-15);
    }
    let wide = Toeplitz::new(&[1.0], &[1.0, 2.0, 3.0]).unwrap();
    assert_close(&wide.least_squares(&[14.0], EPSILON).unwrap(), &[1.0, 2.0, 3.0], 1e-15);
}

/// These are large enough for the preconditioners, which must not leave their mark.
#[test]
fn the_least_minimiser_of_large_problems() {
    for order in [200, 401] {
        // The sum of three neighbours annuls 1, −1, 0, 1, −1, … at these orders.
        let matrix = Toeplitz::convolution(&[1.0; 3], order, Convolution::Same).unwrap();
        let annulled = Vec::from_iter((0..order).map(|j| [1.0, -1.0, 0.0][j % 3]));
        let truth = matrix.multiply(&gaussian_vec::<f64>(order, 1)).unwrap();
        let reachable = matrix.multiply(&truth).unwrap();
        let beyond = Vec::from_iter(reachable.iter().zip(&annulled).map(|(b, other)| b + other));
        // The last damping is large enough to be relied on, so it may set the condition number.
        for (damping, bound) in [(0.0, 5e-14), (1e-13, 5e-14), (1e-9, 1e-9)] {
            assert_close(&matrix.least_squares(&reachable, damping).unwrap(), &truth, bound);
            assert_close(&matrix.least_squares(&beyond, damping).unwrap(), &truth, 1e-10);
        }
    }
    let wide = Toeplitz::convolution(&[1.0, 0.7, -0.2], 1500, Convolution::Valid).unwrap();
    let truth = wide.multiply_adjoint(&gaussian_vec::<f64>(1498, 1)).unwrap();
    assert_close(
        &wide.least_squares(&wide.multiply(&truth).unwrap(), 1e-14).unwrap(),
        &truth,
        1e-14,
    );

    let wave = |len: u32| Vec::from_iter((0..len).map(|k| (0.3 * f64::from(k)).cos()));
    let of_rank_two = Toeplitz::new(&wave(2000), &wave(1000)).unwrap();
    let b = of_rank_two.multiply(&wave(1000)).unwrap();
    assert_close(&of_rank_two.least_squares(&b, 0.0).unwrap(), &wave(1000), 1e-12);
}

#[test]
fn a_singular_matrix_has_no_cholesky_factor() {
    for order in 3..300 {
        let column =
            Vec::from_iter((0..order).map(|k| 1.0 - 2.0 * f64::from(k) / f64::from(order - 1)));
        let outcome = Toeplitz::symmetric(&column).unwrap().cholesky();
        assert!(matches!(outcome, Err(Error::SingularMinor { .. })), "{outcome:?}");
    }
}

#[test]
fn hermitian_but_for_rounding_is_hermitian() {
    let nearly = Toeplitz::new(&[2.0, 1.0], &[2.0, 1.0 + 4e-16]).unwrap();
    assert_close(
        &nearly.factor_definite().unwrap().solve(&[3.0, 3.0]).unwrap(),
        &[1.0, 1.0],
        1e-15,
    );
    assert!(nearly.is_positive_definite().unwrap() && nearly.cholesky().is_ok());
    let lopsided = Toeplitz::new(&[2.0, 1.0], &[2.0, 1.0 + 1e-13]).unwrap();
    assert!(lopsided.cholesky().unwrap_err().to_string().contains("not Hermitian,"));
}
