//! Flaws that are named, and clean scans that are not accused of any.

use ndarray::{Array3, s};
use ppft3d_tomo::{Center, Finding, Job, Options, Scan};
use testkit::{Phantom, gaussian, uniform_points};

use crate::scans::{Counts, geometry, noisy, stacked, survey, warnings};
use crate::{half_turn, steps};

fn head(angles: &[f64], center: f64) -> Array3<f64> {
    noisy(stacked([Phantom::shepp_logan().sinogram(angles, 128, center)]), 0.005, 1)
}

#[test]
fn a_wrong_axis_is_named_with_the_one_that_fits() {
    for angles in [half_turn(180), steps(0.0, 2.0, 180), steps(-60.0, 2.0, 61)] {
        for center in [62.5, 64.5, 65.5, 58.5] {
            let found = warnings(&head(&angles, center), &angles, Center::Middle);
            assert!(
                matches!(found[..], [Finding::AxisElsewhere { taken: 63.5, found }] if (found - center).abs() < 0.25),
                "{} views, {center}: {found:?}",
                angles.len()
            );
        }
    }
}

#[test]
fn a_leaning_axis_is_named_with_its_slope() {
    for angles in [half_turn(90), steps(0.0, 4.0, 90)] {
        let row =
            |row| Phantom::shepp_logan().sinogram(&angles, 128, 62.24 + 0.04 * f64::from(row));
        let projections = noisy(stacked((0..64).map(row)), 0.005, 1);
        for center in [Center::Auto, Center::Middle] {
            let found = warnings(&projections, &angles, center);
            assert!(
                matches!(found[..], [Finding::AxisLeans { columns_per_row }] if (columns_per_row - 0.04).abs() < 0.003),
                "{found:?}"
            );
        }
    }
}

#[test]
fn shifted_views_are_named_unless_their_shifts_are_given() {
    let angles = half_turn(90);
    let centers = Vec::from_iter(uniform_points(90, 1).iter().map(|shift| 63.5 + shift));
    let mut projections = Array3::zeros((90, 1, 128));
    for (view, &center) in centers.iter().enumerate() {
        projections.slice_mut(s![view..=view, .., ..]).assign(&head(&angles[view..=view], center));
    }
    let found = warnings(&projections, &angles, Center::Middle);
    assert!(matches!(found[..], [Finding::NotAligned { columns: 1.4..2.4 }]), "{found:?}");
    assert_eq!(warnings(&projections, &angles, Center::PerView(centers)), []);
}

#[test]
fn wrong_angles_are_named() {
    let object = Phantom::new(&[[1.0, 0.3, 0.2, 0.4, 0.2, 20.0], [2.0, 0.1, 0.1, -0.1, 0.5, 0.0]]);
    let angles = half_turn(90);
    let projections = stacked([object.sinogram(&angles, 96, 47.5)]);
    let given = |convert: fn(f64) -> f64| {
        warnings(&projections, &Vec::from_iter(angles.iter().copied().map(convert)), Center::Middle)
    };
    assert!(matches!(given(f64::to_radians)[..], [Finding::NarrowAngles { degrees: 3.1..3.11 }]));
    assert_eq!(given(f64::to_degrees), [Finding::AnglesInDegrees]);
    let doubled = given(|angle| 2.0 * angle);
    assert!(matches!(doubled[..], [Finding::ViewsDisagree { .. }]), "{doubled:?}");
}

#[test]
fn an_axis_along_the_rows_is_named() {
    let angles = half_turn(40);
    let ball = |row: i32| {
        let radius = (0.09 - (f64::from(row - 20) / 24.0).powi(2)).max(1e-6).sqrt();
        Phantom::new(&[[1.0, radius, radius, 0.4, 0.2, 0.0]]).sinogram(&angles, 48, 23.5)
    };
    let turned = stacked((0..48).map(ball)).permuted_axes([0, 2, 1]);
    assert_eq!(warnings(&turned, &angles, Center::Middle), [Finding::AxisAcross]);
}

#[test]
fn values_that_are_no_line_integrals_are_named() {
    let angles = half_turn(180);
    let mut counts = Counts::of_the_head().views;
    counts[[3, 0, 9]] = 65_535.0;
    assert_eq!(warnings(&counts, &angles, Center::Middle), [Finding::Counts]);
    let cut = counts.slice(s![.., .., 50..]).to_owned();
    assert_eq!(warnings(&cut, &angles, Center::Middle), [Finding::Counts]);

    let geometry = geometry(&angles, 128, Center::Middle);
    for (values, at_edges) in [(head(&angles, 63.5) - 20.0, true), (-head(&angles, 63.5), false)] {
        let job = Job::new(Scan::new(&values), &geometry, &Options::default().weight(0.0)).unwrap();
        assert_eq!(job.survey().unwrap().findings[0], Finding::Negative { at_edges });
    }
}

#[test]
fn spots_and_stripes_are_noted() {
    let angles = half_turn(180);
    let striped = head(&angles, 63.5) + gaussian::<f64, _>(128, 2) * 0.4;
    let found = survey(&striped, &angles, Center::Middle).findings;
    assert!(matches!(found[..], [Finding::Stripes { .. }]), "{found:?}");
    let spotted = head(&angles, 63.5)
        - gaussian::<f64, _>((180, 1, 128), 3).mapv(|draw| 20.0 * f64::from(draw > 3.0));
    let found = survey(&spotted, &angles, Center::Middle).findings;
    assert!(matches!(found[0], Finding::Spots { share: 0.0007..0.002 }), "{found:?}");
}

/// Grains in a body, which may be wider than the detector or a slab, from any usual set of angles.
#[test]
fn clean_scans_get_no_warning() {
    let mut accused = Vec::new();
    for seed in 0..216 {
        let mut draws = uniform_points(400, seed).into_iter();
        let mut between = |low: f64, high: f64| {
            low + (high - low) * (draws.next().unwrap() / std::f64::consts::TAU + 0.5)
        };
        let views = between(2.0, 5.3).exp() as usize;
        let angles = match seed % 6 {
            0 => half_turn(views),
            1 => steps(0.0, 180.0 / (views - 1) as f64, views),
            2 => steps(between(0.0, 90.0), 360.0 / views as f64, views),
            3 => steps(-60.0, 120.0 / (views - 1) as f64, views),
            4 => steps(-40.0, 90.0 / (views - 1) as f64, views),
            _ => uniform_points(views, seed),
        };
        let columns = between(40.0, 200.0) as usize;
        let center = between(0.45, 0.55) * columns as f64;
        let [width, depth] = match seed / 6 % 4 {
            0 => [between(1.1, 1.8), between(0.9, 1.5)],
            1 => [between(2.0, 8.0), between(0.1, 0.4)],
            _ => [between(0.2, 0.85), between(0.2, 0.85)],
        };
        let body = [
            between(-0.3, 1.0).max(0.0),
            width,
            depth,
            between(-0.05, 0.05),
            0.0,
            between(-5.0, 5.0),
        ];
        let rows = [1, 5, 9][seed as usize / 24 % 3];
        let mut row = |_| {
            let mut grain = |_| {
                let [x, y] = [width.min(1.5), depth].map(|half| between(-0.6, 0.6) * half);
                [
                    between(0.2, 2.0),
                    between(0.03, 0.15),
                    between(0.03, 0.15),
                    x,
                    y,
                    between(0.0, 180.0),
                ]
            };
            Phantom::new(&Vec::from_iter((0..6).map(&mut grain).chain([body])))
                .sinogram(&angles, columns, center)
        };
        let clean = stacked((0..rows).map(&mut row));
        let projections = noisy(clean, between(-0.02, 0.08).max(0.0), seed);
        let found = warnings(&projections, &angles, Center::At(center));
        accused.extend(found.into_iter().map(|finding| format!("seed {seed}: {finding}")));
    }
    assert!(accused.is_empty(), "{accused:#?}");
}
