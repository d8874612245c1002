//! One layer of one octant, with the slices across its last axis kept in a copy.
//!
//! In such a slice each value has a cache line to itself. So a block of them is transposed at once,
//! which uses whole lines, and only the thin strips that the other faces share are exchanged layer
//! by layer.

use std::ops::Range;

use lanewise::Real;
use ndarray::{ArrayViewMut2, ArrayViewMut3, Axis, s};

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
    let (low, high) = (r / BLOCK * BLOCK, (r / BLOCK * BLOCK + BLOCK).min(side));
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
    let (mut block, mut octant) =
        (pair.block.view_mut().permuted_axes([1, 2, 0]), pair.octant.view_mut());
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
        for x in xs {
            transpose(
                self.block.slice_mut(s![.., x, ys.clone()]),
                self.octant.slice_mut(s![x, ys.clone(), ..]),
                false,
            );
        }
    }

    fn put_back(&mut self, side: usize) {
        for x in 0..side {
            transpose(
                self.block.slice_mut(s![.., x, ..side]),
                self.octant.slice_mut(s![x, ..side, ..]),
                true,
            );
        }
    }
}

/// Copies `[y, z]` to `[z, y]`, or back.
fn transpose<T: Real>(mut wide: ArrayViewMut2<'_, T>, mut tall: ArrayViewMut2<'_, T>, back: bool) {
    for y in 0..tall.nrows() {
        for z in 0..tall.ncols() {
            if back { tall[[y, z]] = wide[[z, y]] } else { wide[[z, y]] = tall[[y, z]] }
        }
    }
}
