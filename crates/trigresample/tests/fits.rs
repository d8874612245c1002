//! Both methods against the definition of the fit.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, Array3, Axis, aview1, s};
use proptest::prelude::*;
use testkit::{C64, assert_close, dense_solve, exp_i, gaussian, uniform_points, with_threads};
use trigresample::{
    Complex, Error, Evaluate, Fit, Method, Options, RealEvaluate, RealFit, RealResampler,
    Resampler, Scalar, spacing_weights,
};

const METHODS: [Method; 2] = [Method::Dense, Method::ToeplitzNufft];

fn waves(points: &[f64], modes: usize) -> Array2<C64> {
    Array2::from_shape_fn((points.len(), modes), |(j, k)| {
        exp_i(k as i64 - modes as i64 / 2, points[j])
    })
}

fn jittered(count: usize, seed: u64) -> Vec<f64> {
    uniform_points(count, seed)
        .iter()
        .enumerate()
        .map(|(j, x)| (TAU * j as f64 + x) / count as f64)
        .collect()
}

fn with(method: Method) -> Options<'static> {
    Options::default().method(method)
}

fn real_waves(points: &[f64], modes: usize) -> Array2<f64> {
    Array2::from_shape_fn((points.len(), modes), |(j, index)| {
        let wave = exp_i(index.div_ceil(2) as i64, points[j]);
        if index > 0 && index % 2 == 0 { wave.im } else { wave.re }
    })
}

#[test]
fn real_fits_are_the_least_squares_fit_of_cosines_and_sines() {
    let sources = jittered(70, 1);
    let targets = uniform_points(23, 2);
    let weights = gaussian::<f64, _>(70, 3).mapv(|w| 1.0 + w.abs());
    let values = gaussian::<f64, _>(70, 4) + 1.0;
    for modes in [1, 2, 9, 32] {
        let matrix = real_waves(&sources, modes);
        let weighted = &matrix.t() * &weights;
        let moments = weighted.dot(&values).mapv(C64::from).to_vec();
        let solution = dense_solve(weighted.dot(&matrix).mapv(C64::from), &moments);
        let coefficients = Array1::from_iter(solution.iter().map(|z| z.re));
        let expected = real_waves(&targets, modes).dot(&coefficients);
        let conditions = METHODS.map(|method| {
            let options = with(method).weights(weights.as_slice().unwrap());
            let fit = RealFit::new(&sources, modes, &options).unwrap();
            assert_close(&fit.apply(&values, Axis(0)).unwrap(), &coefficients, 4e-15);
            let evaluate = RealEvaluate::new(&targets, modes, method).unwrap();
            assert_close(&evaluate.apply(&coefficients, Axis(0)).unwrap(), &expected, 2e-15);
            let both = RealResampler::new(&sources, &targets, modes, &options).unwrap();
            assert_close(&both.apply(&values, Axis(0)).unwrap(), &expected, 4e-15);
            fit.condition_number().unwrap()
        });
        assert_close(&conditions[..1], &conditions[1..], 1e-3);
    }
}

#[test]
fn the_unpaired_mode_of_a_real_fit_is_a_cosine() {
    let grid = |n: u32, shift: f64| {
        Vec::from_iter((0..n).map(|j| TAU * (f64::from(j) + shift) / f64::from(n)))
    };
    for options in METHODS.map(with) {
        let plan = RealResampler::<f64>::new(&grid(4, 0.0), &grid(6, 0.0), 4, &options).unwrap();
        let values = plan.apply(aview1(&[1.0, -1.0, 1.0, -1.0]), Axis(0)).unwrap();
        assert_close(&values, &[1.0, -0.5, -0.5, 1.0, -0.5, -0.5], 1e-15);
        let blind = RealFit::<f64>::new(&grid(4, 0.5), 4, &options);
        assert!(matches!(blind, Err(Error::IllConditioned { modes: 4 })));
    }
}

#[test]
fn an_even_grid_is_resampled_alike_wherever_it_starts() {
    let grid =
        |n: usize, start: f64| Vec::from_iter((0..n).map(|j| start + TAU * j as f64 / n as f64));
    for (modes, shift) in
        [2, 4, 7, 32].into_iter().flat_map(|n| [0.1, 0.49, 0.5, -3.7].map(|s| (n, s)))
    {
        let (start, values) = (TAU * shift / modes as f64, gaussian::<f64, _>(modes, 1));
        let coefficients = dense_solve(
            real_waves(&grid(modes, 0.0), modes).mapv(C64::from),
            &values.mapv(C64::from).to_vec(),
        );
        let expected =
            real_waves(&grid(2 * modes, 0.0), modes).mapv(C64::from).dot(&aview1(&coefficients));
        for options in METHODS.map(with) {
            let plan =
                RealResampler::new(&grid(modes, start), &grid(2 * modes, start), modes, &options);
            assert_close(&plan.unwrap().apply(&values, Axis(0)).unwrap(), &expected, 2e-14);
        }
    }
}

#[test]
fn a_large_fit_is_the_same_whichever_method_is_taken() {
    let (sources, values) = (uniform_points(2100, 1), gaussian::<C64, _>(2100, 2));
    let fit = |options| Fit::new(&sources, 256, &options).unwrap().apply(&values, Axis(0)).unwrap();
    let unasked = fit(Options::default());
    assert!(unasked == fit(with(Method::ToeplitzNufft)));
    assert_close(&unasked, &fit(with(Method::Dense)), 4e-15);
}

#[test]
fn generic_code_needs_no_further_bounds() {
    fn mean<T: trigresample::Real>(points: &[T], values: &[T]) -> [T; 3] {
        fn total<S: Scalar>(values: &[S]) -> S {
            values.iter().sum::<S>() + values.iter().map(|_| S::zero()).sum::<S>()
        }
        let count = T::of(points.len() as f64);
        let fit = RealFit::<T>::new(points, 1, &Options::default()).unwrap();
        let nufft = trigresample::nufft1d::Nufft::<T>::new(points, 1, 1e-5).unwrap();
        let complex = Vec::from_iter(values.iter().map(|&value| Complex::from(value)));
        let sum = nufft.type1(trigresample::nufft1d::Sign::Plus, &complex).unwrap()[0];
        [fit.apply(values, Axis(0)).unwrap()[0], sum.re / count, total(&complex).re / count]
    }
    assert_close(&mean(&[0.5_f32, 2.0], &[1.0, 4.0]), &[2.5; 3], 1e-5);
}

#[test]
fn noisy_weighted_values_get_the_least_squares_fit() {
    for (modes, method) in
        [1, 2, 9, 32].into_iter().flat_map(|modes| METHODS.map(|method| (modes, method)))
    {
        let sources = jittered(70, 1);
        let targets = uniform_points(23, 2);
        let weights = gaussian::<f64, _>(70, 3).mapv(|w| 1.0 + w.abs());
        let values = gaussian::<C64, _>(70, 4) + 1.0;
        let matrix = waves(&sources, modes);
        let adjoint = matrix.t().mapv(|z| z.conj()) * weights.mapv(C64::from);
        let coefficients =
            Array1::from(dense_solve(adjoint.dot(&matrix), &adjoint.dot(&values).to_vec()));
        let expected = waves(&targets, modes).dot(&coefficients);

        let options = with(method).weights(weights.as_slice().unwrap());
        assert_close(
            &Fit::new(&sources, modes, &options).unwrap().apply(&values, Axis(0)).unwrap(),
            &coefficients,
            4e-15,
        );
        assert_close(
            &Evaluate::new(&targets, modes, method).unwrap().apply(&coefficients, Axis(0)).unwrap(),
            &expected,
            2e-15,
        );
        assert_close(
            &Resampler::new(&sources, &targets, modes, &options)
                .unwrap()
                .apply(&values, Axis(0))
                .unwrap(),
            &expected,
            4e-15,
        );
        let single = Resampler::new(&sources, &targets, modes, &options).unwrap();
        assert_close(
            &single.apply(&values.mapv(Complex::<f32>::from_c64), Axis(0)).unwrap(),
            &expected,
            2e-6,
        );
    }
}

#[test]
fn any_axis_of_a_strided_real_array() {
    let values: Array3<f64> = gaussian((11, 40, 7), 1);
    let view = values.slice(s![..;-1, ..;2, ..]);
    for method in METHODS {
        let resampler =
            Resampler::new(&jittered(20, 2), &[0.1, 0.2, 0.3], 9, &with(method)).unwrap();
        let all = resampler.apply(view, Axis(1)).unwrap();
        assert_eq!(all.dim(), (11, 3, 7));
        for (line, result) in view.lanes(Axis(1)).into_iter().zip(all.lanes(Axis(1))) {
            assert_close(result, &resampler.apply(&line.to_owned(), Axis(0)).unwrap(), 1e-14);
        }
    }
}

#[test]
fn a_batch_in_any_layout_is_fitted_line_by_line() {
    let (sources, targets) = (jittered(70, 1), uniform_points(23, 2));
    let mut weights = gaussian::<f64, _>(70, 3).mapv(|w| 1.0 + w.abs()).to_vec();
    weights[5] = 0.0;
    let scales = [1.0, 1e300, 1e-7, 1e-300, 1.0];
    let plain = gaussian::<f64, _>((3, 70, 37), 4);
    let mut scaled = &plain * &Array1::from_shape_fn(37, |line| scales[line % 5]);
    scaled.slice_mut(s![.., 5, ..]).fill(f64::NAN);
    let unscaled =
        |values: Array3<f64>| values / &Array1::from_shape_fn(37, |line| scales[line % 5]);
    // The lines lie side by side in the first, and each lies in one piece in the second.
    let in_pieces = scaled.view().permuted_axes([0, 2, 1]).as_standard_layout().into_owned();
    let layouts = [scaled.view(), in_pieces.view().permuted_axes([0, 2, 1])];

    let [dense, fast] = METHODS.map(|method| with(method).weights(&weights));
    for (modes, values) in [9, 16, 33].into_iter().flat_map(|modes| layouts.map(|v| (modes, v))) {
        let resample = |options| RealResampler::new(&sources, &targets, modes, options).unwrap();
        let truth = resample(&dense).apply(&plain, Axis(1)).unwrap();
        let on =
            |threads| with_threads(threads, || resample(&fast).apply(values, Axis(1)).unwrap());
        assert_close(&unscaled(on(1)), &truth, 4e-15);
        assert!(on(1) == on(3));

        let fit = |options| RealFit::new(&sources, modes, options).unwrap();
        let coefficients = fit(&dense).apply(&plain, Axis(1)).unwrap();
        assert_close(&unscaled(fit(&fast).apply(values, Axis(1)).unwrap()), &coefficients, 4e-15);
        let evaluate = RealEvaluate::new(&targets, modes, Method::ToeplitzNufft).unwrap();
        assert_close(&evaluate.apply(&coefficients, Axis(1)).unwrap(), &truth, 3e-15);

        let fit = |options| Fit::new(&sources, modes, options).unwrap();
        let found = fit(&fast).apply(values, Axis(1)).unwrap();
        let truth = fit(&dense).apply(&plain, Axis(1)).unwrap();
        assert_close(&unscaled(found.mapv(|z| z.im)), &truth.mapv(|z| z.im), 4e-15);
    }
    scaled[[2, 6, 36]] = f64::INFINITY;
    let fit = RealFit::new(&sources, 9, &fast).unwrap();
    assert_eq!(fit.apply(&scaled, Axis(1)), Err(Error::ValueNotFinite));
}

#[test]
fn the_unpaired_mode_is_the_negative_one() {
    let sources = jittered(16, 1);
    let values: Array1<C64> = sources.iter().map(|&x| exp_i(-2, x)).collect();
    for method in METHODS {
        let coefficients =
            Fit::new(&sources, 4, &with(method)).unwrap().apply(&values, Axis(0)).unwrap();
        assert_close(&coefficients, &[1.0, 0.0, 0.0, 0.0], 2e-15);
    }
}

#[test]
fn repeated_points_are_averaged_and_weightless_ones_ignored() {
    for method in METHODS {
        let options = with(method).weights(&[1.0, 3.0, 1.0, 0.0]);
        let resampler = Resampler::new(&[0.0, 0.0, 3.0, 1.0], &[0.0, 3.0], 2, &options).unwrap();
        assert_close(
            &resampler.apply(&[1.0, 5.0, 7.0, f64::NAN], Axis(0)).unwrap(),
            &[4.0, 7.0],
            1e-15,
        );
    }
}

#[test]
fn the_condition_number_of_equal_spacing_is_that_of_the_weights() {
    let sources: Vec<f64> = (0..128).map(|j| f64::from(j) * TAU / 128.0).collect();
    let weights: Vec<f64> = (0..128).map(|j| 1.0 + 48.0 * f64::from(j) / 127.0).collect();
    for method in METHODS {
        let fit = Fit::<f64>::new(&sources, 128, &with(method).weights(&weights)).unwrap();
        assert!((fit.condition_number().unwrap() - 7.0).abs() < 5e-3);
    }
}

#[test]
fn the_dense_method_loses_digits_only_as_the_condition_number() {
    let sources: Vec<f64> = (0..200).map(|j| f64::from(j) * TAU * 0.7 / 200.0).collect();
    let coefficients = gaussian::<C64, _>(31, 1);
    let fit = Fit::new(&sources, 31, &Options::default()).unwrap();
    let condition = fit.condition_number().unwrap();
    assert!(condition > 1e5);
    let values = waves(&sources, 31).dot(&coefficients);
    assert_close(&fit.apply(&values, Axis(0)).unwrap(), &coefficients, condition * 1e-15);
}

#[test]
fn the_fast_method_keeps_its_bound_or_refuses() {
    fn check<T: trigresample::Real>(last_accepted: usize) {
        let sources: Vec<f64> = (0..132).map(|j| 0.031 * f64::from(j)).collect();
        for modes in (3..=41).step_by(2) {
            let fit = Fit::<T>::new(&sources, modes, &with(Method::ToeplitzNufft));
            if modes > last_accepted {
                assert_eq!(fit.unwrap_err(), Error::IllConditioned { modes });
                continue;
            }
            let dense = Fit::<f64>::new(&sources, modes, &Options::default()).unwrap();
            let bound = dense.condition_number().unwrap().powi(2) * T::epsilon().widen();
            let constant = Vec::from_iter((0..modes).map(|k| f64::from(k == modes / 2)));
            let found = fit.unwrap().apply(&[T::one(); 132], Axis(0)).unwrap();
            assert_close(&found, &constant, 2.0 * bound);
        }
    }
    check::<f64>(29);
    check::<f32>(13);
}

#[test]
fn damping_adds_the_mean_square_even_with_few_points() {
    let damping = 0.7;
    for (count, modes) in [(70, 9), (70, 32), (12, 33), (12, 32), (1, 2)] {
        let sources = uniform_points(count, 1);
        let weights = gaussian::<f64, _>(count, 3).mapv(|w| 2.0 + w.abs());
        let values = gaussian::<f64, _>(count, 4);
        let minimiser = |matrix: Array2<C64>, mean_squares: Array1<f64>| {
            let adjoint = matrix.t().mapv(|z| z.conj()) * weights.mapv(C64::from);
            let penalty =
                Array2::from_diag(&mean_squares.mapv(|m| C64::from(m * damping * damping)));
            dense_solve(
                adjoint.dot(&matrix) + penalty,
                &adjoint.dot(&values.mapv(C64::from)).to_vec(),
            )
        };
        let complex = minimiser(waves(&sources, modes), Array1::ones(modes));
        let halves = Array1::from_shape_fn(modes, |index| if index == 0 { 1.0 } else { 0.5 });
        let real = minimiser(real_waves(&sources, modes).mapv(C64::from), halves);
        for method in METHODS {
            let options = with(method).weights(weights.as_slice().unwrap()).damping(damping);
            let fit = Fit::new(&sources, modes, &options).unwrap();
            assert_close(&fit.apply(&values, Axis(0)).unwrap(), &complex, 3e-13);
            let fit = RealFit::new(&sources, modes, &options).unwrap().clone();
            assert_close(&fit.apply(&values, Axis(0)).unwrap(), &real, 3e-13);
        }
    }
    for value in [-1.0, f64::NAN, 1e200] {
        let fit = Fit::<f64>::new(&[0.0], 1, &Options::default().damping(value));
        assert!(matches!(fit, Err(Error::Damping { .. })));
    }
    let fit = Fit::<f64>::new(&[0.0; 0], 1, &Options::default().damping(1.0));
    assert_eq!(fit.unwrap_err(), Error::TooFewPoints { modes: 1, distinct: 0 });
}

#[test]
fn spacing_weights_bound_the_condition_number() {
    let mut sources = jittered(120, 1);
    sources.extend(uniform_points(3000, 2).iter().map(|x| 1.0 + x / 100.0));
    let weights = spacing_weights(&sources).unwrap();
    assert_close(&[weights.iter().sum::<f64>()], &[3120.0], 1e-14);
    let condition = |options| Fit::<f64>::new(&sources, 21, &options).unwrap().condition_number();
    // No gap is wider than two of the 120 cells.
    let share = 2.0 * 21.0 / 120.0;
    assert!(
        condition(Options::default().weights(&weights)).unwrap() < (1.0 + share) / (1.0 - share)
    );
    assert!(condition(Options::default()).unwrap() > 10.0);
    assert_eq!(spacing_weights(&[2.0, 2.0]), Ok(vec![1.0, 1.0]));
    assert_eq!(spacing_weights(&[0.0; 0]), Ok(vec![]));
}

#[test]
fn bad_input_is_a_typed_error() {
    for method in METHODS {
        let fit = |sources: &[f64], modes, options: Options<'_>| {
            Fit::<f64>::new(sources, modes, &options.method(method))
        };
        let plain = Options::default();
        assert_eq!(
            fit(&[0.0, 1.0, 1.0], 3, plain).unwrap_err(),
            Error::TooFewPoints { modes: 3, distinct: 2 }
        );
        assert_eq!(fit(&[0.0], 0, plain).unwrap_err(), Error::NoModes);
        assert!(matches!(
            fit(&[0.0, f64::NAN], 1, plain),
            Err(Error::PointNotFinite { index: 1, .. })
        ));
        assert!(matches!(
            fit(&[0.0], 1, plain.weights(&[-1.0])),
            Err(Error::Weight { index: 0, .. })
        ));
        assert!(matches!(fit(&[0.0], 1, plain.weights(&[])), Err(Error::Shape { .. })));
        let huddled: Vec<f64> = (0..100).map(|j| f64::from(j) / 100.0).collect();
        assert_eq!(fit(&huddled, 30, plain).unwrap_err(), Error::IllConditioned { modes: 30 });

        let fit = fit(&[0.0, 2.0], 2, plain).unwrap();
        assert!(matches!(fit.apply(&[1.0], Axis(0)), Err(Error::Shape { .. })));
        assert!(matches!(fit.apply(aview1(&[1.0, 2.0]), Axis(1)), Err(Error::Axis { .. })));
        assert_eq!(fit.apply(&[1.0, f64::NAN], Axis(0)), Err(Error::ValueNotFinite));
    }
}

proptest! {
    #![proptest_config(testkit::seeded(64))]

    /// The points are too few, repeated, or crowded into a part of the circle.
    #[test]
    fn a_fit_is_that_of_the_svd_or_has_a_reason_to_fail(
        (modes, distinct, repeats) in (1..20_usize, 1..40_usize, 1..3_usize),
        span in 0.2..1.0,
        damping in prop::sample::select(vec![0.0, 1e-12, 1e-5, 0.1]),
        seed in 0..999_u64,
    ) {
        let sources = Vec::from_iter(uniform_points(distinct, seed).iter().map(|x| x * span)).repeat(repeats);
        let values = gaussian::<C64, _>(sources.len(), seed);
        let svd = testkit::Svd::new(&waves(&sources, modes));
        let singular = svd.values();
        let condition = singular[0].hypot(damping) / singular[modes - 1].hypot(damping);
        for method in METHODS {
            match Fit::new(&sources, modes, &with(method).damping(damping)) {
                Ok(fit) => {
                    let truth = svd.minimiser(values.as_slice().unwrap(), damping, modes.min(distinct));
                    assert_close(&fit.apply(&values, Axis(0)).unwrap(), &truth, 4e-15 * condition.powi(2));
                    assert!(condition < 2e7);
                }
                Err(error) => assert!(condition > 1e6, "{error}, where κ is {condition:e}"),
            }
        }
    }

    #[test]
    fn polynomials_are_reproduced(modes in 1..120_usize, seed in 0..999_u64) {
        let sources = jittered(2 * modes + 1, seed);
        let targets = uniform_points(40, seed + 1);
        let coefficients = gaussian::<C64, _>(modes, seed);
        for method in METHODS {
            let resampler = Resampler::new(&sources, &targets, modes, &with(method)).unwrap();
            let resampled = resampler.apply(&waves(&sources, modes).dot(&coefficients), Axis(0)).unwrap();
            assert_close(&resampled, &waves(&targets, modes).dot(&coefficients), 4e-15);
        }
    }
}
