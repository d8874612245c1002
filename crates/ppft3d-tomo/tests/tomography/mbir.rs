//! The prior across slices, on exact line integrals of balls.

use ndarray::{Array2, Array3, Axis, s};
use ppft3d_tomo::{
    Center, Geometry, Job, Method, Options, Reconstructor, Scan, Workspace, reconstruct,
};
use testkit::{Phantom, relative_error, uniform_points, with_threads};

use crate::scans::{fbp, geometry, noisy, run, stacked};
use crate::{blob, blob_projections, half_turn, steps};

const N: usize = 48;

fn mbir() -> Options {
    Options::default().method(Method::Mbir)
}

fn wedge() -> Vec<f64> {
    steps(-60.0, 4.0, 31)
}

struct Case {
    projections: Array3<f64>,
    geometry: Geometry,
    truth: Array3<f64>,
}

impl Case {
    /// Balls of 5 to 14 voxels across, of which every row cuts a few.
    fn of_grains(rows: usize, angles: &[f64], noise: f64) -> Self {
        let draws =
            Vec::from_iter(uniform_points(5 * rows, 4).iter().map(|at| at / std::f64::consts::PI));
        let cut = |row: usize| {
            let disc = |(ball, draw): (usize, &[f64])| {
                let height = (row as f64 - ball as f64) * 2.0 / N as f64;
                let radius = ((0.2 + 0.1 * draw[0]).powi(2) - height * height).sqrt();
                (radius > 0.0).then(|| {
                    [0.6 + 0.3 * draw[1], radius, radius, 0.5 * draw[2], 0.5 * draw[3], 0.0]
                })
            };
            Phantom::new(&Vec::from_iter(draws.chunks(5).enumerate().filter_map(disc)))
        };
        let sinograms = (0..rows).map(|row| cut(row).sinogram(angles, N, 23.5));
        Self {
            projections: noisy(stacked(sinograms), noise, 9),
            geometry: geometry(angles, N, Center::Middle),
            truth: stacked((0..rows).map(|row| cut(row).slice(N, N))).permuted_axes([1, 0, 2]),
        }
    }

    fn of_a_gaussian(rows: usize, angles: &[f64], noise: f64) -> Self {
        let height = |row: usize| {
            (-(row as f64 - rows as f64 / 2.0).powi(2) / (rows * rows / 8) as f64).exp()
        };
        let middle = blob_projections(angles, N, &vec![23.5; angles.len()]).remove_axis(Axis(1));
        Self {
            projections: noisy(stacked((0..rows).map(|row| &middle * height(row))), noise, 9),
            geometry: geometry(angles, N, Center::Middle),
            truth: stacked((0..rows).map(|row| blob(N, N) * height(row))).permuted_axes([1, 0, 2]),
        }
    }

    fn volume(&self, options: &Options) -> Array3<f64> {
        reconstruct(&self.projections, &self.geometry, options).unwrap()
    }

    fn error(&self, options: &Options) -> f64 {
        relative_error(&self.volume(options), &self.truth)
    }

    fn job(&self) -> Job<'_, f64> {
        Job::new(Scan::new(&self.projections), &self.geometry, &mbir()).unwrap()
    }
}

#[test]
fn it_is_below_tv_and_near_the_best_of_its_weights() {
    let cases = [
        ("few views", Case::of_grains(12, &half_turn(16), 0.01), 0.97),
        ("a wedge", Case::of_grains(12, &wedge(), 0.01), 0.97),
        ("a low dose", Case::of_grains(12, &half_turn(60), 0.1), 0.9),
        ("a smooth object", Case::of_a_gaussian(16, &half_turn(30), 0.03), 0.7),
    ];
    for (name, case, share) in cases {
        let outcome = run(Scan::new(&case.projections), &case.geometry, &mbir());
        let (error, of_tv) =
            (relative_error(&outcome.volume, &case.truth), case.error(&Options::default()));
        assert!(error < share * of_tv, "{name}: {error} against {of_tv}");
        for (weight, curvature) in [(0.4, 1.0), (2.5, 1.0), (1.0, 0.1), (1.0, 10.0)] {
            let other = mbir()
                .weight(weight * outcome.survey.weight)
                .curvature(curvature * outcome.survey.curvature);
            let other = case.error(&other);
            assert!(
                error < 1.15 * other,
                "{name}: {error}, and {other} with {weight} and {curvature} times"
            );
        }
        assert_eq!(
            outcome.survey.curvature > 0.02,
            name == "a smooth object",
            "{name}: {:?}",
            outcome.survey
        );
    }
}

#[test]
fn the_smallest_blocks_move_no_voxel_beyond_the_bound_and_threads_no_bit() {
    let cases = [
        (Case::of_grains(36, &half_turn(16), 0.01), 0.005),
        (Case::of_a_gaussian(44, &half_turn(30), 0.05), 0.005),
        (Case::of_grains(60, &wedge(), 0.08), 0.03),
    ];
    for (index, (case, bound)) in cases.iter().enumerate() {
        let survey = case.job().survey().unwrap();
        let in_blocks = |bytes: usize| {
            let mut volume = Array3::zeros(case.truth.raw_dim());
            let job = case.job().block_bytes(bytes);
            job.driver(&survey)
                .unwrap()
                .reconstruct_into(0, &mut volume, &mut Workspace::new())
                .unwrap();
            volume
        };
        let (whole, parts) = (in_blocks(usize::MAX), in_blocks(0));
        let largest = whole.fold(0.0, |peak, value| value.max(peak));
        assert!(parts != whole, "case {index} has one block");
        assert!(
            (&parts - &whole).iter().all(|moved| moved.abs() < bound * largest),
            "case {index}"
        );
        if index == 0 {
            assert_eq!(with_threads(3, || case.job().survey().unwrap()), survey);
            assert_eq!(with_threads(1, || in_blocks(0)), parts);
            assert_eq!(with_threads(5, || in_blocks(0)), parts);
        }
    }
}

#[test]
fn chosen_rows_have_their_neighbours_unless_those_are_unreadable() {
    let mut case = Case::of_grains(24, &half_turn(20), 0.02);
    let whole = case.volume(&mbir());
    let part = |case: &Case| {
        run(Scan::new(&case.projections).rows(11..13), &case.geometry, &mbir()).volume
    };
    assert!(relative_error(&part(&case), whole.slice(s![11..13, .., ..])) < 1e-3);
    case.projections.slice_mut(s![.., ..10, ..]).fill(f64::NAN);
    assert!(relative_error(&part(&case), whole.slice(s![11..13, .., ..])) < 0.1);
}

#[test]
fn given_weights_stay_and_auto_repeats_its_choice() {
    let case = Case::of_grains(8, &half_turn(20), 0.02);
    let survey =
        |options: &Options| run(Scan::new(&case.projections), &case.geometry, options).survey;
    let (free, smooth) = (survey(&mbir()), survey(&mbir().curvature(0.25)));
    assert!(smooth.curvature == 0.25 && smooth.weight != free.weight);
    let flat = survey(&mbir().weight(0.0));
    assert!(flat.weight == 0.0 && flat.curvature > 2.0 * free.curvature);

    let plan = Reconstructor::new(&case.geometry, &mbir(), &case.projections).unwrap();
    assert!((plan.weight() / free.weight - 1.0).abs() < 0.05 && plan.curvature() == free.curvature);
    assert!(
        relative_error(&plan.reconstruct(&case.projections).unwrap(), &case.volume(&mbir())) < 0.01
    );

    let (job, chosen) = case.job().auto().unwrap();
    let value = |name| {
        chosen.iter().find(|set| set.option == name).unwrap().value.as_ref().unwrap().parse()
    };
    let settled = job.survey().unwrap();
    assert_eq!((Ok(settled.weight), Ok(settled.curvature)), (value("weight"), value("curvature")));
    assert!((settled.weight / free.weight - 1.0).abs() < 0.1);
}

#[test]
fn constraints_and_fields_are_those_of_tv() {
    let case = Case::of_grains(6, &wedge(), 0.02);
    let support = Array2::from_shape_fn((N, N), |(i, _)| (4..44).contains(&i));
    let confined = case.volume(&mbir().support(support));
    assert!(
        confined.iter().all(|&value| value >= 0.0) && confined.slice(s![.., ..4, ..]).sum() == 0.0
    );
    assert!(relative_error(&confined, &case.truth) < case.error(&Options::default()));
    let negative = reconstruct(&-&case.projections, &case.geometry, &mbir().allow_negative(true));
    assert!(relative_error(&-negative.unwrap(), &case.truth) < 0.3);

    // A slab that is wider than the detector.
    let slab = Phantom::new(&[[1.0, 30.0, 0.25, 0.0, 0.0, 0.0], [1.0, 0.2, 0.1, 0.1, 0.0, 0.0]]);
    let projections = noisy(stacked(vec![slab.sinogram(&wedge(), N, 23.5); 5]), 0.01, 2);
    let geometry = case.geometry.thickness(12).unwrap();
    let error = |options: &Options| {
        let volume = reconstruct(&projections, &geometry, options).unwrap();
        relative_error(volume.index_axis(Axis(0), 2), &slab.slice(12, N))
    };
    assert!(error(&mbir()) < 1.05 * error(&Options::default()));
}

#[test]
fn one_sinogram_few_views_and_nothing_at_all_work() {
    let one = Case::of_a_gaussian(4, &half_turn(30), 0.02);
    let one = Case {
        projections: one.projections.slice(s![.., 2..3, ..]).to_owned(),
        truth: one.truth.slice(s![2..3, .., ..]).to_owned(),
        ..one
    };
    assert!(one.error(&mbir()) < 0.8 * one.error(&Options::default()));
    let same = |options: Options| one.volume(&options.weight(0.01).iterations(9));
    assert_eq!(same(mbir().curvature(0.0)), same(Options::default()));

    let few = Case::of_grains(6, &half_turn(9), 0.01);
    assert!(few.error(&mbir()) < 1.02 * few.error(&Options::default()));
    let empty = Array3::<f32>::zeros((30, 3, N));
    assert!(reconstruct(&empty, &one.geometry, &mbir()).unwrap().iter().all(|&value| value == 0.0));
}

#[test]
fn the_curvature_is_checked() {
    let case = Case::of_grains(2, &half_turn(9), 0.0);
    for (options, cause) in [
        (Options::default().curvature(0.1), "must be mbir, not tv"),
        (fbp().curvature(0.1), "must be mbir"),
        (mbir().curvature(f64::NAN), "from 0 to 10000"),
        (mbir().curvature(2e4), "from 0 to 10000"),
    ] {
        let error = reconstruct(&case.projections, &case.geometry, &options).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    let stiffest = mbir().weight(0.0).curvature(1e4);
    let single =
        reconstruct(&case.projections.mapv(|value| value as f32), &case.geometry, &stiffest);
    assert!(relative_error(&single.unwrap(), &case.volume(&stiffest)) < 0.02);
}
