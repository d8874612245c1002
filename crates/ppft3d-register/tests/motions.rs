//! Registration of clusters of Gaussians, which are evaluated where they are moved to, and so
//! never interpolated.

use std::f64::consts::PI;

use ndarray::{Array1, Array2, Array3, array, s};
use ppft3d_register::{Error, Options, Registration, Warning, register};
use testkit::{assert_close, gaussian, uniform_points, with_threads};

const SHAPE: [usize; 3] = [41, 41, 41];

/// Each row is a place within 13 voxels of the origin.
fn molecule(seed: u64) -> Array2<f64> {
    Array2::from_shape_vec((60, 3), uniform_points(180, seed)).unwrap() * array![2.8, 2.4, 2.0]
}

/// By Rodrigues' formula.
fn rotation(axis: [f64; 3], degrees: f64) -> Array2<f64> {
    let [x, y, z] = axis;
    let twist = array![[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]] / (x * x + y * y + z * z).sqrt();
    let (sin, cos) = degrees.to_radians().sin_cos();
    Array2::eye(3) + sin * &twist + (1.0 - cos) * twist.dot(&twist)
}

fn middle(shape: [usize; 3]) -> Array1<f64> {
    shape.iter().map(|&len| (len - 1) as f64 / 2.0).collect()
}

/// The origin is the middle of the box.
fn draw(atoms: &Array2<f64>, shape: [usize; 3], voxel: [f64; 3]) -> Array3<f64> {
    let mut volume = Array3::zeros(shape);
    for atom in atoms.rows() {
        let bell = |axis: usize| {
            let offset =
                |index: usize| (index as f64 - middle(shape)[axis]) * voxel[axis] - atom[axis];
            Array1::from_shape_fn(shape[axis], |index| (-offset(index).powi(2) / 4.5).exp())
        };
        let [a, b, c] = [0, 1, 2].map(bell);
        for ((i, j), mut row) in
            ndarray::indices((shape[0], shape[1])).into_iter().zip(volume.rows_mut())
        {
            row.scaled_add(a[i] * b[j], &c);
        }
    }
    volume
}

/// A position `x` about the middle of the moving box is `turn · x + shift` about that of the fixed one.
struct Scene {
    atoms: Array2<f64>,
    turn: Array2<f64>,
    shift: Array1<f64>,
    shape: [usize; 3],
    voxel: [f64; 3],
}

impl Scene {
    fn random(seed: u64, hand: f64) -> Self {
        let draws = gaussian::<f64, _>(6, seed);
        let degrees = 120.0 + 60.0 * uniform_points(1, seed)[0] / PI;
        let turn = hand * rotation([draws[0], draws[1], draws[2]], degrees);
        Self {
            atoms: molecule(seed),
            turn,
            shift: 1.5 * &draws.slice(s![3..]),
            shape: SHAPE,
            voxel: [1.0; 3],
        }
    }

    fn fixed(&self) -> Array3<f64> {
        draw(&self.atoms, SHAPE, [1.0; 3])
    }

    fn moving(&self) -> Array3<f64> {
        draw(&(&self.atoms - &self.shift).dot(&self.turn), self.shape, self.voxel)
    }

    /// The degrees and the voxels by which the matrix is off.
    fn errors(&self, found: &Registration) -> [f64; 2] {
        let matrix = ndarray::arr2(&found.matrix());
        assert_eq!(matrix.row(3), array![0.0, 0.0, 0.0, 1.0]);
        let linear = matrix.slice(s![..3, ..3]);
        let turn = &linear / &ndarray::arr1(&self.voxel) - &self.turn;
        let landing = linear.dot(&middle(self.shape)) + matrix.slice(s![..3, 3])
            - middle(SHAPE)
            - &self.shift;
        [(turn.pow2().sum() / 2.0).sqrt().to_degrees(), landing.pow2().sum().sqrt()]
    }

    #[track_caller]
    fn check(&self, found: &Registration, most: [f64; 2]) {
        let errors = self.errors(found);
        assert!(errors[0] < most[0] && errors[1] < most[1], "{errors:?}");
    }
}

#[test]
fn clean_volumes_in_any_boxes_with_any_gain_and_offset() {
    for (seed, shape, gain) in
        [(1, [41, 41, 41], 1e-20), (2, [30, 47, 36], -3.0), (3, [90, 64, 75], 1e20)]
    {
        let scene = Scene { shape, ..Scene::random(seed, 1.0) };
        let [fixed, moving] = [scene.fixed(), gain * (scene.moving() + 7.0)]
            .map(|volume| volume.mapv(|value| value as f32));
        let found = register(&fixed, &moving, &Options::default()).unwrap();
        scene.check(&found, [0.02, 0.002]);
        assert!(found.correlation() * gain.signum() > 0.9999 && !found.is_mirrored());
        assert_eq!(found.warnings(), []);
    }
}

#[test]
fn noise_and_the_other_hand() {
    for (seed, noise, hand, most) in [(4, 1.0, -1.0, 0.4), (5, 1.0, 1.0, 0.4), (6, 3.0, 1.0, 1.5)] {
        let scene = Scene::random(seed, hand);
        let deviation = noise * scene.fixed().std(0.0);
        let noisy =
            |volume: Array3<f64>, seed| volume + deviation * gaussian::<f64, _>(SHAPE, seed);
        let options = Options::default().mirror(noise < 2.0);
        let found =
            register(&noisy(scene.fixed(), 1), &noisy(scene.moving(), 2), &options).unwrap();
        scene.check(&found, [most, 0.05 * noise]);
        assert_eq!(found.is_mirrored(), hand < 0.0);
        // In so small a volume, the most noise makes the fit look poor.
        assert_eq!(found.warnings().is_empty(), noise < 2.0);
    }
}

#[test]
fn the_parts_of_the_motion_and_the_resampled_volume() {
    let axis = [2.0 / 7.0, -3.0 / 7.0, 6.0 / 7.0];
    let scene =
        Scene { turn: -rotation(axis, 170.0), shape: [44, 45, 46], ..Scene::random(7, 1.0) };
    let (fixed, moving) = (scene.fixed(), scene.moving());
    let run = || register(&fixed, &moving, &Options::default().mirror(true)).unwrap();
    let found = with_threads(1, run);
    assert!(found.is_mirrored() && (found.degrees() - 170.0).abs() < 0.01);
    assert_close(&found.axis(), &axis, 1e-4);
    assert_close(&found.shift(), &scene.shift, 1e-3);
    assert_close(&(found.resample(&(&moving + 2.0)).unwrap() - 2.0), &fixed, 2e-3);
    assert_eq!(with_threads(3, run), found);
    assert!(found.resample(&fixed).unwrap_err().to_string().contains("[44, 45, 46]"));
}

#[test]
fn a_volume_on_itself_keeps_every_voxel() {
    let volume = Scene::random(8, 1.0).fixed().slice_move(s![8..30, ..;-1, 11..]);
    let found = register(&volume, &volume, &Options::default()).unwrap();
    assert!(found.degrees() < 0.02, "{}", found.degrees());
    assert_close(&found.resample(&volume).unwrap(), &volume, 1e-3);
}

#[test]
fn other_voxel_sizes_and_an_axis_that_runs_backwards() {
    let scene = Scene { shape: [30, 60, 41], voxel: [1.4, 0.7, -1.0], ..Scene::random(9, 1.0) };
    let options = Options::default().fixed_voxel([2.0; 3]).moving_voxel([2.8, 1.4, -2.0]);
    let found = register(&scene.fixed(), &scene.moving(), &options).unwrap();
    scene.check(&found, [0.02, 0.005]);
    assert!(!found.is_mirrored());
    assert_close(&found.shift(), &(2.0 * &scene.shift), 5e-3);
}

#[test]
fn symmetry_and_a_poor_fit_are_told() {
    let warnings = |fixed: &Array3<f64>, moving: &Array3<f64>, mirror| {
        register(fixed, moving, &Options::default().mirror(mirror)).unwrap().warnings().to_vec()
    };
    let doubled = |symmetry: Array2<f64>| {
        let half = molecule(10);
        Scene {
            atoms: ndarray::concatenate![ndarray::Axis(0), half, half.dot(&symmetry)],
            ..Scene::random(10, 1.0)
        }
    };
    let dimer = doubled(rotation([0.0, 0.0, 1.0], 180.0));
    let told = warnings(&dimer.fixed(), &dimer.moving(), false);
    assert!(
        matches!(told[..], [Warning::Ambiguous { degrees, is_mirrored: false, .. }] if degrees > 179.9),
        "{told:?}"
    );

    let two_faced = doubled(Array2::from_diag(&array![1.0, 1.0, -1.0]));
    let found = register(&two_faced.fixed(), &two_faced.moving(), &Options::default().mirror(true))
        .unwrap();
    assert!(
        matches!(found.warnings(), [Warning::Ambiguous { is_mirrored: true, .. }])
            && !found.is_mirrored()
    );

    let cube = Array3::from_shape_fn((20, 20, 20), |(i, j, k)| {
        f64::from([i, j, k].iter().all(|at| (5..15).contains(at)))
    });
    let found = register(&cube, &cube, &Options::default()).unwrap();
    assert!(found.degrees() < 0.01 && found.warnings()[0].kind() == "ambiguous");
    for voxel in [0.1, 0.3, 3.0] {
        let wrong = Options::default().fixed_voxel([1.0; 3]).moving_voxel([voxel; 3]);
        assert_eq!(
            register(&dimer.fixed(), &dimer.moving(), &wrong).unwrap().warnings(),
            [Warning::PoorFit]
        );
    }

    let ball = draw(&Array2::zeros((1, 3)), [12, 12, 12], [1.0; 3]);
    assert_eq!(warnings(&ball, &ball, false)[0].kind(), "ambiguous");
    assert_eq!(warnings(&dimer.fixed(), &gaussian((8, 30, 30), 1), false), [Warning::PoorFit]);
    assert!(
        !warnings(&Scene::random(11, 1.0).fixed(), &Scene::random(12, 1.0).fixed(), false)
            .is_empty()
    );
}

#[test]
fn bad_input_is_named() {
    let good = gaussian::<f32, _>((9, 10, 11), 1);
    let refusal =
        |moving: &Array3<f32>, options: Options| register(&good, moving, &options).unwrap_err();
    assert_eq!(
        refusal(&Array3::ones((8, 8, 8)), Options::default()),
        Error::Constant { which: "moving" }
    );
    let mut spoiled = good.clone();
    spoiled[[1, 2, 3]] = f32::NAN;
    for (moving, options, cause) in [
        (&spoiled, Options::default(), "[1, 2, 3] of the moving volume is NaN"),
        (&Array3::zeros((0, 9, 9)), Options::default(), "at least 8"),
        (&good, Options::default().moving_voxel([1.0, 0.0, 1.0]), "not zero"),
        (&good, Options::default().fixed_voxel([f64::NAN; 3]), "finite"),
        (&good, Options::default().fixed_voxel([1.0; 3]).moving_voxel([1e3; 3]), "one unit"),
    ] {
        let message = refusal(moving, options).to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn odd_objects_give_some_finite_motion() {
    let mut dot = Array3::<f32>::zeros((9, 9, 40));
    dot[[0, 8, 39]] = 1.0;
    let ramp = Array3::from_shape_fn((8, 20, 8), |(_, j, _)| j as f32);
    for (fixed, moving, voxel) in
        [(&dot, &dot, [1.0; 3]), (&ramp, &dot, [1.0; 3]), (&ramp, &ramp, [1e-3, 1.0, 0.1])]
    {
        let found = register(fixed, moving, &Options::default().fixed_voxel(voxel)).unwrap();
        assert!(found.matrix().as_flattened().iter().all(|entry| entry.is_finite()));
        assert!(!found.warnings().is_empty() && found.correlation().abs() <= 1.0);
    }
}

#[test]
fn sheared_voxels() {
    let scene = Scene::random(3, 1.0);
    let (fixed, slope) = (scene.fixed(), 20_f64.to_radians().tan());
    // A tilted gantry moves each slice along the axis 1, in proportion to its height.
    let mut moving = Array3::zeros(SHAPE);
    for (k, mut slice) in moving.axis_iter_mut(ndarray::Axis(2)).enumerate() {
        let height = k as f64 - 20.0;
        let atoms = &scene.atoms - &array![0.0, slope * height, height];
        slice.assign(&draw(&atoms, [41, 41, 1], [1.0; 3]).slice(s![.., .., 0]));
    }
    let options =
        Options::default().fixed_voxel([1.0; 3]).moving_voxel([1.0, 1.0, slope.hypot(1.0)]);
    let found =
        register(&fixed, &moving, &options.clone().moving_angles([70.0, 90.0, 90.0])).unwrap();
    assert!(
        found.degrees() < 0.01 && found.shift().iter().all(|part| part.abs() < 0.01),
        "{found:?}"
    );
    assert_close(&found.resample(&moving).unwrap(), &fixed, 5e-3);
    let flat = register(&fixed, &moving, &options.moving_angles([170.0, 90.0, 90.0]));
    assert!(flat.unwrap_err().to_string().contains("angles between the axes"));
}
