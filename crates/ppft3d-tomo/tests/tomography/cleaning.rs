//! The steps that are off unless asked for, and `auto`.

use ndarray::{Array1, Array2, Array3, Axis, s};
use ppft3d_tomo::{Center, Finding, Geometry, Job, Lean, Options, Scan, Workspace};
use testkit::{Phantom, assert_close, gaussian, relative_error, with_threads};

use crate::scans::{ATTENUATION, BEAM, DARK, counted, geometry, noisy, run, stacked};
use crate::{half_turn, steps};

const COLUMNS: usize = 128;

/// Grains in a body, and then the two edges of a tube that is centred on the axis.
const ELLIPSES: [[f64; 6]; 6] = [
    [0.25, 0.8, 0.7, 0.05, 0.0, 30.0],
    [0.6, 0.1, 0.15, 0.2, 0.1, 10.0],
    [0.4, 0.06, 0.06, -0.55, -0.2, 0.0],
    [-0.2, 0.12, 0.05, -0.1, -0.2, 60.0],
    [0.5, 0.45, 0.45, 0.0, 0.0, 0.0],
    [-0.5, 0.4, 0.4, 0.0, 0.0, 0.0],
];

fn specimen() -> Phantom {
    Phantom::new(&ELLIPSES)
}

fn without_the_tube() -> Phantom {
    Phantom::new(&ELLIPSES[..4])
}

fn line_integrals(rows: usize) -> Array3<f64> {
    noisy(stacked(vec![specimen().sinogram(&half_turn(180), COLUMNS, 63.5); rows]), 0.005, 1)
}

fn slices(scan: Scan<'_, f64>) -> Array3<f64> {
    run(scan, &geometry(&half_turn(180), COLUMNS, Center::Middle), &Options::default()).volume
}

fn error(scan: Scan<'_, f64>) -> f64 {
    let volume = slices(scan);
    relative_error(
        volume.index_axis(Axis(0), volume.dim().0 / 2),
        &specimen().slice(COLUMNS, COLUMNS),
    )
}

/// Sets single pixels and squares of 2 × 2, here and there.
fn add_spots(pictures: &mut Array3<f64>, value: f64) {
    let (views, rows, columns) = pictures.dim();
    for spot in 0..views * rows / 3 {
        let (side, row, column) =
            (1 + spot % 2, spot / 2 % (rows - 1), spot * spot * 31 % (columns - 3));
        pictures
            .slice_mut(s![spot * 7 % views, row..row + side, column..column + side])
            .fill(value);
    }
}

#[test]
fn a_clean_scan_keeps_its_error_and_its_tube() {
    let clean = line_integrals(5);
    let cleaned = Scan::new(&clean).rings(true).outliers(true);
    assert!(error(cleaned.clone()) < 1.05 * error(Scan::new(&clean)));
    let wall = |scan| slices(scan).slice(s![2, 60..68, 36..38]).mean().unwrap();
    assert_close(&[wall(cleaned)], &[wall(Scan::new(&clean))], 0.02);
}

#[test]
fn stripes_of_each_kind_are_taken_out() {
    let clean = line_integrals(1);
    let peak = clean.fold(0.0, |peak, value| value.max(peak));
    let at = |places: &[usize], size: f64| {
        Array1::from_shape_fn(COLUMNS, |j| size * f64::from(places.contains(&j)))
    };
    let kinds = [
        &clean + gaussian::<f64, _>(COLUMNS, 2) * (0.015 * peak),
        &clean + at(&[20, 47, 58, 91], 0.08 * peak) - at(&[33, 72], 0.08 * peak),
        &clean + at(&[50, 51, 52, 53, 54, 84, 85, 86, 87], 0.04 * peak),
        &clean * (at(&[30, 44, 70, 88, 101], 0.15) + 1.0),
    ];
    // The share of the harm that may stay. Half of a band could as well be a true ring.
    let shares = [0.4, 0.4, 0.7, 0.4];
    let best = error(Scan::new(&clean));
    for (kind, striped) in kinds.iter().enumerate() {
        let [left, mended] = [false, true].map(|rings| error(Scan::new(striped).rings(rings)));
        assert!(
            left > 1.3 * best && mended - best < shares[kind] * (left - best),
            "{kind}: {best}, {mended}, {left}"
        );
    }
}

#[test]
fn spots_are_taken_out() {
    let mut spotted = line_integrals(5);
    let best = error(Scan::new(&spotted));
    add_spots(&mut spotted, -25.0);
    let [left, mended] = [false, true].map(|on| error(Scan::new(&spotted).outliers(on)));
    assert!(left > 1.5 * best && mended < 1.03 * best, "{best}, {mended}, {left}");
}

/// A ball off the axis, seen by a detector that is turned so that the axis moves by `lean` a row.
fn leaning_ball(angles: &[f64], lean: f64) -> Array3<f64> {
    let (sin, cos) = lean.atan().sin_cos();
    Array3::from_shape_fn((angles.len(), 48, 64), |(view, row, column)| {
        let (down, across) = (row as f64 - 23.5, column as f64 - 31.5);
        let (along, off) = (cos * down + sin * across, cos * across - sin * down);
        let off = off - 14.0 * angles[view].cos();
        (-(off * off / 18.0 + along * along / 800.0)).exp()
    })
}

#[test]
fn a_leaning_axis_is_given_or_found() {
    let angles = half_turn(60);
    let made = |scan| run(scan, &geometry(&angles, 64, Center::Middle), &crate::scans::fbp());
    let (upright, leaning) = (leaning_ball(&angles, 0.0), leaning_ball(&angles, -0.06));
    let inner = s![6..42, .., ..];
    let expected = made(Scan::new(&upright)).volume.slice_move(inner);
    assert!(relative_error(made(Scan::new(&leaning)).volume.slice(inner), &expected) > 0.1);
    for (lean, tolerance) in [(Lean::By(-0.06), 0.003), (Lean::Auto, 0.01)] {
        let outcome = made(Scan::new(&leaning).lean(lean));
        assert_close(outcome.volume.slice(inner), &expected, tolerance);
        assert_close(&[outcome.survey.lean], &[-0.06], 0.03);
        assert_eq!(outcome.findings, []);
    }
}

/// Counts over a full turn, about an axis at `center` in the middle of 16 rows.
fn full_turn(columns: usize, center: f64, lean: f64, gains: &Array2<f64>) -> Array3<f64> {
    // A row of the detector cuts a leaning prism at a slant, and so sees it wider.
    let wider = |[density, a, b, x, y, turn]: [f64; 6]| {
        let [a, b, x, y] = [a, b, x, y].map(|length| length * lean.hypot(1.0));
        [density, a, b, x, y, turn]
    };
    let cut = Phantom::new(&ELLIPSES.map(wider)[..4]);
    let row = |row: i32| {
        let center = center + lean * (f64::from(row) - 7.5);
        cut.sinogram(&steps(0.0, 1.5, 240), COLUMNS, center).slice_move(s![.., ..columns])
    };
    counted(stacked((0..16).map(row)).mapv(|sum| BEAM * (-ATTENUATION * sum).exp()) * gains, 1)
}

fn flawed() -> (Array3<f64>, Geometry) {
    let mut counts = full_turn(96, 62.8, 0.08, &(gaussian::<f64, _>((16, 96), 3) * 0.02 + 1.0));
    add_spots(&mut counts, 3.0 * BEAM);
    counts.slice_mut(s![77, .., ..]).fill(DARK);
    (counts, geometry(&steps(0.0, 1.5, 240), 96, Center::Middle))
}

fn volume_of(job: &Job<'_, f64>) -> Array3<f64> {
    let mut volume = Array3::zeros(job.volume_shape());
    let driver = job.driver(&job.survey().unwrap()).unwrap();
    driver.reconstruct_into(0, &mut volume, &mut Workspace::new()).unwrap();
    volume
}

#[test]
fn auto_mends_all_flaws_at_once() {
    let fields =
        |columns| [BEAM + DARK, DARK].map(|level| Array3::from_elem((1, 16, columns), level));
    let truth = without_the_tube().slice(COLUMNS, COLUMNS) * ATTENUATION;
    // The rows that are wholly on the detector.
    let error = |job: &Job<'_, f64>| {
        relative_error(
            volume_of(job).slice(s![4..12, .., ..]),
            truth.broadcast((8, COLUMNS, COLUMNS)).unwrap(),
        )
    };
    let (flawless, [flat, dark]) =
        (full_turn(COLUMNS, 63.5, 0.0, &Array2::ones((1, 1))), fields(COLUMNS));
    let whole = geometry(&steps(0.0, 1.5, 240), COLUMNS, Center::Middle);
    let best = error(
        &Job::new(Scan::new(&flawless).flat(&flat).dark(&dark), &whole, &Options::default())
            .unwrap(),
    );

    let ((counts, geometry), [flat, dark]) = (flawed(), fields(96));
    let scan = Scan::new(&counts).flat(&flat).dark(&dark);
    let (job, chosen) =
        Job::new(scan.clone(), &geometry.clone().size(COLUMNS).unwrap(), &Options::default())
            .unwrap()
            .auto()
            .unwrap();
    let names = Vec::from_iter(chosen.iter().map(|remedy| remedy.option));
    assert_eq!(names, ["outliers", "rings", "lean", "center", "weight"]);
    assert!(error(&job) < 1.5 * best, "{} against {best}, by {chosen:?}", error(&job));
    let warnings = job.survey().unwrap().findings.into_iter().filter(Finding::is_warning);
    assert_eq!(Vec::from_iter(warnings), [Finding::BlankViews { views: vec![77] }]);

    let overruled = Job::new(scan.rings(false), &geometry, &Options::default().weight(1e-4));
    let names = overruled.unwrap().auto().unwrap().1.into_iter().map(|remedy| remedy.option);
    assert_eq!(Vec::from_iter(names), ["outliers", "lean", "center", "size"]);
}

#[test]
fn blocks_and_threads_change_no_bit_of_any_step() {
    let (counts, geometry) = flawed();
    let scan = Scan::new(&counts).log(true).outliers(true).rings(true).lean(Lean::By(0.02));
    let job = Job::new(
        scan,
        &geometry.center(Center::At(62.8)).unwrap(),
        &Options::default().iterations(2),
    );
    let job = job.unwrap();
    let whole = with_threads(3, || volume_of(&job));
    assert_eq!(with_threads(1, || volume_of(&job.clone().block_bytes(0))), whole);
}
