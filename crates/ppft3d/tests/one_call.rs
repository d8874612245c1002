//! The one-call functions, and what holds only of the parts together.

use ndarray::{Array3, s};
use ppft3d::{Options, Scalar, Weights};
use testkit::{C64, assert_close, gaussian, samples_by_definition, sum};

#[test]
fn each_function_finds_its_grid() {
    let volume = gaussian::<f64, _>([6; 3], 1);
    let full = samples_by_definition(&volume, 2);
    let half = full.slice(s![.., 6.., .., ..]);
    assert_close(&ppft3d::forward(&volume, 2).unwrap(), &full, 1e-15);
    assert_close(&ppft3d::forward_half(&volume, 2).unwrap(), half, 1e-15);
    assert_close(&ppft3d::inverse(&full).unwrap(), &volume, 1e-15);
    assert_close(&ppft3d::inverse_half(half).unwrap(), &volume, 1e-15);
    assert_close(&ppft3d::adjoint_half(half).unwrap(), &ppft3d::adjoint(&full).unwrap(), 1e-15);
    assert_close(
        &ppft3d::least_squares(&full, Weights::Density, &Options::default()).unwrap().0,
        &volume,
        3e-12,
    );
    assert_close(
        &ppft3d::least_squares_half(half, Weights::Density, &Options::default()).unwrap().0,
        &volume,
        3e-12,
    );
}

#[test]
fn radon_has_an_adjoint_and_two_inverses() {
    fn check<V: Scalar>() {
        let volume = gaussian::<V, _>([8; 3], 1);
        let values = ppft3d::radon(&volume, 3).unwrap();
        assert_close(&ppft3d::inverse_radon(&values).unwrap(), &volume, 1.5e-15);
        assert_close(
            &ppft3d::inverse_radon_least_squares(&values, &Options::default()).unwrap().0,
            &volume,
            3e-12,
        );

        let probe = gaussian::<V, _>(values.raw_dim(), 2) + &values;
        let product = |(a, b): (&V, &V)| a.to_c64() * b.to_c64().conj();
        let left = sum(values.iter().zip(&probe).map(product));
        let right = sum(volume.iter().zip(&ppft3d::back_project(&probe).unwrap()).map(product));
        assert_close(&[left], &[right], 1e-15);
    }
    check::<f64>();
    check::<C64>();
}

#[test]
fn least_squares_averages_white_noise_better_than_the_direct_inverse() {
    let noise = gaussian::<C64, _>((3, 97, 33, 33), 1);
    let size = |volume: Array3<C64>| volume.iter().map(C64::norm_sqr).sum::<f64>().sqrt();
    let fitted = ppft3d::least_squares(&noise, Weights::Density, &Options::default()).unwrap().0;
    assert!(size(fitted) <= 0.6 * size(ppft3d::inverse(&noise).unwrap()));
}

#[test]
fn the_phantom_has_its_skull_brain_and_mass() {
    let head = ppft3d::shepp_logan::<f64>(100).unwrap();
    assert_close(
        &[head[[50, 50, 0]], head[[50, 50, 16]], head[[50, 50, 50]]],
        &[0.0, 1.0, 0.2],
        1e-15,
    );
    // The densities times the volumes of the ellipsoids come to 0.628.
    assert!((head.sum() * 8e-6 - 0.628).abs() < 0.005);
    assert!(ppft3d::shepp_logan::<f64>(7).is_err());
}

#[test]
fn the_error_measure_survives_scale_and_shows_nan() {
    assert_eq!(ppft3d::relative_error(&[0.0, 4e300], &[0.0, 2e300]).unwrap(), 1.0);
    assert!(ppft3d::relative_error(&[f64::NAN], &[1.0]).unwrap().is_nan());
    assert!(ppft3d::relative_error(&[1.0], &[1.0, 2.0]).is_err());
}

#[test]
fn plans_can_be_shared_between_threads() {
    let grid = ppft3d::Grid::new(4, 3).unwrap();
    let (forward, inverse) =
        (ppft3d::Forward::new(grid).unwrap(), ppft3d::Inverse::new(grid).unwrap());
    std::thread::scope(|scope| {
        for seed in [1, 2] {
            let (forward, inverse, volume) = (&forward, &inverse, gaussian::<C64, _>([4; 3], seed));
            scope.spawn(move || {
                assert_close(
                    &inverse.inverse(&forward.forward(&volume).unwrap()).unwrap(),
                    &volume,
                    1e-15,
                )
            });
        }
    });
}
