use ndarray::{Array2, Array3};
use ppft3d_tomo::{Center, Error, Filter, Geometry, Method, Options, Projector, reconstruct};

use crate::half_turn;

#[test]
fn each_fault_is_named() {
    let geometry = Geometry::new(&half_turn(5), 8).unwrap();
    let plain = Options::default();
    let mut projections = Array3::<f32>::ones((5, 20, 8));
    let refusal =
        |options: Options| reconstruct(&projections, &geometry, &options).unwrap_err().to_string();
    assert!(refusal(plain.clone().weight(-1.0)).contains("weight"));
    assert!(refusal(plain.clone().weight(f64::NAN)).contains("weight"));
    assert!(refusal(plain.clone().iterations(0)).contains("iterations"));
    assert!(refusal(plain.clone().support(Array2::from_elem((8, 7), true))).contains("[8, 7]"));
    assert!(refusal(plain.clone().support(Array2::from_elem((8, 8), false))).contains("all false"));
    assert!(
        refusal(plain.clone().method(Method::Fbp(Filter::Hann)).weight(1.0)).contains("filtered")
    );

    let outcome = reconstruct(&Array3::<f32>::ones((6, 1, 8)), &geometry, &plain);
    assert_eq!(outcome, Err(Error::AngleCount { angles: 5, views: 6 }));
    assert!(reconstruct(&Array3::<f32>::ones((5, 0, 8)), &geometry, &plain).is_err());
    projections.slice_mut(ndarray::s![3, 12, 5..]).fill(f32::NAN);
    let message = reconstruct(&projections, &geometry, &plain).unwrap_err().to_string();
    assert_eq!(message, "the value at [3, 12, 5] of the projections is NaN");

    assert!(matches!(
        Geometry::new(&[0.0, f64::NAN], 8),
        Err(Error::NotFinite { what: "angles", .. })
    ));
    assert!(Geometry::new(&[], 8).is_err() && Geometry::new(&[0.0], usize::MAX).is_err());
    for center in [-1.0, 7.6, f64::NAN] {
        assert!(matches!(
            geometry.clone().center(Center::At(center)),
            Err(Error::CenterOffDetector { .. })
        ));
    }
    assert!(geometry.clone().center(Center::PerView(vec![3.0; 4])).is_err());
    assert!(Projector::<f32>::new(&geometry.center(Center::Auto).unwrap()).is_err());
    let huge = Geometry::new(&half_turn(200_000), 200_000).unwrap();
    assert!(matches!(Projector::<f64>::new(&huge), Err(Error::OutOfMemory { .. })));
}

#[test]
fn tiny_and_empty_scans_give_finite_slices() {
    for (views, thickness, columns) in [(1, 1, 1), (1, 3, 2), (2, 1, 5), (3, 9, 4), (4, 7, 7)] {
        let geometry =
            Geometry::new(&half_turn(views), columns).unwrap().thickness(thickness).unwrap();
        for method in [Method::Tv, Method::Fbp(Filter::Ramp)] {
            for level in [0.0, -1.0, 1.0] {
                let projections = Array3::from_elem((views, 2, columns), level);
                let volume =
                    reconstruct::<f64>(&projections, &geometry, &Options::default().method(method));
                assert!(volume.unwrap().iter().all(|pixel| pixel.abs() <= 10.0 * level.abs()));
                ppft3d_tomo::find_center(&projections, &half_turn(views)).unwrap_err();
            }
        }
    }
}
