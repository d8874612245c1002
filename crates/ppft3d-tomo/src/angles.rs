//! Sets of angles, and the share of the half circle that each stands for.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use ppft3d_primitives::error::invalid;

use crate::Result;
use crate::geometry::MOST;

const NARROWEST_WEDGE: f64 = 10.0 * PI / 180.0;

/// The `2n` angles of equally sloped tomography for slices of the even side `n`, rising from −45°
/// to below 135°. They are the directions of the rays of the 2D pseudo-polar grid: their tangents,
/// and from 45° on their cotangents, are the multiples of `2/n`.
pub fn equally_sloped_angles(n: usize) -> Result<Vec<f64>> {
    if n == 0 || n % 2 == 1 || n > MOST {
        return Err(invalid("n", format!("even and from 2 to {MOST}"), n).into());
    }
    let sector = || (0..n).map(|index| (2.0 * index as f64 / n as f64 - 1.0).atan());
    Ok(sector().chain(sector().map(|angle| angle + FRAC_PI_2)).collect())
}

/// Whether angles that should be radians are more likely degrees: they span more than two turns,
/// and do not advance by a golden angle, as scans over many turns do.
pub fn look_like_degrees(angles: &[f64]) -> bool {
    let ratio = (5_f64.sqrt() - 1.0) / 2.0;
    let is_golden = |pair: &[f64]| {
        let step = (pair[1] - pair[0]).abs();
        [PI * ratio, PI * ratio * ratio, TAU * ratio * ratio]
            .iter()
            .any(|golden| (step - golden).abs() < 1e-3)
    };
    span(angles) > 2.0 * TAU * 1.01 && !angles.windows(2).all(is_golden)
}

/// From the smallest angle to the largest.
pub(crate) fn span(angles: &[f64]) -> f64 {
    let low = angles.iter().copied().fold(f64::INFINITY, f64::min);
    angles.iter().copied().fold(f64::NEG_INFINITY, f64::max) - low
}

/// The part of the half circle that a view stands for.
#[derive(Clone, Copy, Default)]
pub(crate) struct Share {
    /// Half the way to each neighbouring direction. A missing wedge counts as a usual gap.
    pub(crate) width: f64,
    /// How many views have this direction, modulo 180°, and divide the width among them.
    pub(crate) views: usize,
}

impl Share {
    pub(crate) fn own(self) -> f64 {
        self.width / self.views as f64
    }
}

pub(crate) fn shares(angles: &[f64]) -> Vec<Share> {
    let same = 0.05 * PI / angles.len() as f64;
    let folded = |view: usize| (angles[view] + same / 2.0).rem_euclid(PI);
    let mut order: Vec<usize> = (0..angles.len()).collect();
    order.sort_by(|&a, &b| folded(a).total_cmp(&folded(b)));
    let mut directions: Vec<Vec<usize>> = Vec::new();
    for view in order {
        match directions.last_mut() {
            Some(views) if folded(view) - folded(views[0]) < same => views.push(view),
            _ => directions.push(vec![view]),
        }
    }

    let count = directions.len();
    let start = |index: usize| folded(directions[index % count][0]) + PI * (index / count) as f64;
    let gaps: Vec<f64> = (0..count).map(|index| start(index + 1) - start(index)).collect();
    let covered: Vec<f64> = (0..count).map(|index| covered(&gaps, index)).collect();
    let mut shares = vec![Share::default(); angles.len()];
    for (index, views) in directions.iter().enumerate() {
        let width = (covered[index] + covered[(index + count - 1) % count]) / 2.0;
        views.iter().for_each(|&view| shares[view] = Share { width, views: views.len() });
    }
    shares
}

/// Whether the views leave a wedge of the half circle out.
pub(crate) fn has_wedge(angles: &[f64]) -> bool {
    shares(angles).into_iter().map(Share::own).sum::<f64>() < 0.99 * PI
}

/// The part of a gap that the directions on its two sides stand for.
///
/// A gap is a *missing wedge* if it is wide, and several times as wide as the usual one of the others.
/// That is the gap in which an angle most likely falls, so between clusters of views it is the wide
/// one. Of a wedge only a usual gap is covered.
fn covered(gaps: &[f64], index: usize) -> f64 {
    let gap = gaps[index];
    if gap <= NARROWEST_WEDGE {
        return gap;
    }
    let mut others = [&gaps[..index], &gaps[index + 1..]].concat();
    others.sort_by(f64::total_cmp);
    let mut left = (PI - gap) / 2.0;
    let usual = others.into_iter().find(|other| {
        left -= other;
        left <= 0.0
    });
    usual.filter(|usual| gap > 3.0 * usual).unwrap_or(gap)
}

#[cfg(test)]
mod tests {
    use testkit::assert_close;

    use super::*;

    fn in_degrees(angles: &[f64]) -> Vec<f64> {
        let radians: Vec<f64> = angles.iter().map(|angle| angle.to_radians()).collect();
        shares(&radians).into_iter().map(|share| share.own().to_degrees()).collect()
    }

    #[test]
    fn repeats_divide_a_share_and_a_wedge_has_none() {
        assert_close(&in_degrees(&[7.0]), &[180.0], 1e-14);
        assert_close(
            &in_degrees(&[90.0, 0.0, 360.0, 180.0, 45.0]),
            &[67.5, 22.5, 22.5, 22.5, 45.0],
            1e-14,
        );
        assert_close(&in_degrees(&[-20.0, -10.0, 0.0, 10.0, 20.0]), &[10.0; 5], 1e-14);
    }

    #[test]
    fn a_gap_between_clusters_is_no_wedge() {
        let clusters = |count: i32| {
            let angle = |view: i32| 12.0 * f64::from(view / 3) + 0.3 * f64::from(view % 3);
            in_degrees(&Vec::from_iter((0..3 * count).map(angle))).iter().sum::<f64>()
        };
        assert_close(&[clusters(15), clusters(10)], &[180.0, 120.0], 1e-13);
    }

    #[test]
    fn degrees_are_told_from_radians() {
        let steps =
            |step: f64, count: i32| Vec::from_iter((0..count).map(|view| step * f64::from(view)));
        assert!(look_like_degrees(&steps(2.0, 61)) && look_like_degrees(&steps(-1.0, 20)));
        assert!(
            !look_like_degrees(&steps(TAU / 100.0, 201)) && !look_like_degrees(&steps(1.94161, 99))
        );
    }
}
