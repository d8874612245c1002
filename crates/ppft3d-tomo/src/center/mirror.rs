//! The axis from views 180° apart, for which `p(θ + π, column) = p(θ, 2 center − column)`.

use std::f64::consts::PI;
use std::ops::Range;

use super::{Estimate, Sinogram};
use crate::circle::{Between, Circle, Side};

const SEVERAL: usize = 4;
const MOST_PAIRS: usize = 16;
/// Smoothing multiplies the variance of white noise by this, and makes about four columns one.
const NOISE_GAIN: f64 = 70.0;
const SMOOTHED_COLUMNS: f64 = 4.0;
/// A mismatch above this is no match, whatever the noise.
const WORST_MISMATCH: f64 = 0.5;
/// Noise gives a mismatch `m` on `n` independent values with a chance of about `m^(n/2)`. That must
/// be below `exp(−SURPRISE)`, since many sums are tried.
const SURPRISE: f64 = 12.0;
/// What the flaws of an instrument may add to the mismatch of views 180° apart.
const FLAWS: f64 = 0.1;

/// Two smoothed projections, of which the second should be the first mirrored.
struct Pair {
    first: Vec<f64>,
    second: Vec<f64>,
}

impl Pair {
    fn new(first: &[f64], second: &[f64]) -> Self {
        Self { first: smoothed(first), second: smoothed(second) }
    }
}

/// Uses the views whose opposite was measured, or lies between two close neighbours.
pub(super) fn from_opposite_views(
    sinogram: &Sinogram,
    angles: &[f64],
    near: Option<f64>,
) -> Option<Estimate> {
    let circle = Circle::new(angles);
    let close = (2.5 * circle.spacing()).min(0.15);
    let is_known = |(_, opposite): &(usize, Between)| {
        opposite.nearest() < 0.2 / sinogram.columns() as f64 || opposite.gap() <= close
    };
    let opposites = angles.iter().map(|&angle| circle.opposite(angle)).enumerate();
    let known: Vec<_> = opposites.filter(is_known).collect();
    let pair = |&(view, opposite): &(usize, Between)| {
        let [before, after] =
            opposite.weights().map(|(other, weight)| &sinogram.values.row(other) * weight);
        Pair::new(&sinogram.values.row(view).to_vec(), &(before + after).to_vec())
    };
    // An odd step takes few pairs twice, once from each of their views.
    let step = known.len().div_ceil(MOST_PAIRS) | 1;
    let pairs: Vec<Pair> = known.iter().step_by(step).map(pair).collect();

    let found = Match::best(&pairs, near)?;
    let of_noise = NOISE_GAIN * sinogram.noise.powi(2) / found.variance;
    (found.mismatch <= FLAWS + 3.0 * of_noise).then_some(Estimate {
        center: found.sum / 2.0,
        deviation: found.deviation / 2.0,
        is_confirmed: pairs.len() >= SEVERAL,
    })
}

/// For a scan that stops a little short of 180°. The object moves on in the gap, at the rate at
/// which it moves between the views on either side.
pub(super) fn from_nearly_opposite_views(
    sinogram: &Sinogram,
    angles: &[f64],
    near: Option<f64>,
) -> Option<Estimate> {
    let circle = Circle::new(angles);
    let short_of_opposite = |view: usize| circle.neighbour(angles[view] + PI, Side::Before, 0.0);
    let first = (0..angles.len())
        .min_by(|&a, &b| short_of_opposite(a).distance.total_cmp(&short_of_opposite(b).distance))?;
    let (last, gap) = (short_of_opposite(first).view, short_of_opposite(first).distance);
    if gap > 10_f64.to_radians() {
        return None;
    }
    let row = |view: usize| sinogram.values.row(view).to_vec();
    let last_column = (sinogram.columns() - 1) as f64;
    // Columns for each radian, from `view` to one about a gap away on the given side.
    let drift = |view: usize, side: Side| {
        let other = circle.neighbour(angles[view], side, (0.7 * gap).max(1e-6));
        let reversed: Vec<f64> = row(other.view).into_iter().rev().collect();
        let found = Match::best(&[Pair::new(&row(view), &reversed)], Some(last_column / 2.0))?;
        Some(side.sign() * (last_column - found.sum) / other.distance)
    };
    let rate = (drift(last, Side::Before)? - drift(first, Side::After)?) / 2.0;
    let found = Match::best(&[Pair::new(&row(first), &row(last))], near)?;
    // Parts at different depths move at different rates, so one rate cannot be exact.
    let of_gap = 0.025 * gap * last_column;
    Some(Estimate {
        center: (found.sum + rate * gap) / 2.0,
        deviation: found.deviation.hypot(of_gap),
        is_confirmed: false,
    })
}

/// The `sum` for which `first[j]` is most like `second[sum − j]`, to a fraction of a column.
struct Match {
    sum: f64,
    deviation: f64,
    /// Those of the [`Overlap`] there.
    mismatch: f64,
    variance: f64,
}

impl Match {
    /// `None` if nothing matches.
    fn best(pairs: &[Pair], near: Option<f64>) -> Option<Self> {
        let sums = candidates(pairs, near)?;
        let overlaps: Vec<Overlap> = sums.clone().map(|sum| Overlap::at(pairs, sum)).collect();
        let mismatch = |index: usize| overlaps[index].mismatch;
        let is_minimum =
            |&index: &usize| mismatch(index) <= mismatch(index - 1).min(mismatch(index + 1));
        let best = (1..overlaps.len().checked_sub(1)?)
            .filter(is_minimum)
            .max_by(|&a, &b| overlaps[a].evidence.total_cmp(&overlaps[b].evidence))?;

        let [before, at, after] = [best - 1, best, best + 1].map(mismatch);
        let curvature = before - 2.0 * at + after;
        let independent = (overlaps[best].columns * pairs.len()) as f64 / SMOOTHED_COLUMNS;
        // Noise makes the mismatch rough, and another sum may fit within four deviations.
        let rivals =
            (0..overlaps.len()).filter(|&index| mismatch(index) < at * (16.0 / independent).exp());
        let of_rivals = rivals.map(|index| index.abs_diff(best)).max().unwrap_or(0) as f64 / 4.0;
        let is_chance = at > (-2.0 * SURPRISE / independent).exp();
        (at < WORST_MISMATCH && !is_chance && curvature > 0.0).then(|| Self {
            sum: (sums.start + best) as f64 + (before - after) / (2.0 * curvature),
            deviation: (2.0 * at.max(0.0) / curvature / independent).sqrt().max(of_rivals - 0.25),
            mismatch: at,
            variance: overlaps[best].variance,
        })
    }
}

/// The sums to try. A few columns can match by chance in one pair, but not in many.
fn candidates(pairs: &[Pair], near: Option<f64>) -> Option<Range<usize>> {
    let columns = pairs.first()?.first.len();
    let quarter = (columns / 4).max(2);
    let least_overlap =
        if pairs.len() < SEVERAL { quarter } else { (columns / 32).max(8).min(quarter) };
    let all = least_overlap - 1..(2 * columns).checked_sub(least_overlap)?;
    let Some(center) = near else { return Some(all) };
    let (middle, reach) = ((2.0 * center) as usize, columns / 8 + 16);
    Some(all.start.max(middle.saturating_sub(reach))..all.end.min(middle + reach))
}

/// How the pairs compare on the columns that they share for one sum.
struct Overlap {
    columns: usize,
    /// That of a projection along those columns.
    variance: f64,
    /// The variance of the difference over the sum of both variances: 0 for a match, 1 for none.
    mismatch: f64,
    /// How unlikely so good a match is by chance. It grows with the columns, and also credits a
    /// level that changes from pair to pair alike in both, which is most of what a narrow overlap has.
    evidence: f64,
}

impl Overlap {
    fn at(pairs: &[Pair], sum: usize) -> Self {
        let last = pairs[0].first.len() - 1;
        let shared = sum.saturating_sub(last)..=sum.min(last);
        let columns = shared.clone().count();
        let count = 2.0 * columns as f64;
        let [mut differences, mut squares, mut levels, mut total] = [0.0; 4];
        for Pair { first, second } in pairs {
            let mut of_pair = 0.0;
            for (a, b) in first[shared.clone()].iter().zip(second[shared.clone()].iter().rev()) {
                differences += (a - b) * (a - b);
                squares += a * a + b * b;
                of_pair += a + b;
            }
            // Measured from the mean of both, a difference of levels counts as a mismatch.
            levels += of_pair * of_pair / count;
            total += of_pair;
        }
        let count = count * pairs.len() as f64;
        let share_of =
            |spread: f64| if spread > 1e-12 * squares { differences / spread } else { 1.0 };
        let overall = share_of(squares - total * total / count).max(1e-6);
        Self {
            columns,
            variance: (squares - levels) / count,
            mismatch: share_of(squares - levels),
            evidence: -overall.ln() * (columns as f64).sqrt(),
        }
    }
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
