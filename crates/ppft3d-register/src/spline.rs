//! Cubic B-splines with a coefficient at each voxel, mirrored at the faces.
//!
//! With the values themselves as coefficients, the spline is the volume blurred by nearly a Gaussian.
//! To pass through them, they are sharpened first.

use std::array::from_fn;

use ndarray::{Array3, ArrayViewMut2, Axis, Zip};
use ppft3d_primitives::Real;
use rayon::prelude::*;

use crate::motion::Vector;

/// Of that blur along an axis, in voxels squared.
pub(crate) const VARIANCE: f64 = 1.0 / 3.0;

pub(crate) struct Spline<T> {
    coefficients: Vec<T>,
    shape: [usize; 3],
}

/// The coefficients about a place.
type Cell<T> = [[[T; 4]; 4]; 4];

impl<T: Real> Spline<T> {
    /// `values` are in the standard layout.
    pub(crate) fn blurring(values: Array3<T>) -> Self {
        Self { shape: values.dim().into(), coefficients: values.into_raw_vec_and_offset().0 }
    }

    pub(crate) fn through(mut values: Array3<T>) -> Self {
        Vec::from_iter(values.axis_iter_mut(Axis(1))).into_par_iter().for_each(sharpen);
        Vec::from_iter(values.outer_iter_mut()).into_par_iter().for_each(|mut slice| {
            sharpen(slice.view_mut());
            sharpen(slice.reversed_axes());
        });
        Self::blurring(values)
    }

    /// Whether a place is within the box, which ends half a voxel past the outer ones.
    #[inline]
    pub(crate) fn holds(&self, place: Vector) -> bool {
        (0..3).all(|axis| (-0.5..=self.shape[axis] as f64 - 0.5).contains(&place[axis]))
    }

    /// At a place that it holds.
    #[inline(always)]
    pub(crate) fn value(&self, place: Vector) -> T {
        let (cell, [a, b, c]) = self.cell(place);
        dot(weights(c), blend(weights(b), &flatten(weights(a), &cell)))
    }

    /// Likewise, with the gradient.
    #[inline(always)]
    pub(crate) fn value_and_slopes(&self, place: Vector) -> (T, [T; 3]) {
        let (cell, [a, b, c]) = self.cell(place);
        let (plane, sloped) = (flatten(weights(a), &cell), flatten(slopes(a), &cell));
        let (line, along) = (blend(weights(b), &plane), weights(c));
        let gradient = [
            dot(along, blend(weights(b), &sloped)),
            dot(along, blend(slopes(b), &plane)),
            dot(slopes(c), line),
        ];
        (dot(along, line), gradient)
    }

    /// Also how far the place lies past the second coefficient along each axis.
    #[inline(always)]
    fn cell(&self, place: Vector) -> (Cell<T>, [T; 3]) {
        let (mut first, mut offsets, mut is_inside) = ([0; 3], [T::zero(); 3], true);
        for axis in 0..3 {
            // A cast is far cheaper than `floor`, and the same for what is not negative.
            let below = (place[axis] + 1.0) as isize - 1;
            (first[axis], offsets[axis]) = (below - 1, T::of(place[axis] - below as f64));
            is_inside &= below >= 1 && below + 2 < self.shape[axis] as isize;
        }
        if !is_inside {
            return (self.cell_at_a_face(first), offsets);
        }
        let [_, rows, columns] = self.shape;
        let corner = (first[0] as usize * rows + first[1] as usize) * columns + first[2] as usize;
        let mut cell = Cell::default();
        for (i, plane) in cell.iter_mut().enumerate() {
            for (j, row) in plane.iter_mut().enumerate() {
                row.copy_from_slice(&self.coefficients[corner + (i * rows + j) * columns..][..4]);
            }
        }
        (cell, offsets)
    }

    #[cold]
    fn cell_at_a_face(&self, first: [isize; 3]) -> Cell<T> {
        let [_, rows, columns] = self.shape;
        let [a, b, c]: [[usize; 4]; 3] =
            from_fn(|axis| from_fn(|tap| mirrored(first[axis] + tap as isize, self.shape[axis])));
        a.map(|a| b.map(|b| c.map(|c| self.coefficients[(a * rows + b) * columns + c])))
    }
}

/// The mirrors stand half a voxel past the outer ones.
#[inline]
fn mirrored(index: isize, len: usize) -> usize {
    index.max(-1 - index).min(2 * len as isize - 1 - index) as usize
}

#[inline(always)]
fn weights<T: Real>(t: T) -> [T; 4] {
    let (u, sixth) = (T::one() - t, T::of(1.0 / 6.0));
    let inner = |t: T| T::of(2.0 / 3.0) + t * t * (T::of(0.5) * t - T::one());
    [sixth * u * u * u, inner(t), inner(u), sixth * t * t * t]
}

/// The derivatives of the weights.
#[inline(always)]
fn slopes<T: Real>(t: T) -> [T; 4] {
    let (u, half) = (T::one() - t, T::of(0.5));
    let inner = |t: T| t * (T::of(1.5) * t - T::of(2.0));
    [-half * u * u, inner(t), -inner(u), half * t * t]
}

#[inline(always)]
fn dot<T: Real>(a: [T; 4], b: [T; 4]) -> T {
    (a[0] * b[0] + a[2] * b[2]) + (a[1] * b[1] + a[3] * b[3])
}

/// The weighted sum of four rows.
#[inline(always)]
fn blend<T: Real>(weights: [T; 4], rows: &[[T; 4]; 4]) -> [T; 4] {
    let mut sum = [T::zero(); 4];
    for (weight, row) in weights.into_iter().zip(rows) {
        sum.iter_mut().zip(row).for_each(|(sum, &value)| *sum += weight * value);
    }
    sum
}

/// The weighted sum of four planes.
#[inline(always)]
fn flatten<T: Real>(weights: [T; 4], cell: &Cell<T>) -> [[T; 4]; 4] {
    let mut sum = [[T::zero(); 4]; 4];
    for (weight, plane) in weights.into_iter().zip(cell) {
        let pairs = sum.as_flattened_mut().iter_mut().zip(plane.as_flattened());
        pairs.for_each(|(sum, &value)| *sum += weight * value);
    }
    sum
}

/// Undoes the blur `[1, 4, 1] / 6` down each column, by elimination on its three diagonals.
fn sharpen<T: Real>(mut lines: ArrayViewMut2<'_, T>) {
    let len = lines.nrows();
    let mut factors: Vec<f64> = Vec::with_capacity(len);
    for i in 0..len {
        let diagonal = 4.0 + f64::from(i == 0) + f64::from(i + 1 == len);
        factors.push((diagonal - factors.last().unwrap_or(&0.0)).recip());
    }
    let mut rows = Vec::from_iter(lines.outer_iter_mut().zip(factors.into_iter().map(T::of)));
    let (first, factor) = &mut rows[0];
    first.mapv_inplace(|value| T::of(6.0) * value * *factor);
    for i in 1..len {
        let [(before, _), (row, factor)] = rows.get_disjoint_mut([i - 1, i]).expect("they differ");
        Zip::from(row)
            .and(before)
            .for_each(|value, before| *value = (T::of(6.0) * *value - *before) * *factor);
    }
    for i in (1..len).rev() {
        let [(row, factor), (after, _)] = rows.get_disjoint_mut([i - 1, i]).expect("they differ");
        Zip::from(row).and(after).for_each(|value, after| *value -= *factor * *after);
    }
}
