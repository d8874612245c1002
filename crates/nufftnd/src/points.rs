//! The points, in an order in which neighbours share their part of the grid.
//!
//! The grid is cut into *layers* along its first axis, and each layer into *tiles* along the others. The
//! points go layer by layer, tile by tile, and within a tile by the first axis.

use std::ops::Range;

use nufft1d::Located;
use ppft3d_primitives::{Real, memory, simd};

use crate::Result;
use crate::grid::Grid;
use crate::weights::CHUNK;

/// The cells of a tile along each axis. With the kernels that start in it, one plane of a tile fits in the
/// first-level cache.
const TILE: usize = 16;
/// More points than this in one slice of a tile are sorted by their cell too, so that spreading sees crowds.
const CROWDED: usize = 2 * CHUNK;

/// A point's place in the caller's order, and the first plane, row and column of its kernel.
pub(crate) type Place = [u32; 4];

/// It locates a batch of points along each axis that the grid has.
pub(crate) type Locate<'a> = dyn Fn(Range<usize>, &mut [Located]) -> Result<()> + 'a;

pub(crate) struct Points<T> {
    pub(crate) places: Vec<Place>,
    /// For each point and axis, the argument of the kernel's polynomials.
    pub(crate) offsets: Vec<T>,
    /// For each cell of the first axis and its end, how many kernels start before it.
    before: Vec<u32>,
}

impl<T: Real> Points<T> {
    /// Each point is located twice, which is quicker than to keep the first result.
    pub(crate) fn sorted(grid: &Grid, count: usize, locate: &Locate) -> Result<Self> {
        let (first_axis, dimensions) = (grid.first_axis, 3 - grid.first_axis);
        let buckets = Buckets::of(grid);
        let mut located = [Located::BLANK; 3];
        let start =
            |located: &[Located; 3], at: usize| located.each_ref().map(|axis| axis.starts[at]);

        let mut next: Vec<u32> = memory::zeros(buckets.count + 1)?;
        for batch in Located::batches(count) {
            locate(batch.clone(), &mut located[first_axis..])?;
            (0..batch.len()).for_each(|at| next[buckets.holding(start(&located, at)) + 1] += 1);
        }
        let mut before: Vec<u32> =
            memory::zeros(grid.cells[first_axis].next_multiple_of(TILE) + 1)?;
        for bucket in 0..buckets.count {
            before[buckets.first_cell(bucket) + 1] += next[bucket + 1];
            next[bucket + 1] += next[bucket];
        }
        (1..before.len()).for_each(|cell| before[cell] += before[cell - 1]);

        let (places, offsets) = (memory::zeros(count)?, memory::zeros(count * dimensions)?);
        let mut points = Self { places, offsets, before };
        for batch in Located::batches(count) {
            locate(batch.clone(), &mut located[first_axis..])?;
            // The slots are all over memory, so they are asked for before any is written.
            let mut slots = [0; Located::LEN];
            for (at, slot) in slots[..batch.len()].iter_mut().enumerate() {
                let next = &mut next[buckets.holding(start(&located, at))];
                (*slot, *next) = (*next as usize, *next + 1);
                simd::prefetch(points.places.as_ptr().wrapping_add(*slot));
                simd::prefetch(points.offsets.as_ptr().wrapping_add(*slot * dimensions));
            }
            for (at, (index, slot)) in batch.zip(slots).enumerate() {
                let [plane, row, column] = start(&located, at);
                points.places[slot] = [index as u32, plane, row, column];
                for (offset, axis) in
                    points.offsets[slot * dimensions..].iter_mut().zip(&located[first_axis..])
                {
                    *offset = T::of(axis.offsets[at]);
                }
            }
        }

        let mut first = 0;
        for end in next.into_iter().map(|end| end as usize) {
            if end - first > CROWDED {
                points.sort_by_cell(first..end, dimensions)?;
            }
            first = end;
        }
        Ok(points)
    }

    fn sort_by_cell(&mut self, bucket: Range<usize>, dimensions: usize) -> Result<()> {
        let offsets = &mut self.offsets[bucket.start * dimensions..bucket.end * dimensions];
        let places = &mut self.places[bucket];
        let cell =
            |&[_, _, row, column]: &Place| row as usize % TILE * TILE + column as usize % TILE;
        let mut next = [0; TILE * TILE + 1];
        places.iter().for_each(|place| next[cell(place) + 1] += 1);
        (1..next.len()).for_each(|cell| next[cell] += next[cell - 1]);

        memory::probe::<(Place, [T; 3])>(places.len())?;
        let (old_places, old_offsets) = (places.to_vec(), offsets.to_vec());
        for (place, old) in old_places.iter().zip(old_offsets.chunks_exact(dimensions)) {
            let slot = &mut next[cell(place)];
            places[*slot] = *place;
            offsets[*slot * dimensions..].iter_mut().zip(old).for_each(|(new, &old)| *new = old);
            *slot += 1;
        }
        Ok(())
    }

    /// The points of the layers in which these cells of the first axis lie.
    pub(crate) fn in_layers(&self, cells: Range<usize>) -> Range<usize> {
        let before = |cell: usize| self.before[cell.min(self.before.len() - 1)] as usize;
        before(cells.start / TILE * TILE)..before(cells.end.next_multiple_of(TILE))
    }

    /// The cell of the first axis before which about so many kernels start.
    pub(crate) fn cell_after(&self, count: usize) -> usize {
        self.before.partition_point(|&before| (before as usize) < count)
    }
}

/// The slices of all tiles, each one cell thick along the first axis, in the order of the points.
struct Buckets {
    is_flat: bool,
    /// In a layer, along the rows and in all.
    tiles_across: usize,
    tiles: usize,
    count: usize,
}

impl Buckets {
    fn of(grid: &Grid) -> Self {
        let tiles = grid.cells.map(|cells| cells.div_ceil(TILE));
        Self {
            is_flat: grid.first_axis == 1,
            tiles_across: tiles[2],
            tiles: tiles[grid.first_axis + 1..].iter().product(),
            count: memory::product(tiles).saturating_mul(TILE),
        }
    }

    #[inline]
    fn holding(&self, start: [u32; 3]) -> usize {
        let [plane, row, column] = start.map(|cell| cell as usize);
        let (first, second) = if self.is_flat { (row, 0) } else { (plane, row) };
        let tile = first / TILE * self.tiles + second / TILE * self.tiles_across + column / TILE;
        tile * TILE + first % TILE
    }

    fn first_cell(&self, bucket: usize) -> usize {
        bucket / TILE / self.tiles * TILE + bucket % TILE
    }
}
