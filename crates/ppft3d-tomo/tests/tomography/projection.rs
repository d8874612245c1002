use ndarray::{Array3, Axis, s};
use ppft3d_tomo::{Center, FlatField, Geometry, Projector, Real};
use testkit::{C64, Phantom, assert_close, gaussian, sum, uniform_points};

use crate::{blob, blob_projections, steps};

#[test]
fn a_smooth_object_has_its_exact_line_integrals() {
    let angles = [uniform_points(23, 1), steps(0.0, 45.0, 9), vec![40.0]].concat();
    for (thickness, columns) in [(64, 64), (65, 65), (56, 71), (81, 66)] {
        let centers: Vec<f64> = (0..angles.len()).map(|view| 20.3 + view as f64 / 2.0).collect();
        let geometry = Geometry::new(&angles, columns).unwrap().thickness(thickness).unwrap();
        let geometry = geometry.center(Center::PerView(centers.clone())).unwrap();
        let slice = blob(thickness, columns).insert_axis(Axis(0));
        let expected = blob_projections(&angles, columns, &centers);
        assert_close(
            &Projector::new(&geometry).unwrap().project(&slice).unwrap(),
            &expected,
            2e-14,
        );
        let single = Projector::new(&geometry).unwrap().project(&slice.mapv(|pixel| pixel as f32));
        assert_close(&single.unwrap(), &expected, 1e-6);
    }
}

#[test]
fn sharp_edges_are_close_to_their_line_integrals() {
    let angles = steps(3.0, 17.0, 11);
    let head = Phantom::shepp_logan();
    let projector = Projector::new(&Geometry::new(&angles, 128).unwrap()).unwrap();
    let projections = projector.project(&head.slice(128, 128).insert_axis(Axis(0))).unwrap();
    assert_close(&projections, &head.sinogram(&angles, 128, 63.5), 0.03);
}

#[test]
fn right_angles_give_the_sums_of_the_pixels() {
    for n in [1, 2, 9, 16] {
        let volume = gaussian::<f64, _>((2, n, n), 1);
        let geometry = Geometry::new(&steps(0.0, 90.0, 2), n).unwrap();
        let projections = Projector::new(&geometry).unwrap().project(&volume).unwrap();
        assert_close(projections.slice(s![0, .., ..]), &volume.sum_axis(Axis(1)), 1e-14);
        assert_close(projections.slice(s![1, .., ..;-1]), &volume.sum_axis(Axis(2)), 1e-14);
    }
}

#[test]
fn back_projection_is_the_adjoint() {
    fn check<T: Real>(views: usize, thickness: usize, columns: usize) {
        let geometry = Geometry::new(&uniform_points(views, 2), columns).unwrap();
        let geometry =
            geometry.thickness(thickness).unwrap().center(Center::At(0.3 * columns as f64));
        let projector = Projector::<T>::new(&geometry.unwrap()).unwrap();
        let volume = gaussian::<T, _>((columns, thickness, 3), 3).reversed_axes();
        let projections = projector.project(&volume).unwrap();
        let probe = gaussian::<T, _>(projections.raw_dim(), 4) + &projections;
        let dot = |a: &Array3<T>, b: &Array3<T>| {
            sum(a.iter().zip(b).map(|(a, b)| C64::from(a.widen() * b.widen())))
        };
        let back = projector.back_project(&probe).unwrap();
        assert_close(
            &[dot(&volume, &back)],
            &[dot(&projections, &probe)],
            4.0 * T::epsilon().widen(),
        );
    }
    for (views, thickness, columns) in [(1, 5, 5), (30, 1, 40), (77, 33, 20), (5, 48, 49)] {
        check::<f64>(views, thickness, columns);
        check::<f32>(views, thickness, columns);
    }
}

#[test]
fn counts_become_line_integrals_and_dead_pixels_are_filled_in() {
    let truth = Array3::from_shape_fn((2, 1, 8), |(view, _, column)| 0.1 * (view + column) as f64);
    let mut flats = Array3::from_shape_fn((2, 1, 8), |(exposure, _, _)| [1000.0, 1220.0][exposure]);
    let mut counts = truth.mapv(|line_integral| 110.0 + 1000.0 * (-line_integral).exp());
    flats.slice_mut(s![.., 0, 5]).fill(110.0);
    counts.slice_mut(s![0, 0, 1..3]).assign(&ndarray::arr1(&[0.0, 110.0]));
    let field = FlatField::new(&flats).unwrap().dark(&Array3::from_elem((3, 1, 8), 110.0)).unwrap();
    assert_eq!(field.apply(&mut counts).unwrap(), 4);
    assert_close(&counts, &truth, 1e-15);

    counts.fill(0.0);
    assert_eq!(field.apply(&mut counts).unwrap(), 16);
    assert!(counts.iter().all(|&value| value == 0.0));
}
