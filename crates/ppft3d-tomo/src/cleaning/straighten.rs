//! Turns the views about the middle of the detector, so that a leaning axis runs along a column.

use ndarray::{Array3, ArrayView3, Axis};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;
use rayon::prelude::*;

use crate::Result;

pub(crate) struct Straightening {
    sin: f64,
    cos: f64,
    /// The rows and the columns of the detector.
    shape: [usize; 2],
}

/// The four neighbours of a place along one axis, with their weights in a cubic interpolation.
type Taps<T> = [(usize, T); 4];

impl Straightening {
    /// `None` for an axis that moves by no columns a row.
    pub(crate) fn new(lean: f64, shape: [usize; 2]) -> Option<Self> {
        let (sin, cos) = lean.atan().sin_cos();
        (lean != 0.0).then_some(Self { sin, cos, shape })
    }

    /// The rows on each side that a turned row comes from.
    pub(crate) fn reach(&self) -> usize {
        let [down, across] = self.shape.map(|len| len as f64 / 2.0);
        (self.sin.abs() * across + (1.0 - self.cos) * down).ceil() as usize + 2
    }

    /// The rows `wanted` of the turned views. `values` has the `rows` within [`reach`](Self::reach) of them.
    pub(crate) fn apply<T: Real>(
        &self,
        values: ArrayView3<'_, T>,
        rows: &[usize],
        wanted: &[usize],
    ) -> Result<Array3<T>> {
        let columns = self.shape[1];
        let mut turned = zeros([values.dim().0, wanted.len(), columns])?;
        let tasks: Vec<_> = turned.axis_iter_mut(Axis(1)).zip(wanted).collect();
        tasks.into_par_iter().for_each(|(mut sinogram, &row)| {
            let offset = |(source, weight)| {
                (rows.binary_search(&source).expect("it is within reach") * columns, weight)
            };
            let taps_of = |column| {
                let [down, across] = self.source(row, column);
                (taps::<T>(down, self.shape[0]).map(offset), taps::<T>(across, columns))
            };
            let all_taps: Vec<_> = (0..columns).map(taps_of).collect();
            for (mut line, picture) in sinogram.rows_mut().into_iter().zip(values.outer_iter()) {
                let picture = picture.to_slice().expect("prepared pictures are contiguous");
                for (pixel, (down, across)) in line.iter_mut().zip(&all_taps) {
                    let along = |start: usize| {
                        across.iter().map(|&(j, weight)| weight * picture[start + j]).sum::<T>()
                    };
                    *pixel = down.iter().map(|&(start, weight)| weight * along(start)).sum();
                }
            }
        });
        Ok(turned)
    }

    /// Where a pixel of a turned view lies on the detector.
    fn source(&self, row: usize, column: usize) -> [f64; 2] {
        let middle = self.shape.map(|len| (len - 1) as f64 / 2.0);
        let (down, across) = (row as f64 - middle[0], column as f64 - middle[1]);
        [
            middle[0] + self.cos * down - self.sin * across,
            middle[1] + self.sin * down + self.cos * across,
        ]
    }
}

/// Those of Catmull and Rom. Beyond its ends an axis repeats its last value.
fn taps<T: Real>(place: f64, len: usize) -> Taps<T> {
    let t = place - place.floor();
    let weights = [
        t * (t * (2.0 - t) - 1.0),
        t * t * (3.0 * t - 5.0) + 2.0,
        t * (t * (4.0 - 3.0 * t) + 1.0),
        t * t * (t - 1.0),
    ];
    std::array::from_fn(|tap| {
        let index = (place.floor() + tap as f64 - 1.0).clamp(0.0, (len - 1) as f64);
        (index as usize, T::of(weights[tap] / 2.0))
    })
}
