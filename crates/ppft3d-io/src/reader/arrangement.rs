//! From the order in which a scan was saved to `[view, row, column]`.

use ndarray::{ArrayD, Axis};

#[derive(Clone, Copy, Default)]
pub(super) struct Arrangement {
    /// Whether the rows come before the views in the file.
    pub(super) by_sinograms: bool,
    /// Whether the rows, and the columns, run backwards there.
    pub(super) reversed: [bool; 2],
}

impl Arrangement {
    /// The axis in the file for this one of an array with `rank` axes. One picture has only two.
    pub(super) fn stored_axis(self, axis: usize, rank: usize) -> usize {
        if self.by_sinograms && rank == 3 && axis < 2 { 1 - axis } else { axis }
    }

    pub(super) fn is_reversed(self, axis: usize, rank: usize) -> bool {
        (axis + 2).checked_sub(rank).is_some_and(|axis| self.reversed[axis])
    }

    pub(super) fn shape(self, stored: &[usize]) -> Vec<usize> {
        (0..stored.len()).map(|axis| stored[self.stored_axis(axis, stored.len())]).collect()
    }

    /// It moves no values.
    pub(super) fn apply<X>(self, mut array: ArrayD<X>) -> ArrayD<X> {
        let rank = array.ndim();
        if rank > 0 {
            array.swap_axes(0, self.stored_axis(0, rank));
        }
        (0..rank)
            .filter(|&axis| self.is_reversed(axis, rank))
            .for_each(|axis| array.invert_axis(Axis(axis)));
        array
    }
}
