//! The real matrix product `C = A B`, for matrices that fit in the second-level cache.
//!
//! General libraries copy both factors into blocks first, which at these sizes is a good part of
//! the work. Here `A` is read where it lies, and so is `B` if it has the rows of a
//! [`padded_matrix`](crate::padded_matrix). Otherwise `B` is copied one narrow panel at a time, onto
//! the stack. The `kernels` benchmark measures the gain.

// Bounds checks in the innermost loop would take the place of its loads.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;

use ndarray::{ArrayView2, ArrayViewMut2};
use ppft3d_primitives::Real;
use ppft3d_primitives::memory::ALIGNMENT;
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
///
/// `b` may have more columns than `c`, and those are ignored. If they fill its last cache line, the
/// ragged edge of `b` need not be copied.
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
    assert!(c.nrows() == a.nrows() && a.ncols() == b.nrows() && c.ncols() <= b.ncols());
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

    /// As [`Self::at`], for rows that are known to be contiguous.
    #[inline(always)]
    fn vector(self, row: usize, column: usize) -> Self {
        Self { across: 1, ..self }.at(row, column)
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
    /// Whether whole vectors of `B` can be read where they lie, and stay in the cache there.
    in_place: bool,
    /// The next panel of `B`.
    following: Lookahead,
}

impl<T: Real> WithSimd for Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let lanes = Vector::<T, S>::LANES;
        let (rows, depth) = self.a.dim();
        let columns = self.c.ncols();
        let a = Corner::new(self.a.as_ptr(), self.a.strides());
        let b = Corner::new(self.b.as_ptr(), self.b.strides());
        let c = Corner::new(self.c.as_mut_ptr(), self.c.strides());
        let depth_step = depth.div_ceil(depth.div_ceil(DEPTH));
        let row_step = (SWEEP_BYTES / size_of::<T>() / depth_step).next_multiple_of(24);

        let pitch = b.down.unsigned_abs() * size_of::<T>();
        let is_padded = b.across == 1
            && b.first.addr().is_multiple_of(ALIGNMENT)
            && pitch % (2 * ALIGNMENT) == ALIGNMENT;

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
                        in_place: is_padded && column + vectors * lanes <= self.b.ncols(),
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
    /// `WIDTH` vectors. If it is `in_place`, the rows of `B` hold those vectors whole.
    #[inline(always)]
    unsafe fn run<S: Simd, const ROWS: usize, const WIDTH: usize>(
        mut self,
        simd: S,
        ahead: &mut Lookahead,
        share: usize,
    ) {
        let lanes = Vector::<T, S>::LANES;
        // A vector is its lanes and nothing else, so arrays of them can be read as rows.
        const { assert!(size_of::<Vector<T, S>>() == Vector::<T, S>::LANES * size_of::<T>()) };
        let mut packed = [const { MaybeUninit::<[Vector<T, S>; WIDTH]>::uninit() }; DEPTH];
        if !self.in_place {
            for (term, slot) in packed[..self.depth].iter_mut().enumerate() {
                let mut vectors = [Vector::zero(simd); WIDTH];
                for (index, vector) in vectors.iter_mut().enumerate() {
                    let count = self.columns - index * lanes;
                    // SAFETY: row `term` of B has `count` more columns from here.
                    *vector = unsafe { load(simd, self.b.at(term, index * lanes), count) };
                }
                slot.write(vectors);
            }
            self.b = Corner::new(packed.as_ptr().cast(), &[(WIDTH * lanes) as isize, 1]);
        }

        let mut row = 0;
        let own_share = self.following.share(self.rows / ROWS);
        // SAFETY: each tile ends at or before `rows`.
        unsafe {
            while row + ROWS <= self.rows {
                self.following.advance(own_share);
                ahead.advance(share);
                self.tile::<S, ROWS, WIDTH>(simd, row);
                row += ROWS;
            }
            if row + 4 <= self.rows {
                self.tile::<S, 4, WIDTH>(simd, row);
                row += 4;
            }
            match self.rows - row {
                0 => {}
                1 => self.tile::<S, 1, WIDTH>(simd, row),
                2 => self.tile::<S, 2, WIDTH>(simd, row),
                _ => self.tile::<S, 3, WIDTH>(simd, row),
            }
        }
    }

    /// # Safety
    /// As for [`Self::run`], with `first + ROWS <= rows` and whole vectors in the rows of `B`.
    #[inline(always)]
    unsafe fn tile<S: Simd, const ROWS: usize, const WIDTH: usize>(&self, simd: S, first: usize) {
        let lanes = Vector::<T, S>::LANES;
        let a = self.a.at(first, 0);
        let c = self.c.at(first, 0);
        if c.across == 1 && self.columns == WIDTH * lanes {
            // SAFETY: these rows of C are contiguous and hold WIDTH whole vectors.
            return unsafe {
                multiply_tile::<T, S, ROWS, WIDTH>(simd, &c, self.update, [&a, &self.b], self.depth)
            };
        }
        let mut sums = MaybeUninit::<[[Vector<T, S>; WIDTH]; ROWS]>::uninit();
        let target = Corner::new(sums.as_mut_ptr().cast(), &[(WIDTH * lanes) as isize, 1]);
        // SAFETY: `sums` has room for such a tile, and replacing writes all of it and reads none.
        let sums = unsafe {
            multiply_tile::<T, S, ROWS, WIDTH>(
                simd,
                &target,
                Update::Replace,
                [&a, &self.b],
                self.depth,
            );
            sums.assume_init_ref()
        };
        for (row, sums) in sums.iter().enumerate() {
            for (index, &sum) in sums.iter().enumerate() {
                let count = self.columns - index * lanes;
                // SAFETY: this row of C has `count` more columns from here.
                unsafe { self.update.apply(sum, c.at(row, index * lanes), count) };
            }
        }
    }
}

impl Update {
    /// # Safety
    /// The row holds `count` writable values from `c` on.
    #[inline(always)]
    unsafe fn apply<T: Real, S: Simd>(self, sum: Vector<T, S>, c: Corner<T>, count: usize) {
        // SAFETY: that is what both functions ask.
        unsafe {
            let value = match self {
                Self::Replace => sum,
                Self::Add => load(sum.simd, c, count) + sum,
                Self::Subtract => load(sum.simd, c, count) - sum,
            };
            store(value, c, count);
        }
    }
}

/// The innermost loop. It needs every register, and the compiler allocates them well only if it is
/// a function of its own.
///
/// # Safety
/// `a` has `ROWS` rows of `depth` values. `b` has `depth` and `c` has `ROWS` contiguous rows of
/// `WIDTH` vectors, and those of `c` are writable.
#[inline(never)]
unsafe fn multiply_tile<T: Real, S: Simd, const ROWS: usize, const WIDTH: usize>(
    simd: S,
    c: &Corner<T>,
    update: Update,
    [a, b]: [&Corner<T>; 2],
    depth: usize,
) {
    ppft3d_primitives::simd::within(
        simd,
        #[inline(always)]
        || {
            let [mut a, mut b] = [*a, *b];
            let lanes = Vector::<T, S>::LANES;
            let mut sums = [[Vector::zero(simd); WIDTH]; ROWS];
            for _ in 0..depth {
                let mut factors = [Vector::zero(simd); WIDTH];
                for (index, factor) in factors.iter_mut().enumerate() {
                    // SAFETY: the vector is inside `b`.
                    *factor = unsafe { load(simd, b.vector(0, index * lanes), lanes) };
                }
                for (row, sums) in sums.iter_mut().enumerate() {
                    // SAFETY: the row and the term are inside `a`.
                    let a = Vector::splat(simd, unsafe { *a.at(row, 0).first });
                    for (sum, b) in sums.iter_mut().zip(factors) {
                        *sum = sum.add_product(a, b);
                    }
                }
                a = a.at(0, 1);
                b = b.at(1, 0);
            }
            // With the choice outside the loops, they unroll and the sums stay in registers.
            // SAFETY: the tile is inside `c`.
            unsafe {
                match update {
                    Update::Replace => update_tile(*c, Update::Replace, sums),
                    Update::Add => update_tile(*c, Update::Add, sums),
                    Update::Subtract => update_tile(*c, Update::Subtract, sums),
                }
            }
        },
    );
}

/// # Safety
/// `c` has `ROWS` contiguous writable rows of `WIDTH` vectors.
#[inline(always)]
unsafe fn update_tile<T: Real, S: Simd, const ROWS: usize, const WIDTH: usize>(
    c: Corner<T>,
    update: Update,
    sums: [[Vector<T, S>; WIDTH]; ROWS],
) {
    let lanes = Vector::<T, S>::LANES;
    for (row, sums) in sums.iter().enumerate() {
        for (index, &sum) in sums.iter().enumerate() {
            // SAFETY: the vector is inside `c`.
            unsafe { update.apply(sum, c.vector(row, index * lanes), lanes) };
        }
    }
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
    use ppft3d_primitives::arrays::{PaddedMatrix, whole_lines};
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

            // Padded rows are read in place, and what lies beyond the last column has no effect.
            let mut padded = PaddedMatrix::zeros(depth, whole_lines::<T>(columns)).unwrap();
            padded.view_mut().fill(T::nan());
            padded.view_mut().slice_mut(s![.., ..columns]).assign(&b);
            let mut c = start.clone();
            multiply(c.view_mut(), update, a.view(), padded.whole_lines());
            assert_close(&c, &expected, limit);

            c.assign(&start);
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
