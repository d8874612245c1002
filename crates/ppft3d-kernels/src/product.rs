//! The real matrix product `C = A B`, for matrices that fit in the second-level cache.
//!
//! General libraries copy both factors into blocks first, which at these sizes is a good part of
//! the work. Here `A` is read where it lies and `B` is copied one narrow panel at a time, onto the
//! stack. The `kernels` benchmark measures the gain.

// Bounds checks in the innermost loop would take the place of its loads.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;

use ndarray::{ArrayView2, ArrayViewMut2};
use ppft3d_primitives::Real;
use ppft3d_primitives::run_precompiled;
use ppft3d_primitives::simd::{MAX_LANES, Simd, Vector, WithSimd};

use crate::Lookahead;

/// The most terms summed in one go. A panel of this depth stays in the first-level cache.
const DEPTH: usize = 264;
/// The bytes of `A` that one sweep of panels reads, so that they stay in cache.
const SWEEP_BYTES: usize = 300 << 10;

/// What [`multiply`] does with the product.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update {
    /// `C = A B`
    Replace,
    /// `C += A B`
    Add,
    /// `C -= A B`
    Subtract,
}

/// Updates `c` with the product `a b`. Any strides work; contiguous rows are fastest.
pub fn multiply<T: Real>(
    c: ArrayViewMut2<'_, T>,
    update: Update,
    a: ArrayView2<'_, T>,
    b: ArrayView2<'_, T>,
) {
    multiply_ahead(c, update, a, b, Lookahead::NONE);
}

/// As [`multiply`], and meanwhile fetches what the caller needs next.
pub fn multiply_ahead<T: Real>(
    mut c: ArrayViewMut2<'_, T>,
    update: Update,
    a: ArrayView2<'_, T>,
    b: ArrayView2<'_, T>,
    ahead: Lookahead,
) {
    assert_eq!((c.nrows(), c.ncols(), a.ncols()), (a.nrows(), b.ncols(), b.nrows()));
    if a.ncols() > 0 {
        run_precompiled!(
            Product,
            T,
            Product { c: c.view_mut(), update, a: a.view(), b: b.view(), ahead }
        );
    } else if update == Update::Replace {
        c.fill(T::zero());
    }
}

/// A product whose shapes agree and whose depth is not zero.
struct Product<'a, T> {
    c: ArrayViewMut2<'a, T>,
    update: Update,
    a: ArrayView2<'a, T>,
    b: ArrayView2<'a, T>,
    ahead: Lookahead,
}

/// The corner of a matrix and its strides.
#[derive(Clone, Copy)]
struct Corner<T> {
    first: *mut T,
    down: isize,
    across: isize,
}

impl<T> Corner<T> {
    #[inline(always)]
    fn new(first: *const T, strides: &[isize]) -> Self {
        Self { first: first.cast_mut(), down: strides[0], across: strides[1] }
    }

    #[inline(always)]
    fn at(self, row: usize, column: usize) -> Self {
        let offset = row as isize * self.down + column as isize * self.across;
        Self { first: self.first.wrapping_offset(offset), ..self }
    }
}

/// `rows × depth` of `A`, `depth × columns` of `B` and the part of `C` that they update.
#[derive(Clone, Copy)]
struct Panel<T> {
    a: Corner<T>,
    b: Corner<T>,
    c: Corner<T>,
    rows: usize,
    depth: usize,
    columns: usize,
    update: Update,
    /// The next panel of `B`.
    following: Lookahead,
}

impl<T: Real> WithSimd for Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let lanes = Vector::<T, S>::LANES;
        let (rows, depth) = self.a.dim();
        let columns = self.b.ncols();
        let a = Corner::new(self.a.as_ptr(), self.a.strides());
        let b = Corner::new(self.b.as_ptr(), self.b.strides());
        let c = Corner::new(self.c.as_mut_ptr(), self.c.strides());
        let depth_step = depth.div_ceil(depth.div_ceil(DEPTH));
        let row_step = (SWEEP_BYTES / size_of::<T>() / depth_step).next_multiple_of(24);

        let widest = if S::REGISTER_COUNT >= 32 { 3 } else { 2 };
        let share = self.ahead.share(rows / 8 * columns.div_ceil(widest * lanes));

        for term in (0..depth).step_by(depth_step) {
            let replaced = term > 0 && self.update == Update::Replace;
            for row in (0..rows).step_by(row_step) {
                let mut column = 0;
                while column < columns {
                    let vectors = (columns - column).div_ceil(lanes).min(widest);
                    let end = columns.min(column + vectors * lanes);
                    let depth = depth_step.min(depth - term);
                    let following = Lookahead::at(
                        b.at(term, end).first,
                        [b.down, b.across],
                        (depth, (columns - end).min(widest * lanes)),
                    );
                    let panel = Panel {
                        a: a.at(row, term),
                        b: b.at(term, column),
                        c: c.at(row, column),
                        rows: row_step.min(rows - row),
                        depth,
                        columns: end - column,
                        following,
                        update: if replaced { Update::Add } else { self.update },
                    };
                    let ahead = &mut self.ahead;
                    // SAFETY: the panel lies inside the three views, `c` is borrowed uniquely, the
                    // depth is at most DEPTH, and the columns reach into the last vector.
                    unsafe {
                        match vectors {
                            3 if S::REGISTER_COUNT >= 32 => {
                                panel.run::<S, 8, 3>(simd, ahead, share)
                            }
                            2 => panel.run::<S, 6, 2>(simd, ahead, share),
                            _ => panel.run::<S, 8, 1>(simd, ahead, share),
                        }
                    }
                    column += panel.columns;
                }
            }
        }
    }
}

impl<T: Real> Panel<T> {
    /// Does the panel's update in tiles of `ROWS` rows by `WIDTH` vectors, fetching `share` rows
    /// of `ahead` with each.
    ///
    /// # Safety
    /// The panel's extents are valid for its corners, `depth <= DEPTH`, and `columns` needs exactly
    /// `WIDTH` vectors.
    #[inline(always)]
    unsafe fn run<S: Simd, const ROWS: usize, const WIDTH: usize>(
        mut self,
        simd: S,
        ahead: &mut Lookahead,
        share: usize,
    ) {
        let lanes = Vector::<T, S>::LANES;
        let mut packed = [const { MaybeUninit::<[Vector<T, S>; WIDTH]>::uninit() }; DEPTH];
        for (term, slot) in packed[..self.depth].iter_mut().enumerate() {
            let mut vectors = [Vector::zero(simd); WIDTH];
            for (index, vector) in vectors.iter_mut().enumerate() {
                let count = self.columns - index * lanes;
                // SAFETY: row `term` of B has `count` more columns from here.
                *vector = unsafe { load(simd, self.b.at(term, index * lanes), count) };
            }
            slot.write(vectors);
        }
        // SAFETY: the loop above wrote the first `depth` slots.
        let packed = unsafe { std::slice::from_raw_parts(packed.as_ptr().cast(), self.depth) };

        let mut row = 0;
        let own_share = self.following.share(self.rows / ROWS);
        // SAFETY: each tile ends at or before `rows`.
        unsafe {
            while row + ROWS <= self.rows {
                self.following.advance(own_share);
                ahead.advance(share);
                self.tile::<S, ROWS, WIDTH>(simd, packed, row);
                row += ROWS;
            }
            if row + 4 <= self.rows {
                self.tile::<S, 4, WIDTH>(simd, packed, row);
                row += 4;
            }
            match self.rows - row {
                0 => {}
                1 => self.tile::<S, 1, WIDTH>(simd, packed, row),
                2 => self.tile::<S, 2, WIDTH>(simd, packed, row),
                _ => self.tile::<S, 3, WIDTH>(simd, packed, row),
            }
        }
    }

    /// # Safety
    /// As for [`Self::run`], with `first + ROWS <= rows` and `packed.len() == depth`.
    #[inline(always)]
    unsafe fn tile<S: Simd, const ROWS: usize, const WIDTH: usize>(
        self,
        simd: S,
        packed: &[[Vector<T, S>; WIDTH]],
        first: usize,
    ) {
        let lanes = Vector::<T, S>::LANES;
        let a = self.a.at(first, 0);
        if self.update == Update::Replace && self.c.across == 1 && self.columns == WIDTH * lanes {
            // SAFETY: these rows of C are contiguous and hold WIDTH whole vectors.
            return unsafe {
                multiply_tile::<T, S, ROWS, WIDTH>(simd, a, packed, self.c.at(first, 0))
            };
        }
        let mut sums = [[Vector::<T, S>::zero(simd); WIDTH]; ROWS];
        let target =
            Corner { first: sums.as_mut_ptr().cast(), down: (WIDTH * lanes) as isize, across: 1 };
        // SAFETY: a vector is its lanes and nothing else, so `sums` is such a tile.
        unsafe { multiply_tile::<T, S, ROWS, WIDTH>(simd, a, packed, target) };
        for (row, sums) in sums.iter().enumerate() {
            for (index, &sum) in sums.iter().enumerate() {
                let c = self.c.at(first + row, index * lanes);
                let count = self.columns - index * lanes;
                // SAFETY: this row of C has `count` more columns from here.
                unsafe {
                    match self.update {
                        Update::Replace => store(sum, c, count),
                        Update::Add => store(load(simd, c, count) + sum, c, count),
                        Update::Subtract => store(load(simd, c, count) - sum, c, count),
                    }
                }
            }
        }
    }
}

/// The innermost loop. It needs every register, and the compiler allocates them well only if it is
/// a function of its own.
///
/// # Safety
/// `a` has `ROWS` rows of `packed.len()` values, and `c` has `ROWS` contiguous writable rows of
/// `WIDTH` vectors.
#[inline(never)]
unsafe fn multiply_tile<T: Real, S: Simd, const ROWS: usize, const WIDTH: usize>(
    simd: S,
    a: Corner<T>,
    packed: &[[Vector<T, S>; WIDTH]],
    c: Corner<T>,
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let lanes = Vector::<T, S>::LANES;
            let mut sums = [[Vector::zero(simd); WIDTH]; ROWS];
            let mut column = a;
            for &b in packed {
                for (row, sums) in sums.iter_mut().enumerate() {
                    // SAFETY: the row and the term are inside `a`.
                    let a = Vector::splat(simd, unsafe { *column.at(row, 0).first });
                    for (sum, b) in sums.iter_mut().zip(b) {
                        *sum = sum.add_product(a, b);
                    }
                }
                column = column.at(0, 1);
            }
            for (row, sums) in sums.into_iter().enumerate() {
                for (index, sum) in sums.into_iter().enumerate() {
                    let target = c.at(row, 0).first.wrapping_add(index * lanes);
                    // SAFETY: the vector is inside `c`.
                    sum.store(unsafe { std::slice::from_raw_parts_mut(target, lanes) });
                }
            }
        },
    );
}

/// Reads up to one vector along a row; lanes from `count` on are zero.
///
/// # Safety
/// The row holds `count` values from `row` on.
#[inline(always)]
unsafe fn load<T: Real, S: Simd>(simd: S, row: Corner<T>, count: usize) -> Vector<T, S> {
    let lanes = Vector::<T, S>::LANES;
    if row.across == 1 && count >= lanes {
        // SAFETY: a whole vector lies there.
        return Vector::load(simd, unsafe { std::slice::from_raw_parts(row.first, lanes) });
    }
    if row.across == 1 {
        // SAFETY: these values lie there.
        return Vector::load_partial(simd, unsafe { std::slice::from_raw_parts(row.first, count) });
    }
    let mut values = [T::zero(); MAX_LANES];
    for (lane, value) in values[..lanes].iter_mut().enumerate() {
        if lane < count {
            // SAFETY: the lane is inside the row.
            *value = unsafe { *row.at(0, lane).first };
        }
    }
    Vector::load(simd, &values)
}

/// Writes the first `count` lanes, or all of them, along a row.
///
/// # Safety
/// The row holds `count` writable values from `row` on.
#[inline(always)]
unsafe fn store<T: Real, S: Simd>(vector: Vector<T, S>, row: Corner<T>, count: usize) {
    let lanes = Vector::<T, S>::LANES;
    if row.across == 1 && count >= lanes {
        // SAFETY: a whole vector lies there.
        return vector.store(unsafe { std::slice::from_raw_parts_mut(row.first, lanes) });
    }
    if row.across == 1 {
        // SAFETY: these values lie there.
        return vector.store_partial(unsafe { std::slice::from_raw_parts_mut(row.first, count) });
    }
    for (lane, &value) in vector.as_slice().iter().enumerate() {
        if lane < count {
            // SAFETY: the lane is inside the row.
            unsafe { *row.at(0, lane).first = value };
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::s;
    use testkit::{assert_close, gaussian};

    use super::*;

    fn check<T: Real>(rows: usize, depth: usize, columns: usize) {
        let (a, b) = (gaussian::<T, _>((rows, depth), 1), gaussian::<T, _>((depth, columns), 2));
        let start = gaussian::<T, _>((rows, columns), 3);
        let limit = 12.0 * T::epsilon().widen();
        let product = a.dot(&b);
        for (update, expected) in [
            (Update::Replace, product.clone()),
            (Update::Add, &start + &product),
            (Update::Subtract, &start - &product),
        ] {
            // The border shows a write outside the view.
            let mut framed = ndarray::Array2::from_elem((rows + 2, columns + 2), T::one());
            let inside = s![1..=rows, 1..=columns];
            framed.slice_mut(inside).assign(&start);
            multiply(framed.slice_mut(inside), update, a.view(), b.view());
            assert_close(framed.slice(inside), &expected, limit);
            framed.slice_mut(inside).fill(T::one());
            assert!(framed.iter().all(|&x| x == T::one()));

            let mut c = start.clone();
            let a = a.slice(s![.., ..;-1]);
            let b = b.slice(s![..;-1, ..]);
            let product = Product {
                c: c.view_mut().reversed_axes(),
                update,
                a: b.t(),
                b: a.t(),
                ahead: Lookahead::of(a),
            };
            product.with_simd(ppft3d_primitives::simd::Portable);
            assert_close(&c, &expected, limit);

            c.assign(&start);
            multiply(c.view_mut().reversed_axes(), update, b.t(), a.t());
            assert_close(&c, &expected, limit);
        }
    }

    #[test]
    fn every_edge_of_the_tiling_matches_ndarray() {
        for (rows, depth) in [(4, 1), (9, 7), (15, 33), (301, 530)] {
            for columns in (3..70).step_by(if rows > 100 { 31 } else { 1 }) {
                check::<f64>(rows, depth, columns);
                check::<f32>(rows, depth, columns);
            }
        }
    }
}
