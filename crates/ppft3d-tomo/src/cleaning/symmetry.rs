//! Tells stripes from true rings of the object, such as a tube about the axis.
//!
//! A true ring is alike on both sides of the axis, and stripes have no such symmetry. So of the even
//! part of a profile only as much counts as its odd part makes likely. And a true ring is in every view,
//! so there is none at a column that is in the open beam in some.

use ndarray::ArrayView2;

use crate::statistics::quantile;

/// The columns on each side that a column is judged with.
pub(super) const REACH: usize = 3;
/// By chance the even part of stripes can have this many times the energy of the odd one.
const EVEN_BY_CHANCE: f64 = 2.5;
/// A line integral within so many times the usual stripe is the open beam.
const OPEN_BEAM: f64 = 8.0;

pub(super) struct Symmetry {
    center: f64,
    /// For each column, the size of its line integral in the views that have the least.
    floors: Vec<f64>,
}

/// A column's value, split by its symmetry about the axis.
pub(super) struct Parts {
    pub(super) odd: f64,
    pub(super) even: f64,
    /// 1 where stripes can explain the even part, and falling to 0 where they cannot.
    pub(super) trust: f64,
}

impl Symmetry {
    pub(super) fn new(sinogram: ArrayView2<'_, f64>, center: f64) -> Self {
        let floors =
            sinogram.columns().into_iter().map(|column| quantile(column.to_vec(), 0.05).abs());
        Self { center, floors: floors.collect() }
    }

    /// `values`, one for each column, less what true rings may have put there.
    pub(super) fn without_true_rings(&self, values: &[f64]) -> Vec<f64> {
        self.split(values).iter().map(|parts| parts.odd + parts.trust * parts.even).collect()
    }

    pub(super) fn split(&self, values: &[f64]) -> Vec<Parts> {
        let count = values.len();
        let near = |j: usize| j.saturating_sub(REACH)..count.min(j + REACH + 1);
        // Where the other side is off the detector, all counts as odd.
        let even_part =
            |j: usize| self.opposite(values, j).map_or(0.0, |other| (values[j] + other) / 2.0);
        let even: Vec<f64> = (0..count).map(even_part).collect();
        let odd: Vec<f64> = values.iter().zip(&even).map(|(value, even)| value - even).collect();
        let energy = |part: &[f64]| part.iter().map(|x| x * x).sum::<f64>();

        let open_beam = OPEN_BEAM * (energy(&odd) / count as f64).sqrt();
        let highest_floor = |j: usize| self.floors[near(j)].iter().copied().fold(0.0, f64::max);
        let floors: Vec<f64> = (0..count).map(highest_floor).collect();
        let trust = |j: usize| {
            if floors[j].min(self.opposite(&floors, j).unwrap_or(f64::MAX)) < open_beam {
                return 1.0;
            }
            (EVEN_BY_CHANCE * energy(&odd[near(j)]) / energy(&even[near(j)])).min(1.0).powi(2)
        };
        (0..count).map(|j| Parts { odd: odd[j], even: even[j], trust: trust(j) }).collect()
    }

    /// The value across the axis from a column, if the detector reaches there.
    fn opposite(&self, values: &[f64], column: usize) -> Option<f64> {
        let place = 2.0 * self.center - column as f64;
        let share = place.fract();
        (0.0..=(values.len() - 1) as f64)
            .contains(&place)
            .then(|| (1.0 - share) * values[place as usize] + share * values[place.ceil() as usize])
    }
}
