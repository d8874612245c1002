//! Zingers and gamma spots: single pixels and small clusters that are off in one view.
//!
//! A sharp feature of the object stands out from its neighbours in the picture too, but it is also
//! there, or next to there, in the views before and after. An outlier stands out from both.

use ndarray::{ArrayView2, ArrayView3, ArrayViewMut3, Axis, s};
use ppft3d_primitives::Real;
use rayon::prelude::*;

use crate::statistics::{median, quantile, quantile_in_place};

/// The rows on each side that a pixel is compared with.
pub(crate) const REACH: usize = 2;
/// An outlier is off by so many standard deviations, and by this share of the row's range.
const DEVIATIONS: f64 = 4.0;
const OF_RANGE: f64 = 0.04;
/// More counts are a smaller line integral. A larger one may be a dense grain, so it must be off by
/// this share of the range.
const UPWARDS: f64 = 0.5;
/// The noise grows with the absorption, so it is measured apart for so many levels.
const LEVELS: usize = 4;

/// Replaces the outliers of `values` by the median about them. `rows` has the number of each row, and
/// `order` the views by their angles. A row is right if those within [`REACH`] are there.
pub(crate) fn remove<T: Real>(mut values: ArrayViewMut3<'_, T>, rows: &[usize], order: &[usize]) {
    if order.len() < 5 || values.dim().2 < 5 {
        return;
    }
    let pictures = values.view();
    let of_row = |index: usize| {
        let first = rows.partition_point(|&row| row + REACH < rows[index]);
        let end = rows.partition_point(|&row| row <= rows[index] + REACH);
        find(pictures.slice(s![.., first..end, ..]), index - first, order)
    };
    let found: Vec<_> = (0..rows.len()).into_par_iter().map(of_row).collect();
    for (row, outliers) in found.into_iter().enumerate() {
        for Outlier { view, column, median } in outliers {
            values[[view, row, column]] = T::of(median);
        }
    }
}

struct Outlier {
    view: usize,
    column: usize,
    median: f64,
}

/// Those of one row of a band of rows.
fn find<T: Real>(band: ArrayView3<'_, T>, row: usize, order: &[usize]) -> Vec<Outlier> {
    let sinogram = band.index_axis(Axis(1), row);
    let limits = Limits::of(sinogram);
    let columns = sinogram.ncols();
    // With few rows the window is wider, to outvote a cluster.
    let reach = if band.dim().1 > REACH { 2 } else { 3 };
    let about =
        |column: usize, reach: usize| column.saturating_sub(reach)..columns.min(column + reach + 1);
    let margin = T::of(limits.downwards.into_iter().fold(f64::MAX, f64::min) / 2.0);
    let rise = T::of(limits.upwards / 2.0);

    let mut outliers = Vec::new();
    let mut window = Vec::new();
    for (place, &view) in order.iter().enumerate() {
        let others = nearest_views(order, place).map(|other| sinogram.row(other));
        for (column, &value) in sinogram.row(view).iter().enumerate() {
            let differs = |other: T| value + margin < other || value - rise > other;
            if !(differs(others[0][column]) || differs(others[1][column])) {
                continue;
            }
            let stands_out =
                others.each_ref().map(|other| about(column, 1).all(|j| differs(other[j])));
            // One of the two nearest views may have an outlier of its own here.
            if !matches!(
                stands_out,
                [true, true, _, _] | [true, _, true, true] | [_, true, true, true]
            ) {
                continue;
            }
            window.clear();
            window.extend(
                band.slice(s![view, .., about(column, reach)]).iter().map(|value| value.widen()),
            );
            let median = quantile_in_place(&mut window, 0.5);
            if !(-limits.downwards[limits.level(median)]..=limits.upwards)
                .contains(&(value.widen() - median))
            {
                outliers.push(Outlier { view, column, median });
            }
        }
    }
    outliers
}

/// The four views that are nearest in `order` to the one at `place`, the nearest first.
fn nearest_views(order: &[usize], place: usize) -> [usize; 4] {
    let first = place.saturating_sub(2).min(order.len() - 5);
    let mut places: [usize; 5] = std::array::from_fn(|index| first + index);
    places.sort_by_key(|other| other.abs_diff(place));
    std::array::from_fn(|index| order[places[index + 1]])
}

/// How far from the median a value of one row may be.
struct Limits {
    low: f64,
    range: f64,
    downwards: [f64; LEVELS],
    upwards: f64,
}

impl Limits {
    fn of<T: Real>(sinogram: ArrayView2<'_, T>) -> Self {
        let lines = sinogram.slice(s![..;sinogram.nrows().div_ceil(32), ..]).mapv(T::widen);
        let [low, high] =
            [0.02, 0.98].map(|share| quantile(lines.iter().copied().collect(), share));
        let mut limits = Self { low, range: high - low, downwards: [0.0; LEVELS], upwards: 0.0 };
        // A scintillator spreads the noise over neighbours, so these are two columns apart.
        let mut deviations: [Vec<f64>; LEVELS] = Default::default();
        for five in lines.windows([1, 5]) {
            let level = (five[[0, 0]] + five[[0, 4]]) / 2.0;
            deviations[limits.level(level)].push((five[[0, 2]] - level).abs());
        }
        let noises = deviations.map(|deviations| median(deviations) / (0.6745 * 1.5_f64.sqrt()));
        limits.downwards = noises.map(|noise| (DEVIATIONS * noise).max(OF_RANGE * limits.range));
        limits.upwards = limits
            .downwards
            .into_iter()
            .fold(UPWARDS * limits.range, |most, limit| most.max(2.0 * limit));
        limits
    }

    fn level(&self, value: f64) -> usize {
        (((value - self.low) / self.range * LEVELS as f64) as usize).min(LEVELS - 1)
    }
}
