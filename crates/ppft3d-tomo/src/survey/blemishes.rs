//! Spots and stripes: flaws of the detector that are left after the flat field.

use ndarray::{ArrayView2, ArrayView3, Axis, s};
use ppft3d_primitives::Real;

use crate::Finding;
use crate::geometry::Setup;
use crate::statistics::{highest_level, running_median};

/// With fewer views, the grains of an object are not told from either.
const FEWEST_VIEWS: usize = 32;
/// About so many views are searched.
const VIEWS: usize = 96;
/// The share of the values or of the columns from which they are worth a note.
const SPOTS: f64 = 1e-4;
const STRIPES: f64 = 0.01;

/// The notes on line integrals `[view, row, column]` that have this noise.
pub(super) fn of<T: Real>(sample: ArrayView3<'_, T>, setup: &Setup, noise: f64) -> Vec<Finding> {
    let (views, rows, columns) = sample.dim();
    if views < FEWEST_VIEWS || columns < 16 {
        return Vec::new();
    }
    let highest = highest_level(sample);
    let mean_share = |share: &dyn Fn(ArrayView2<'_, T>) -> f64| {
        sample.axis_iter(Axis(1)).map(share).sum::<f64>() / rows as f64
    };
    let spots = mean_share(&|sinogram| spots(sinogram, (8.0 * noise).max(0.1 * highest)));
    let stripes = mean_share(&|sinogram| stripes(sinogram, setup.center(), noise, highest));
    let notes = [
        (spots > SPOTS).then_some(Finding::Spots { share: spots }),
        (stripes > STRIPES).then_some(Finding::Stripes { share: stripes }),
    ];
    notes.into_iter().flatten().collect()
}

/// The share of the values that lie `depth` below their neighbours, on the detector and in the
/// views before and after. More counts are a smaller line integral.
fn spots<T: Real>(sinogram: ArrayView2<'_, T>, depth: f64) -> f64 {
    let (views, columns) = sinogram.dim();
    let searched = (1..views - 1).step_by(views.div_ceil(VIEWS));
    let in_view = |view: usize| {
        let [before, line, after] = [view - 1, view, view + 1].map(|view| sinogram.row(view));
        let is_spot = |&j: &usize| {
            let level = line[j] + T::of(depth);
            level < line[j - 2].min(line[j + 2])
                && (j - 1..=j + 1).all(|j| level < before[j].min(after[j]))
        };
        (2..columns - 2).filter(is_spot).count()
    };
    searched.clone().map(in_view).sum::<usize>() as f64 / (searched.len() * columns) as f64
}

/// The share of the columns that stand out from their neighbours, to the same side, in each
/// quarter of the views. A true ring does too, but on both sides of the axis, so a column
/// counts only if the other side is seen too.
fn stripes<T: Real>(sinogram: ArrayView2<'_, T>, center: f64, noise: f64, highest: f64) -> f64 {
    let sinogram = sinogram.slice(s![..;sinogram.nrows().div_ceil(2 * VIEWS), ..]);
    let (views, columns) = sinogram.dim();
    let relief = |quarter: usize| {
        let lines = sinogram.slice(s![quarter * views / 4..(quarter + 1) * views / 4, ..]);
        let profile = (lines.mapv(T::widen).sum_axis(Axis(0)) / lines.nrows() as f64).to_vec();
        let usual = running_median(&profile, 4);
        Vec::from_iter(profile.iter().zip(usual).map(|(value, usual)| value - usual))
    };
    let reliefs = [0, 1, 2, 3].map(relief);
    let lasting = |column: usize| {
        let heights = reliefs.each_ref().map(|relief| relief[column]);
        let [low, high] =
            [f64::min, f64::max].map(|pick| heights.into_iter().reduce(pick).unwrap_or(0.0));
        low.max(0.0) + high.min(0.0)
    };
    let least = (1.5 * noise / (views as f64 / 4.0).sqrt()).max(0.003 * highest);
    let is_stripe = |&column: &usize| {
        let height = lasting(column);
        let mirror = (2.0 * center - column as f64).round() as isize;
        let is_matched = |other: isize| {
            !(2..columns as isize - 2).contains(&other) || lasting(other as usize) / height > 0.3
        };
        height.abs() > least && !(mirror - 1..=mirror + 1).any(is_matched)
    };
    (2..columns - 2).filter(is_stripe).count() as f64 / columns as f64
}
