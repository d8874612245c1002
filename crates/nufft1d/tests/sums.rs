//! The three types against the defining sums.

use std::f64::consts::{PI, TAU};
use std::num::NonZeroU64;

use nufft1d::{Angle, Complex, Error, Nufft, Real, Sign, Type3, Workspace, direct};
use proptest::prelude::*;
use testkit::{
    C64, assert_close, exp_i, gaussian_vec, relative_error, sum, uniform_points, unit_root,
};

fn widen<T: Real>(z: &Complex<T>) -> C64 {
    C64::new(z.re.widen(), z.im.widen())
}

fn exact_type1<T: Real>(
    points: &[f64],
    sign: i64,
    values: &[Complex<T>],
    modes: usize,
) -> Vec<C64> {
    let mode = |k: i64| sum(points.iter().zip(values).map(|(&x, c)| widen(c) * exp_i(sign * k, x)));
    (-(modes as i64 / 2)..).take(modes).map(mode).collect()
}

fn exact_type2<T: Real>(points: &[f64], sign: i64, modes: &[Complex<T>]) -> Vec<C64> {
    let first = -(modes.len() as i64 / 2);
    points
        .iter()
        .map(|&x| sum((first..).zip(modes).map(|(k, f)| widen(f) * exp_i(sign * k, x))))
        .collect()
}

/// The largest error of both types with both signs.
fn error<T: Real>(points: &[f64], modes: usize, tolerance: f64, scale: f64) -> f64 {
    let plan = Nufft::<T>::new(points, modes, tolerance).unwrap();
    let data = |len, seed| {
        gaussian_vec::<Complex<T>>(len, seed).iter().map(|z| z * T::of(scale)).collect::<Vec<_>>()
    };
    let values = data(points.len(), 1);
    let coefficients = data(modes, 2);
    let errors = [(Sign::Plus, 1), (Sign::Minus, -1)].into_iter().flat_map(|(sign, unit)| {
        [
            relative_error(
                &plan.type1(sign, &values).unwrap(),
                &exact_type1(points, unit, &values, modes),
            ),
            relative_error(
                &plan.type2(sign, &coefficients).unwrap(),
                &exact_type2(points, unit, &coefficients),
            ),
        ]
    });
    errors.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap()
}

#[test]
fn a_plan_for_other_points_is_as_a_new_one() {
    let data = gaussian_vec::<C64>(40, 1);
    for (first, second) in [(1, 300), (300, 1), (90, 0), (90, 70)] {
        let points = uniform_points(second, 2);
        let plan = Nufft::<f64>::new(&uniform_points(first, 1), 40, 1e-13).unwrap();
        let values = plan.with_points(&points).unwrap().type2(Sign::Plus, &data).unwrap();
        let by_definition = |&x: &f64| sum((-20..).zip(&data).map(|(k, mode)| mode * exp_i(k, x)));
        assert_close(&values, &Vec::from_iter(points.iter().map(by_definition)), 1e-13);
    }
}

#[test]
fn a_tighter_tolerance_is_met_and_is_never_worse() {
    fn sweep<T: Real>() {
        let points = uniform_points(200, 1);
        let finest = Nufft::<T>::finest_tolerance();
        let tolerances =
            (1..).map(|step| 0.3_f64.powi(step)).take_while(|&t| t > finest).chain([finest]);
        let mut previous = 1.0;
        for tolerance in tolerances {
            let error = error::<T>(&points, 256, tolerance, 1.0);
            assert!(error <= tolerance && error <= previous, "{error:e} for {tolerance:e}");
            previous = error;
        }
    }
    sweep::<f64>();
    sweep::<f32>();
}

#[test]
fn every_single_mode_meets_the_tolerance_on_even_points() {
    fn sweep<T: Real>(floor: f64) {
        let steps = (1..).map(|step| 0.75_f64.powi(step)).take_while(|&t| t > floor);
        for tolerance in steps.chain([7e-4, floor]) {
            // Even points all lie alike in their cells, so their errors do not average out.
            for shift in (0..8).map(|eighths| f64::from(eighths) / 16.0) {
                let points: Vec<f64> =
                    (0..16).map(|j| TAU * (f64::from(j) + shift) / 16.0).collect();
                let plan = Nufft::<T>::new(&points, 16, tolerance).unwrap();
                for (index, k) in (-8..8).enumerate() {
                    let mut modes = [Complex::<T>::default(); 16];
                    modes[index].re = T::one();
                    let exact: Vec<C64> = points.iter().map(|&x| exp_i(k, x)).collect();
                    assert_close(&plan.type2(Sign::Plus, &modes).unwrap(), &exact, tolerance);
                }
            }
        }
    }
    sweep::<f64>(2e-15);
    sweep::<f32>(1e-6);
}

#[test]
fn a_million_values_at_one_point() {
    for (count, tolerance) in [(1_000_000, 1e-14), (100_000, 2e-15), (90, 2e-15)] {
        let plan = Nufft::<f64>::new(&vec![1.0; count], 64, tolerance).unwrap();
        let exact: Vec<C64> = (-32..32).map(|k| exp_i(k, 1.0) * count as f64).collect();
        assert_close(&plan.type1(Sign::Plus, &vec![C64::ONE; count]).unwrap(), &exact, tolerance);
    }
}

#[test]
fn awkward_points() {
    let points = [
        PI,
        -PI,
        PI.next_down(),
        0.0,
        -0.0,
        1e-300,
        TAU / 8.0,
        TAU * 5.0 / 512.0,
        -40.0,
        3.0 * PI,
        700.0,
        1e15,
    ];
    for modes in [200, 256, 300] {
        assert!(error::<f64>(&points, modes, 1e-14, 1.0) < 1e-14);
        assert!(error::<f32>(&points, modes, 1e-6, 1.0) < 1e-6);
    }
}

#[test]
fn few_modes_and_few_points() {
    for (modes, count) in (1..=33).flat_map(|modes| [0, 1, 10, 60].map(|count| (modes, count))) {
        let error = error::<f64>(&uniform_points(count, 3), modes, 1e-14, 1.0);
        assert!(error < 1e-14, "{error:e} with {modes} modes and {count} points");
    }
}

#[test]
fn single_precision_with_many_modes_or_an_extreme_scale() {
    assert!(error::<f32>(&uniform_points(20, 4), 1 << 16, 1e-6, 1.0) < 1e-6);
    for scale in [1e-25, 1e25] {
        assert!(error::<f32>(&uniform_points(100, 5), 100, 1e-6, scale) < 1e-6);
    }
}

#[test]
fn many_points_on_few_modes() {
    // Too many for the table of kernel values, and hundreds of chunks to a cell.
    let points = uniform_points(150_000, 6);
    assert!(error::<f64>(&points[..70_001], 5, 1e-14, 1.0) < 1e-14);
    let ones = vec![Complex::new(0.1_f32, 0.0); points.len()];
    let modes = Nufft::new(&points, 6, 1e-6).unwrap().type1(Sign::Plus, &ones).unwrap();
    assert_close(&modes, &exact_type1(&points, 1, &ones, 6), 1e-6);
}

#[test]
fn fractions_of_a_turn_are_exact() {
    let points: Vec<Angle> =
        (0..20).map(|j| Angle::from_turns(j * j, NonZeroU64::new(997).unwrap())).collect();
    let modes = gaussian_vec::<C64>(20_000, 7);
    let exact = |j: i64| sum((-10_000..).zip(&modes).map(|(k, f)| f * unit_root(k * j * j, 997)));
    let values =
        Nufft::new(&points, modes.len(), 2e-15).unwrap().type2(Sign::Plus, &modes).unwrap();
    assert_close(&values, &(0..20).map(exact).collect::<Vec<_>>(), 2e-15);
}

#[test]
fn the_direct_sums_are_right_to_rounding() {
    let points = uniform_points(90, 8);
    let data = gaussian_vec::<C64>(90, 9);
    assert_close(
        &direct::type1(&points, Sign::Minus, &data, 71).unwrap(),
        &exact_type1(&points, -1, &data, 71),
        3e-16,
    );
    assert_close(
        &direct::type2(&points, Sign::Plus, &data).unwrap(),
        &exact_type2(&points, 1, &data),
        3e-16,
    );
}

/// Every line of a batch, in a dirty workspace and beside a NaN, against its defining sums.
fn check_batch<T: Real>(points: &[f64], modes: usize, tolerance: f64) {
    const COUNT: usize = 19;
    let plan = Nufft::<T>::new(points, modes, tolerance).unwrap();
    let workspace = &mut Workspace::new();
    let batch = |len: usize| {
        let mut data = gaussian_vec::<Complex<T>>(COUNT * len, 1);
        data[0].re = T::nan();
        data
    };
    let (values, coefficients) = (batch(points.len()), batch(modes));
    let (mut spectra, mut results) = (coefficients.clone(), values.clone());
    for (sign, unit) in [(Sign::Plus, 1), (Sign::Minus, -1)] {
        plan.type1_into(sign, &values, &mut spectra, workspace).unwrap();
        plan.type2_into(sign, &coefficients, &mut results, workspace).unwrap();
        let lines = values.chunks(points.len()).skip(1);
        let exact: Vec<C64> =
            lines.flat_map(|line| exact_type1(points, unit, line, modes)).collect();
        assert_close(&spectra[modes..], &exact, tolerance);
        let lines = coefficients.chunks(modes).skip(1);
        let exact: Vec<C64> = lines.flat_map(|line| exact_type2(points, unit, line)).collect();
        assert_close(&results[points.len()..], &exact, tolerance);
    }
}

#[test]
fn a_batch_meets_the_tolerance_in_every_line() {
    for (count, modes) in
        [(1, 70), (50, 1), (50, 2), (50, 31), (37, 32), (70, 33), (30, 96), (3, 257)]
    {
        let points = uniform_points(count, 1);
        for tolerance in [1e-2, 1e-9, 2e-15] {
            check_batch::<f64>(&points, modes, tolerance);
        }
        check_batch::<f32>(&points, modes, 1e-6);
    }
    check_batch::<f64>(&[PI, -PI, PI.next_down(), 0.0, TAU / 8.0, -40.0, 1e15], 200, 2e-15);
    // Several sums for one cell, and then too many.
    for count in [300, 1100] {
        let crowded: Vec<f64> = uniform_points(count, 2).iter().map(|x| x / 100.0).collect();
        check_batch::<f64>(&crowded, 6, 2e-15);
    }
}

#[test]
fn a_batch_with_shifted_modes_or_of_type_3() {
    let points = uniform_points(60, 1);
    let values = gaussian_vec::<C64>(19 * 60, 2);
    let by_definition = |frequencies: &[i64], divisor: f64| -> Vec<C64> {
        let mode = |line: &[C64], k: i64| {
            sum(points.iter().zip(line).map(|(&x, c)| c * exp_i(-k, x / divisor)))
        };
        values.chunks(60).flat_map(|line| frequencies.iter().map(move |&k| mode(line, k))).collect()
    };
    let plan = Nufft::<f64>::for_range(&points[1..], 1000..1060, 1e-14).unwrap();
    let plan = plan.with_points(&points).unwrap();
    let modes = plan.type1(Sign::Minus, &values).unwrap();
    assert_close(&modes, &by_definition(&Vec::from_iter(1000..1060), 1.0), 1e-14);
    let value = |line: &[C64], x: f64| sum((1000..).zip(line).map(|(k, f)| f * exp_i(k, x)));
    let exact = values.chunks(60).flat_map(|line| points.iter().map(move |&x| value(line, x)));
    assert_close(&plan.type2(Sign::Plus, &values).unwrap(), &Vec::from_iter(exact), 1e-14);

    let numerators: Vec<i64> = (0..45).map(|j| 9000 + j * j).collect();
    let frequencies: Vec<f64> = numerators.iter().map(|&k| k as f64 / 64.0).collect();
    let plan = Type3::<f64>::new(&points, &frequencies, 2e-14).unwrap();
    let on = |threads| testkit::with_threads(threads, || plan.apply(Sign::Minus, &values).unwrap());
    assert_close(&on(1), &by_definition(&numerators, 64.0), 2e-14);
    assert!(on(1) == on(3));
}

#[test]
fn long_grids_in_two_passes() {
    let points = uniform_points(6, 1);
    for modes in [40_000, 49_151, 73_001] {
        assert!(error::<f64>(&points, modes, 2e-15, 1.0) < 2e-15);
    }
    assert!(error::<f32>(&points, 65_537, 1e-6, 1.0) < 1e-6);
}

#[test]
#[cfg_attr(not(feature = "rayon"), ignore = "it needs threads")]
fn threads_change_no_bit_of_a_large_transform() {
    // Half of the points crowd into a few cells, around a cut between two sections.
    let mut points = uniform_points(60_000, 1);
    points[..30_000].iter_mut().for_each(|x| *x = *x * 1e-3 + TAU * 19_968.0 / 98_304.0);
    let values = gaussian_vec::<C64>(points.len(), 2);
    let plan = Nufft::<f64>::new(&points, 45_000, 1e-13).unwrap();
    let there_and_back = || {
        let modes = plan.type1(Sign::Plus, &values).unwrap();
        (plan.type2(Sign::Minus, &modes).unwrap(), modes)
    };
    let (back, modes) = testkit::with_threads(3, there_and_back);
    assert!(testkit::with_threads(1, there_and_back) == (back.clone(), modes.clone()));
    let mode = |k: i64| sum(points.iter().zip(&values).map(|(&x, c)| c * exp_i(k, x)));
    let probes = [-22_500, -7, 0, 11_111, 22_499];
    assert_close(&probes.map(|k| modes[(k + 22_500) as usize]), &probes.map(mode), 1e-13);
    assert_close(&back[29_997..30_003], &exact_type2(&points[29_997..30_003], -1, &modes), 1e-13);
}

#[test]
fn any_range_of_modes() {
    for (count, range) in [(80, 0..33), (80, -1_000_040..-1_000_000), (3, 7..12)] {
        let points = uniform_points(count, 1);
        let plan = Nufft::<f64>::for_range(&points[1..], range.clone(), 1e-14).unwrap();
        let plan = plan.with_points(&points).unwrap();
        assert_eq!(plan.range(), range);
        let values = gaussian_vec::<C64>(count, 2);
        let mode = |k: i64| sum(points.iter().zip(&values).map(|(&x, c)| c * exp_i(-k, x)));
        let modes: Vec<C64> = range.clone().map(mode).collect();
        assert_close(&plan.type1(Sign::Minus, &values).unwrap(), &modes, 1e-14);
        let value = |&x: &f64| sum(range.clone().zip(&modes).map(|(k, f)| f * exp_i(k, x)));
        let expected: Vec<C64> = points.iter().map(value).collect();
        assert_close(&plan.type2(Sign::Plus, &modes).unwrap(), &expected, 1e-14);
    }
    for range in [5..5, i64::MIN..i64::MAX] {
        assert!(matches!(Nufft::<f64>::for_range(&[0.0], range, 1e-3), Err(Error::Size { .. })));
    }
}

/// The error of type 3 with both signs. Frequencies are multiples of 1/64, for the oracle's sake.
fn type3_error<T: Real>([x_middle, x_scale, s_middle, s_scale]: [f64; 4], tolerance: f64) -> f64 {
    let points: Vec<f64> = uniform_points(150, 1).iter().map(|x| x_middle + x_scale * x).collect();
    let numerator = |s: &f64| (64.0 * (s_middle + s_scale * s)) as i64;
    let numerators: Vec<i64> = uniform_points(120, 2).iter().map(numerator).collect();
    let frequencies: Vec<f64> = numerators.iter().map(|&k| k as f64 / 64.0).collect();
    let values = gaussian_vec::<Complex<T>>(150, 3);
    let plan = Type3::<T>::new(&points, &frequencies, tolerance).unwrap();
    let errors = [(Sign::Plus, 1), (Sign::Minus, -1)].map(|(sign, unit)| {
        let terms = |k: i64| {
            points.iter().zip(&values).map(move |(&x, c)| widen(c) * exp_i(unit * k, x / 64.0))
        };
        let exact: Vec<C64> = numerators.iter().map(|&k| sum(terms(k))).collect();
        let direct = direct::type3(&points, sign, &values, &frequencies).unwrap();
        assert_close(&direct, &exact, 2.0 * T::epsilon().widen());
        relative_error(&plan.apply(sign, &values).unwrap(), &exact)
    });
    errors.into_iter().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap()
}

#[test]
fn type3_meets_its_tolerance_wherever_the_sets_lie() {
    let sets = [
        [0.0, 1.0, 0.0, 40.0],
        [1e6, 3.0, -5e4, 20.0],
        [0.0, 1e-9, 7.0, 1.0],
        [2.5, 0.0, 0.0, 1e3],
        [0.0, 50.0, 3.0, 0.0],
        [0.0, 1e4, 0.0, 1e4],
    ];
    for set in sets {
        for tolerance in (1..14).map(|digits| 0.1_f64.powi(digits)).chain([2e-14]) {
            let error = type3_error::<f64>(set, tolerance);
            assert!(error <= tolerance, "{error:e} for {tolerance:e} on {set:?}");
        }
        assert!(type3_error::<f32>(set, 4e-6) <= 4e-6);
    }
}

#[test]
fn type3_of_nothing_and_of_bad_input() {
    let plan = |points: &[f64], frequencies: &[f64]| Type3::<f64>::new(points, frequencies, 1e-6);
    assert_eq!(plan(&[], &[1.0]).unwrap().apply(Sign::Plus, &[]), Ok(vec![C64::ZERO]));
    assert_eq!(plan(&[1.0], &[]).unwrap().apply(Sign::Plus, &[C64::ONE]), Ok(vec![]));
    assert_eq!(plan(&[f64::NAN], &[1.0]).unwrap_err(), Error::PointNotFinite { index: 0 });
    let infinite = plan(&[1.0], &[1.0, f64::INFINITY]);
    assert_eq!(infinite.unwrap_err(), Error::FrequencyNotFinite { index: 1 });
    assert!(matches!(plan(&[1e200], &[1e200]), Err(Error::Span { .. })));
    let wide: Vec<f64> = uniform_points(3000, 1).iter().map(|x| 1e5 * x).collect();
    assert!(matches!(plan(&wide, &wide), Err(Error::Span { .. })));
}

#[test]
fn bad_input_is_a_typed_error() {
    for bad in [f32::NAN, f32::INFINITY] {
        assert_eq!(
            Nufft::<f32>::new(&[0.0, 1.0, bad], 8, 1e-3).unwrap_err(),
            Error::PointNotFinite { index: 2 }
        );
    }
    for tolerance in [1e-8, 0.0, -1.0, f64::NAN] {
        assert!(matches!(Nufft::<f32>::new(&[0.0], 8, tolerance), Err(Error::Tolerance { .. })));
    }
    for modes in [0, usize::MAX] {
        assert!(matches!(Nufft::<f64>::new(&[0.0], modes, 1e-3), Err(Error::Size { .. })));
    }
    let plan = Nufft::<f64>::new(&[0.0, 1.0], 8, 1e-3).unwrap();
    assert_eq!(
        plan.type2(Sign::Plus, &[C64::ONE; 7]),
        Err(Error::Length { what: "input", expected: 8, actual: 7 })
    );
    let outcome =
        plan.type1_into(Sign::Plus, &[C64::ONE; 2], &mut [C64::ONE; 9], &mut Workspace::new());
    assert_eq!(outcome, Err(Error::Length { what: "output", expected: 8, actual: 9 }));
}

proptest! {
    #![proptest_config(testkit::seeded(64))]

    #[test]
    fn the_types_are_adjoint_at_any_tolerance(count in 1..300_usize, modes in 1..300_usize, digits in 1..14, seed in 0..999_u64) {
        let plan = Nufft::<f64>::new(&uniform_points(count, seed), modes, 0.1_f64.powi(digits)).unwrap();
        let values = gaussian_vec::<C64>(count, seed);
        let spectrum = plan.type1(Sign::Minus, &values).unwrap();
        let left = sum(spectrum.iter().map(|f| f * f.conj()));
        let right = sum(values.iter().zip(plan.type2(Sign::Plus, &spectrum).unwrap()).map(|(c, d)| c * d.conj()));
        prop_assert!((left - right).norm() <= 2e-15 * left.norm());
    }
}
