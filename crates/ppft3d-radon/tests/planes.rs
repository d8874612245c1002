//! Radon values against sums over planes.

use ndarray::{Array3, Array4, Axis, s};
use ppft3d_radon::Radon;
use ppgrid::{Error, Grid, Layout, Scalar};
use testkit::{C64, assert_close, gaussian, samples_by_definition, sum, unit_root};

/// The sums over planes, with the Dirichlet kernel between voxels.
fn plane_sums<V: Scalar>(volume: &Array3<V>, grid: Grid) -> Array4<C64> {
    let h = grid.n() as i64 / 2;
    let m = grid.m() as i64;
    // The distance is in units of 1/h.
    let dirichlet = |distance: i64| match unit_root(distance, 2 * h * m).im {
        0.0 => 1.0,
        below => unit_root(distance, 2 * h).im / below / m as f64,
    };
    Array4::from_shape_fn(grid.shape(Layout::Full), |(sector, t, l, j)| {
        let t = t as i64 - m / 2;
        let l = l as i64 - h;
        let j = j as i64 - h;
        sum(volume.axis_iter(Axis(sector)).zip(-h..).flat_map(|(slab, x)| {
            ndarray::indices(slab.raw_dim()).into_iter().map(move |(y, z)| {
                slab[[y, z]].to_c64()
                    * dirichlet(l * (y as i64 - h) + j * (z as i64 - h) + h * (t - x))
            })
        }))
    })
}

#[test]
fn values_are_sums_over_planes() {
    for (n, q) in [(2, 3), (4, 4), (10, 3), (6, 1)] {
        let grid = Grid::new(n, q).unwrap();
        let (complex, real) = (gaussian::<C64, _>([n; 3], 1), gaussian::<f64, _>([n; 3], 2));

        let plan = Radon::<C64>::new(grid).unwrap();
        let samples = samples_by_definition(&complex, q);
        let sums = plane_sums(&complex, grid);
        assert_close(&plan.to_values(&samples).unwrap(), &sums, 1e-15);
        assert_close(&plan.to_samples(&sums).unwrap(), &samples, 1e-15);

        let plan = Radon::<f64>::new(grid).unwrap();
        let mut half = samples_by_definition(&real, q);
        let sums = plane_sums(&real, grid);
        half.slice_collapse(s![.., q * n / 2.., .., ..]);
        half += C64::new(0.0, 1e-17);
        assert_close(&plan.to_values(&half).unwrap(), &sums, 1e-15);
        assert_close(&plan.to_samples(&sums.mapv(|z| z.re)).unwrap(), &half, 1e-15);
    }
}

#[test]
fn the_wrong_layout_is_a_typed_error() {
    let outcome = Radon::<f32>::new(Grid::new(4, 3).unwrap())
        .unwrap()
        .to_values(&Array4::zeros((3, 13, 5, 5)));
    assert!(matches!(outcome, Err(Error::Shape { what: "samples", .. })));
}
