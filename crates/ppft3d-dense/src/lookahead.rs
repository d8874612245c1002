//! Fetches a matrix into the cache a few rows at a time, while arithmetic keeps the core busy.

use ndarray::{ArrayView2, ArrayViewMut2};
use ppft3d_primitives::memory::ALIGNMENT;
use ppft3d_primitives::simd::prefetch;

/// Rows that will be needed soon. It holds only addresses and never reads through them.
#[derive(Clone, Copy, Debug)]
pub struct Lookahead {
    next: *const u8,
    stride: isize,
    /// The most cache lines that a row touches.
    lines: usize,
    rows: usize,
}

impl Lookahead {
    /// Nothing to fetch.
    pub const NONE: Self = Self { next: std::ptr::null(), stride: 0, lines: 0, rows: 0 };

    /// The rows of `matrix`, or nothing if they are not contiguous.
    pub fn of<X>(matrix: ArrayView2<'_, X>) -> Self {
        let strides = matrix.strides();
        Self::at(matrix.as_ptr(), [strides[0], strides[1]], matrix.dim())
    }

    #[inline(always)]
    pub(crate) fn at<X>(first: *const X, [down, across]: [isize; 2], dim: (usize, usize)) -> Self {
        let stride = down * size_of::<X>() as isize;
        let in_step = stride.unsigned_abs().is_multiple_of(ALIGNMENT);
        let offset = if in_step { first.addr() % ALIGNMENT } else { ALIGNMENT - align_of::<X>() };
        Self {
            next: first.cast(),
            stride,
            lines: (offset + dim.1 * size_of::<X>()).div_ceil(ALIGNMENT),
            rows: if across == 1 && dim.1 > 0 { dim.0 } else { 0 },
        }
    }

    /// The same rows in `count` parts.
    pub fn split(self, count: usize) -> impl Iterator<Item = Self> {
        let share = self.share(count);
        (0..count).map(move |part| Self {
            next: self.next.wrapping_offset((part * share) as isize * self.stride),
            rows: self.rows.saturating_sub(part * share).min(share),
            ..self
        })
    }

    /// The rows that each of `steps` calls of [`Self::advance`] must take to cover them all.
    #[inline(always)]
    pub fn share(&self, steps: usize) -> usize {
        self.rows.div_ceil(steps.max(1))
    }

    /// Asks for up to `rows` more rows.
    #[inline(always)]
    pub fn advance(&mut self, rows: usize) {
        let rows = rows.min(self.rows);
        let end = self.next.wrapping_offset(rows as isize * self.stride);
        // Most calls are for many short rows or for one long one.
        match self.lines {
            1 => self.fetch(rows, 1),
            2 => self.fetch(rows, 2),
            3 => self.fetch(rows, 3),
            lines => self.fetch(rows, lines),
        }
        self.next = end;
        self.rows -= rows;
    }

    #[inline(always)]
    fn fetch(&self, rows: usize, lines: usize) {
        for row in 0..rows as isize {
            let first = self.next.wrapping_offset(row * self.stride);
            (0..lines).for_each(|line| prefetch(first.wrapping_add(line * ALIGNMENT)));
        }
    }
}

/// Sets each value of `target` to `convert` of that of `source`, and fetches both a few rows ahead.
/// It is for rows that lie far apart in memory, which the processor does not fetch by itself.
#[inline]
pub fn copy_rows<X: Copy, Y>(
    source: ArrayView2<'_, X>,
    mut target: ArrayViewMut2<'_, Y>,
    convert: impl Fn(X) -> Y,
) {
    assert_eq!(source.dim(), target.dim());
    let mut ahead = [Lookahead::of(source), Lookahead::of(target.view())];
    ahead.iter_mut().for_each(|rows| rows.advance(1));
    for (source, mut target) in source.outer_iter().zip(target.outer_iter_mut()) {
        ahead.iter_mut().for_each(|rows| rows.advance(1));
        target.zip_mut_with(&source, |target, &value| *target = convert(value));
    }
}
