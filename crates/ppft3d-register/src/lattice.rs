//! Evenly spaced nodes in a volume, and its values there once it is blurred by a Gaussian.

use std::array::from_fn;

use ndarray::{Array3, ArrayViewMut2, s};
use ppft3d_primitives::arrays::zeros;
use rayon::prelude::*;

use crate::Result;
use crate::motion::{Motion, Vector};
use crate::volume::Volume;

/// The Gaussian is cut off at so many standard deviations.
const REACH: f64 = 3.5;

#[derive(Clone, Copy)]
pub(crate) struct Lattice {
    pub(crate) shape: [usize; 3],
    /// The position of the node 0.
    pub(crate) origin: Vector,
    pub(crate) spacing: Vector,
}

/// What is taken to lie beyond the box of a volume.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Beyond {
    Background,
    /// The same as just inside.
    Edge,
}

impl Lattice {
    /// From indices to positions.
    pub(crate) fn positions(&self) -> Motion {
        Motion::scaling(self.spacing, self.origin)
    }

    /// `blur` is the standard deviation along each axis, as a length.
    pub(crate) fn sample(
        &self,
        volume: &Volume,
        blur: Vector,
        beyond: Beyond,
    ) -> Result<Array3<f32>> {
        let taps: [Vec<Taps>; 3] = from_fn(|axis| {
            let (voxel, len) = (volume.voxel[axis], volume.shape()[axis]);
            let place =
                |node: usize| (self.origin[axis] + node as f64 * self.spacing[axis]) / voxel;
            (0..self.shape[axis])
                .map(|node| Taps::new(place(node), blur[axis] / voxel, len, beyond))
                .collect()
        });
        let mut values = zeros(self.shape)?;
        Vec::from_iter(values.outer_iter_mut().zip(&taps[0]))
            .into_par_iter()
            .for_each(|(slice, own)| fill(slice, volume, own, &taps[1], &taps[2]));
        Ok(values)
    }
}

/// One slice of nodes. It blurs along the axes in their order, so the first two sum whole rows.
fn fill(
    mut slice: ArrayViewMut2<'_, f32>,
    volume: &Volume,
    own: &Taps,
    rows: &[Taps],
    columns: &[Taps],
) {
    let [_, height, width] = volume.shape();
    let (mut plane, mut line) = (vec![0.0; height * width], vec![0.0; width]);
    let (top, bottom) = (rows[0].first, rows[rows.len() - 1].end());
    let band = |index: usize| volume.values.slice(s![index, top..bottom, ..]).to_slice();
    own.combine(&mut plane[top * width..bottom * width], |index| {
        band(index).expect("rows are whole")
    });
    for (mut nodes, row) in slice.outer_iter_mut().zip(rows) {
        row.combine(&mut line, |index| &plane[index * width..][..width]);
        for (node, column) in nodes.iter_mut().zip(columns) {
            *node = column
                .weights
                .iter()
                .zip(&line[column.first..])
                .map(|(weight, value)| weight * value)
                .sum();
        }
    }
}

/// The weights of the voxels from `first` on, in one node.
struct Taps {
    first: usize,
    weights: Vec<f32>,
}

impl Taps {
    /// The place and the blur count voxels.
    fn new(mut place: f64, blur: f64, len: usize, beyond: Beyond) -> Self {
        if beyond == Beyond::Edge {
            place = place.clamp(0.0, (len - 1) as f64);
        }
        let (blur, reach) = (blur.max(0.1), (REACH * blur).max(0.5));
        let bounded = |index: f64| index.clamp(0.0, len as f64) as usize;
        let voxels = bounded((place - reach).ceil())..bounded((place + reach).floor() + 1.0);
        let bell = |voxel: usize| (-0.5 * ((voxel as f64 - place) / blur).powi(2)).exp();
        let total = match beyond {
            Beyond::Edge => voxels.clone().map(bell).sum(),
            Beyond::Background => blur * std::f64::consts::TAU.sqrt(),
        };
        Self {
            first: voxels.start,
            weights: voxels.map(|voxel| (bell(voxel) / total) as f32).collect(),
        }
    }

    fn end(&self) -> usize {
        self.first + self.weights.len()
    }

    /// Sets `sum` to the weighted sum of the lines of those voxels.
    fn combine<'a>(&self, sum: &mut [f32], line: impl Fn(usize) -> &'a [f32]) {
        sum.fill(0.0);
        for (index, weight) in (self.first..).zip(&self.weights) {
            sum.iter_mut().zip(line(index)).for_each(|(sum, value)| *sum += weight * value);
        }
    }
}
