//! Spreading: each point adds its kernel, times its value, to the grid.
//!
//! A large grid is cut into sections for the threads. The points at the end of a section, whose
//! kernels may reach into the next, are added afterwards. The cuts depend only on the plan.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;
use ppft3d_primitives::simd::{self, Register, Simd, Vector};
use ppft3d_primitives::{Real, run_precompiled};
use ppft3d_tasks::Crew;

use super::{Action, MAX_REACH, Pass, SHARE, Spreader, TASK_POINTS};

/// The fewest cells in a section, which keeps the points at its end few.
const SHORTEST_SECTION: usize = 16 * MAX_REACH;

impl<T: Real> Spreader<T> {
    /// Sets the blocks of `grid` to the sum of the points' kernels, each times its value.
    pub(crate) fn spread(&self, values: &[Complex<T>], grid: &mut [T], scratch: &mut [T]) {
        let cells = grid.len() / 2;
        let count = self.places.len().div_ceil(TASK_POINTS).max(1);
        let width = cells.div_ceil(count).next_multiple_of(SHORTEST_SECTION);
        let first_at =
            |cell: usize| self.places.partition_point(|place| (place[1] as usize) < cell);
        let inside = |section: usize| {
            let end = (section + 1) * width;
            let last = if end < cells { first_at(end - MAX_REACH) } else { self.places.len() };
            first_at(section * width)..last
        };

        let sections = grid.chunks_mut(2 * width).enumerate();
        Crew::new(crate::threads(), scratch, SHARE).for_each(
            sections,
            |(section, grid), weights| {
                let action =
                    Spread { values, grid, origin: section * width, cleared: 0, crowd: None };
                self.run_spread(inside(section), action, weights);
            },
        );
        for section in 1..cells.div_ceil(width) {
            let action = Spread { values, origin: 0, cleared: grid.len(), grid, crowd: None };
            self.run_spread(inside(section - 1).end..inside(section).start, action, scratch);
        }
    }

    fn run_spread<'a>(&'a self, points: Range<usize>, action: Spread<'a, T>, weights: &'a mut [T]) {
        type Spreading<'a, T> = Pass<'a, T, Spread<'a, T>>;
        run_precompiled!(Spreading, T, Pass { spreader: self, points, action, weights });
    }
}

struct Spread<'a, T> {
    values: &'a [Complex<T>],
    grid: &'a mut [T],
    /// The cell at which `grid` begins.
    origin: usize,
    /// The length of `grid` that has been zeroed. Doing so just ahead of the points spares a large
    /// grid one trip through memory.
    cleared: usize,
    /// A block in which whole chunks start, and their sum so far. Adding thousands of points to
    /// the grid one by one would let rounding build up.
    crowd: Option<Crowd>,
}

/// A compensated sum for each part of each cell that the kernels from one block reach.
struct Crowd {
    block: usize,
    totals: [f64; 2 * MAX_REACH],
    lost: [f64; 2 * MAX_REACH],
}

impl<T: Real> Spread<'_, T> {
    #[inline(always)]
    fn clear_to(&mut self, end: usize) {
        if end > self.cleared {
            let end = end.next_multiple_of(1024).min(self.grid.len());
            self.grid[self.cleared..end].fill(T::zero());
            self.cleared = end;
        }
    }

    fn disperse_crowd(&mut self, lanes: usize) {
        if let Some(Crowd { block, totals, .. }) = self.crowd.take() {
            for (cell, total) in self.grid[2 * block * lanes..].iter_mut().zip(totals) {
                *cell += T::of(total);
            }
        }
    }
}

#[inline(always)]
fn add_kernel<T: Real, S: Simd>(
    simd: S,
    value: Complex<T>,
    weights: &[Register<T, S>],
    blocks: &mut [[Register<T, S>; 2]],
) {
    let (re, im) = (Vector::splat(simd, value.re), Vector::splat(simd, value.im));
    for (block, &weight) in blocks[..weights.len()].iter_mut().zip(weights) {
        let weight = Vector::new(simd, weight);
        block[0] = Vector::new(simd, block[0]).add_product(weight, re).register;
        block[1] = Vector::new(simd, block[1]).add_product(weight, im).register;
    }
}

impl<T: Real> Action<T> for Spread<'_, T> {
    #[inline(always)]
    fn prefetch(&self, index: usize) {
        simd::prefetch(self.values.as_ptr().wrapping_add(index));
    }

    #[inline(always)]
    fn chunk<S: Simd>(
        &mut self,
        simd: S,
        span: usize,
        places: &[[u32; 2]],
        weights: &[Register<T, S>],
    ) {
        let lanes = Vector::<T, S>::LANES;
        let origin = self.origin;
        let [block, last] =
            [0, places.len() - 1].map(|point| (places[point][1] as usize - origin) / lanes);
        self.clear_to(2 * (last * lanes + MAX_REACH));
        if last != block {
            let blocks: &mut [[Register<T, S>; 2]] = cast_slice_mut(self.grid);
            for (&[index, start], weights) in places.iter().zip(weights.chunks_exact(span)) {
                add_kernel(
                    simd,
                    self.values[index as usize],
                    weights,
                    &mut blocks[(start as usize - origin) / lanes..],
                );
            }
            return;
        }

        let mut sums = [[Vector::<T, S>::zero(simd).register; 2]; MAX_REACH];
        for (&[index, _], weights) in places.iter().zip(weights.chunks_exact(span)) {
            add_kernel(simd, self.values[index as usize], weights, &mut sums);
        }
        if self.crowd.as_ref().is_some_and(|crowd| crowd.block != block) {
            self.disperse_crowd(lanes);
        }
        let zeros = [0.0; 2 * MAX_REACH];
        let crowd = self.crowd.get_or_insert(Crowd { block, totals: zeros, lost: zeros });
        let totals = crowd.totals.iter_mut().zip(&mut crowd.lost);
        for ((total, lost), sum) in totals.zip(cast_slice::<_, T>(&sums[..span])) {
            let term = sum.widen() + *lost;
            let next = *total + term;
            (*total, *lost) = (next, term - (next - *total));
        }
    }

    fn finish(&mut self, lanes: usize) {
        self.clear_to(self.grid.len());
        self.disperse_crowd(lanes);
    }
}
