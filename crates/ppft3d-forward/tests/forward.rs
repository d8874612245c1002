//! The forward transform and the adjoint against the defining sums.

use std::ops::ControlFlow;

use ndarray::{Array3, Array4, ArrayView3, Axis, s};
use num_complex::Complex;
use ppft3d_forward::Forward;
use ppgrid::{Error, Grid, Layout, Plane, PlaneSink, PlaneSource, Samples, Scalar, Workspace};
use proptest::prelude::*;
use testkit::{
    C64, assert_close, gaussian, plane_by_definition, samples_by_definition, sum, unit_root,
};

fn plan<T: ppgrid::Real>(n: usize, q: usize) -> Forward<T> {
    Forward::new(Grid::new(n, q).unwrap()).unwrap()
}

/// A sink that hides its array, as a file would, and counts the planes that it gets.
struct Stream(Samples<ndarray::OwnedRepr<C64>>, usize);

impl PlaneSink<f64> for Stream {
    fn grid(&self) -> Grid {
        self.0.grid()
    }
    fn layout(&self) -> Layout {
        self.0.layout()
    }
    fn write(&mut self, planes: &[Plane], values: ArrayView3<'_, C64>) -> ppgrid::Result<()> {
        self.1 += planes.len();
        self.0.write(planes, values)
    }
}

#[test]
fn matches_the_defining_sum() {
    for (n, q) in [2, 4, 6, 12, 18].into_iter().flat_map(|n| (1..=5).map(move |q| (n, q))) {
        let (complex, real) = (gaussian::<C64, _>((n, n, n), 1), gaussian::<f64, _>((n, n, n), 2));
        let double = plan::<f64>(n, q);
        let expected = samples_by_definition(&complex, q);
        assert_close(&double.forward(&complex).unwrap(), &expected, 1e-15);
        let single = complex.mapv(Complex::<f32>::from_c64);
        assert_close(&plan(n, q).forward(&single).unwrap(), &expected, 4e-7);

        let expected = samples_by_definition(&real, q);
        assert_close(&double.forward(&real).unwrap(), &expected, 1e-15);
        assert_close(
            &double.forward_half(&real).unwrap(),
            expected.slice(s![.., q * n / 2.., .., ..]),
            1e-15,
        );
    }
}

#[test]
fn large_planes_match_the_defining_sum() {
    for n in [34, 96, 126] {
        let volume = gaussian::<C64, _>((n, n, n), 3);
        let top = 3 * n as isize / 2;
        let planes = [(0, -top), (0, 1), (0, 1), (1, 0), (2, 17), (2, top)]
            .map(|(sector, k)| Plane { sector, k });
        let values = plan(n, 3).planes(&volume, &planes).unwrap();
        for (plane, values) in planes.iter().zip(values.outer_iter()) {
            assert_close(
                values,
                &plane_by_definition(&volume, 3, plane.sector, plane.k as i64),
                2e-15,
            );
        }
    }
}

#[test]
fn streams_get_each_plane_once() {
    fn check<V: Scalar<Real = f64>>(q: usize, layout: Layout) {
        let plan = plan::<f64>(6, q);
        let volume = gaussian::<V, _>((6, 6, 6), 4);
        let shape = plan.grid().shape(layout);
        let mut sink = Stream(Samples::new(Array4::zeros(shape), layout).unwrap(), 0);
        plan.forward_into(&volume, &mut sink, &mut Workspace::new()).unwrap();
        assert_eq!(sink.1, 3 * shape[1]);
        let expected = samples_by_definition(&volume, q);
        assert_close(
            &sink.0.into_array(),
            expected.slice(s![.., -(shape[1] as isize).., .., ..]),
            1e-15,
        );
    }
    for q in [1, 3, 4] {
        check::<C64>(q, Layout::Full);
        check::<f64>(q, Layout::Full);
        check::<f64>(q, Layout::Half);
    }
}

#[test]
fn the_adjoint_matches_its_defining_sum() {
    let plan = plan::<f64>(6, 2);
    let grid = Grid::new(6, 2).unwrap();
    let samples = gaussian::<C64, _>(grid.shape(Layout::Full), 5);
    let points = grid.points(Layout::Full).unwrap();
    let expected = Array3::from_shape_fn((6, 6, 6), |(x, y, z)| {
        sum(samples.iter().zip(points.rows()).map(|(value, point)| {
            let dot: f64 = [x, y, z].iter().zip(point).map(|(&u, w)| (u as f64 - 3.0) * w).sum();
            value * unit_root((6.0 * dot).round() as i64, 6 * 13)
        }))
    });
    assert_close(&plan.adjoint(&samples).unwrap(), &expected, 1e-15);
}

#[test]
fn half_and_generated_samples_have_the_same_adjoint() {
    let plan = plan::<f64>(10, 3);
    let volume = gaussian::<f64, _>((10, 10, 10), 6);
    let expected = plan.adjoint(&samples_by_definition(&volume, 3)).unwrap();
    assert_close(
        &plan.adjoint_half(&plan.forward_half(&volume).unwrap()).unwrap(),
        &expected,
        2e-15,
    );
    for layout in [Layout::Full, Layout::Half] {
        let mut result = Array3::from_elem((10, 10, 10), C64::new(f64::NAN, 0.0));
        let mut source = plan.generator(&volume, layout).unwrap();
        plan.adjoint_into(&mut source, &mut result, &mut Workspace::new()).unwrap();
        assert_close(&result, &expected, 2e-15);
    }
}

#[test]
fn a_generator_serves_planes_that_were_not_announced() {
    let plan = plan::<f64>(4, 3);
    let volume = gaussian::<C64, _>((4, 4, 4), 7);
    let mut source = plan.generator(&volume, Layout::Full).unwrap();
    source.announce(&[Plane { sector: 0, k: 1 }]);
    let mut values = Array3::zeros((1, 5, 5));
    source.read(&[Plane { sector: 2, k: -5 }], values.view_mut()).unwrap();
    assert_close(&values, &plane_by_definition(&volume, 3, 2, -5), 1e-15);
}

#[test]
fn strides_threads_and_dirty_scratch_change_no_bit() {
    let plan = plan::<f64>(14, 3);
    let volume = gaussian::<C64, _>((14, 28, 14), 8);
    let view = volume.slice(s![..;-1, ..;2, ..]).permuted_axes([2, 0, 1]);
    let expected = plan.forward(&view.as_standard_layout()).unwrap();
    for threads in [1, 3] {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut workspace = Workspace::new();
            let mut samples =
                Samples::new(Array4::zeros((15, 15, 43, 3)).reversed_axes(), Layout::Full).unwrap();
            plan.forward_into(&view.mapv(|z| z * f64::NAN), &mut samples, &mut workspace).unwrap();
            plan.forward_into(view, &mut samples, &mut workspace).unwrap();
            assert_eq!(samples.into_array(), expected);
        });
    }
}

#[test]
fn the_misfit_tells_rounding_from_noise() {
    let plan = plan::<f64>(8, 3);
    let volume = gaussian::<C64, _>((8, 8, 8), 9);
    let misfit = |scale: f64, noise: f64| {
        let clean = samples_by_definition(&volume, 3);
        let samples = (gaussian::<C64, _>(clean.raw_dim(), 10) * noise + clean) * scale;
        plan.misfit(&(&volume * scale), &mut Samples::new(samples, Layout::Full).unwrap()).unwrap()
    };
    for scale in [1e-200, 1.0, 1e200] {
        assert!(misfit(scale, 0.0).relative < 1e-15);
        assert!(!misfit(scale, 1e-8).is_rounding());
    }
    assert!(misfit(0.0, 0.0).is_rounding());
    assert!(!misfit(1.0, f64::NAN).is_rounding());
}

#[test]
fn bad_input_is_a_typed_error() {
    let plan = plan::<f64>(4, 3);
    let volume = Array3::<C64>::zeros((4, 4, 4));
    assert!(matches!(
        plan.forward(volume.slice_axis(Axis(1), (1..).into())),
        Err(Error::Shape { .. })
    ));
    assert!(matches!(plan.generator(&volume, Layout::Half), Err(Error::ComplexHalf)));
    assert!(matches!(
        plan.planes(&volume, &[Plane { sector: 3, k: 0 }]),
        Err(Error::NoSuchPlane { .. })
    ));
    let mut other = Samples::new(Array4::zeros((3, 9, 5, 5)), Layout::Full).unwrap();
    let outcome = plan.forward_into(&volume, &mut other, &mut Workspace::new());
    assert!(matches!(outcome, Err(Error::WrongGrid { .. })));
    let q = 1 << if usize::BITS > 32 { 46 } else { 22 };
    let huge = Forward::<f64>::new(Grid::new(2, q / 2 * 3).unwrap());
    assert!(matches!(huge, Err(Error::OutOfMemory { .. })));
}

#[test]
fn an_observer_can_cancel() {
    let plan = plan::<f64>(4, 3);
    let volume = Array3::<f64>::zeros((4, 4, 4));
    let mut workspace = Workspace::new().with_observer(|progress| {
        if progress.fraction < 0.5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    let mut samples = Samples::new(Array4::zeros((3, 13, 5, 5)), Layout::Full).unwrap();
    assert!(matches!(
        plan.forward_into(&volume, &mut samples, &mut workspace),
        Err(Error::Cancelled)
    ));
}

proptest! {
    #![proptest_config(testkit::seeded(24))]

    #[test]
    fn inner_products_agree(h in 1..18_usize, q in 1..6_usize, seed in 0..1000_u64) {
        let plan = plan::<f64>(2 * h, q);
        let x = gaussian::<C64, _>([2 * h; 3], seed);
        let image = plan.forward(&x).unwrap();
        // With the image in y the product cannot be small by chance.
        let y = gaussian::<C64, _>(image.raw_dim(), seed + 1) * (h as f64).powf(1.5) + &image;
        let left = sum(image.iter().zip(&y).map(|(a, b)| a * b.conj()));
        let right = sum(x.iter().zip(&plan.adjoint(&y).unwrap()).map(|(a, b)| a * b.conj()));
        prop_assert!((left - right).norm() <= 1e-15 * left.norm());
    }
}
