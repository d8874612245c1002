//! Spreading values onto the fine grid, and its transpose, interpolation.
//!
//! The grid is cut into *blocks* of one SIMD vector of real parts and one of imaginary parts. A
//! point's kernel values are padded with zeros to whole blocks, so every access is aligned and a
//! store is forwarded to the next point's load without a stall.

mod from_grid;
mod onto_grid;

use std::f64::consts::PI;
use std::num::NonZeroU64;
use std::ops::Range;

use bytemuck::cast_slice;
use ppft3d_primitives::memory::{self, Aligned};
use ppft3d_primitives::simd::{self, MAX_LANES, Register, Simd, Vector, WithSimd};
use ppft3d_primitives::{Angle, Point, Real, run_precompiled};

use crate::kernel::Kernel;
use crate::locate::{Located, Locator};
use crate::{Error, Result};

/// Points whose polynomials are evaluated together, to hide the latency of Horner's rule.
const GROUP: usize = 6;
/// Points whose kernel values are made before any is used.
const CHUNK: usize = 8 * GROUP;
/// Kernel values beyond this many bytes are quicker to recompute than to fetch.
const TABLE_BYTES: usize = 8 << 20;
/// At least the cells in the blocks that one point touches.
pub(crate) const MAX_REACH: usize = 2 * MAX_LANES;
/// A thread's scratch, for the kernel values of one chunk.
const SHARE: usize = CHUNK * MAX_REACH;
/// About how many points a thread takes at a time.
const TASK_POINTS: usize = 256 * CHUNK;

/// The points in the order of the grid.
pub(crate) struct Spreader<T> {
    pub(crate) kernel: &'static Kernel,
    cells: usize,
    /// For each point, its place in the caller's order and the first cell of its kernel.
    places: Vec<[u32; 2]>,
    /// For each point, the argument of the polynomials; padded by a chunk.
    offsets: Vec<T>,
    /// `[vector][power][lane]`
    polynomials: Aligned<T>,
    terms: usize,
    /// The blocks that one point touches.
    span: usize,
    /// `[point][span × lanes]`, or empty if that is too large.
    table: Aligned<T>,
}

impl<T: Real> Spreader<T> {
    pub(crate) fn new(
        points: &[impl Point],
        kernel: &'static Kernel,
        cells: usize,
    ) -> Result<Self> {
        let locator = Locator::new(cells, kernel.width);
        let locate = |batch: Range<usize>, located: &mut Located| {
            let outcome = locator.batch(points[batch.clone()].iter().copied(), located);
            outcome.map_err(|index| Error::PointNotFinite { index: batch.start + index })
        };
        Self::sorted(points.len(), &locate, kernel, cells)
    }

    /// Each point is located twice, which is quicker than to keep the first result.
    fn sorted(
        count: usize,
        locate: &dyn Fn(Range<usize>, &mut Located) -> Result<()>,
        kernel: &'static Kernel,
        cells: usize,
    ) -> Result<Self> {
        let lanes = simd::lanes::<T>();
        let (width, terms) = (kernel.width, kernel.polynomials.len());
        let block_of = |start: u32| start as usize >> lanes.ilog2();
        let mut located = Located::BLANK;

        let mut next: Vec<u32> = memory::zeros(cells / lanes + 1)?;
        for batch in Located::batches(count) {
            locate(batch.clone(), &mut located)?;
            located.starts[..batch.len()].iter().for_each(|&start| next[block_of(start) + 1] += 1);
        }
        (1..next.len()).for_each(|block| next[block] += next[block - 1]);
        let mut places = memory::zeros(count)?;
        let mut offsets = memory::zeros(count + CHUNK)?;
        for batch in Located::batches(count) {
            locate(batch.clone(), &mut located)?;
            for ((index, &start), &offset) in batch.zip(&located.starts).zip(&located.offsets) {
                let slot = &mut next[block_of(start)];
                (places[*slot as usize], offsets[*slot as usize]) =
                    ([index as u32, start], T::of(offset));
                *slot += 1;
            }
        }

        let mut polynomials = Aligned::zeros(terms * width.next_multiple_of(lanes))?;
        for (power, row) in kernel.polynomials.iter().enumerate() {
            for (cell, &coefficient) in row[..width].iter().enumerate() {
                polynomials[(cell / lanes * terms + power) * lanes + cell % lanes] =
                    T::of(coefficient);
            }
        }
        let span = (width + lanes - 1).div_ceil(lanes);
        Ok(Self {
            kernel,
            cells,
            places,
            offsets,
            polynomials,
            terms,
            span,
            table: Aligned::default(),
        })
    }

    pub(crate) fn points(&self) -> usize {
        self.places.len()
    }

    /// Undoes the [`Locator`]: the index and the angle of each point, to the rounding of its offset.
    pub(crate) fn angles(&self) -> Vec<(u32, Angle)> {
        let half_cells = NonZeroU64::new(2 * self.cells as u64).expect("there are cells");
        let half_cell = Angle::from_turns(1, half_cells);
        let angle = |start: u32, offset: T| {
            let rest = Angle::from_radians(offset.widen() * PI / self.cells as f64);
            let whole = 2 * i64::from(start) + self.kernel.width as i64 - 1;
            half_cell * whole + rest.expect("an offset is finite")
        };
        let points = self.places.iter().zip(&self.offsets);
        points.map(|(&[index, start], &offset)| (index, angle(start, offset))).collect()
    }

    /// Keeps the kernel's values, if they are few enough.
    pub(crate) fn tabulated(mut self) -> Result<Self> {
        let len = self.offsets.len() * self.span * simd::lanes::<T>();
        if len * size_of::<T>() <= TABLE_BYTES {
            let mut table = Aligned::zeros(len)?;
            type Tabulation<'a, T> = Pass<'a, T, Tabulate>;
            let points = 0..self.places.len();
            run_precompiled!(
                Tabulation,
                T,
                Pass { spreader: &self, points, action: Tabulate, weights: &mut table }
            );
            self.table = table;
        }
        Ok(self)
    }

    /// In values of `T`.
    pub(crate) fn scratch_len(&self) -> usize {
        if self.places.len() > TASK_POINTS { SHARE * crate::threads().count() } else { SHARE }
    }

    /// Writes the padded kernel values of the chunk from `first` on. Meanwhile it prefetches for
    /// the next chunk, a few points at a time, since a burst would wait for the memory.
    #[inline(always)]
    fn evaluate<S: Simd>(&self, simd: S, first: usize, weights: &mut [T], action: &impl Action<T>) {
        let lanes = Vector::<T, S>::LANES;
        let row = self.span * lanes;
        weights[..CHUNK * row].fill(T::zero());
        let polynomials: &[Register<T, S>] = cast_slice(&self.polynomials);
        let groups = self.offsets[first..][..CHUNK]
            .as_chunks::<GROUP>()
            .0
            .iter()
            .zip(self.places[first..].chunks(GROUP));
        for (group, (offsets, places)) in groups.enumerate() {
            for &[index, _] in self.places.iter().skip(first + CHUNK + group * GROUP).take(GROUP) {
                action.prefetch(index as usize);
            }
            for (vector, powers) in polynomials.chunks_exact(self.terms).enumerate() {
                let mut sums = [Vector::new(simd, powers[0]); GROUP];
                for &power in &powers[1..] {
                    for (sum, &offset) in sums.iter_mut().zip(offsets) {
                        *sum =
                            Vector::new(simd, power).add_product(*sum, Vector::splat(simd, offset));
                    }
                }
                for (point, sum) in sums.iter().enumerate() {
                    if let Some(&[_, start]) = places.get(point) {
                        let cell = start as usize % lanes + vector * lanes;
                        store_within(
                            *sum,
                            &mut weights[(group * GROUP + point) * row..][cell..row],
                        );
                    }
                }
            }
        }
    }
}

/// Stores as many lanes as `target` has room for.
#[inline(always)]
fn store_within<T: Real, S: Simd>(vector: Vector<T, S>, target: &mut [T]) {
    if target.len() >= Vector::<T, S>::LANES {
        vector.store(target);
    } else {
        target.iter_mut().zip(vector.as_slice()).for_each(|(target, &value)| *target = value);
    }
}

/// What a pass does with each chunk of points.
trait Action<T: Real> {
    /// Whether the kernel values of all chunks are kept side by side.
    const KEEPS: bool = false;

    /// Asks for the value of a point that the next chunk will use.
    fn prefetch(&self, _index: usize) {}

    fn chunk<S: Simd>(
        &mut self,
        simd: S,
        span: usize,
        places: &[[u32; 2]],
        weights: &[Register<T, S>],
    );

    fn finish(&mut self, _lanes: usize) {}
}

struct Pass<'a, T, A> {
    spreader: &'a Spreader<T>,
    /// In the order of the grid.
    points: Range<usize>,
    action: A,
    weights: &'a mut [T],
}

impl<T: Real, A: Action<T>> WithSimd for Pass<'_, T, A> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let spreader = self.spreader;
        let lanes = Vector::<T, S>::LANES;
        let row = spreader.span * lanes;
        let table = &*spreader.table;
        let chunks = spreader.places[self.points.clone()].chunks(CHUNK);
        for (first, places) in self.points.step_by(CHUNK).zip(chunks) {
            let weights = if table.is_empty() {
                let weights = &mut self.weights[if A::KEEPS { first * row } else { 0 }..];
                spreader.evaluate(simd, first, weights, &self.action);
                weights
            } else {
                &table[first * row..]
            };
            let weights = cast_slice(&weights[..CHUNK * row]);
            // Literal spans let the compiler unroll the loop over blocks.
            match spreader.span {
                2 => self.action.chunk(simd, 2, places, weights),
                3 => self.action.chunk(simd, 3, places, weights),
                4 => self.action.chunk(simd, 4, places, weights),
                5 => self.action.chunk(simd, 5, places, weights),
                span => self.action.chunk(simd, span, places, weights),
            }
        }
        self.action.finish(lanes);
    }
}

struct Tabulate;

impl<T: Real> Action<T> for Tabulate {
    const KEEPS: bool = true;

    fn chunk<S: Simd>(&mut self, _: S, _: usize, _: &[[u32; 2]], _: &[Register<T, S>]) {}
}
