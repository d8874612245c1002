//! The ways to prepare a scan, and the driver.

use ndarray::{Array2, Array3, Axis, s};
use ppft3d_tomo::{Background, Center, Error, Finding, Job, Options, Scan, TiltAxis, Workspace};
use testkit::{Phantom, assert_close, with_threads};

use crate::half_turn;
use crate::scans::{fbp, geometry, run, stacked};

/// Ten different rows of 30 views and 40 columns.
fn line_integrals() -> Array3<f64> {
    let row = |row| Phantom::new(&[[0.05, 0.3 + 0.03 * f64::from(row), 0.4, 0.1, 0.2, 20.0]]);
    stacked((0..10).map(|index| row(index).sinogram(&half_turn(30), 40, 19.5)))
}

fn slices(scan: Scan<'_, f64>, options: &Options) -> Array3<f64> {
    run(scan, &geometry(&half_turn(30), 40, Center::Middle), options).volume
}

#[test]
fn each_way_to_prepare_leads_to_the_same_slices() {
    let plain = line_integrals();
    let expected = slices(Scan::new(&plain), &fbp());
    let same = |scan| assert_close(&slices(scan, &fbp()), &expected, 1e-13);
    let raised = &plain + 3.0;
    same(Scan::new(&raised).background(Background::Level(3.0)));
    same(Scan::new(&raised).background(Background::Auto));
    let dimmed = plain.mapv(|sum| 50.0 + 900.0 * (-sum).exp());
    same(Scan::new(&dimmed).log(true).background(Background::Level(50.0)));

    let turned = |stack: Array3<f64>| stack.permuted_axes([0, 2, 1]);
    let beam = Array3::from_shape_fn((1, 10, 40), |(_, i, j)| 900.0 + (7 * i + j) as f64);
    let counts = turned(plain.mapv(|sum| (-sum).exp()) * &beam + 50.0);
    let (flats, darks) = (turned(beam + 50.0), Array3::from_elem((3, 40, 10), 50.0));
    same(Scan::new(&counts).flat(&flats).dark(&darks).tilt_axis(TiltAxis::Horizontal));
}

#[test]
fn binning_keeps_the_scale_and_takes_a_support_of_either_size() {
    let plain = line_integrals();
    let fine = slices(Scan::new(&plain), &Options::default());
    let averaged = Array3::from_shape_fn((5, 20, 20), |(row, i, j)| {
        fine.slice(s![2 * row..2 * row + 2, 2 * i..2 * i + 2, 2 * j..2 * j + 2]).mean().unwrap()
    });
    assert_close(&slices(Scan::new(&plain).bin(2), &Options::default()), &averaged, 0.08);

    let within = |side: usize, first: usize| {
        let support = Array2::from_shape_fn((side, side), |(_, j)| j >= first);
        slices(Scan::new(&plain).bin(2), &Options::default().support(support))
    };
    let confined = within(40, 21);
    assert_eq!(confined, within(20, 10));
    assert!(
        confined.slice(s![.., .., ..10]).sum() == 0.0 && confined.slice(s![.., .., 10]).sum() > 0.0
    );
}

#[test]
fn blocks_threads_and_a_choice_of_rows_change_no_bit() {
    let mut counts = line_integrals().mapv(|sum| 900.0 * (-sum).exp());
    counts.slice_mut(s![.., 4, 17]).fill(0.0);
    let scan = Scan::new(&counts).log(true);
    let options = Options::default().iterations(3);
    let expected = with_threads(1, || slices(scan.clone(), &options));
    assert_eq!(slices(scan.clone().rows(3..6), &options), expected.slice(s![3..6, .., ..]));

    with_threads(3, || {
        let job = Job::new(scan, &geometry(&half_turn(30), 40, Center::Middle), &options);
        let job = job.unwrap().block_bytes(0);
        let driver = job.driver(&job.survey().unwrap()).unwrap();
        let mut blocks = Vec::new();
        let keep = |block: ndarray::ArrayView3<'_, f64>| {
            blocks.push(block.to_owned());
            Ok(())
        };
        driver.stream(keep, &mut Workspace::new()).unwrap();
        assert!(blocks.iter().map(|block| block.view()).eq(expected.axis_chunks_iter(Axis(0), 3)));
    });
}

#[test]
fn a_survey_can_be_changed_but_not_broken() {
    let plain = line_integrals();
    let job =
        Job::new(Scan::new(&plain), &geometry(&half_turn(30), 40, Center::Middle), &fbp()).unwrap();
    let mut survey = job.survey().unwrap();
    survey.center = Some(21.0);
    let mut volume = Array3::zeros((2, 40, 40));
    job.driver(&survey).unwrap().reconstruct_into(8, &mut volume, &mut Workspace::new()).unwrap();
    let moved = run(Scan::new(&plain), &geometry(&half_turn(30), 40, Center::At(21.0)), &fbp());
    assert_eq!(volume, moved.volume.slice(s![8.., .., ..]));
    assert!(
        job.driver(&survey)
            .unwrap()
            .reconstruct_into(9, &mut volume, &mut Workspace::new())
            .is_err()
    );

    let breaks: [fn(&mut ppft3d_tomo::Survey); 5] = [
        |survey| survey.center = Some(f64::NAN),
        |survey| survey.blank_views = vec![30],
        |survey| survey.rows = vec![10],
        |survey| survey.margin = usize::MAX,
        |survey| survey.weight = -1.0,
    ];
    for spoil in breaks {
        let mut broken = survey.clone();
        spoil(&mut broken);
        assert!(job.driver(&broken).is_err() && job.memory(&broken).is_err());
    }
}

#[test]
fn contradictions_and_bad_values_are_named() {
    let mut plain = line_integrals();
    plain.slice_mut(s![7, 8, 9..20]).fill(f64::NAN);
    let fields = Array3::ones((2, 10, 40));
    let narrow = Array3::ones((2, 10, 39));
    let geometry = geometry(&half_turn(30), 40, Center::Middle);
    let surveyed = |scan| Job::new(scan, &geometry, &fbp())?.survey();
    let scan = || Scan::new(&plain);
    for (scan, cause) in [
        (scan().dark(&fields), "need flat fields"),
        (scan().flat(&narrow), "[2, 10, 39]"),
        (scan().log(true).background(Background::Auto), "must be a number"),
        (scan().rows(4..11), "0 to 9"),
        (scan().bin(0), "bin"),
        (scan().rows(0..4).flat(&fields).dark(&fields), "show no beam"),
        (scan().rows(0..4).log(true).background(Background::Level(5.0)), "above 5"),
    ] {
        let message = surveyed(scan).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    let outcome = ppft3d_tomo::reconstruct(&plain, &geometry, &fbp());
    assert!(matches!(outcome, Err(Error::NotFinite { index, .. }) if index == [7, 8, 9]));
    plain.slice_mut(s![.., 5.., 9..20]).fill(f64::NAN);
    assert_eq!(run(Scan::new(&plain).rows(0..4), &geometry, &fbp()).survey.rows, [0, 1, 2, 3]);
}

#[test]
fn a_quarter_turn_keeps_the_hand() {
    let plain = line_integrals();
    let expected = slices(Scan::new(&plain), &fbp());
    // With y upwards, a quarter turn anticlockwise takes (x, y) to (−y, x).
    let anticlockwise = Array3::from_shape_fn((30, 40, 10), |(view, y, x)| plain[[view, 9 - x, y]]);
    let clockwise = Array3::from_shape_fn((30, 40, 10), |(view, y, x)| plain[[view, x, 39 - y]]);
    for (turned, axis) in
        [(anticlockwise, TiltAxis::Anticlockwise), (clockwise, TiltAxis::Clockwise)]
    {
        let scan = Scan::new(&turned).tilt_axis(axis).rows(1..4);
        assert_eq!(slices(scan, &fbp()), expected.slice(s![1..4, .., ..]));
    }
}

#[test]
fn a_fading_beam_is_interpolated_between_sets_of_flat_fields() {
    let plain = line_integrals();
    let beam = |place: f64| 1000.0 - 8.0 * place.min(20.0) + 3.0 * (place - 20.0).max(0.0);
    let counts =
        Array3::from_shape_fn(plain.dim(), |at| beam(at.0 as f64 + 0.5) * (-plain[at]).exp());
    let places = [0, 0, 20, 30, 30];
    let flats = Array3::from_shape_fn((5, 10, 40), |(flat, ..)| beam(places[flat] as f64));
    let scan = Scan::new(&counts).flat(&flats).flat_places(&places);
    assert_close(&slices(scan, &fbp()), &slices(Scan::new(&plain), &fbp()), 1e-13);
}

#[test]
fn counts_less_32768_have_that_dark_level() {
    let plain = line_integrals();
    let counts = plain.mapv(|sum| (20_000.0 * (-sum).exp()).round() - 32_768.0);
    assert_close(
        &slices(Scan::new(&counts).log(true), &fbp()),
        &slices(Scan::new(&plain), &fbp()),
        3e-4,
    );
    let unasked =
        run(Scan::new(&counts), &geometry(&half_turn(30), 40, Center::Middle), &Options::default());
    assert_eq!(unasked.findings[0], ppft3d_tomo::Finding::Counts);
}

#[test]
fn holes_and_masked_pixels_are_filled_in_and_counted() {
    let mut plain = line_integrals();
    let between = (&plain.slice(s![.., 3, 19]) + &plain.slice(s![.., 3, 21])) / 2.0;
    plain.slice_mut(s![.., 3, 20]).assign(&between);
    let expected = slices(Scan::new(&plain), &fbp());
    let geometry = geometry(&half_turn(30), 40, Center::Middle);

    let mut holed = plain.clone();
    (holed[[7, 3, 20]], holed[[9, 3, 20]]) = (f64::NAN, f64::INFINITY);
    let outcome = run(Scan::new(&holed), &geometry, &fbp());
    assert_close(&outcome.volume, &expected, 1e-14);
    assert_eq!(outcome.findings, [Finding::FilledIn { defects: 0, values: 2 }]);

    plain.slice_mut(s![.., 3, 20]).fill(9.0);
    let (turned, mut mask) = (plain.permuted_axes([0, 2, 1]), Array2::from_elem((40, 10), false));
    mask[[20, 3]] = true;
    let scan = Scan::new(&turned).tilt_axis(TiltAxis::Horizontal).dead_pixels(&mask);
    let outcome = run(scan, &geometry, &fbp());
    assert_close(&outcome.volume, &expected, 1e-14);
    assert_eq!(outcome.findings, [Finding::FilledIn { defects: 1, values: 0 }]);
}

#[test]
fn a_dark_frame_among_the_flat_fields_is_left_out() {
    let plain = line_integrals();
    let (counts, darks) =
        (plain.mapv(|sum| 50.0 + 900.0 * (-sum).exp()), Array3::from_elem((1, 10, 40), 50.0));
    for places in [&[0, 0][..], &[0, 30], &[0, 0, 30, 30]] {
        let mut flats = Array3::from_elem((places.len(), 10, 40), 950.0);
        flats.index_axis_mut(Axis(0), 1).fill(51.0);
        let scan = Scan::new(&counts).flat(&flats).flat_places(places).dark(&darks);
        assert_close(&slices(scan, &fbp()), &slices(Scan::new(&plain), &fbp()), 1e-13);
    }
}
