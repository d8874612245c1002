//! One layer of one octant, with the slices across its last axis kept in a copy.
//!
//! In such a slice each value has a cache line to itself. So a block of them is transposed at once,
//! which uses whole lines, and only the thin strips that the other faces share are exchanged layer
//! by layer.

use std::ops::Range;

use ndarray::{ArrayViewMut2, ArrayViewMut3, Axis, s};
use ppft3d_primitives::Real;
use ppft3d_primitives::simd::prefetch;

/// The slices in a block.
pub(super) const BLOCK: usize = 8;

/// Calls `recover(sector, slice)` for the three faces of layer `r`. The layers must come in
/// falling order, with the same `block`, which is indexed `[z, x, y]`.
pub(super) fn peel<T: Real>(
    r: usize,
    mut octant: ArrayViewMut3<'_, T>,
    block: ArrayViewMut3<'_, T>,
    mut recover: impl FnMut(usize, ArrayViewMut2<'_, T>),
) {
    let side = octant.len_of(Axis(0));
    let low = r / BLOCK * BLOCK;
    let high = (r / BLOCK * BLOCK + BLOCK).min(side);
    recover(0, octant.index_axis_mut(Axis(0), r));
    recover(1, octant.index_axis_mut(Axis(1), r));

    let mut pair = Pair {
        octant: octant.slice_move(s![.., .., low..high]),
        block: block.slice_move(s![..high - low, .., ..]),
    };
    if r + 1 == high {
        pair.fetch(0..high, high..side);
        pair.fetch(high..side, 0..side);
    }
    let mut block = pair.block.view_mut().permuted_axes([1, 2, 0]);
    let mut octant = pair.octant.view_mut();
    for strip in [s![r, ..=r, ..r - low], s![..r, r, ..r - low]] {
        block.slice_mut(strip).assign(&octant.slice(strip));
    }
    recover(2, block.index_axis_mut(Axis(2), r - low));
    for strip in [s![low..=r, 0..=r, r - low], s![0..low, low..=r, r - low]] {
        octant.slice_mut(strip).assign(&block.slice(strip));
    }
    if r == low {
        pair.put_back(low);
    }
}

/// The same slices, in the octant and in the block.
struct Pair<'a, 'b, T> {
    octant: ArrayViewMut3<'a, T>,
    block: ArrayViewMut3<'b, T>,
}

impl<T: Real> Pair<'_, '_, T> {
    fn fetch(&mut self, xs: Range<usize>, ys: Range<usize>) {
        self.exchange(xs, ys, |in_block, in_octant| *in_block = *in_octant);
    }

    fn put_back(&mut self, side: usize) {
        self.exchange(0..side, 0..side, |in_block, in_octant| *in_octant = *in_block);
    }

    /// Calls `copy` on the two places of each value in these rows and columns.
    fn exchange(&mut self, xs: Range<usize>, ys: Range<usize>, copy: impl Fn(&mut T, &mut T)) {
        let next_row = self.octant.strides()[0];
        for x in xs {
            let wide = self.block.slice_mut(s![.., x, ys.clone()]).into_outer_iter_mut();
            let mut wide: Vec<&mut [T]> =
                wide.map(|row| row.into_slice().expect("rows are contiguous")).collect();
            let tall = self.octant.slice_mut(s![x, ys.clone(), ..]).into_outer_iter_mut();
            for (y, row) in tall.enumerate() {
                let row = row.into_slice().expect("rows are contiguous");
                prefetch(row.as_ptr().wrapping_offset(next_row));
                wide.iter_mut().zip(row).for_each(|(wide, value)| copy(&mut wide[y], value));
            }
        }
    }
}
