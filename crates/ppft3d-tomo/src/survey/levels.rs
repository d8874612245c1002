//! What the levels of some projections say of them.

use ndarray::{ArrayView3, s};
use ppft3d_primitives::Real;

use crate::statistics::{median, quantile_in_place, some_views};

/// The levels of projections `[view, row, column]`.
pub(super) struct Brightness {
    /// The median at the left and at the right edge.
    edges: [f64; 2],
    mean: f64,
    /// A twentieth of the values is lower, and a hundredth is higher, which leaves out bright spots.
    low: f64,
    highest: f64,
    are_whole_numbers: bool,
}

impl Brightness {
    pub(super) fn of<T: Real>(sample: ArrayView3<'_, T>) -> Self {
        let sample = some_views(sample);
        let columns = sample.dim().2;
        let width = columns.div_ceil(64);
        let edge = |start: usize| {
            median(sample.slice(s![.., .., start..start + width]).iter().map(|value| value.widen()))
        };
        let mut values: Vec<f64> = sample.iter().map(|value| value.widen()).collect();
        Self {
            edges: [edge(0), edge(columns - width)],
            mean: values.iter().map(|value| value / sample.len() as f64).sum(),
            are_whole_numbers: values.iter().all(|&value| value == value as i64 as f64),
            low: quantile_in_place(&mut values, 0.05),
            highest: quantile_in_place(&mut values, 0.99),
        }
    }

    /// The level of the edge that is farther from the mean, and so has less of the object.
    pub(super) fn background(&self) -> f64 {
        let [left, right] = self.edges;
        if (left - self.mean).abs() > (right - self.mean).abs() { left } else { right }
    }

    /// That is 1 for what looks like transmissions, and otherwise the level of the brighter edge.
    pub(super) fn open_beam(&self) -> f64 {
        let edge = self.edges[0].max(self.edges[1]);
        let is_normalised = (0.0..1.05).contains(&edge)
            && (0.5..1.5).contains(&self.highest)
            && edge < 0.9 * self.highest.min(1.0);
        if is_normalised { 1.0 } else { edge }
    }

    /// Whether the object is darker than an edge that is about as bright as anything. Line integrals
    /// that are cut off can have one such edge too, but not both, and are rarely whole numbers.
    pub(super) fn looks_like_counts(&self) -> bool {
        let zero = self.zero_of_counts();
        let [low, mean, highest] = [self.low, self.mean, self.highest].map(|level| level - zero);
        let [left, right] = self.edges.map(|edge| edge - zero > (1.01 * mean).max(0.6 * highest));
        let is_counted = self.are_whole_numbers && low > 0.01 * highest;
        mean > 0.0 && ((left && right) || (is_counted && (left || right)))
    }

    /// What stands for no counts. Older microscopes subtract 32768, to fit them into signed integers.
    pub(super) fn zero_of_counts(&self) -> f64 {
        let zero = f64::from(i16::MIN);
        if self.are_whole_numbers && (zero..zero / 32.0).contains(&self.low) { zero } else { 0.0 }
    }

    /// Whether more of the values are below zero, and farther, than noise or fringes explain.
    pub(super) fn is_negative(&self, noise: f64) -> bool {
        self.low < -(0.2 * self.highest.max(0.0) + 3.0 * noise)
    }

    /// Whether the lowest values are those of the background.
    pub(super) fn has_lowest_edge(&self) -> bool {
        self.background() < self.mean && self.background() < 0.5 * self.low
    }
}
