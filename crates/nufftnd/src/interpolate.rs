//! Interpolation: each point takes the product of its kernel with the grid.

// Threads take runs of sorted points, whose values are scattered over one output.
#![allow(unsafe_code)]

use std::ops::Range;

use bytemuck::cast_slice;
use num_complex::Complex;
use ppft3d_primitives::simd::{self, MAX_LANES, Register, Simd, Vector, WithSimd};
use ppft3d_primitives::{Real, run_precompiled};
use ppft3d_tasks::Crew;

use crate::grid::Grid;
use crate::points::{Place, Points};
use crate::weights::{CHUNK, Polynomials, Visits, Weights, for_each_piece, overlap};

/// The points that a thread takes at a time.
const TASK_POINTS: usize = 256 * CHUNK;

pub(crate) fn interpolate<T: Real>(
    (grid, points, polynomials): (&Grid, &Points<T>, &Polynomials<T>),
    cells: &[Complex<T>],
    values: &mut [Complex<T>],
    crew: &mut Crew<T>,
) {
    let count = points.places.len();
    assert_eq!(values.len(), count);
    let (cells, output) = (cast_slice(cells), &Output(values.as_mut_ptr()));
    crew.for_each((0..count).step_by(TASK_POINTS), |first, scratch| {
        let own = first..count.min(first + TASK_POINTS);
        let job = Interpolate { grid, points, polynomials, cells, own, output, scratch };
        run_precompiled!(Interpolate, T, job);
    });
}

struct Output<T>(*mut Complex<T>);

// SAFETY: the threads that share it write different values; see `with_simd`.
unsafe impl<T: Send> Sync for Output<T> {}

struct Interpolate<'a, T> {
    grid: &'a Grid,
    points: &'a Points<T>,
    polynomials: &'a Polynomials<T>,
    cells: &'a [T],
    /// The points of this task.
    own: Range<usize>,
    output: &'a Output<T>,
    scratch: &'a mut [T],
}

/// For each point, complex numbers whose sum is its value. They take two vectors, since one may hold only a part.
type Sums<T, S> = [[Register<T, S>; 2]; CHUNK];

impl<T: Real> WithSimd for Interpolate<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { grid, points, polynomials, cells, own, output, scratch } = self;
        let mut weights = Weights::new(grid, polynomials, scratch);
        for (first, places) in own.clone().step_by(CHUNK).zip(points.places[own].chunks(CHUNK)) {
            places
                .iter()
                .for_each(|place| simd::prefetch(output.0.wrapping_add(place[0] as usize)));
            let offsets = &points.offsets[first * (3 - grid.first_axis)..];
            weights.make(simd, places, offsets, None);
            let mut sums = [[Vector::<T, S>::zero(simd).register; 2]; CHUNK];
            for_each_piece!(
                grid.tight_span,
                sum_piece::<S>(simd, grid, &weights, places, cells, &mut sums)
            );
            for (place, sums) in places.iter().zip(&sums) {
                let value = total::<T, S>(simd, *sums);
                // SAFETY: `interpolate` holds the output, which has a value for each point. Each index
                // occurs once in the places, and each place belongs to one task.
                unsafe { output.0.add(place[0] as usize).write(value) };
            }
        }
    }
}

/// The sum of the complex numbers in two vectors, by halving.
#[inline(always)]
fn total<T: Real, S: Simd>(simd: S, [first, second]: [Register<T, S>; 2]) -> Complex<T> {
    let (first, second) = (Vector::<T, S>::new(simd, first), Vector::<T, S>::new(simd, second));
    let lanes = Vector::<T, S>::LANES;
    if lanes == 1 {
        return Complex::new(first.sum(), second.sum());
    }
    let mut parts = [T::zero(); MAX_LANES];
    (first + second).store(&mut parts);
    for half in [8, 4, 2] {
        for index in 0..if half < lanes { half } else { 0 } {
            let other = parts[index + half];
            parts[index] += other;
        }
    }
    Complex::new(parts[0], parts[1])
}

#[inline(always)]
fn sum_piece<T: Real, S: Simd, const SPAN: usize>(
    simd: S,
    grid: &Grid,
    weights: &Weights<T>,
    places: &[Place],
    cells: &[T],
    sums: &mut Sums<T, S>,
    first: usize,
) {
    let (lanes, pitch) = (Vector::<T, S>::LANES, 2 * grid.extent[2]);
    let along_rows = &weights.axes[1][..grid.shape.width];
    let zero = Vector::<T, S>::zero(simd);
    for (planes, points) in Visits::new(places, grid) {
        for point in points {
            let [_, first_plane, first_row, column] = places[point];
            let (first_plane, point) = (first_plane as usize, point % CHUNK);
            let column = 2 * column as usize + first * lanes;
            let mut totals = [zero; SPAN];
            for plane in overlap(&planes, first_plane, grid.depth()) {
                let mut rest = &cells[(plane * grid.extent[1] + first_row as usize) * pitch..];
                let mut in_plane = [zero; SPAN];
                for along in along_rows {
                    let row = rest.split_off(..pitch).expect("a kernel lies in the grid");
                    let weight = Vector::splat(simd, along[point]);
                    let own = &row[column..][..SPAN * lanes];
                    for (index, sum) in in_plane.iter_mut().enumerate() {
                        *sum = sum.add_product(weight, Vector::load(simd, &own[index * lanes..]));
                    }
                }
                let factor = Vector::splat(simd, weights.axes[0][plane - first_plane][point]);
                for (total, &sum) in totals.iter_mut().zip(&in_plane) {
                    *total = total.add_product(factor, sum);
                }
            }
            for (index, &weights) in weights.row::<S, SPAN>(point, first).iter().enumerate() {
                let sum = &mut sums[point][index % 2];
                *sum = Vector::new(simd, *sum)
                    .add_product(totals[index], Vector::new(simd, weights))
                    .register;
            }
        }
    }
}
