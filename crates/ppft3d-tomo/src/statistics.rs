//! Robust figures of a few sinograms.

use ndarray::{ArrayView1, ArrayView3, Axis, s};
use ppft3d_primitives::Real;

/// The value below which this share of `values` lies, and 0 if there are none.
pub(crate) fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((share * last as f64).round() as usize, f64::total_cmp).1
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

/// The standard deviation of white noise in projections `[view, row, column]`.
///
/// It comes from the median of fourth differences along the detector, to which an object adds
/// little except at its edges. Where the noise grows with the signal, as counting noise does, the
/// empty background would say too little, so only the upper part of each projection counts.
pub(crate) fn noise<T: Real>(projections: ArrayView3<'_, T>) -> f64 {
    const STENCIL: [f64; 5] = [1.0, -4.0, 6.0, -4.0, 1.0];
    // The median size of a standard normal value, times the norm of the stencil.
    let unit = 0.6745 * 70_f64.sqrt();
    let stride = (projections.len() / 1_000_000) | 1;
    let mut differences = Vec::new();
    for line in projections.lanes(Axis(2)).into_iter().step_by(stride) {
        let level = mean(line);
        let line: Vec<f64> = line.iter().map(|value| value.widen()).collect();
        let upper = line.windows(5).filter(|window| window.iter().sum::<f64>() >= 5.0 * level);
        differences.extend(
            upper.map(|window| window.iter().zip(STENCIL).map(|(a, b)| a * b).sum::<f64>().abs()),
        );
    }
    quantile(differences, 0.5) / unit
}

/// A power of two near the largest value, and 1 for zeros. Dividing by it is exact.
pub(crate) fn unit<'a, T: Real>(values: impl IntoIterator<Item = &'a T>) -> T {
    let peak = values.into_iter().fold(T::zero(), |peak, value| peak.max(value.abs()));
    if peak < T::min_positive_value() {
        T::one()
    } else {
        T::of(peak.widen().log2().floor().min(1023.0).exp2())
    }
}
