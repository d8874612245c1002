//! Both methods against samples from the defining sum, and by round trip.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use ndarray::{Array3, Array4, ArrayViewMut3, s};
use num_complex::Complex;
use ppft3d_forward::Forward;
use ppft3d_invert::{Inverse, Method};
use ppgrid::{Error, Grid, Layout, Plane, PlaneSource, Real, Samples, Scalar, Workspace};
use proptest::prelude::*;
use testkit::{C64, assert_close, gaussian, samples_by_definition};

const METHODS: [(Method, f64); 2] = [(Method::Direct, 1.5e-15), (Method::ToeplitzNufft, 1e-14)];

fn plan<T: Real>(n: usize, q: usize, method: Method) -> Inverse<T> {
    Inverse::with_method(Grid::new(n, q).unwrap(), method).unwrap()
}

#[test]
fn inverts_the_defining_sum() {
    for (n, q) in [2, 4, 6, 10, 16].into_iter().flat_map(|n| (1..=5).map(move |q| (n, q))) {
        let (complex, real) = (gaussian::<C64, _>((n, n, n), 1), gaussian::<f64, _>((n, n, n), 2));
        let full = samples_by_definition(&complex, q);
        let mut half = samples_by_definition(&real, q);
        half.slice_collapse(s![.., q * n / 2.., .., ..]);
        half.slice_mut(s![.., 0, .., ..]).mapv_inplace(|z| z + C64::new(0.0, 1e-17));
        for (method, limit) in METHODS {
            let double = plan::<f64>(n, q, method);
            assert_close(&double.inverse(&full).unwrap(), &complex, limit);
            assert_close(&double.inverse_half(&half).unwrap(), &real, limit);
            let single = plan(n, q, method).inverse(&full.mapv(Complex::<f32>::from_c64)).unwrap();
            assert_close(&single, &complex, limit * 4e8);
        }
    }
}

fn round_trip<V: Scalar>(n: usize, q: usize, method: Method, seed: u64, limit: f64) {
    let volume = gaussian::<V, _>((n, n, n), seed);
    let grid = Grid::new(n, q).unwrap();
    let forward = Forward::new(grid).unwrap();
    let mut source = forward
        .generator(&volume, if V::IS_COMPLEX { Layout::Full } else { Layout::Half })
        .unwrap();
    let mut result = Array3::<V>::zeros((n, n, n));
    plan(n, q, method).inverse_into(&mut source, &mut result, &mut Workspace::new()).unwrap();
    assert_close(&result, &volume, limit);
}

#[test]
fn larger_volumes_come_back() {
    round_trip::<C64>(64, 3, Method::Direct, 1, 1.5e-15);
    round_trip::<C64>(126, 2, Method::Direct, 1, 2e-15);
    round_trip::<f32>(126, 3, Method::Direct, 1, 1e-6);
    round_trip::<f64>(210, 3, Method::Direct, 1, 2e-15);
    round_trip::<C64>(64, 3, Method::ToeplitzNufft, 1, 2e-14);
}

#[test]
fn the_methods_agree_on_noise_and_on_its_real_part() {
    let samples = gaussian::<C64, _>((3, 37, 13, 13), 3);
    let expected = plan::<f64>(12, 3, Method::Direct).inverse(&samples).unwrap();
    assert_close(&plan(12, 3, Method::ToeplitzNufft).inverse(&samples).unwrap(), &expected, 1e-14);
    for (method, limit) in METHODS {
        let mut source = Samples::new(samples.view(), Layout::Full).unwrap();
        let mut real = Array3::<f64>::zeros((12, 12, 12));
        plan(12, 3, method).inverse_into(&mut source, &mut real, &mut Workspace::new()).unwrap();
        assert_close(&real, &expected.mapv(|z| z.re), limit);
    }
}

/// A source that hides its array, as a file would, and notes what is read.
struct Recorder(Samples<ndarray::OwnedRepr<C64>>, Vec<Plane>);

impl PlaneSource<f64> for Recorder {
    fn grid(&self) -> Grid {
        self.0.grid()
    }
    fn layout(&self) -> Layout {
        self.0.layout()
    }
    fn read(&mut self, planes: &[Plane], values: ArrayViewMut3<'_, C64>) -> ppgrid::Result<()> {
        self.1.extend(planes);
        self.0.read(planes, values)
    }
}

#[test]
fn reads_one_plane_in_q_from_the_outside_in() {
    let volume = gaussian::<C64, _>((6, 6, 6), 4);
    for (method, limit) in METHODS {
        let mut source = Recorder(
            Samples::new(samples_by_definition(&volume, 3), Layout::Full).unwrap(),
            Vec::new(),
        );
        let mut result = volume.mapv(|_| C64::ZERO);
        plan(6, 3, method).inverse_into(&mut source, &mut result, &mut Workspace::new()).unwrap();
        assert_close(&result, &volume, limit);
        assert!(source.1.is_sorted_by_key(|plane| -plane.k.abs()));
        source.1.sort();
        assert!(
            source.1.iter().copied().eq(source
                .0
                .grid()
                .planes(Layout::Full)
                .filter(|plane| plane.k % 3 == 0))
        );
    }
}

#[test]
fn strides_threads_and_dirty_scratch_change_no_bit() {
    let samples = gaussian::<C64, _>((15, 15, 43, 3), 5).reversed_axes();
    for (method, _) in METHODS {
        let expected = plan::<f64>(14, 3, method).inverse(&samples.as_standard_layout()).unwrap();
        for threads in [1, 3] {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let mut workspace = Workspace::new();
                let mut volume = Array3::<C64>::zeros((14, 14, 14)).reversed_axes();
                let mut poison = Samples::new(
                    Array4::from_elem((3, 25, 25, 25), C64::new(f64::NAN, f64::NAN)),
                    Layout::Full,
                )
                .unwrap();
                plan(24, 1, Method::Direct)
                    .inverse_into(
                        &mut poison,
                        &mut Array3::<C64>::zeros((24, 24, 24)),
                        &mut workspace,
                    )
                    .unwrap();
                let mut source = Samples::new(samples.view(), Layout::Full).unwrap();
                plan(14, 3, method).inverse_into(&mut source, &mut volume, &mut workspace).unwrap();
                assert_eq!(volume, expected);
            });
        }
    }
}

#[test]
fn progress_rises_to_one() {
    for (method, _) in METHODS {
        let seen = Arc::new(Mutex::new(Vec::new()));
        let log = Arc::clone(&seen);
        let mut workspace = Workspace::new().with_observer(move |progress| {
            log.lock().unwrap().push(progress.fraction);
            ControlFlow::Continue(())
        });
        let mut source = Samples::new(Array4::<C64>::zeros((3, 9, 9, 9)), Layout::Full).unwrap();
        plan(8, 1, method)
            .inverse_into(&mut source, &mut Array3::<f64>::zeros((8, 8, 8)), &mut workspace)
            .unwrap();
        let seen = seen.lock().unwrap();
        assert!(seen.is_sorted() && seen[0] == 0.0 && (seen[seen.len() - 1] - 1.0).abs() < 1e-9);
    }
}

#[test]
fn bad_input_is_a_typed_error() {
    let plan = plan::<f64>(4, 3, Method::Direct);
    let samples = Array4::<C64>::zeros((3, 13, 5, 5));
    assert!(matches!(plan.inverse_half(&samples), Err(Error::Shape { what: "samples", .. })));
    let mut source = Samples::new(samples, Layout::Full).unwrap();
    let outcome =
        plan.inverse_into(&mut source, &mut Array3::<f64>::zeros((4, 4, 5)), &mut Workspace::new());
    assert!(matches!(outcome, Err(Error::Shape { what: "volume", .. })));
    for (method, _) in METHODS {
        assert!(matches!(
            Inverse::<f64>::with_method(Grid::new(100_000, 3).unwrap(), method),
            Err(Error::OutOfMemory { .. })
        ));
    }
}

proptest! {
    #![proptest_config(testkit::seeded(24))]

    #[test]
    fn any_small_grid_round_trips(h in 1..25_usize, q in 1..6_usize, seed in 0..1000_u64) {
        round_trip::<C64>(2 * h, q, Method::Direct, seed, 1.5e-15);
        round_trip::<f32>(2 * h, q, Method::Direct, seed, 7e-7);
        round_trip::<f64>(2 * h, q, Method::ToeplitzNufft, seed, 2e-14);
    }
}
