//! A test volume and a test image.

use ndarray::{Array2, Array3, ArrayViewMut2};
use ppgrid::zeros;
use rayon::prelude::*;

use crate::{Grid, Real, Result};

/// For each ellipsoid: its density, its half-axes and centre as `[x, y, z]` in a cube from −1 to 1,
/// and its rotation about `z` in degrees.
const ELLIPSOIDS: [(f64, [f64; 3], [f64; 3], f64); 10] = [
    (1.0, [0.69, 0.92, 0.81], [0.0, 0.0, 0.0], 0.0),
    (-0.8, [0.6624, 0.874, 0.78], [0.0, -0.0184, 0.0], 0.0),
    (-0.2, [0.11, 0.31, 0.22], [0.22, 0.0, 0.0], -18.0),
    (-0.2, [0.16, 0.41, 0.28], [-0.22, 0.0, 0.0], 18.0),
    (0.1, [0.21, 0.25, 0.41], [0.0, 0.35, -0.15], 0.0),
    (0.1, [0.046, 0.046, 0.05], [0.0, 0.1, 0.25], 0.0),
    (0.1, [0.046, 0.046, 0.05], [0.0, -0.1, 0.25], 0.0),
    (0.1, [0.046, 0.023, 0.05], [-0.08, -0.605, 0.0], 0.0),
    (0.1, [0.023, 0.023, 0.02], [0.0, -0.606, 0.0], 0.0),
    (0.1, [0.023, 0.046, 0.02], [0.06, -0.605, 0.0], 0.0),
];

/// The 3D Shepp–Logan head in its high-contrast form, with values from 0 to 1, on a cube of the
/// even side `n`. Its slices along axis 0 are the familiar pictures.
pub fn shepp_logan<T: Real>(n: usize) -> Result<Array3<T>> {
    Grid::new(n, 1)?;
    let mut volume = zeros::<T, _>([n; 3])?;
    let slices: Vec<_> = volume.outer_iter_mut().enumerate().collect();
    slices.into_par_iter().for_each(|(depth, slice)| draw(slice, Some(coordinate(depth, n))));
    Ok(volume)
}

/// The 2D Shepp–Logan head in the same form, on a square of the even side `n`.
pub fn shepp_logan2<T: Real>(n: usize) -> Result<Array2<T>> {
    Grid::new(n, 1)?;
    let mut image = zeros([n; 2])?;
    draw(image.view_mut(), None);
    Ok(image)
}

fn coordinate(index: usize, n: usize) -> f64 {
    2.0 * index as f64 / n as f64 - 1.0
}

/// Cuts the ellipsoids at the height `z`, or else each through its middle.
fn draw<T: Real>(mut slice: ArrayViewMut2<'_, T>, z: Option<f64>) {
    let n = slice.nrows();
    for (density, [a, b, c], centre, degrees) in ELLIPSOIDS {
        let room = z.map_or(1.0, |z| 1.0 - ((z - centre[2]) / c).powi(2));
        let (sin, cos) = degrees.to_radians().sin_cos();
        for (row, mut voxels) in slice.outer_iter_mut().enumerate() {
            let y = -coordinate(row, n) - centre[1];
            if room < 0.0 || y.abs() > a.max(b) {
                continue;
            }
            for (column, voxel) in voxels.iter_mut().enumerate() {
                let x = coordinate(column, n) - centre[0];
                if ((x * cos + y * sin) / a).powi(2) + ((y * cos - x * sin) / b).powi(2) <= room {
                    *voxel = (*voxel + T::of(density)).max(T::zero());
                }
            }
        }
    }
}
