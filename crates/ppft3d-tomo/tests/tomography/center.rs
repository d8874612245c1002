use ppft3d_tomo::{Center, Error, Geometry, Options, Reconstructor, find_center};
use testkit::{Phantom, uniform_points};

use crate::{half_turn, measured, steps};

fn lopsided(scale: f64) -> Phantom {
    let rows = [
        [0.5, 0.5, 0.3, 0.15, 0.2, 25.0],
        [1.0, 0.1, 0.2, -0.3, 0.35, 0.0],
        [0.7, 0.08, 0.08, 0.2, -0.1, 0.0],
        [0.4, 0.03, 0.06, -0.1, 0.1, 0.0],
    ];
    Phantom::new(&rows.map(|[density, a, b, x, y, turn]| {
        [density, a * scale, b * scale, x * scale, y * scale, turn]
    }))
}

#[test]
fn the_axis_is_found_within_a_quarter_pixel() {
    let scans = [
        half_turn(180),
        half_turn(45),
        steps(0.0, 1.0, 181),
        steps(0.0, 2.0, 180),
        steps(5.0, 360.0 / 201.0, 201),
        steps(-60.0, 2.0, 61),
        uniform_points(90, 1),
    ];
    for (index, angles) in scans.iter().enumerate() {
        for (phantom, center) in [(Phantom::shepp_logan(), 130.3), (lopsided(1.0), 101.85)] {
            let projections = measured(&phantom, angles, 256, center, 0.01) + 1.0;
            let found = find_center(&projections, angles).unwrap();
            assert!((found - center).abs() <= 0.25, "scan {index}: {found} for {center}");
        }
    }
}

#[test]
fn a_wide_object_needs_opposite_views() {
    for angles in [half_turn(360), steps(0.0, 2.0, 180)] {
        let found =
            find_center(&measured(&lopsided(2.5), &angles, 200, 110.4, 0.003), &angles).unwrap();
        assert!((found - 110.4).abs() <= 0.25, "{found}");
    }
    let angles = steps(-60.0, 2.0, 61);
    let outcome = find_center(&measured(&lopsided(4.0), &angles, 200, 110.4, 0.003), &angles);
    assert!(matches!(outcome, Err(Error::CenterNotFound { .. })), "{outcome:?}");
}

#[test]
fn a_reconstruction_finds_its_own_axis() {
    let angles = half_turn(30);
    let projections = measured(&lopsided(1.0), &angles, 64, 29.2, 0.0);
    let geometry = Geometry::new(&angles, 64).unwrap().center(Center::Auto).unwrap();
    let plan = Reconstructor::new(&geometry, &Options::default(), &projections).unwrap();
    assert!((plan.center() - 29.2).abs() < 0.1);
    let empty = Reconstructor::new(&geometry, &Options::default(), &(projections * 0.0));
    assert!(matches!(empty, Err(Error::CenterNotFound { .. })));
}

#[test]
fn an_axis_near_the_edge_is_found_in_a_full_turn() {
    for (angles, noise) in [(steps(0.0, 1.0, 360), 0.0), (steps(0.0, 360.0 / 359.0, 359), 0.01)] {
        let whole = measured(&Phantom::shepp_logan(), &angles, 192, 95.5, noise);
        for cut in [60, 80, 84, 89] {
            let found = find_center(whole.slice(ndarray::s![.., .., cut..]), &angles).unwrap();
            assert!((found - (95.5 - f64::from(cut))).abs() <= 0.25, "{found} without {cut}");
        }
    }
}

#[test]
fn views_that_cut_the_object_do_not_mislead_the_centre_of_mass() {
    let angles = steps(-60.0, 1.0, 121);
    for noise in [0.0, 0.01] {
        let whole = measured(&Phantom::shepp_logan(), &angles, 256, 127.5, noise);
        for cut in [18, 24, 30, 36, 50] {
            match find_center(whole.slice(ndarray::s![.., .., cut..]), &angles) {
                Ok(found) => {
                    assert!((found - (127.5 - f64::from(cut))).abs() < 1.0, "{found} without {cut}")
                }
                Err(error) => assert!(matches!(error, Error::CenterNotFound { .. })),
            }
        }
    }
}
