//! Robust figures of a few sinograms.

use ndarray::{Array1, ArrayView, ArrayView1, ArrayView3, Axis, Dimension, s};
use ppft3d_primitives::Real;

/// So many values give a median or a quantile to well within a percent.
const ENOUGH: usize = 150_000;

/// The value below which this share of `values` lies, and 0 if there are none.
pub(crate) fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    quantile_in_place(&mut values, share)
}

/// As [`quantile`]. It reorders the values.
pub(crate) fn quantile_in_place(values: &mut [f64], share: f64) -> f64 {
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((share * last as f64).round() as usize, f64::total_cmp).1
}

pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values.into_iter().collect(), 0.5)
}

/// For each value the median of those within `reach` of it, itself among them.
pub(crate) fn running_median(values: &[f64], reach: usize) -> Vec<f64> {
    let mut window = Vec::new();
    let about = |index: usize| {
        window.clear();
        window.extend(&values[index.saturating_sub(reach)..values.len().min(index + reach + 1)]);
        quantile_in_place(&mut window, 0.5)
    };
    (0..values.len()).map(about).collect()
}

pub(crate) fn mean<T: Real>(values: ArrayView1<'_, T>) -> f64 {
    values.iter().map(|value| value.widen()).sum::<f64>() / values.len() as f64
}

pub(crate) fn edge_width(columns: usize) -> usize {
    (columns / 64).clamp(1, 8)
}

/// The levels at the two ends of a projection, each averaged over a few columns.
pub(crate) fn edge_levels<T: Real>(line: ArrayView1<'_, T>) -> [f64; 2] {
    let width = edge_width(line.len());
    [mean(line.slice(s![..width])), mean(line.slice(s![line.len() - width..]))]
}

/// Enough of the views for a statistic. Only views are skipped, so every row and column counts.
pub(crate) fn some_views<T>(projections: ArrayView3<'_, T>) -> ArrayView3<'_, T> {
    let step = (projections.len() / ENOUGH).clamp(1, (projections.dim().0 / 8).max(1));
    projections.slice_move(s![..;step, .., ..])
}

/// The largest magnitude but for a few outliers.
pub(crate) fn highest_level<T: Real>(projections: ArrayView3<'_, T>) -> f64 {
    quantile(some_views(projections).iter().map(|value| value.widen().abs()).collect(), 0.999)
}

/// The standard deviation of white noise in projections `[view, row, column]`.
///
/// It comes from the median of fourth differences along the detector, to which an object adds
/// little except at its edges. Where the noise grows with the signal, as counting noise does, the
/// empty background would say too little, so only the upper part of each projection counts. A
/// constant line is padding, and does not count at all.
pub(crate) fn noise<T: Real>(projections: ArrayView3<'_, T>) -> f64 {
    const STENCIL: [f64; 5] = [1.0, -4.0, 6.0, -4.0, 1.0];
    // The median size of a standard normal value, times the norm of the stencil.
    let unit = 0.6745 * 70_f64.sqrt();
    let mut differences = Vec::new();
    for line in some_views(projections).lanes(Axis(2)) {
        if is_constant(line) {
            continue;
        }
        let level = mean(line);
        let line: Vec<f64> = line.iter().map(|value| value.widen()).collect();
        let upper = line.windows(5).filter(|window| window.iter().sum::<f64>() >= 5.0 * level);
        differences.extend(
            upper.map(|window| window.iter().zip(STENCIL).map(|(a, b)| a * b).sum::<f64>().abs()),
        );
    }
    quantile(differences, 0.5) / unit
}

pub(crate) fn is_constant<T: Real>(line: ArrayView1<'_, T>) -> bool {
    line.iter().all(|&value| value == line[0])
}

/// A power of two near the largest value, and 1 for zeros. Dividing by it is exact.
pub(crate) fn unit<T: Real, D: Dimension>(values: ArrayView<'_, T, D>) -> T {
    // A peak for each column is a loop that vectorises.
    let mut peaks = Array1::zeros(values.shape()[values.ndim() - 1]);
    for line in values.rows() {
        peaks.zip_mut_with(&line, |peak: &mut T, value| {
            *peak = if value.abs() > *peak { value.abs() } else { *peak }
        });
    }
    let peak = peaks.fold(T::zero(), |peak, &value| peak.max(value));
    if peak < T::min_positive_value() {
        T::one()
    } else {
        T::of(peak.widen().log2().floor().min(1023.0).exp2())
    }
}
