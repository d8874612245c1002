//! The 2D transforms against their defining sums and dense solves.

use std::ops::ControlFlow;

use ndarray::{Array1, Array2, Array3, Array4, ArrayView2, Axis, s};
use ppft2d::{
    Complex, Error, Forward, Grid, Inverse, Layout, Method, Options, Samples, Scalar, Weights,
    Workspace,
};
use testkit::{
    C64, assert_close, dense_solve, gaussian, line_by_definition, unit_root, with_threads,
};

const METHODS: [Method; 2] = [Method::Dense, Method::ToeplitzNufft];

fn by_definition<V: Scalar>(image: ArrayView2<'_, V>, q: usize) -> Array3<C64> {
    let n = image.nrows();
    let reach = (q * n / 2) as i64;
    let lines = (0..2).flat_map(|sector| (-reach..=reach).map(move |k| (sector, k)));
    let values = lines.flat_map(|(sector, k)| line_by_definition(image, q, sector, k));
    Array3::from_shape_vec((2, q * n + 1, n + 1), values.collect()).unwrap()
}

/// The transform as a matrix, indexed `[sample, pixel]`.
fn matrix(n: usize, q: usize) -> Array2<C64> {
    let mut matrix = Array2::zeros((2 * (q * n + 1) * (n + 1), n * n));
    for (index, mut column) in matrix.columns_mut().into_iter().enumerate() {
        let pixel = Array2::from_shape_fn((n, n), |(i, j)| f64::from(i * n + j == index));
        column.assign(&Array1::from_iter(by_definition(pixel.view(), q)));
    }
    matrix
}

fn adjoint_of(matrix: &Array2<C64>) -> Array2<C64> {
    matrix.t().mapv(|z| z.conj())
}

#[test]
fn the_forward_transform_is_the_defining_sum() {
    for (n, q) in [(2, 1), (2, 2), (4, 3), (10, 2), (24, 1), (34, 2)] {
        let image = gaussian::<C64, _>((n, n), 1);
        assert_close(&ppft2d::forward(image.t(), q).unwrap(), &by_definition(image.t(), q), 1e-15);
        let real = image.mapv(|z| z.re);
        let truth = by_definition(real.view(), q);
        assert_close(&ppft2d::forward(&real, q).unwrap(), &truth, 1e-15);
        let half = truth.slice(s![.., q * n / 2.., ..]);
        assert_close(&ppft2d::forward_half(&real, q).unwrap(), half, 1e-15);
        assert_close(&ppft2d::forward_half(&real.mapv(|x| x as f32), q).unwrap(), half, 5e-7);
    }
}

#[test]
fn the_adjoint_is_the_conjugate_transpose() {
    for (n, q) in [(2, 2), (6, 3), (10, 2)] {
        let adjoint = adjoint_of(&matrix(n, q));
        let mut samples = gaussian::<C64, _>((2, q * n + 1, n + 1), 1);
        let expected = |samples: &Array3<C64>| adjoint.dot(&Array1::from_iter(samples.clone()));
        assert_close(&ppft2d::adjoint(&samples).unwrap(), &expected(&samples), 1e-15);

        let centre = q * n / 2;
        let mirrored = samples.slice(s![.., centre + 1..;-1, ..]).mapv(|z| z.conj());
        samples.slice_mut(s![.., ..centre, ..]).assign(&mirrored);
        let real = ppft2d::adjoint_half(samples.slice(s![.., centre.., ..])).unwrap();
        assert_close(&real, &expected(&samples).mapv(|z| z.re), 1e-15);
    }
}

#[test]
fn both_methods_undo_the_transform() {
    for (n, q) in [(2, 2), (4, 1), (6, 3), (18, 2), (66, 2), (140, 1), (96, 5)] {
        let grid = Grid::new(n, q).unwrap();
        let images = gaussian::<C64, _>((3, n, n), 1);
        let real = images.mapv(|z| z.re);
        let full = ppft2d::forward(&images, q).unwrap();
        let half = ppft2d::forward_half(&real, q).unwrap();
        for method in METHODS {
            let plan = Inverse::with_method(grid, method).unwrap();
            assert_close(&plan.inverse(&full).unwrap(), &images, 2.5e-15);
            assert_close(&plan.inverse_half(&half).unwrap(), &real, 2.5e-15);
            let single = Inverse::with_method(grid, method).unwrap();
            assert_close(
                &single.inverse(&full.mapv(Complex::<f32>::from_c64)).unwrap(),
                &images,
                8e-7,
            );
        }
    }
}

/// The peeling as the paper states it, with a dense least-squares fit for each side.
fn peeled(samples: &Array3<C64>, q: usize) -> Array2<C64> {
    let n = samples.dim().2 - 1;
    let h = n as i64 / 2;
    // A row for each frequency, given in units of 1/h.
    let waves = |points: &[i64]| {
        let wave = |(i, u): (usize, usize)| {
            unit_root(-points[i] * q as i64 * (u as i64 - h), h * (q * n + 1) as i64)
        };
        Array2::from_shape_fn((points.len(), n), wave)
    };
    let fit = |points: &[i64], values: Vec<C64>| {
        let adjoint = adjoint_of(&waves(points));
        Array1::from(dense_solve(
            adjoint.dot(&waves(points)),
            &adjoint.dot(&Array1::from(values)).to_vec(),
        ))
    };
    let cartesian: Vec<i64> = (-h..=h).map(|t| t * h).collect();
    let mut spectrum = Array2::<C64>::zeros((n + 1, n + 1));
    for r in (0..=h).rev() {
        for (sector, k) in [(0, r), (0, -r), (1, r), (1, -r)] {
            let polar = samples.slice(s![sector, q * (h + k) as usize, ..]);
            let mut line = spectrum.index_axis_mut(Axis(sector), (h + k) as usize);
            let border = (-h..=h).filter(|t| t.abs() > r);
            let points: Vec<i64> =
                (-h..=h).map(|l| -l * k).chain(border.clone().map(|t| t * h)).collect();
            let values =
                polar.iter().copied().chain(border.map(|t| line[(t + h) as usize])).collect();
            let side = match r {
                _ if r == 0 || r == h => polar.slice(s![..;if k > 0 { -1 } else { 1 }]).to_owned(),
                _ => waves(&cartesian).dot(&fit(&points, values)),
            };
            let inside = s![(h - r) as usize..=(h + r) as usize];
            line.slice_mut(inside).assign(&side.slice(inside));
        }
    }
    let to_pixels = |lines: Array2<C64>| {
        let columns: Vec<_> =
            lines.rows().into_iter().map(|row| fit(&cartesian, row.to_vec())).collect();
        Array2::from_shape_fn((n, columns.len()), |(pixel, line)| columns[line][pixel])
    };
    to_pixels(to_pixels(spectrum)).slice_move(s![..;-1, ..])
}

#[test]
fn on_noise_both_methods_are_the_papers_map() {
    for (n, q) in [(4, 2), (12, 2), (10, 3)] {
        let noise = gaussian::<C64, _>((2, q * n + 1, n + 1), 1);
        let expected = peeled(&noise, q);
        for method in METHODS {
            let plan = Inverse::with_method(Grid::new(n, q).unwrap(), method).unwrap();
            assert_close(&plan.inverse(&noise).unwrap(), &expected, 4e-15);
            let mut real = Array2::<f64>::zeros((n, n));
            let samples = Samples::new(&noise, Layout::Full).unwrap();
            plan.inverse_into(&samples, &mut real, &mut Workspace::new()).unwrap();
            assert_close(&real, &expected.mapv(|z| z.re), 4e-15);
        }
    }
}

#[test]
fn stacks_threads_and_dirty_scratch_change_no_bit() {
    let grid = Grid::new(70, 2).unwrap();
    let images = gaussian::<C64, _>((15, 70, 70), 1);
    let forward = Forward::new(grid).unwrap();
    let samples = with_threads(3, || forward.forward(&images).unwrap());
    let last = samples.index_axis(Axis(0), 14);
    assert_eq!(with_threads(1, || forward.forward(images.index_axis(Axis(0), 14)).unwrap()), last);
    assert_eq!(
        forward.adjoint(&samples).unwrap().index_axis(Axis(0), 14),
        forward.adjoint(last).unwrap()
    );
    for method in METHODS {
        let plan = Inverse::with_method(grid, method).unwrap();
        let mut back = images.clone();
        with_threads(3, || {
            let mut workspace = Workspace::new();
            for samples in [&(&samples * f64::NAN), &samples] {
                let samples = Samples::new(samples, Layout::Full).unwrap();
                plan.inverse_into(&samples, &mut back, &mut workspace).unwrap();
            }
        });
        assert_eq!(back.index_axis(Axis(0), 14), with_threads(1, || plan.inverse(last).unwrap()));
    }
}

#[test]
fn least_squares_is_the_dense_solution() {
    let n = 6;
    let matrix = matrix(n, 2);
    let noise = gaussian::<C64, _>((2, 2, 13, 7), 1);
    let lopsided = gaussian::<f64, _>((2, 13, 7), 2).mapv(|w| w.max(0.0));
    let symmetric = &lopsided + &lopsided.slice(s![.., ..;-1, ..]);
    let density = Array3::from_shape_fn((2, 13, 7), |(_, k, l)| {
        (k.abs_diff(6) as f64).max(0.25) * if l % 6 == 0 { 0.5 } else { 1.0 }
    });
    let density = &density / density.sum();
    let mask = lopsided.mapv(|w| w < 1.0);
    let masked = &density * &mask.mapv(f64::from);
    let cases = [
        (Weights::Density, &density),
        (Weights::Mask(mask.view()), &masked),
        (Weights::Custom(lopsided.view()), &lopsided),
        (Weights::Custom(symmetric.view()), &symmetric),
    ];
    let options = Options::default().damping(0.01).tolerance(1e-14).max_iterations(500);
    for (weights, values) in cases {
        let weighted = adjoint_of(&matrix) * Array1::from_iter(values.mapv(C64::from));
        let gram = weighted.dot(&matrix) + Array2::<C64>::eye(n * n) * 0.01;
        let target = weighted.dot(&Array1::from_iter(noise.index_axis(Axis(0), 1).to_owned()));
        let ignored = values.mapv(|weight| if weight == 0.0 { f64::NAN } else { 0.0 });
        let given: Array4<C64> = &noise + &ignored;

        let (images, report) = ppft2d::least_squares(&given, weights, &options).unwrap();
        assert!(report.converged);
        assert_close(
            images.index_axis(Axis(0), 1),
            &dense_solve(gram.clone(), &target.to_vec()),
            1e-12,
        );

        let mut real = Array2::<f64>::zeros((n, n));
        let samples = Samples::new(given.index_axis(Axis(0), 1), Layout::Full).unwrap();
        let plan = ppft2d::LeastSquares::new(samples.grid(), weights).unwrap();
        assert!(
            plan.solve_in_place(&samples, &mut real, &options, &mut Workspace::new())
                .unwrap()
                .converged
        );
        let re = |z: C64| C64::from(z.re);
        assert_close(&real, &dense_solve(gram.mapv(re), &target.mapv(re).to_vec()), 1e-12);
    }
}

#[test]
fn radon_values_are_sums_along_lines() {
    let image = gaussian::<f64, _>((8, 8), 1);
    let values = ppft2d::radon(&image, 2).unwrap();
    let upright = image.slice(s![..;-1, ..]);
    assert_close(values.slice(s![0, 4..12, 4]), &upright.sum_axis(Axis(1)), 1e-15);
    assert_close(values.slice(s![1, 4..12, 4]), &upright.sum_axis(Axis(0)), 1e-15);
    let diagonal = |t: usize| {
        upright.indexed_iter().filter(|((y, x), _)| y + 8 == x + t).map(|(_, v)| v).sum()
    };
    assert_close(values.slice(s![0, .., 8]), &Array1::<f64>::from_shape_fn(17, diagonal), 1e-15);

    assert_close(&ppft2d::inverse_radon(&values).unwrap(), &image, 2e-15);
    let other = gaussian::<f64, _>(values.raw_dim(), 2);
    let spread = ppft2d::back_project(&other).unwrap();
    assert_close(&[(&spread * &image).sum()], &[(&other * &values).sum()], 1e-13);
}

#[test]
fn the_misfit_and_the_layout_give_wrong_samples_away() {
    let image = gaussian::<f64, _>((16, 16), 1);
    let full = ppft2d::forward(&image, 2).unwrap();
    let half = ppft2d::forward_half(&image, 2).unwrap();
    assert!(matches!(
        ppft2d::inverse_half(&full),
        Err(Error::WrongLayout { stated: Layout::Half })
    ));
    assert!(matches!(ppft2d::adjoint(&half), Err(Error::WrongLayout { stated: Layout::Full })));

    let plan = Forward::new(Grid::new(16, 2).unwrap()).unwrap();
    let misfit = |samples: &Array3<C64>| {
        let back = ppft2d::inverse(samples).unwrap();
        plan.misfit(&back, &Samples::new(samples, Layout::Full).unwrap()).unwrap()
    };
    assert!(misfit(&full).is_rounding());
    assert!(!misfit(&(&full + gaussian::<C64, _>(full.raw_dim(), 2) * 1e-6)).is_rounding());
    assert!(!misfit(&(&full * f64::NAN)).is_rounding());
}

#[test]
fn bad_input_is_a_typed_error() {
    assert!(matches!(
        ppft2d::forward(&Array2::<f64>::zeros((3, 3)), 2),
        Err(Error::InvalidSize { n: 3 })
    ));
    assert!(matches!(
        ppft2d::forward(&Array2::<f64>::zeros((2, 4)), 2),
        Err(Error::InvalidArgument { .. })
    ));
    assert!(matches!(
        ppft2d::inverse(&Array3::<C64>::zeros((3, 9, 5))),
        Err(Error::InvalidArgument { .. })
    ));
    let plan = Forward::<f64>::new(Grid::new(4, 2).unwrap()).unwrap();
    assert!(matches!(plan.forward(&Array1::<f64>::zeros(4)), Err(Error::Shape { .. })));
    assert!(matches!(plan.adjoint(&Array3::<C64>::zeros((2, 5, 3))), Err(Error::WrongGrid { .. })));
    let image = Array2::<C64>::zeros((4, 4));
    let outcome = plan.forward_into(
        &image,
        &mut Array3::zeros((2, 5, 5)),
        Layout::Half,
        &mut Workspace::new(),
    );
    assert!(matches!(outcome, Err(Error::ComplexHalf)));
    let mut stopped = Workspace::new().with_observer(|_| ControlFlow::Break(()));
    let outcome =
        plan.forward_into(&image, &mut Array3::zeros((2, 9, 5)), Layout::Full, &mut stopped);
    assert!(matches!(outcome, Err(Error::Cancelled)));
    let huge = Inverse::<f64>::with_method(Grid::new(100_000, 2).unwrap(), Method::Dense);
    assert!(matches!(huge, Err(Error::OutOfMemory { .. })));

    let nothing = ppft2d::forward(&Array3::<f64>::zeros((0, 4, 4)), 2).unwrap();
    assert_eq!(ppft2d::inverse(&nothing).unwrap().dim(), (0, 4, 4));
    let solved = ppft2d::least_squares(&nothing, Weights::Density, &Options::default()).unwrap();
    assert_eq!(solved.0.dim(), (0, 4, 4));
}
