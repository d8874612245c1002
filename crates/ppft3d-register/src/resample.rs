//! A volume on the grid of another, and how alike the two are there.

use ndarray::{Array3, ArrayView3};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;
use rayon::prelude::*;

use crate::Result;
use crate::motion::{Motion, Vector};
use crate::spline::Spline;
use crate::volume::{background, check_finite};

/// `source` takes an index of the result to one of `volume`.
pub(crate) fn onto<T: Real>(
    shape: [usize; 3],
    volume: ArrayView3<'_, T>,
    source: &Motion,
) -> Result<Array3<T>> {
    check_finite("moving", volume)?;
    let (mut values, mut result) = (zeros(volume.raw_dim())?, zeros(shape)?);
    values.assign(&volume);
    let (spline, outside) = (Spline::through(values), T::of(background(volume)));
    let slices = result.as_slice_mut().expect("it is new").par_chunks_mut(shape[1] * shape[2]);
    slices.enumerate().for_each(|(i, slice)| {
        for (j, row) in slice.chunks_mut(shape[2]).enumerate() {
            for (value, place) in row.iter_mut().zip(places(source, i, j)) {
                *value = if spline.holds(place) { spline.value(place) } else { outside };
            }
        }
    });
    Ok(result)
}

/// Pearson's, of `fixed` and the resampled `moving`, where the two overlap.
pub(crate) fn correlation(fixed: &Array3<f32>, moving: Array3<f32>, source: &Motion) -> f64 {
    let spline = Spline::through(moving);
    let of_slice = |i: usize| {
        let mut sums = Moments::default();
        for (j, row) in fixed.index_axis(ndarray::Axis(0), i).outer_iter().enumerate() {
            for (&value, place) in
                row.iter().zip(places(source, i, j)).filter(|&(_, place)| spline.holds(place))
            {
                sums += Moments::of(value.into(), spline.value(place).into());
            }
        }
        sums
    };
    let mut total = Moments::default();
    let slices: Vec<Moments> = (0..fixed.dim().0).into_par_iter().map(of_slice).collect();
    slices.into_iter().for_each(|sums| total += sums);
    total.correlation()
}

/// Where the voxels of a row come from.
#[inline]
pub(crate) fn places(source: &Motion, i: usize, j: usize) -> impl Iterator<Item = Vector> {
    let (first, step) = (source.apply([i as f64, j as f64, 0.0]), source.matrix.map(|row| row[2]));
    (0_i32..)
        .map(f64::from)
        .map(move |k| [first[0] + k * step[0], first[1] + k * step[1], first[2] + k * step[2]])
}

/// The sums over pairs of values from which their correlation follows.
#[derive(Clone, Copy, Default)]
pub(crate) struct Moments {
    pub(crate) count: f64,
    pub(crate) sums: [f64; 2],
    pub(crate) squares: [f64; 2],
    pub(crate) products: f64,
}

impl Moments {
    #[inline]
    fn of(a: f64, b: f64) -> Self {
        Self { count: 1.0, sums: [a, b], squares: [a * a, b * b], products: a * b }
    }

    /// It is 0 if either is constant.
    pub(crate) fn correlation(&self) -> f64 {
        let [a, b] = [0, 1].map(|side| self.count * self.squares[side] - self.sums[side].powi(2));
        let covariance = self.count * self.products - self.sums[0] * self.sums[1];
        if a > 0.0 && b > 0.0 { (covariance / (a * b).sqrt()).clamp(-1.0, 1.0) } else { 0.0 }
    }
}

impl std::ops::AddAssign for Moments {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.count += other.count;
        self.products += other.products;
        for side in 0..2 {
            self.sums[side] += other.sums[side];
            self.squares[side] += other.squares[side];
        }
    }
}
