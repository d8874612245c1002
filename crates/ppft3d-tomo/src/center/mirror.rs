//! The axis from views 180° apart, for which `p(θ + π, column) = p(θ, 2 center − column)`.

use std::f64::consts::{PI, TAU};

use ndarray::ArrayView2;

use crate::statistics::quantile;

/// Two projections, of which the second is the first mirrored.
type Pair = [Vec<f64>; 2];

const MOST_PAIRS: usize = 16;

/// The views that lie nearest to `angle`, before and after it, each with its distance.
fn neighbours(
    angles: &[f64],
    angle: f64,
    usable: impl Fn(f64) -> bool,
) -> Option<[(usize, f64); 2]> {
    let nearest = |sign: f64| {
        let distances = angles.iter().map(|other| (sign * (other - angle)).rem_euclid(TAU));
        distances
            .enumerate()
            .filter(|&(_, distance)| usable(distance))
            .min_by(|a, b| a.1.total_cmp(&b.1))
    };
    Some([nearest(-1.0)?, nearest(1.0)?])
}

/// The usual distance between views.
fn spacing(angles: &[f64]) -> f64 {
    let mut sorted: Vec<f64> = angles.iter().map(|angle| angle.rem_euclid(TAU)).collect();
    sorted.sort_by(f64::total_cmp);
    quantile(
        sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 1e-6).collect(),
        0.5,
    )
}

/// Uses the views whose opposite was measured, or lies between two close neighbours.
pub(super) fn from_facing_views(sinogram: ArrayView2<'_, f64>, angles: &[f64]) -> Option<f64> {
    let close = (2.5 * spacing(angles)).min(0.15);
    let opposite = |view: usize| {
        let [(before, early), (after, late)] = neighbours(angles, angles[view] + PI, |_| true)?;
        let is_known = early.min(late) < 0.2 / sinogram.ncols() as f64 || early + late <= close;
        is_known.then_some((
            view,
            before,
            after,
            if early > 0.0 { early / (early + late) } else { 0.0 },
        ))
    };
    // The first and the last view are the pair of a scan over exactly 180°.
    let by_angle = |a: &usize, b: &usize| angles[*a].total_cmp(&angles[*b]);
    let first = (0..angles.len()).min_by(by_angle)?;
    let candidates = (0..angles.len()).step_by(angles.len().div_ceil(1000)).chain([first]);
    let found: Vec<_> = candidates.filter_map(opposite).collect();
    let pair = |&(view, before, after, share): &(usize, usize, usize, f64)| {
        let between = &sinogram.row(before) * (1.0 - share) + &sinogram.row(after) * share;
        [sinogram.row(view).to_vec(), between.to_vec()]
    };
    let pairs: Vec<Pair> =
        found.iter().step_by(found.len().div_ceil(MOST_PAIRS).max(1)).map(pair).collect();
    Some(mirror_sum(&pairs)? / 2.0)
}

/// For a scan that stops a little short of 180°. The object moves on in the gap, at the rate at
/// which it moves between the views on either side.
pub(super) fn from_nearly_facing_views(
    sinogram: ArrayView2<'_, f64>,
    angles: &[f64],
) -> Option<f64> {
    let gap_from = |view: usize| Some((view, neighbours(angles, angles[view] + PI, |_| true)?[0]));
    let (first, (last, gap)) =
        (0..angles.len()).filter_map(gap_from).min_by(|a, b| a.1.1.total_cmp(&b.1.1))?;
    if gap > 10_f64.to_radians() {
        return None;
    }
    let row = |view: usize| sinogram.row(view).to_vec();
    // Columns for each radian, from `view` to one about a gap away on the given side.
    let drift = |view: usize, side: usize| {
        let (other, distance) =
            neighbours(angles, angles[view], |distance| distance > 0.7 * gap)?[side];
        let reversed = row(other).into_iter().rev().collect();
        let shift = (sinogram.ncols() - 1) as f64 - mirror_sum(&[[row(view), reversed]])?;
        Some(shift / distance * if side == 0 { -1.0 } else { 1.0 })
    };
    let rate = (drift(last, 0)? - drift(first, 1)?) / 2.0;
    Some((mirror_sum(&[[row(first), row(last)]])? + rate * gap) / 2.0)
}

/// The `t` for which `first[j]` is most like `second[t − j]`, to a fraction of a column. At least a
/// quarter of the columns must overlap. `None` if nothing matches.
fn mirror_sum(pairs: &[Pair]) -> Option<f64> {
    let columns = pairs.first()?[0].len();
    let pairs: Vec<Pair> =
        pairs.iter().map(|[first, second]| [smoothed(first), smoothed(second)]).collect();
    let least = (columns / 4).max(2);
    let sums = least - 1..(2 * columns).checked_sub(least)?;
    let costs: Vec<f64> = sums.clone().map(|t| mismatch(&pairs, t)).collect();
    let best = (1..costs.len().checked_sub(1)?).min_by(|&a, &b| costs[a].total_cmp(&costs[b]))?;
    let [before, at, after] = [costs[best - 1], costs[best], costs[best + 1]];
    let curvature = before - 2.0 * at + after;
    (at < 0.5 && at <= before.min(after) && curvature > 0.0)
        .then(|| (sums.start + best) as f64 + (before - after) / (2.0 * curvature))
}

/// The variance of the difference where the pairs overlap, over the sum of their variances: 0 for
/// a match and 1 for none.
fn mismatch(pairs: &[Pair], t: usize) -> f64 {
    let columns = pairs[0][0].len();
    let overlap = t.saturating_sub(columns - 1)..=t.min(columns - 1);
    let count = overlap.clone().count() as f64;
    let mut shared = 0.0;
    let mut total = 0.0;
    let mut size = 0.0;
    for [first, second] in pairs {
        let values = first[overlap.clone()].iter().zip(second[overlap.clone()].iter().rev());
        let [a, b, squares, products] =
            values.fold([0.0; 4], |[sum_a, sum_b, squares, products], (a, b)| {
                [sum_a + a, sum_b + b, squares + a * a + b * b, products + a * b]
            });
        // Measured from the mean of both, a difference of levels counts as a mismatch.
        let level = (a + b).powi(2) / (2.0 * count);
        shared += 2.0 * products - level;
        total += squares - level;
        size += squares;
    }
    if total > 1e-12 * size { 1.0 - shared / total } else { 1.0 }
}

/// A binomial filter, after which the mismatch is close to a parabola about its minimum.
fn smoothed(line: &[f64]) -> Vec<f64> {
    let at = |column: usize, offset: isize| {
        line[column.saturating_add_signed(offset).min(line.len() - 1)]
    };
    (0..line.len())
        .map(|j| at(j, -2) + 4.0 * at(j, -1) + 6.0 * at(j, 0) + 4.0 * at(j, 1) + at(j, 2))
        .collect()
}
