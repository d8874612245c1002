//! The Gram operator and the solver against the dense matrix of the transform.

use ndarray::{Array1, Array2, Array3, Array4, Axis, s};
use num_complex::Complex;
use ppft3d_forward::Forward;
use ppft3d_iterative::{Gram, LeastSquares, Options, Weights};
use ppgrid::{Error, Grid, Layout, Samples, Scalar, Workspace};
use testkit::{C64, assert_close, dense_solve, gaussian, samples_by_definition, sum};

/// `[sample, voxel]`
fn dense(grid: Grid) -> Array2<C64> {
    let n = grid.n();
    let mut matrix = Array2::zeros((grid.shape(Layout::Full).iter().product(), n.pow(3)));
    for (voxel, mut column) in ndarray::indices([n; 3]).into_iter().zip(matrix.columns_mut()) {
        let mut volume = Array3::<f64>::zeros([n; 3]);
        volume[voxel] = 1.0;
        column.assign(&samples_by_definition(&volume, grid.q()).flatten());
    }
    matrix
}

fn density(grid: Grid) -> Array4<f64> {
    let top = grid.m() / 2;
    let n = grid.n();
    let slope = |index: usize| if index.is_multiple_of(n) { 0.5 } else { 1.0 };
    let weights = Array4::from_shape_fn(grid.shape(Layout::Full), |(_, k, l, j)| {
        slope(l) * slope(j) * if k == top { 1.0 / 12.0 } else { k.abs_diff(top).pow(2) as f64 }
    });
    &weights / weights.sum()
}

fn weighted_adjoint(matrix: &Array2<C64>, weights: &Array4<f64>) -> Array2<C64> {
    matrix.t().mapv(|z| z.conj()) * weights.flatten().mapv(C64::from)
}

fn full(samples: Array4<C64>) -> Samples<ndarray::OwnedRepr<C64>> {
    Samples::new(samples, Layout::Full).unwrap()
}

#[test]
fn the_gram_operator_is_the_dense_one() {
    for (n, q) in [(2, 1), (4, 3), (6, 2)] {
        let grid = Grid::new(n, q).unwrap();
        let matrix = dense(grid);
        let custom = gaussian::<f64, _>(grid.shape(Layout::Full), 1).mapv(f64::abs);
        let mask = custom.mapv(|value| value > 0.5);
        for (weights, values) in [
            (Weights::Density, density(grid)),
            (Weights::Mask(mask.view()), density(grid) * mask.mapv(f64::from)),
            (Weights::Custom(custom.view()), custom.clone()),
        ] {
            let apply = |x: Array1<C64>| {
                let samples = matrix.dot(&x);
                weighted_adjoint(&matrix, &values).map_axis(Axis(1), |row| sum(&row * &samples))
            };
            let (complex, real) = (gaussian::<C64, _>([n; 3], 2), gaussian::<f64, _>([n; 3], 3));
            let image = Gram::new(grid, weights).unwrap().apply(&complex).unwrap();
            assert_close(&image, &apply(complex.flatten().to_owned()), 3e-15);
            let image = Gram::new(grid, weights).unwrap().apply(&real).unwrap();
            assert_close(&image, &apply(real.flatten().mapv(C64::from)).mapv(|z| z.re), 3e-15);
        }
    }
}

#[test]
fn the_gram_operator_holds_on_a_padded_grid() {
    let grid = Grid::new(22, 3).unwrap();
    let volume = gaussian::<C64, _>([22; 3], 1);
    let weights = density(grid);
    let expected = Forward::new(grid)
        .unwrap()
        .adjoint(&(samples_by_definition(&volume, 3) * &weights))
        .unwrap();
    for weights in [Weights::Density, Weights::Custom(weights.slice(s![.., 33.., .., ..]))] {
        assert_close(&Gram::new(grid, weights).unwrap().apply(&volume).unwrap(), &expected, 5e-15);
    }
}

#[test]
fn noise_with_a_mask_and_damping_gets_the_dense_minimum() {
    let grid = Grid::new(4, 3).unwrap();
    let samples = gaussian::<C64, _>(grid.shape(Layout::Full), 1);
    let matrix = dense(grid);
    let mask = gaussian::<f64, _>(samples.raw_dim(), 2).mapv(|value| value > 0.0);
    let adjoint = weighted_adjoint(&matrix, &(density(grid) * mask.mapv(f64::from)));
    let normal = adjoint.dot(&matrix) + Array2::<C64>::eye(64) * 0.01;
    let target = adjoint.dot(&samples.flatten());

    let mut holed = full(
        ndarray::Zip::from(&samples)
            .and(&mask)
            .map_collect(|&z, &kept| if kept { z } else { z * f64::NAN }),
    );
    let options = Options::default().damping(0.01).tolerance(1e-14);
    let (volume, report) = LeastSquares::<C64>::new(grid, Weights::Mask(mask.view()))
        .unwrap()
        .solve(&mut holed, &options)
        .unwrap();
    assert!(report.converged);
    assert_close(&volume, &dense_solve(normal.clone(), &target.to_vec()), 5e-14);

    let real = |z: C64| C64::from(z.re);
    let (volume, _) = LeastSquares::<f64>::new(grid, Weights::Mask(mask.view()))
        .unwrap()
        .solve(&mut holed, &options)
        .unwrap();
    assert_close(&volume, &dense_solve(normal.mapv(real), &target.mapv(real).to_vec()), 5e-14);
}

#[test]
fn streamed_samples_converge_in_few_iterations_at_any_scale() {
    fn check<V: Scalar>(n: usize, scale: f64, limit: f64) {
        let grid = Grid::new(n, 3).unwrap();
        let truth = gaussian::<V, _>([n; 3], 1);
        let forward = Forward::new(grid).unwrap();
        let scaled = truth.mapv(|v| V::from_c64(v.to_c64() * scale));
        let mut source = forward
            .generator(&scaled, if V::IS_COMPLEX { Layout::Full } else { Layout::Half })
            .unwrap();
        let (volume, report) = LeastSquares::<V>::new(grid, Weights::Density)
            .unwrap()
            .solve(&mut source, &Options::default())
            .unwrap();
        assert!(report.converged && report.iterations <= 20, "{report:?}");
        assert_close(&volume.mapv(|v| v.to_c64() / scale), &truth, limit);
    }
    check::<C64>(64, 1.0, 2e-12);
    check::<f64>(14, 1e200, 2e-12);
    check::<Complex<f32>>(32, 1e-25, 2e-6);
}

#[test]
fn the_report_is_true_to_the_result() {
    let grid = Grid::new(8, 3).unwrap();
    let truth = gaussian::<C64, _>([8; 3], 1);
    let solver = LeastSquares::<C64>::new(grid, Weights::Density).unwrap();
    let mut samples = full(samples_by_definition(&truth, 3));

    let (mut volume, report) =
        solver.solve(&mut samples, &Options::default().max_iterations(3)).unwrap();
    let residual = testkit::relative_error(
        &solver.gram().apply(&volume).unwrap(),
        &solver.gram().apply(&truth).unwrap(),
    );
    assert!(
        !report.converged
            && report.iterations == 3
            && (report.residual / residual - 1.0).abs() < 1e-9
    );

    let mut resume = |options| {
        solver.solve_in_place(&mut samples, &mut volume, &options, &mut Workspace::new()).unwrap()
    };
    let unreachable = resume(Options::default().tolerance(0.0));
    assert!(!unreachable.converged && unreachable.residual < 1e-15 && unreachable.iterations < 100);
    assert_eq!(resume(Options::default()).iterations, 0);
}

#[test]
fn iterations_in_single_precision_reach_the_same_volume_at_any_scale() {
    let grid = Grid::new(12, 3).unwrap();
    let solver = LeastSquares::<C64>::new(grid, Weights::Density).unwrap();
    let noise = testkit::gaussian::<C64, _>(grid.shape(Layout::Full), 1);
    // A limit below the default keeps every iteration in double precision.
    let exact = Options::default().tolerance(1e-14).max_iterations(99);
    let (truth, slow) = solver.solve(&mut full(noise.clone()), &exact).unwrap();
    for scale in [1.0, 1e-200, 1e200] {
        let (volume, report) =
            solver.solve(&mut full(&noise * scale), &exact.max_iterations(100)).unwrap();
        assert!(report.converged && report.iterations <= slow.iterations + 2, "{report:?}");
        assert_close(&(volume / scale), &truth, 5e-14);
    }
}

#[test]
fn bad_input_is_a_typed_error() {
    let grid = Grid::new(2, 1).unwrap();
    let solve = |weights, samples: C64, options| {
        LeastSquares::<C64>::new(grid, weights)?
            .solve(&mut full(Array4::from_elem([3; 4], samples)), &options)
    };
    let plain = Options::default();
    let negative = Array4::from_elem([3; 4], -1.0);
    let half = Array4::from_elem([3, 2, 3, 3], true);
    let nothing = Array4::from_elem([3; 4], false);
    assert!(matches!(
        solve(Weights::Density, C64::ONE * f64::NAN, plain),
        Err(Error::Numerical(_))
    ));
    assert!(matches!(
        solve(Weights::Density, C64::ONE, plain.damping(-1.0)),
        Err(Error::InvalidArgument { .. })
    ));
    assert!(matches!(
        solve(Weights::Custom(negative.view()), C64::ONE, plain),
        Err(Error::InvalidArgument { .. })
    ));
    assert!(matches!(
        solve(Weights::Mask(nothing.view()), C64::ONE, plain),
        Err(Error::InvalidArgument { .. })
    ));
    assert!(matches!(
        solve(Weights::Mask(half.view()), C64::ONE, plain),
        Err(Error::Shape { what: "mask", .. })
    ));
    assert!(solve(Weights::Density, C64::ZERO, plain).unwrap().1.converged);
}
