//! The step that damps curvature: `(1 + μ D²)⁻¹` along each of the three axes in turn, where `D` is
//! the second difference of a line that is mirrored at its ends.
//!
//! That is the proximal step of `½ μ Σ ‖D x‖²`, and of mixed terms of higher order. Each solve has
//! five diagonals, so it is a short recursion forwards and one back, on many lines side by side.

use ppft3d_primitives::arrays::pitch;
use ppft3d_primitives::{Real, simd};

/// So many rows of a slice are transposed at a time, to lie side by side.
const TILE: usize = 32;

pub(super) struct Damper<T> {
    shape: [usize; 2],
    /// Along the stack, the columns and the rows.
    axes: [Solver<T>; 3],
}

impl<T: Real> Damper<T> {
    pub(super) fn new(depth: usize, shape: [usize; 2], weight: f64) -> Self {
        Self { shape, axes: [depth, shape[0], shape[1]].map(|len| Solver::new(len, weight)) }
    }

    pub(super) fn scratch_len(shape: [usize; 2]) -> usize {
        TILE * shape[1]
    }

    /// Along the two axes of a slice.
    pub(super) fn within(&self, slice: &mut [T], scratch: &mut [T]) {
        let pitch = pitch::<T>(self.shape[1]);
        self.axes[1].solve(&mut Vec::from_iter(slice.chunks_exact_mut(pitch)));
        let tile = &mut scratch[..Self::scratch_len(self.shape)];
        for rows in slice.chunks_mut(TILE * pitch) {
            let count = rows.len() / pitch;
            let (columns, _) = tile.as_chunks_mut::<TILE>();
            for (i, row) in rows.chunks_exact(pitch).take(TILE).enumerate() {
                columns.iter_mut().zip(row).for_each(|(column, &value)| column[i] = value);
            }
            self.axes[2]
                .solve(&mut Vec::from_iter(columns.iter_mut().map(|column| &mut column[..count])));
            for (i, row) in rows.chunks_exact_mut(pitch).take(TILE).enumerate() {
                columns.iter().zip(row).for_each(|(column, value)| *value = column[i]);
            }
        }
    }

    /// Along the stack, given the same part of each slice.
    pub(super) fn across(&self, parts: &mut [&mut [T]]) {
        self.axes[0].solve(parts);
    }
}

/// The two substitutions with the Cholesky factor of `1 + μ D²`. In each, a value becomes a sum of
/// itself and the two before it, with these coefficients.
struct Solver<T> {
    forwards: Vec<[T; 3]>,
    backwards: Vec<[T; 3]>,
}

impl<T: Real> Solver<T> {
    fn new(len: usize, weight: f64) -> Self {
        let neighbours = |i: usize| f64::from(i > 0) + f64::from(i + 1 < len);
        // For each row of the factor, its diagonal and the two entries to the left of that.
        let mut factor: Vec<[f64; 3]> = Vec::with_capacity(len);
        for i in 0..len {
            let mut row = [0.0; 3];
            if i >= 2 {
                row[2] = weight / factor[i - 2][0];
            }
            if i >= 1 {
                let entry = -weight * (neighbours(i) + neighbours(i - 1));
                row[1] = (entry - row[2] * factor[i - 1][1]) / factor[i - 1][0];
            }
            let diagonal = 1.0 + weight * neighbours(i) * (neighbours(i) + 1.0);
            row[0] = (diagonal - row[1] * row[1] - row[2] * row[2]).sqrt();
            factor.push(row);
        }
        let solved = |[own, near, far]: [f64; 3]| [1.0 / own, -near / own, -far / own].map(T::of);
        let column = |i: usize| [0, 1, 2].map(|k| factor.get(i + k).map_or(0.0, |row| row[k]));
        Self {
            forwards: factor.iter().copied().map(solved).collect(),
            backwards: (0..len).rev().map(column).map(solved).collect(),
        }
    }

    /// `places[i]` holds the value `i` of each line.
    fn solve(&self, places: &mut [&mut [T]]) {
        if places.len() < 2 {
            return;
        }
        for coefficients in [&self.forwards, &self.backwards] {
            simd::vectorize(
                #[inline(always)]
                || substitute(places, coefficients),
            );
            places.reverse();
        }
    }
}

#[inline(always)]
fn substitute<T: Real>(places: &mut [&mut [T]], coefficients: &[[T; 3]]) {
    places[0].iter_mut().for_each(|value| *value *= coefficients[0][0]);
    for (i, &[own, near, far]) in coefficients.iter().enumerate().skip(1) {
        let (done, rest) = places.split_at_mut(i);
        let earlier = done[i - 1].iter().zip(&*done[i.saturating_sub(2)]);
        for (value, (&last, &before)) in rest[0].iter_mut().zip(earlier) {
            *value = (own * *value + far * before) + near * last;
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array3, Axis};
    use testkit::{assert_close, gaussian};

    use super::*;
    use crate::tv::{image, image_len};

    fn second_difference(volume: &Array3<f64>, axis: usize) -> Array3<f64> {
        let len = volume.len_of(Axis(axis));
        let moved = |to: &dyn Fn(usize) -> usize| {
            volume.select(Axis(axis), &Vec::from_iter((0..len).map(to)))
        };
        moved(&|i| i.saturating_sub(1)) + moved(&|i| (i + 1).min(len - 1)) - 2.0 * volume
    }

    #[test]
    fn it_undoes_the_differences() {
        for (depth, rows, columns) in [(1, 1, 7), (2, 3, 1), (5, 70, 19)] {
            let (shape, weight) = ([rows, columns], 0.7);
            let expected = gaussian::<f64, _>((depth, rows, columns), 1);
            let rough = (0..3).fold(expected.clone(), |volume, axis| {
                weight * second_difference(&second_difference(&volume, axis), axis) + volume
            });

            let damper = Damper::new(depth, shape, weight);
            let mut scratch = vec![f64::NAN; Damper::<f64>::scratch_len(shape)];
            let mut slices = vec![vec![0.0; image_len::<f64>(shape)]; depth];
            for (slice, rough) in slices.iter_mut().zip(rough.outer_iter()) {
                image(slice, shape).assign(&rough);
                damper.within(slice, &mut scratch);
            }
            damper.across(&mut Vec::from_iter(slices.iter_mut().map(Vec::as_mut_slice)));
            for (slice, expected) in slices.iter_mut().zip(expected.outer_iter()) {
                assert_close(&image(slice, shape), expected, 1e-13);
            }
        }
    }
}
