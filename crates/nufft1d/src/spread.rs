//! Spreading values onto the fine grid, and its transpose, interpolation.
//!
//! The grid is cut into *blocks* of one SIMD vector of real parts and one of imaginary parts. A
//! point's kernel values are padded with zeros to whole blocks, so every access is aligned and a
//! store is forwarded to the next point's load without a stall.

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;
use ppft3d_primitives::memory::{self, Aligned};
use ppft3d_primitives::simd::{self, MAX_LANES, Register, Simd, Vector, WithSimd};
use ppft3d_primitives::{Angle, Real, angle};

use crate::Result;
use crate::kernel::Kernel;

/// Points whose polynomials are evaluated together, to hide the latency of Horner's rule.
const GROUP: usize = 6;
/// Points whose kernel values are made before any is used.
const CHUNK: usize = 8 * GROUP;
/// Kernel values beyond this many bytes are quicker to recompute than to fetch.
const TABLE_BYTES: usize = 8 << 20;
/// At least the cells in the blocks that one point touches.
pub(crate) const MAX_REACH: usize = 2 * MAX_LANES;

/// The points in the order of the grid.
pub(crate) struct Spreader<T> {
    /// For each point, its place in the caller's order and the first cell of its kernel.
    places: Vec<[u32; 2]>,
    /// For each point, the argument of the polynomials; padded to whole chunks.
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
    pub(crate) fn new(points: &[Angle], kernel: &Kernel, cells: usize) -> Result<Self> {
        let lanes = simd::lanes::<T>();
        let width = kernel.width;
        let terms = kernel.polynomials.len();
        let locate = |point: &Angle| {
            let (half_cell, fraction) = angle::locate(*point, 2 * cells);
            let edge = half_cell + 2 * cells - width;
            let start = edge / 2 + 1;
            let start = if start >= cells { start - cells } else { start };
            (start, fraction + ((edge % 2) as f64 - 1.0))
        };

        let mut next: Vec<u32> = memory::zeros(cells / lanes + 1)?;
        points.iter().for_each(|point| next[(locate(point).0 >> lanes.ilog2()) + 1] += 1);
        (1..next.len()).for_each(|block| next[block] += next[block - 1]);
        let padded = points.len().next_multiple_of(CHUNK);
        let mut places = memory::zeros(points.len())?;
        let mut offsets = memory::zeros(padded)?;
        for (index, (start, offset)) in points.iter().map(locate).enumerate() {
            let slot = &mut next[start >> lanes.ilog2()];
            (places[*slot as usize], offsets[*slot as usize]) =
                ([index as u32, start as u32], T::of(offset));
            *slot += 1;
        }

        let mut polynomials = Aligned::zeros(terms * width.next_multiple_of(lanes))?;
        for (power, row) in kernel.polynomials.iter().enumerate() {
            for (cell, &coefficient) in row[..width].iter().enumerate() {
                polynomials[(cell / lanes * terms + power) * lanes + cell % lanes] =
                    T::of(coefficient);
            }
        }
        let span = (width + lanes - 1).div_ceil(lanes);
        Ok(Self { places, offsets, polynomials, terms, span, table: Aligned::default() })
    }

    /// Keeps the kernel's values, if they are few enough.
    pub(crate) fn tabulated(mut self) -> Result<Self> {
        let len = self.offsets.len() * self.span * simd::lanes::<T>();
        if len * size_of::<T>() <= TABLE_BYTES {
            let mut table = Aligned::zeros(len)?;
            simd::dispatch(Pass { spreader: &self, action: Tabulate, weights: &mut table });
            self.table = table;
        }
        Ok(self)
    }

    /// The scratch, in values of `T`, for the kernel values of one chunk.
    pub(crate) const SCRATCH: usize = CHUNK * MAX_REACH;

    /// Sets the blocks of `grid` to the sum of the points' kernels, each times its value.
    pub(crate) fn spread(&self, values: &[Complex<T>], grid: &mut [T], weights: &mut [T]) {
        let action = Spread { values, grid, cleared: 0, crowd: None };
        simd::dispatch(Pass { spreader: self, action, weights });
    }

    /// Sets each value to the product of its point's kernel with the blocks of `grid`.
    pub(crate) fn interpolate(&self, grid: &[T], values: &mut [Complex<T>], weights: &mut [T]) {
        simd::dispatch(Pass { spreader: self, action: Interpolate { values, grid }, weights });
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
        for (first, places) in (0..).step_by(CHUNK).zip(spreader.places.chunks(CHUNK)) {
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

struct Spread<'a, T> {
    values: &'a [Complex<T>],
    grid: &'a mut [T],
    /// The length of `grid` that has been zeroed. Doing so just ahead of the points spares a large
    /// grid one trip through memory.
    cleared: usize,
    /// A block in which whole chunks start, and their sum so far. Adding thousands of points to
    /// the grid one by one would let rounding build up.
    crowd: Option<(usize, [f64; 2 * MAX_REACH])>,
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
        if let Some((block, totals)) = self.crowd.take() {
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
        let [block, last] = [0, places.len() - 1].map(|point| places[point][1] as usize / lanes);
        self.clear_to(2 * (last * lanes + MAX_REACH));
        if last != block {
            let blocks: &mut [[Register<T, S>; 2]] = cast_slice_mut(self.grid);
            for (&[index, start], weights) in places.iter().zip(weights.chunks_exact(span)) {
                add_kernel(
                    simd,
                    self.values[index as usize],
                    weights,
                    &mut blocks[start as usize / lanes..],
                );
            }
            return;
        }

        let mut sums = [[Vector::<T, S>::zero(simd).register; 2]; MAX_REACH];
        for (&[index, _], weights) in places.iter().zip(weights.chunks_exact(span)) {
            add_kernel(simd, self.values[index as usize], weights, &mut sums);
        }
        if self.crowd.is_some_and(|(crowded, _)| crowded != block) {
            self.disperse_crowd(lanes);
        }
        let (_, totals) = self.crowd.get_or_insert((block, [0.0; 2 * MAX_REACH]));
        for (total, sum) in totals.iter_mut().zip(cast_slice::<_, T>(&sums[..span])) {
            *total += sum.widen();
        }
    }

    fn finish(&mut self, lanes: usize) {
        self.clear_to(self.grid.len());
        self.disperse_crowd(lanes);
    }
}

struct Interpolate<'a, T> {
    values: &'a mut [Complex<T>],
    grid: &'a [T],
}

impl<T: Real> Action<T> for Interpolate<'_, T> {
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
        let blocks: &[[Register<T, S>; 2]] = cast_slice(self.grid);
        for (&[index, start], weights) in places.iter().zip(weights.chunks_exact(span)) {
            let [mut re, mut im] = [Vector::<T, S>::zero(simd); 2];
            for (block, &weight) in
                blocks[start as usize / Vector::<T, S>::LANES..][..span].iter().zip(weights)
            {
                re = re.add_product(Vector::new(simd, weight), Vector::new(simd, block[0]));
                im = im.add_product(Vector::new(simd, weight), Vector::new(simd, block[1]));
            }
            self.values[index as usize] = Complex::new(re.sum(), im.sum());
        }
    }
}
