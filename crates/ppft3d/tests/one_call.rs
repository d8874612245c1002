//! The one-call functions, and what holds only of the parts together.

use ndarray::{Array3, s};
use ppft3d::{Error, Inverse, Layout, Options, Samples, Scalar, Weights, Workspace};
use testkit::{C64, assert_close, gaussian, samples_by_definition, sum, with_threads};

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
    let forward = ppft3d::Forward::new(grid).unwrap();
    let inverse = ppft3d::Inverse::new(grid).unwrap();
    std::thread::scope(|scope| {
        for seed in [1, 2] {
            let forward = &forward;
            let inverse = &inverse;
            let volume = gaussian::<C64, _>([4; 3], seed);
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

#[test]
fn the_other_layout_is_refused() {
    let noise = gaussian::<f64, _>([8; 3], 1);
    let head = ppft3d::shepp_logan::<f64>(10).unwrap();
    let options = Options::default();
    for volume in [&noise - noise.mean().unwrap(), noise, &head * 1e300, head] {
        let full = ppft3d::forward(&volume, 3).unwrap();
        let half = ppft3d::forward_half(&volume, 2).unwrap();
        let mut source = Samples::new(full.view(), Layout::Half).unwrap();
        let plan = Inverse::new(source.grid()).unwrap();
        let mut result = volume.clone();
        let given_as_half = [
            ppft3d::inverse_half(&full).err(),
            ppft3d::adjoint_half(&full).err(),
            ppft3d::least_squares_half(&full, Weights::Density, &options).err(),
            plan.inverse_into(&mut source, &mut result, &mut Workspace::new()).err(),
        ];
        for error in given_as_half {
            assert!(
                matches!(error, Some(Error::WrongLayout { stated: Layout::Half })),
                "{error:?}"
            );
        }
        let given_as_full = [
            ppft3d::inverse(&half).err(),
            ppft3d::least_squares(&half, Weights::Density, &options).err(),
        ];
        for error in given_as_full {
            assert!(
                matches!(error, Some(Error::WrongLayout { stated: Layout::Full })),
                "{error:?}"
            );
        }
        plan.inverse_into(&mut source.trust_layout(), &mut result, &mut Workspace::new()).unwrap();
    }
}

#[test]
fn noisy_filtered_and_damaged_samples_keep_their_layout() {
    let mut point = Array3::<f64>::zeros([8; 3]);
    point[[4, 4, 4]] = 1.0;
    for (seed, volume) in (0..).zip([gaussian([8; 3], 1), ppft3d::shepp_logan(8).unwrap(), point]) {
        let clean = ppft3d::forward(&volume, 2).unwrap();
        for level in [1e-9, 1e-3, 1.0, 1e3] {
            let noise = gaussian::<C64, _>(clean.raw_dim(), seed) * level;
            let mut low_pass = &clean + &noise;
            low_pass.slice_mut(s![.., ..;16, .., ..]).fill(C64::ZERO);
            let mut bad_centre = clean.clone();
            bad_centre.slice_mut(s![.., 8, .., ..]).assign(&noise.slice(s![.., 8, .., ..]));
            for samples in [&clean + &noise, low_pass, bad_centre] {
                ppft3d::inverse(&samples).unwrap();
                ppft3d::inverse_half(samples.slice(s![.., 8.., .., ..])).unwrap();
            }
        }
    }
}

#[test]
fn threads_change_no_bit_of_least_squares_or_radon() {
    fn check<V: Scalar>() {
        let volume = gaussian::<V, _>([14; 3], 1);
        let samples = gaussian::<ppft3d::Complex<V::Real>, _>((3, 29, 15, 15), 2);
        let mask = gaussian::<f64, _>(samples.raw_dim(), 3).mapv(|draw| draw > -1.0);
        let options = Options::default().max_iterations(8);
        let results = || {
            let values = ppft3d::radon(&volume, 3).unwrap();
            let fitted = ppft3d::inverse_radon_least_squares(&values, &options).unwrap();
            let masked = ppft3d::least_squares(&samples, Weights::Mask(mask.view()), &options);
            (ppft3d::back_project(&values).unwrap(), values, fitted, masked.unwrap())
        };
        let alone = with_threads(1, results);
        assert!(with_threads(2, results) == alone && with_threads(5, results) == alone);
    }
    check::<f32>();
    check::<C64>();
}
