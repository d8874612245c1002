//! From the order in which a scan was saved to `[view, row, column]`.

use ndarray::{ArrayD, Axis};

#[derive(Clone, Copy, Default)]
pub(super) struct Arrangement {
    /// Whether the rows come before the views in the file.
    pub(super) by_sinograms: bool,
    /// Whether the columns come before the rows there.
    pub(super) transposed: bool,
    /// Whether the rows, and the columns, run backwards there.
    pub(super) reversed: [bool; 2],
}

impl Arrangement {
    /// The axis in the file for this one of an array with `rank` axes. One picture has only two.
    pub(super) fn stored_axis(self, axis: usize, rank: usize) -> usize {
        match (axis, rank) {
            (0 | 1, 3) if self.by_sinograms => 1 - axis,
            (1 | 2, 3) | (0 | 1, 2) if self.transposed => 2 * rank - 3 - axis,
            _ => axis,
        }
    }

    pub(super) fn is_reversed(self, axis: usize, rank: usize) -> bool {
        (axis + 2).checked_sub(rank).is_some_and(|axis| self.reversed[axis])
    }

    pub(super) fn shape(self, stored: &[usize]) -> Vec<usize> {
        (0..stored.len()).map(|axis| stored[self.stored_axis(axis, stored.len())]).collect()
    }

    /// It moves no values.
    pub(super) fn apply<X>(self, array: ArrayD<X>) -> ArrayD<X> {
        let rank = array.ndim();
        let mut array =
            array.permuted_axes(Vec::from_iter((0..rank).map(|axis| self.stored_axis(axis, rank))));
        (0..rank)
            .filter(|&axis| self.is_reversed(axis, rank))
            .for_each(|axis| array.invert_axis(Axis(axis)));
        array
    }
}
