//! The grid, its layouts and the padding helpers.

use ndarray::{Array3, Array4, s};
use ppgrid::{Error, Grid, Layout, Plane, PlaneSink, PlaneSource, Samples, crop, pad_to_cube};
use testkit::{C64, gaussian, unit_root};

#[test]
fn impossible_grids_are_typed_errors() {
    assert!(matches!(Grid::new(0, 3), Err(Error::InvalidSize { n: 0 })));
    assert!(matches!(Grid::new(7, 3), Err(Error::InvalidSize { n: 7 })));
    assert!(matches!(Grid::new(8, 0), Err(Error::InvalidOversampling)));
    assert!(matches!(Grid::new(usize::MAX - 1, 3), Err(Error::TooLarge { .. })));
    assert!(matches!(Grid::new(2, usize::MAX), Err(Error::TooLarge { .. })));
    assert!(matches!(Grid::of_volume(&[4, 4, 6], 3), Err(Error::Shape { .. })));
    assert!(matches!(
        Grid::new(20_000, 3).unwrap().points(Layout::Full),
        Err(Error::OutOfMemory { .. })
    ));
}

#[test]
fn the_shape_gives_the_grid_back() {
    for (n, q) in [(2, 1), (2, 5), (6, 3), (34, 2)] {
        let grid = Grid::new(n, q).unwrap();
        for layout in [Layout::Full, Layout::Half] {
            assert_eq!(Grid::of_samples(&grid.shape(layout), layout).unwrap(), grid);
        }
    }
    let wrong: [&[usize]; 7] = [
        &[],
        &[3, 13, 5],
        &[2, 13, 5, 5],
        &[3, 12, 5, 5],
        &[3, 13, 5, 7],
        &[3, 1, 5, 5],
        &[3, 10, 4, 4],
    ];
    for shape in wrong {
        assert!(matches!(Grid::of_samples(shape, Layout::Full), Err(Error::NotSamples { .. })));
    }
}

#[test]
#[cfg(target_pointer_width = "64")]
fn counts_pass_32_bits() {
    for (n, count) in [(620, 2_153_033_703_usize), (782, 4_316_759_649)] {
        let grid = Grid::new(n, 3).unwrap();
        assert_eq!(grid.shape(Layout::Full).iter().product::<usize>(), count);
        let last = grid.planes(Layout::Full).last().unwrap();
        assert_eq!(grid.index(last, Layout::Full).unwrap(), [2, 3 * n]);
    }
}

#[test]
fn points_weights_and_phases_follow_the_definitions() {
    let grid = Grid::new(4, 3).unwrap();
    let points = grid.points(Layout::Full).unwrap();
    assert_eq!(points.slice(s![0, 9, 0, 3, ..]).to_vec(), [3.0, 3.0, -1.5]);
    assert_eq!(points.slice(s![1, 9, 3, 4, ..]).to_vec(), [-1.5, 3.0, -3.0]);
    assert_eq!(points.slice(s![2, 9, 3, 4, ..]).to_vec(), [-1.5, -3.0, 3.0]);
    let density = |k, l, j| grid.density(Plane { sector: 0, k }, l, j).unwrap();
    assert!((density(-3, 2, 1) / density(0, 0, 0) - 54.0).abs() < 1e-13);
    let sector =
        (-6..=6).flat_map(|k| (-2..=2).flat_map(move |l| (-2..=2).map(move |j| density(k, l, j))));
    assert!((3.0 * sector.sum::<f64>() - 1.0).abs() < 1e-14);
    assert!(grid.point(Plane { sector: 0, k: 7 }, 0, 0).is_err());
    assert!(grid.point(Plane { sector: 0, k: 1 }, 3, 0).is_err());
    for numerator in [-1, 5, 1 << 50] {
        assert!((grid.phase(numerator) - unit_root(-numerator, 52)).norm() < 2e-16);
    }
}

#[test]
fn planes_go_to_and_come_from_their_place() {
    let mut samples = Samples::new(Array4::<C64>::zeros((3, 7, 5, 5)), Layout::Half).unwrap();
    let planes = [Plane { sector: 2, k: 4 }];
    let values = gaussian::<C64, _>((1, 5, 5), 1);
    samples.write(&planes, values.view()).unwrap();
    let mut read = Array3::zeros((1, 5, 5));
    samples.read(&planes, read.view_mut()).unwrap();
    assert_eq!(read, values);
    let missing = samples.read(&[Plane { sector: 0, k: -1 }], read.view_mut());
    assert!(matches!(missing, Err(Error::NoSuchPlane { lowest: 0, highest: 6, .. })));
    assert_eq!(samples.into_array().slice(s![2, 4..5, .., ..]), values);
}

#[test]
fn padding_puts_the_middle_voxel_on_the_origin() {
    let volume = gaussian::<f32, _>((1, 7, 4), 1);
    let cube = pad_to_cube(&volume).unwrap();
    assert_eq!((cube.dim(), cube[[4, 4, 4]]), ((8, 8, 8), volume[[0, 3, 2]]));
    assert_eq!(cube.iter().filter(|&&value| value != 0.0).count(), volume.len());
    assert_eq!(crop(&cube, [1, 7, 4]).unwrap(), volume);
    assert!(crop(&cube, [9, 1, 1]).is_err());
    assert!(pad_to_cube(&Array3::<f32>::zeros((0, 2, 2))).is_err());
}
