//! One picture from several exposures, of which some have stray values.

use ndarray::{Array2, ArrayView2, ArrayView3, ArrayViewMut1, ArrayViewMut3, Axis};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;
use ppft3d_primitives::error::invalid;
use rayon::prelude::*;

use crate::Result;
use crate::error::check_finite;
use crate::statistics::{mean, median, quantile_in_place, running_median};

/// A value is stray beyond this many median deviations, which are about six standard ones.
const DEVIATIONS: f64 = 9.0;
/// It must also be off by this share of the median, since a few exposures may agree by chance.
const LEAST_SHARE: f64 = 0.05;
/// Two exposures that differ by more than this share of the smaller cannot both be right.
const PAIR_SHARE: f64 = 0.5;

/// A flat field with less than this share of the usual beam was taken with the shutter closed. A ring's
/// current does not fall so far.
const UNLIT: f64 = 0.25;

/// Row by row, replaces each flat field that shows no beam by the nearest that does.
pub(crate) fn replace_unlit<T: Real>(mut flats: ArrayViewMut3<'_, T>, darks: ArrayView3<'_, T>) {
    for (mut lines, darks) in flats.axis_iter_mut(Axis(1)).zip(darks.axis_iter(Axis(1))) {
        let dark = median(darks.rows().into_iter().map(mean));
        let beams = Vec::from_iter(lines.rows().into_iter().map(|line| mean(line) - dark));
        // Up to three in four may be unlit, and one in four may be saturated.
        let mut sorted = beams.clone();
        sorted.sort_by(f64::total_cmp);
        let usual = sorted[3 * sorted.len() / 4];
        let is_lit = |&exposure: &usize| usual <= 0.0 || beams[exposure] >= UNLIT * usual;
        for unlit in (0..beams.len()).filter(|exposure| !is_lit(exposure)) {
            if let Some(nearest) =
                (0..beams.len()).filter(is_lit).min_by_key(|lit| lit.abs_diff(unlit))
            {
                let line = lines.row(nearest).to_owned();
                lines.row_mut(unlit).assign(&line);
            }
        }
    }
}

/// For each pixel, the mean of the exposures `[exposure, row, column]` that are not stray.
pub(super) fn combine<T: Real>(
    what: &'static str,
    exposures: ArrayView3<'_, T>,
) -> Result<Array2<f64>> {
    let (count, rows, columns) = exposures.dim();
    if count == 0 {
        return Err(invalid(format!("the number of {what}"), "at least 1", 0).into());
    }
    check_finite(what, exposures)?;
    let mut picture = zeros::<f64, _>([rows, columns])?;
    let tasks: Vec<_> = exposures.axis_iter(Axis(1)).zip(picture.rows_mut()).collect();
    tasks.into_par_iter().for_each(|(lines, combined)| match count {
        2 => of_two(lines, combined),
        _ => about_the_median(lines, combined),
    });
    Ok(picture)
}

fn about_the_median<T: Real>(lines: ArrayView2<'_, T>, mut combined: ArrayViewMut1<'_, f64>) {
    let mut scratch = Vec::new();
    for (values, pixel) in lines.columns().into_iter().zip(&mut combined) {
        scratch.clear();
        scratch.extend(values.iter().map(|value| value.widen()));
        let median = quantile_in_place(&mut scratch, 0.5);
        scratch.iter_mut().for_each(|value| *value = (*value - median).abs());
        let limit =
            (DEVIATIONS * quantile_in_place(&mut scratch, 0.5)).max(LEAST_SHARE * median.abs());
        let kept = values
            .iter()
            .map(|value| value.widen())
            .filter(|value| (value - median).abs() <= limit);
        let (sum, count) = kept.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
        *pixel = sum / count;
    }
}

/// Two exposures have no majority. Where they disagree more than their neighbours do, the one that
/// stands out from its own neighbours is stray.
fn of_two<T: Real>(lines: ArrayView2<'_, T>, mut combined: ArrayViewMut1<'_, f64>) {
    let [first, second] = [0, 1].map(|exposure| lines.row(exposure).mapv(T::widen).to_vec());
    let [near_first, near_second] = [&first, &second].map(|line| running_median(line, 3));
    for (column, pixel) in combined.iter_mut().enumerate() {
        let (a, b) = (first[column], second[column]);
        let (off_a, off_b) = (a - near_first[column], b - near_second[column]);
        *pixel = if (off_a - off_b).abs() <= PAIR_SHARE * a.abs().min(b.abs()) {
            (a + b) / 2.0
        } else if off_a.abs() < off_b.abs() {
            a
        } else {
            b
        };
    }
}
