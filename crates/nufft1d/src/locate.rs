//! Where the kernel of a point lies on a grid: its first cell, and the argument of its polynomials.

use std::ops::Range;

use ppft3d_primitives::{Angle, Point, angle, simd};

/// `1/2π`, and what rounding that has lost.
const TURNS_PER_RADIAN: [f64; 2] = [0.15915494309189535, -9.839338337591243e-18];
/// Up to this many cells from 0, a sum of two `f64` holds a position to a millionth of the rounding of
/// its offset.
const NEAR: f64 = (1_u64 << 32) as f64;

/// Places kernels of `width` cells on a circle of `cells`.
#[derive(Clone, Copy, Debug)]
pub struct Locator {
    cells: usize,
    width: usize,
}

/// A batch of points on the grid.
pub struct Located {
    /// The first cell of each kernel.
    pub starts: [u32; Self::LEN],
    /// The argument of its polynomials.
    pub offsets: [f64; Self::LEN],
}

impl Located {
    /// The points in a batch.
    pub const LEN: usize = 256;
    /// One to be overwritten.
    pub const BLANK: Self = Self { starts: [0; Self::LEN], offsets: [0.0; Self::LEN] };

    /// Cuts so many points into batches.
    pub fn batches(count: usize) -> impl Iterator<Item = Range<usize>> {
        (0..count).step_by(Self::LEN).map(move |first| first..count.min(first + Self::LEN))
    }
}

impl Locator {
    /// The cells must be fewer than 2³².
    pub fn new(cells: usize, width: usize) -> Self {
        Self { cells, width }
    }

    /// The first cell and the offset of one point.
    pub(crate) fn one(&self, point: Angle) -> (usize, f64) {
        let (half_cell, fraction) = angle::locate(point, 2 * self.cells);
        let edge = half_cell as i64 - self.width as i64;
        let start = (edge.div_euclid(2) + 1).rem_euclid(self.cells as i64);
        (start as usize, fraction + (edge.rem_euclid(2) as f64 - 1.0))
    }

    /// Locates up to a batch of points.
    ///
    /// # Errors
    /// The index of the first that is not finite.
    pub fn batch<P: Point>(
        &self,
        points: impl ExactSizeIterator<Item = P> + Clone,
        located: &mut Located,
    ) -> Result<(), usize> {
        let count = points.len();
        for (offset, point) in located.offsets.iter_mut().zip(points.clone()) {
            *offset = point.given_radians().unwrap_or(f64::NAN);
        }
        if self.near(&mut located.starts[..count], &mut located.offsets[..count]) {
            return Ok(());
        }
        for (index, point) in points.enumerate() {
            if located.offsets[index].is_nan() {
                let (start, offset) = self.one(point.angle().ok_or(index)?);
                (located.starts[index], located.offsets[index]) = (start as u32, offset);
            }
        }
        Ok(())
    }

    /// Replaces radians by offsets, or by NaN where they are not near. Returns whether all are.
    fn near(&self, starts: &mut [u32], offsets: &mut [f64]) -> bool {
        const LOW_BITS: f64 = (1_u64 << 52) as f64;
        let cells = self.cells as f64;
        let high = cells * TURNS_PER_RADIAN[0];
        let low = cells.mul_add(TURNS_PER_RADIAN[0], -high) + cells * TURNS_PER_RADIAN[1];
        let (half_width, per_cell) = (self.width as f64 / 2.0, cells.recip());
        simd::vectorize(
            #[inline(always)]
            || {
                let mut all_near = true;
                for (start, offset) in starts.iter_mut().zip(offsets) {
                    let position = *offset * high;
                    let lost = offset.mul_add(low, offset.mul_add(high, -position));
                    let first = (position - half_width).floor() + 1.0;
                    let wrapped = first - cells * ((first + 0.5) * per_cell).floor();
                    let from_middle = (position - (first + half_width - 0.5)) + lost;
                    let is_near = position.abs() < NEAR;
                    *start = (wrapped + LOW_BITS).to_bits() as u32;
                    *offset = if is_near { 2.0 * from_middle } else { f64::NAN };
                    all_near &= is_near;
                }
                all_near
            },
        )
    }
}

#[test]
fn a_batch_agrees_with_exact_angles() {
    let scales = [1e-300, 1e-9, 1.0, 3.0, 700.0, 1e6, 1e9, 1e300].into_iter().cycle();
    let points = testkit::uniform_points(Located::LEN, 1).into_iter().zip(scales);
    let points = Vec::from_iter(points.map(|(point, scale)| point * scale));
    for (cells, width) in [(2, 17), (3, 2), (48, 7), (2000, 12), (3 << 26, 13)] {
        let (locator, mut located) = (Locator::new(cells, width), Located::BLANK);
        locator.batch(points.iter().copied(), &mut located).unwrap();
        for (index, point) in points.iter().enumerate() {
            let (start, offset) = locator.one(point.angle().unwrap());
            // On a node, one may take the end of a cell, and the other the start of the next.
            let step = ((offset - located.offsets[index]) / 2.0).round();
            let moved = (start as i64 + step as i64).rem_euclid(cells as i64);
            assert_eq!(i64::from(located.starts[index]), moved, "{point} on {cells}");
            assert!((located.offsets[index] + 2.0 * step - offset).abs() < 3e-16, "{point}");
        }
    }
}
