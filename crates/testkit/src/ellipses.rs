//! Slices made of ellipses, whose line integrals are known exactly.

use ndarray::Array2;

/// Its lengths are in units of half the detector's width.
#[derive(Clone, Copy, Debug)]
pub struct Ellipse {
    /// What it adds to the pixels that it covers.
    pub density: f64,
    /// The half-axes along x and y, before the rotation.
    pub axes: [f64; 2],
    /// Its x and y.
    pub centre: [f64; 2],
    /// The rotation, anticlockwise.
    pub degrees: f64,
}

/// A sum of ellipses.
#[derive(Clone, Debug)]
pub struct Phantom(pub Vec<Ellipse>);

impl Phantom {
    /// From rows of the density, the half-axes, the centre and the rotation.
    pub fn new(rows: &[[f64; 6]]) -> Self {
        let ellipse = |&[density, a, b, x, y, degrees]: &[f64; 6]| Ellipse {
            density,
            axes: [a, b],
            centre: [x, y],
            degrees,
        };
        Self(rows.iter().map(ellipse).collect())
    }

    /// The Shepp–Logan head in its high-contrast form.
    pub fn shepp_logan() -> Self {
        Self::new(&[
            [1.0, 0.69, 0.92, 0.0, 0.0, 0.0],
            [-0.8, 0.6624, 0.874, 0.0, -0.0184, 0.0],
            [-0.2, 0.11, 0.31, 0.22, 0.0, -18.0],
            [-0.2, 0.16, 0.41, -0.22, 0.0, 18.0],
            [0.1, 0.21, 0.25, 0.0, 0.35, 0.0],
            [0.1, 0.046, 0.046, 0.0, 0.1, 0.0],
            [0.1, 0.046, 0.046, 0.0, -0.1, 0.0],
            [0.1, 0.046, 0.023, -0.08, -0.605, 0.0],
            [0.1, 0.023, 0.023, 0.0, -0.606, 0.0],
            [0.1, 0.023, 0.046, 0.06, -0.605, 0.0],
        ])
    }

    /// The mean over each pixel of a slice, from 16 points.
    pub fn slice(&self, thickness: usize, columns: usize) -> Array2<f64> {
        let place = |index: usize, part: usize, len: usize| {
            (index as f64 + (part as f64 + 0.5) / 4.0 - len as f64 / 2.0) / (columns as f64 / 2.0)
        };
        let mut slice = Array2::zeros((thickness, columns));
        for Ellipse { density, axes: [a, b], centre, degrees } in &self.0 {
            let (sin, cos) = degrees.to_radians().sin_cos();
            for ((i, j), pixel) in slice.indexed_iter_mut() {
                let is_inside = |point: &usize| {
                    let x = place(j, point % 4, columns) - centre[0];
                    let y = -place(i, point / 4, thickness) - centre[1];
                    ((x * cos + y * sin) / a).powi(2) + ((y * cos - x * sin) / b).powi(2) <= 1.0
                };
                *pixel += density * (0..16).filter(is_inside).count() as f64 / 16.0;
            }
        }
        slice
    }

    /// The line integrals `[view, column]`, with the axis on the column `center`.
    pub fn sinogram(&self, angles: &[f64], columns: usize, center: f64) -> Array2<f64> {
        let half = columns as f64 / 2.0;
        let mut sinogram = Array2::zeros((angles.len(), columns));
        for Ellipse { density, axes: [a, b], centre: [x, y], degrees } in &self.0 {
            for (mut line, angle) in sinogram.rows_mut().into_iter().zip(angles) {
                let (sin, cos) = (angle - degrees.to_radians()).sin_cos();
                let width_squared = (a * cos).powi(2) + (b * sin).powi(2);
                let middle = center / half + x * angle.cos() + y * angle.sin();
                for (column, value) in line.indexed_iter_mut() {
                    let room = (width_squared - (column as f64 / half - middle).powi(2)).max(0.0);
                    *value += half * density * 2.0 * a * b * room.sqrt() / width_squared;
                }
            }
        }
        sinogram
    }
}
