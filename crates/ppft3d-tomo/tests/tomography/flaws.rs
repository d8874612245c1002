//! Flaws that are mended: the slice is that of a clean scan.

use ndarray::{Array3, Axis, s};
use ppft3d_tomo::{Center, Finding, Options, Scan, reconstruct};
use testkit::{Phantom, assert_close, gaussian, relative_error};

use crate::scans::{Counts, DARK, counted, fbp, geometry, noisy, run, stacked, survey};
use crate::{half_turn, steps};

#[track_caller]
fn is_as_clean(spoil: impl FnOnce(&mut Counts), expected: &[Finding]) {
    static CLEAN: std::sync::LazyLock<f64> = std::sync::LazyLock::new(|| {
        let (error, findings) = Counts::of_the_head().reconstructed();
        assert!(error < 0.08 && findings.is_empty(), "{error}, {findings:?}");
        error
    });
    let mut counts = Counts::of_the_head();
    spoil(&mut counts);
    let (error, findings) = counts.reconstructed();
    assert!(error < 1.05 * *CLEAN, "{error} against {}", *CLEAN);
    assert_eq!(findings, expected);
}

#[test]
fn stray_values_of_the_fields_do_not_count() {
    is_as_clean(|counts| counts.flats[[2, 0, 50]] = 65_000.0, &[]);
    is_as_clean(|counts| counts.darks[[0, 0, 70]] = 3_000.0, &[]);
    is_as_clean(|counts| counts.flats.slice_mut(s![4, .., ..]).fill(DARK), &[]);
    let of_two = |counts: &mut Counts| {
        counts.flats.slice_collapse(s![..2, .., ..]);
        counts.flats[[1, 0, 50]] = 18_000.0;
    };
    is_as_clean(of_two, &[]);
}

#[test]
fn dead_and_stuck_pixels_are_filled_in() {
    let filled = |defects| [Finding::FilledIn { defects, values: 0 }];
    // The defect may show in the views alone, in the flat fields too, or in all pictures.
    for stacks in 1..=3 {
        let set = |counts: &mut Counts, column: usize, level: f64, spread: f64| {
            let all = [&mut counts.views, &mut counts.flats, &mut counts.darks];
            for (seed, stack) in (0..stacks).zip(all) {
                let values = gaussian::<f64, _>(stack.dim().0, seed) * spread + level;
                stack.slice_mut(s![.., 0, column]).assign(&values.round());
            }
        };
        is_as_clean(|counts| set(counts, 50, 65_535.0, 0.0), &filled(1));
        is_as_clean(|counts| set(counts, 77, 6_000.0, 0.0), &filled(1));
        is_as_clean(
            |counts| [54, 55].into_iter().for_each(|j| set(counts, j, 110.0, 3.0)),
            &filled(2),
        );
    }
}

#[test]
fn views_without_beam_are_left_out_and_named() {
    for views in [vec![40, 41], vec![0, 100, 179]] {
        let blank = [Finding::BlankViews { views: views.clone() }];
        for dark in [counted(Array3::zeros((1, 1, 128)), 4), Array3::zeros((1, 1, 128))] {
            let close = |counts: &mut Counts| {
                views.iter().for_each(|&view| {
                    counts.views.slice_mut(s![view..=view, .., ..]).assign(&dark)
                });
            };
            is_as_clean(close, &blank);
        }
        let mut sums =
            noisy(stacked([Phantom::shepp_logan().sinogram(&half_turn(180), 128, 63.5)]), 0.01, 1);
        views.iter().for_each(|&view| {
            sums.slice_mut(s![view, .., ..]).mapv_inplace(|sum| 140.0 + sum / 9.0)
        });
        assert_eq!(survey(&sums, &half_turn(180), Center::Auto).findings, blank);
    }
    let message = Finding::BlankViews { views: vec![3, 4, 9, 10, 11, 20] }.to_string();
    assert!(message.ends_with(": 3, 4, 9 to 11, 20"), "{message}");
}

#[test]
fn a_full_turn_about_an_offset_axis_is_as_good_as_a_whole_detector() {
    let head = Phantom::shepp_logan();
    let truth = head.slice(192, 192).slice_move(s![40..152, 40..152]);
    // Views in pairs, with the first one repeated, and between each other's opposites.
    let cases = [
        (steps(0.0, 1.0, 360), 95.5, s![.., .., 80..]),
        (steps(0.0, 1.0, 361), 95.8, s![.., .., ..112]),
        (steps(0.0, 360.0 / 359.0, 359), 95.2, s![.., .., 80..]),
    ];
    for (index, (angles, center, kept)) in cases.into_iter().enumerate() {
        let whole = noisy(stacked([head.sinogram(&angles, 192, center)]), 0.002, 1);
        let part = whole.slice(kept);
        let offset =
            geometry(&angles, 112, Center::At(if index == 1 { center } else { center - 80.0 }));
        for options in [fbp(), Options::default()] {
            let best = reconstruct(&whole, &geometry(&angles, 192, Center::At(center)), &options);
            let best = relative_error(best.unwrap().slice(s![.., 40..152, 40..152]), &truth);
            let outcome = run(Scan::new(&part), &offset, &options);
            assert_close(&outcome.volume, &truth, 1.2 * best);
            assert!(matches!(
                outcome.findings[..],
                [Finding::OffsetAxis { size: Some(191..=193) }]
            ));
        }
    }
}

#[test]
fn the_survey_looks_at_rows_that_hold_the_object() {
    let angles = half_turn(60);
    let head = Phantom::shepp_logan().sinogram(&angles, 64, 30.2);
    let clean = stacked((0..60).map(|row| &head * f64::from((15..18).contains(&row))));
    let stripes = gaussian::<f64, _>((60, 64), 2) * 0.2;
    for projections in [clean.clone(), noisy(clean, 0.02, 1) + stripes] {
        let outcome = run(
            Scan::new(&projections).rows(16..17),
            &geometry(&angles, 64, Center::Auto),
            &Options::default(),
        );
        assert_eq!(outcome.survey.rows, [15, 16, 17]);
        assert!(
            (outcome.survey.center.unwrap() - 30.2).abs() < 0.25 && outcome.survey.weight > 0.002
        );
    }
}

#[test]
fn every_row_counts_towards_the_noise() {
    let mut noise = gaussian::<f32, _>((1200, 7, 1024), 1);
    let geometry = geometry(&half_turn(1200), 1024, Center::Middle).thickness(1).unwrap();
    let weight = |noise: &Array3<f32>| {
        ppft3d_tomo::Reconstructor::new(&geometry, &Options::default(), noise).unwrap().weight()
    };
    let full = weight(&noise);
    noise.index_axis_mut(Axis(1), 0).fill(0.0);
    assert_close(&[weight(&noise)], &[full], 0.02);
}

#[test]
fn views_in_clusters_keep_the_level() {
    let angles =
        Vec::from_iter((0..15).flat_map(|cluster| steps(12.0 * f64::from(cluster), 0.3, 3)));
    let disc =
        stacked([Phantom::new(&[[1.0, 0.6, 0.6, 0.0, 0.0, 0.0]]).sinogram(&angles, 64, 31.5)]);
    let slice = reconstruct(&disc, &geometry(&angles, 64, Center::Middle), &fbp()).unwrap();
    assert_close(&[slice.slice(s![0, 24..40, 24..40]).mean().unwrap()], &[1.0], 0.005);
}

#[test]
fn one_bright_view_does_not_move_a_wide_object() {
    let angles = half_turn(180);
    let disc = Phantom::new(&[[1.0, 80.0 / 70.0, 80.0 / 70.0, 0.0, 0.0, 0.0]]);
    let mut projections = stacked([disc.sinogram(&angles, 140, 69.5)]);
    let level = |projections: &Array3<f64>| {
        let slice = reconstruct(projections, &geometry(&angles, 140, Center::Middle), &fbp());
        slice.unwrap().slice(s![0, 30..110, 30..110]).mean().unwrap()
    };
    let clean = level(&projections);
    projections.slice_mut(s![0, .., ..]).mapv_inplace(|sum| 1.3 * sum);
    assert_close(&[level(&projections)], &[clean], 0.005);
}
