//! Both types against their defining sums.

use std::f64::consts::{PI, TAU};
use std::num::NonZeroU64;

use nufftnd::{Angle, Complex, Error, Nufft, Real, Sign, Workspace};
use proptest::prelude::*;
use testkit::{C64, assert_close, exp_i, gaussian_vec, sum, uniform_points, with_threads};

fn scattered<const D: usize>(count: usize, seed: u64) -> Vec<[f64; D]> {
    uniform_points(D * count, seed).as_chunks().0.to_vec()
}

/// `exp(i k · x)` for each mode, by rows.
fn waves<const D: usize>(point: [f64; D], shape: [usize; D]) -> Vec<C64> {
    point.into_iter().zip(shape).fold(vec![C64::ONE], |outer, (x, count)| {
        let along = Vec::from_iter((0..count as i64).map(|at| exp_i(at - count as i64 / 2, x)));
        outer.iter().flat_map(|outer| along.iter().map(move |wave| outer * wave)).collect()
    })
}

fn wide<T: Real>(value: &Complex<T>) -> C64 {
    C64::new(value.re.widen(), value.im.widen())
}

/// Data of both types with their sums: noise, and the worst case, which is the mode in a corner.
struct Sums<T, const D: usize> {
    points: Vec<[f64; D]>,
    shape: [usize; D],
    sign: Sign,
    type1: Vec<(Vec<Complex<T>>, Vec<C64>)>,
    type2: Vec<(Vec<Complex<T>>, Vec<C64>)>,
}

impl<T: Real, const D: usize> Sums<T, D> {
    fn new(points: Vec<[f64; D]>, shape: [usize; D], sign: Sign) -> Self {
        let turned = |point: &[f64; D]| point.map(|x| if sign == Sign::Plus { x } else { -x });
        let matrix = Vec::from_iter(points.iter().map(|point| waves(turned(point), shape)));
        let len = shape.iter().product();
        let narrow = |value: C64| Complex::new(T::of(value.re), T::of(value.im));
        let of_corner = matrix.iter().map(|row| narrow(row[0].conj())).collect();
        let corner = (0..len).map(|at| narrow(f64::from(at == 0).into())).collect();
        let type1 = [gaussian_vec(points.len(), 1), of_corner].map(|values: Vec<Complex<T>>| {
            let mode =
                |at: usize| sum(matrix.iter().zip(&values).map(|(row, c)| row[at] * wide(c)));
            let truth = (0..len).map(mode).collect();
            (values, truth)
        });
        let type2 = [gaussian_vec(len, 2), corner].map(|modes: Vec<Complex<T>>| {
            let value =
                |row: &Vec<C64>| sum(row.iter().zip(&modes).map(|(wave, f)| wave * wide(f)));
            let truth = matrix.iter().map(value).collect();
            (modes, truth)
        });
        Self { points, shape, sign, type1: type1.into(), type2: type2.into() }
    }

    #[track_caller]
    fn check(&self, tolerance: f64) {
        let tolerance = tolerance.max(Nufft::<T, D>::finest_tolerance());
        let plan = Nufft::<T, D>::new(&self.points, self.shape, tolerance).unwrap();
        println!("{plan:?} at {tolerance:e}");
        for (values, truth) in &self.type1 {
            assert_close(&plan.type1(self.sign, values).unwrap(), truth, tolerance);
        }
        for (modes, truth) in &self.type2 {
            assert_close(&plan.type2(self.sign, modes).unwrap(), truth, tolerance);
        }
    }
}

/// Few points get a small grid and many a large one, so this meets most kernels.
fn sweep<T: Real, const D: usize>(shape: [usize; D]) {
    for count in [3, 60, 700] {
        let sums = Sums::<T, D>::new(scattered(count, 3), shape, Sign::Minus);
        let tolerances = (2..=30).map(|step| 0.1_f64.powf(f64::from(step) / 2.0));
        let finest = Nufft::<T, D>::finest_tolerance();
        tolerances
            .filter(|&tolerance| tolerance > finest / 4.0)
            .for_each(|tolerance| sums.check(tolerance));
    }
}

#[test]
fn every_tolerance_is_met_in_two_dimensions() {
    sweep::<f64, 2>([32, 40]);
    sweep::<f32, 2>([32, 40]);
}

#[test]
fn every_tolerance_is_met_in_three_dimensions() {
    sweep::<f64, 3>([16, 8, 16]);
    sweep::<f32, 3>([16, 8, 16]);
}

proptest! {
    #![proptest_config(testkit::seeded(40))]

    #[test]
    fn any_shape(
        shape in [1..12_usize, 1..12_usize, 1..34_usize],
        count in 1..80_usize,
        digits in 3..15_i32,
        sign in prop_oneof![Just(Sign::Plus), Just(Sign::Minus)],
        seed in 0..9999_u64,
    ) {
        let (tolerance, flat) = (0.1_f64.powi(digits), [shape[2], shape[0]]);
        Sums::<f64, 3>::new(scattered(count, seed), shape, sign).check(tolerance);
        Sums::<f32, 3>::new(scattered(count, seed), shape, sign).check(tolerance);
        Sums::<f64, 2>::new(scattered(count, seed), flat, sign).check(tolerance);
        Sums::<f32, 2>::new(scattered(count, seed), flat, sign).check(tolerance);
    }
}

#[test]
fn axes_of_one_mode() {
    for shape in [[1, 1, 1], [1, 9, 4], [9, 1, 4], [9, 4, 1], [1, 1, 50], [50, 1, 1]] {
        Sums::<f64, 3>::new(scattered(10, 1), shape, Sign::Plus).check(0.0);
    }
}

#[test]
fn points_at_the_ends_on_nodes_and_far_out() {
    let hard =
        [PI, -PI, PI.next_down(), 0.0, -0.0, 1e-300, TAU / 400.0, TAU, -40.0, 3.0 * PI, 700.0, 1e9];
    let pairs = Vec::from_iter(hard.into_iter().flat_map(|x| hard.map(|y| [x, y])));
    for shape in [[200, 3], [5, 300]] {
        Sums::<f64, 2>::new(pairs.clone(), shape, Sign::Plus).check(0.0);
    }
    let triples = pairs.iter().zip(hard.iter().cycle().step_by(5)).map(|(&[x, y], &z)| [x, y, z]);
    Sums::<f64, 3>::new(triples.collect(), [6, 7, 8], Sign::Minus).check(0.0);
}

#[test]
fn single_precision_keeps_its_tolerance_on_a_long_axis_and_at_any_scale() {
    Sums::<f32, 2>::new(scattered(4, 1), [2, 1 << 16], Sign::Plus).check(0.0);
    for scale in [1e25, 1e-25] {
        let mut sums = Sums::<f32, 3>::new(scattered(30, 1), [6, 7, 8], Sign::Plus);
        for (data, truth) in sums.type1.iter_mut().chain(&mut sums.type2) {
            data.iter_mut().for_each(|value| *value *= scale);
            truth.iter_mut().for_each(|value| *value *= f64::from(scale));
        }
        sums.check(0.0);
    }
}

fn crowds<T: Real, const D: usize>() {
    for (count, radius) in [(60, 0.0), (60_000, 0.0), (20_000, 0.01), (20_000, 0.3)] {
        let points =
            scattered::<D>(count, 1).into_iter().map(|point| point.map(|x| 1.0 + radius * x));
        Sums::<T, D>::new(points.collect(), [3; D], Sign::Plus).check(0.0);
    }
}

#[test]
fn rounding_does_not_build_up_in_a_crowd() {
    crowds::<f32, 2>();
    crowds::<f32, 3>();
    crowds::<f64, 2>();
}

fn same_bits<const D: usize>(shape: [usize; D], count: usize) {
    let mut points = scattered::<D>(count, 1);
    points[count / 2..].iter_mut().for_each(|point| *point = point.map(|x| (x / PI).powi(9)));
    let plan = Nufft::<f64, D>::new(&points, shape, 1e-6).unwrap();
    let values = gaussian_vec::<C64>(count, 2);
    let both = || {
        let modes = plan.type1(Sign::Minus, &values).unwrap();
        (plan.type2(Sign::Plus, &modes).unwrap(), modes)
    };
    let alone = with_threads(1, both);
    assert!([2, 3, 7].into_iter().all(|threads| with_threads(threads, both) == alone));
}

#[test]
fn threads_change_no_bit() {
    same_bits([70, 50], 100_000);
    same_bits([20, 12, 14], 20_000);
}

#[test]
fn vectors_share_a_plan_and_a_dirty_workspace() {
    let plan = Nufft::<f64, 3>::new(&scattered(50, 1), [5, 6, 7], 1e-9).unwrap();
    let (mut values, mut workspace) = (gaussian_vec::<C64>(150, 2), Workspace::new());
    values[0].re = f64::NAN;
    let mut modes = vec![C64::ONE; 3 * 210];
    plan.type1_into(Sign::Plus, &values, &mut modes, &mut workspace).unwrap();
    assert_eq!(modes[420..], plan.type1(Sign::Plus, &values[100..]).unwrap());
    plan.type2_into(Sign::Plus, &modes, &mut values, &mut workspace).unwrap();
    assert_eq!(values[50..100], plan.type2(Sign::Plus, &modes[210..420]).unwrap());
}

#[test]
fn points_of_every_type() {
    let sevenths = |count| Angle::from_turns(count, NonZeroU64::new(7).unwrap());
    let exact = Nufft::<f64, 2>::new(&[[sevenths(2), sevenths(-1)]], [4, 4], 1e-13).unwrap();
    let truth = waves([2.0 * TAU / 7.0, -TAU / 7.0], [4, 4]);
    assert_close(&exact.type1(Sign::Plus, &[C64::ONE]).unwrap(), &truth, 1e-13);
    let single = Nufft::<f64, 2>::new(&[[0.1_f32, 3.0]], [4, 4], 1e-13).unwrap();
    let truth = waves([0.1_f32.into(), 3.0], [4, 4]);
    assert_close(&single.type1(Sign::Plus, &[C64::ONE]).unwrap(), &truth, 1e-13);
}

#[test]
fn no_points_give_zeros() {
    let plan = Nufft::<f64, 2>::new(&[[0.0; 2]; 0], [3, 2], 1e-6).unwrap();
    assert_eq!(plan.type1(Sign::Plus, &[]).unwrap(), [C64::ZERO; 6]);
    assert_eq!(plan.type2(Sign::Plus, &[C64::ONE; 6]).unwrap(), []);
}

#[test]
fn bad_input_is_an_error_that_names_its_cause() {
    let refusal = |points: &[[f64; 3]], shape, tolerance| {
        Nufft::<f64, 3>::new(points, shape, tolerance).unwrap_err()
    };
    for (axis, bad) in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY].into_iter().enumerate() {
        let mut points = scattered(400, 1);
        (points[300][axis], points[301][0]) = (bad, bad);
        assert_eq!(refusal(&points, [4, 1, 4], 1e-6), Error::PointNotFinite { index: 300 });
    }
    for tolerance in [0.0, -1.0, 1e-15, f64::NAN] {
        assert!(matches!(refusal(&[], [4; 3], tolerance), Error::Tolerance { .. }));
    }
    for shape in [[4, 0, 4], [usize::MAX; 3], [2048; 3]] {
        assert_eq!(refusal(&[], shape, 1e-6), Error::Size { shape: shape.into(), points: 0 });
    }
    let plan = Nufft::<f64, 2>::new(&scattered(5, 1), [3, 2], f64::INFINITY).unwrap();
    let message = plan.type1(Sign::Plus, &[C64::ONE; 7]).unwrap_err().to_string();
    assert_eq!(message, "the input must hold 10 values, not 7");
    let outcome =
        plan.type2_into(Sign::Plus, &[C64::ONE; 6], &mut [C64::ONE; 4], &mut Workspace::new());
    assert_eq!(outcome, Err(Error::Length { what: "output", expected: 5, actual: 4 }));
}
