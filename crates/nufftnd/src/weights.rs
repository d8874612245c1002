//! The values of the kernels of a chunk of points, and the order in which they meet the grid.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use nufft1d::MAX_WIDTH;
use num_complex::Complex;
use ppft3d_primitives::Real;
use ppft3d_primitives::simd::cyclic::Split;
use ppft3d_primitives::simd::{self, MAX_LANES, Register, Simd, Vector};

use crate::grid::Grid;
use crate::points::Place;

/// The points whose kernels are made before any is used.
pub(crate) const CHUNK: usize = 32;
/// The widest kernel, in whole vectors.
const CELLS: usize = MAX_WIDTH.next_multiple_of(MAX_LANES);
/// Room for one row of a kernel, in values of `T`.
pub(crate) const LONGEST_ROW: usize = 2 * CELLS + MAX_LANES;
/// The scratch that a [`Weights`] takes.
pub(crate) const ROOM: usize = (3 * CELLS + LONGEST_ROW) * CHUNK;
/// The most vectors of a row that are held in registers. It is even, so that a piece starts with a real part.
pub(crate) const PIECE: usize = 8;

/// A kernel's polynomials, split by parity. Those of a cell and of its mirror image differ only in the sign
/// of the odd part.
pub(crate) struct Polynomials<T> {
    /// For each cell up to the middle, the pairs of an odd and an even coefficient, highest powers first.
    cells: Vec<Vec<[T; 2]>>,
}

impl<T: Real> Polynomials<T> {
    pub(crate) fn of(grid: &Grid) -> Self {
        let kernel = grid.shape.kernel();
        let of_cell = |cell: usize| {
            let zero = std::iter::repeat_n(T::zero(), kernel.polynomials.len() % 2);
            let all =
                Vec::from_iter(zero.chain(kernel.polynomials.iter().map(|row| T::of(row[cell]))));
            all.as_chunks().0.to_vec()
        };
        Self { cells: (0..kernel.width.div_ceil(2)).map(of_cell).collect() }
    }
}

pub(crate) struct Weights<'a, T> {
    grid: &'a Grid,
    polynomials: &'a Polynomials<T>,
    /// `[axis][cell][point]`
    pub(crate) axes: &'a mut [[[T; CHUNK]; CELLS]; 3],
    /// For each point, its kernel along a row.
    rows: &'a mut [T],
    /// The vectors from one of those to the next.
    pitch: usize,
}

impl<'a, T: Real> Weights<'a, T> {
    /// The scratch starts on a cache line.
    pub(crate) fn new(
        grid: &'a Grid,
        polynomials: &'a Polynomials<T>,
        scratch: &'a mut [T],
    ) -> Self {
        let (axes, rows) = scratch[..ROOM].split_at_mut(3 * CELLS * CHUNK);
        axes.fill(T::zero());
        axes[..CHUNK].fill(T::one());
        let lanes = simd::lanes::<T>();
        let pitch = 2 * grid.shape.width.div_ceil(lanes) + 1;
        Self { grid, polynomials, axes: &mut cast_slice_mut(axes)[0], rows, pitch }
    }

    /// Makes the kernels of up to a chunk of points. With `values`, their rows are multiplied by those and aligned
    /// with the blocks. Without, each weight of a row stands twice, for both parts of its cell.
    #[inline(always)]
    pub(crate) fn make<S: Simd>(
        &mut self,
        simd: S,
        places: &[Place],
        offsets: &[T],
        values: Option<&[Complex<T>; CHUNK]>,
    ) {
        let first_axis = self.grid.first_axis;
        for axis in first_axis..3 {
            let mut along = [T::zero(); CHUNK];
            for (point, offset) in along[..places.len()].iter_mut().enumerate() {
                *offset = offsets[point * (3 - first_axis) + axis - first_axis];
            }
            self.evaluate(simd, &along, axis);
        }
        self.lay_rows(simd, places, values);
    }

    /// With a point in each lane.
    #[inline(always)]
    fn evaluate<S: Simd>(&mut self, simd: S, offsets: &[T; CHUNK], axis: usize) {
        const MOST_TOGETHER: usize = 4;
        let (lanes, width) = (Vector::<T, S>::LANES, self.grid.shape.width);
        let together = MOST_TOGETHER.min(CHUNK / lanes);
        for first in (0..CHUNK).step_by(together * lanes) {
            let mut squares = [Vector::<T, S>::zero(simd); MOST_TOGETHER];
            for (index, square) in squares[..together].iter_mut().enumerate() {
                let offset = Vector::load(simd, &offsets[first + index * lanes..]);
                *square = offset * offset;
            }
            for (cell, pairs) in self.polynomials.cells.iter().enumerate() {
                let mut odd = [Vector::splat(simd, pairs[0][0]); MOST_TOGETHER];
                let mut even = [Vector::splat(simd, pairs[0][1]); MOST_TOGETHER];
                for pair in &pairs[1..] {
                    for index in 0..together {
                        odd[index] =
                            Vector::splat(simd, pair[0]).add_product(odd[index], squares[index]);
                        even[index] =
                            Vector::splat(simd, pair[1]).add_product(even[index], squares[index]);
                    }
                }
                for index in 0..together {
                    let at = first + index * lanes;
                    let offset = Vector::load(simd, &offsets[at..]);
                    let cells = &mut self.axes[axis];
                    even[index]
                        .sub_product(odd[index], offset)
                        .store(&mut cells[width - 1 - cell][at..]);
                    even[index].add_product(odd[index], offset).store(&mut cells[cell][at..]);
                }
            }
        }
    }

    /// Turns the last axis, so that it has a cell in each lane.
    #[inline(always)]
    fn lay_rows<S: Simd>(
        &mut self,
        simd: S,
        places: &[Place],
        values: Option<&[Complex<T>; CHUNK]>,
    ) {
        let (lanes, zero) = (Vector::<T, S>::LANES, Vector::<T, S>::zero(simd));
        let (width, pitch) = (self.grid.shape.width, self.pitch);
        let registers: &mut [Register<T, S>] = cast_slice_mut(self.rows);
        for point in values.map_or(0..0, |_| 0..places.len()) {
            registers[point * pitch] = zero.register;
            registers[point * pitch + pitch - 1] = zero.register;
        }
        for first in (0..places.len()).step_by(lanes) {
            for cell in (0..width).step_by(lanes) {
                let mut square = [zero; MAX_LANES];
                for (vector, weights) in square.iter_mut().zip(&self.axes[2][cell..][..lanes]) {
                    *vector = Vector::load(simd, &weights[first..]);
                }
                simd::transpose(&mut square);
                for (point, &weights) in (first..).zip(&square[..lanes]) {
                    let (shift, product) = match values {
                        Some(values) => {
                            let Complex { re, im } = values[point];
                            let [re, im] = [Vector::splat(simd, re), Vector::splat(simd, im)];
                            let column = places.get(point).map_or(0, |place| place[3] as usize);
                            (
                                column % lanes.div_ceil(2),
                                Split { re: weights * re, im: weights * im },
                            )
                        }
                        None => (0, Split { re: weights, im: weights }),
                    };
                    let row =
                        &mut self.rows[point * pitch * lanes + 2 * (shift + cell)..][..2 * lanes];
                    product.interleave(cast_slice_mut(row));
                }
            }
        }
    }

    /// `SPAN` vectors of a point's row, from the one at `first` on.
    #[inline(always)]
    pub(crate) fn row<S: Simd, const SPAN: usize>(
        &self,
        point: usize,
        first: usize,
    ) -> &[Register<T, S>] {
        &cast_slice(self.rows)[point * self.pitch + first..][..SPAN]
    }
}

/// The part of `range` that `len` cells from `start` on cover.
#[inline(always)]
pub(crate) fn overlap(range: &Range<usize>, start: usize, len: usize) -> Range<usize> {
    start.max(range.start)..range.end.min(start + len)
}

/// The planes that a chunk touches, a few at a time, each with the points that do. That keeps the work in the
/// first-level cache, which one whole kernel can exceed.
pub(crate) struct Visits<'a> {
    places: &'a [Place],
    depth: usize,
    step: usize,
    planes: Range<usize>,
    points: Range<usize>,
}

impl<'a> Visits<'a> {
    #[inline(always)]
    pub(crate) fn new(places: &'a [Place], grid: &Grid) -> Self {
        Self { places, depth: grid.depth(), step: grid.together, planes: 0..0, points: 0..0 }
    }
}

impl Iterator for Visits<'_> {
    type Item = (Range<usize>, Range<usize>);

    /// Within a tile the points rise by their plane. Those of the next wait until all before them are done.
    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let start_of = |point: usize| self.places.get(point).map(|place| place[1] as usize);
        let Range { start, end } = &mut self.points;
        while start < end && start_of(*start)? + self.depth <= self.planes.end {
            *start += 1;
        }
        let mut lowest = if start == end { start_of(*end)? } else { self.planes.end };
        self.planes = lowest..lowest + self.step;
        while let Some(plane) =
            start_of(*end).filter(|plane| (lowest..self.planes.end).contains(plane))
        {
            (lowest, *end) = (plane, *end + 1);
        }
        Some((self.planes.clone(), self.points.clone()))
    }
}

/// Calls `$function::<_, $simd, SPAN>(…, first)` for each piece of a row of `$span` vectors. With a literal
/// length, a piece stays in registers.
macro_rules! for_each_piece {
    ($span:expr, $function:ident::<$simd:ty>($($argument:expr),*)) => {
        for first in (0..$span).step_by($crate::weights::PIECE) {
            match $span - first {
                1 => $function::<_, $simd, 1>($($argument,)* first),
                2 => $function::<_, $simd, 2>($($argument,)* first),
                3 => $function::<_, $simd, 3>($($argument,)* first),
                4 => $function::<_, $simd, 4>($($argument,)* first),
                5 => $function::<_, $simd, 5>($($argument,)* first),
                6 => $function::<_, $simd, 6>($($argument,)* first),
                7 => $function::<_, $simd, 7>($($argument,)* first),
                _ => $function::<_, $simd, { $crate::weights::PIECE }>($($argument,)* first),
            }
        }
    };
}
pub(crate) use for_each_piece;
