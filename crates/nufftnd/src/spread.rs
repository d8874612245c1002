//! Spreading: each point adds its kernel, times its value, to the grid.
//!
//! A thread owns a range of the first axis, and adds the part of each kernel that falls there. So every cell
//! gets its terms in the order of the points, wherever the cuts are.

use std::ops::Range;

use bytemuck::cast_slice_mut;
use nufft1d::MAX_WIDTH;
use num_complex::Complex;
use ppft3d_primitives::simd::{self, Register, Simd, Vector, WithSimd};
use ppft3d_primitives::{Real, run_precompiled};
use ppft3d_tasks::Crew;

use crate::grid::Grid;
use crate::points::{Place, Points};
use crate::weights::{
    self, CHUNK, LONGEST_ROW, Polynomials, Visits, Weights, for_each_piece, overlap,
};

/// The scratch of a thread, in values of `T`.
pub(crate) const ROOM: usize = weights::ROOM + MAX_WIDTH * MAX_WIDTH * LONGEST_ROW;

/// Sets `cells` to the sum of the kernels, in up to `tasks` parts with equal work.
pub(crate) fn spread<T: Real>(
    (grid, points, polynomials): (&Grid, &Points<T>, &Polynomials<T>),
    values: &[Complex<T>],
    mut cells: &mut [Complex<T>],
    tasks: usize,
    crew: &mut Crew<T>,
) {
    let extent = grid.extent[grid.first_axis];
    let cut = |task: usize| match task {
        0 => 0,
        _ if task == tasks => extent,
        _ => extent.min(points.cell_after(values.len() / tasks * task) + grid.shape.width / 2),
    };
    let parts = (0..tasks).map(|task| {
        let owned = cut(task)..cut(task + 1);
        let part = cells.split_off_mut(..owned.len() * grid.stride()).expect("the cuts rise");
        (owned, cast_slice_mut(part))
    });
    crew.for_each(parts, |(owned, cells), scratch| {
        let job = Spread { grid, points, polynomials, values, owned, cells, scratch };
        run_precompiled!(Spread, T, job);
    });
}

struct Spread<'a, T> {
    grid: &'a Grid,
    points: &'a Points<T>,
    polynomials: &'a Polynomials<T>,
    values: &'a [Complex<T>],
    /// Along the first axis.
    owned: Range<usize>,
    cells: &'a mut [T],
    scratch: &'a mut [T],
}

/// A box of the grid.
struct Part<'a, T> {
    planes: Range<usize>,
    rows: Range<usize>,
    /// In vectors.
    columns: Range<usize>,
    cells: &'a mut [T],
}

impl<T> Part<'_, T> {
    /// In vectors.
    #[inline(always)]
    fn index(&self, plane: usize, row: usize, column: usize) -> usize {
        let row = (plane - self.planes.start) * self.rows.len() + row - self.rows.start;
        row * self.columns.len() + column - self.columns.start
    }
}

impl<T: Real> WithSimd for Spread<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { grid, points, polynomials, values, owned, cells, scratch } = self;
        let (width, first_axis) = (grid.shape.width, grid.first_axis);
        let (scratch, patch) = scratch.split_at_mut(weights::ROOM);
        let mut weights = Weights::new(grid, polynomials, scratch);
        let mut ranges = [0..1, 0..grid.extent[1]];
        ranges[first_axis] = owned.clone();
        let [planes, rows] = ranges;
        let columns = 0..2 * grid.extent[2] / Vector::<T, S>::LANES;
        let mut part = Part { planes, rows, columns, cells };
        let (mut cleared, mut crowd) = (0, None);

        let near = points.in_layers(owned.start.saturating_sub(width - 1)..owned.end);
        for first in (near.start / CHUNK * CHUNK..near.end).step_by(CHUNK) {
            let places = &points.places[first..values.len().min(first + CHUNK)];
            let starts = places.iter().map(|place| place[1 + first_axis] as usize);
            let (lowest, highest) =
                starts.fold((usize::MAX, 0), |(low, high), at| (low.min(at), high.max(at)));
            if lowest >= owned.end || highest + width <= owned.start {
                continue;
            }
            // Clearing just ahead of the points spares a large grid one trip through memory.
            let needed = 2 * (owned.end.min(highest + width) - owned.start) * grid.stride();
            if needed > cleared {
                part.cells[cleared..needed].fill(T::zero());
                cleared = needed;
            }

            let mut own = [Complex::default(); CHUNK];
            for (point, (value, place)) in own.iter_mut().zip(places).enumerate() {
                *value = values[place[0] as usize];
                if let Some(next) = points.places.get(first + CHUNK + point) {
                    simd::prefetch(values.as_ptr().wrapping_add(next[0] as usize));
                }
            }
            weights.make(simd, places, &points.offsets[first * (3 - first_axis)..], Some(&own));

            let corner = |&[_, plane, row, column]: &Place| {
                [plane as usize, row as usize, first_vector::<T, S>(column)]
            };
            let start = corner(&places[0]);
            if places.iter().all(|place| corner(place) == start) {
                let mut patch = part.patch_at(start, grid, patch);
                if crowd.replace(start) != Some(start) {
                    patch.clear::<S>();
                }
                add_chunk(simd, grid, &weights, places, &mut patch);
                part.take_from(simd, &mut patch);
            } else {
                add_chunk(simd, grid, &weights, places, &mut part);
            }
        }
        part.cells[cleared..].fill(T::zero());
    }
}

/// Adding thousands of points to one cell, one by one, would let rounding build up. So a chunk whose kernels
/// all start in one place is summed in a *patch* first.
impl<T: Real> Part<'_, T> {
    /// Its part of a kernel that starts here.
    fn patch_at<'a>(&self, start: [usize; 3], grid: &Grid, cells: &'a mut [T]) -> Part<'a, T> {
        let [plane, row, column] = start;
        Part {
            planes: overlap(&self.planes, plane, grid.depth()),
            rows: overlap(&self.rows, row, grid.shape.width),
            columns: column..column + grid.span,
            cells,
        }
    }

    fn clear<S: Simd>(&mut self) {
        let vectors = self.planes.len() * self.rows.len() * self.columns.len();
        self.cells[..vectors * Vector::<T, S>::LANES].fill(T::zero());
    }

    /// What rounding loses stays in the patch, for the next chunk. That is Kahan's summation.
    #[inline(always)]
    fn take_from<S: Simd>(&mut self, simd: S, patch: &mut Part<T>) {
        for plane in patch.planes.clone() {
            for row in patch.rows.clone() {
                let [to, from] = [
                    self.index(plane, row, patch.columns.start),
                    patch.index(plane, row, patch.columns.start),
                ];
                let totals = &mut cast_slice_mut::<T, Register<T, S>>(self.cells)[to..];
                let terms = &mut cast_slice_mut::<T, Register<T, S>>(patch.cells)[from..];
                for (total, term) in totals.iter_mut().zip(&mut terms[..patch.columns.len()]) {
                    let (old, added) =
                        (Vector::<T, S>::new(simd, *total), Vector::new(simd, *term));
                    let new = old + added;
                    (*total, *term) = (new.register, (added - (new - old)).register);
                }
            }
        }
    }
}

/// The first of the vectors in a row that a kernel from this column on touches.
#[inline(always)]
fn first_vector<T: Real, S: Simd>(column: u32) -> usize {
    2 * column as usize / Vector::<T, S>::LANES
}

/// Out of line, since it has two callers.
#[inline(never)]
fn add_chunk<T: Real, S: Simd>(
    simd: S,
    grid: &Grid,
    weights: &Weights<T>,
    places: &[Place],
    part: &mut Part<T>,
) {
    simd::within(
        simd,
        #[inline(always)]
        || for_each_piece!(grid.span, add_piece::<S>(simd, grid, weights, places, part)),
    );
}

#[inline(always)]
fn add_piece<T: Real, S: Simd, const SPAN: usize>(
    simd: S,
    grid: &Grid,
    weights: &Weights<T>,
    places: &[Place],
    part: &mut Part<T>,
    first: usize,
) {
    let (width, depth, pitch) = (grid.shape.width, grid.depth(), part.columns.len());
    let (own_planes, own_rows, left) = (part.planes.clone(), part.rows.clone(), part.columns.start);
    let cells: &mut [Register<T, S>] = cast_slice_mut(part.cells);
    for (planes, points) in Visits::new(places, grid) {
        let planes = overlap(&own_planes, planes.start, planes.len());
        for point in points {
            let [_, first_plane, first_row, column] = places[point];
            let (first_plane, first_row, point) =
                (first_plane as usize, first_row as usize, point % CHUNK);
            let rows = overlap(&own_rows, first_row, width);
            if rows.is_empty() {
                continue;
            }
            let along_rows = &weights.axes[1][rows.start - first_row..rows.end - first_row];
            let (kernel, column) =
                (weights.row::<S, SPAN>(point, first), first_vector::<T, S>(column) - left + first);
            for plane in overlap(&planes, first_plane, depth) {
                let factor = Vector::splat(simd, weights.axes[0][plane - first_plane][point]);
                let mut terms = [factor; SPAN];
                for (term, &register) in terms.iter_mut().zip(kernel) {
                    *term = factor * Vector::new(simd, register);
                }
                let above =
                    (plane - own_planes.start) * own_rows.len() + rows.start - own_rows.start;
                let mut rest = &mut cells[above * pitch..];
                for along in along_rows {
                    let row = rest.split_off_mut(..pitch).expect("a kernel lies in the grid");
                    let weight = Vector::splat(simd, along[point]);
                    for (cell, &term) in row[column..][..SPAN].iter_mut().zip(&terms) {
                        *cell = Vector::new(simd, *cell).add_product(weight, term).register;
                    }
                }
            }
        }
    }
}
