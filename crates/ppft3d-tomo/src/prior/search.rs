//! Finds the two weights with the lowest cost, in few trials.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use crate::Result;

/// The values that one weight may take: `start · ratioᵏ` for each rung `k`.
pub(super) struct Ladder {
    start: f64,
    ratio: f64,
    rungs: RangeInclusive<i32>,
}

impl Ladder {
    pub(super) fn new(start: f64, ratio: f64, rungs: RangeInclusive<i32>) -> Self {
        Self { start, ratio, rungs }
    }

    pub(super) fn fixed(value: f64) -> Self {
        Self::new(value, 1.0, 0..=0)
    }

    pub(super) fn at(&self, rung: f64) -> f64 {
        self.start * self.ratio.powf(rung)
    }
}

/// One weight can stand in for the other, so the valleys of the cost run along the last two of these.
const MOVES: [[i32; 2]; 6] = [[0, 1], [0, -1], [1, 0], [-1, 0], [-1, 1], [1, -1]];

/// Walks downhill from the rungs 0, and then moves each weight to the vertex of a parabola through
/// the last place and its two neighbours.
pub(super) fn lowest(
    ladders: &[Ladder; 2],
    mut cost: impl FnMut([f64; 2]) -> Result<f64>,
) -> Result<[f64; 2]> {
    let mut known = HashMap::new();
    let mut cost_at = |place: [i32; 2]| -> Result<f64> {
        if !ladders.iter().zip(place).all(|(ladder, rung)| ladder.rungs.contains(&rung)) {
            return Ok(f64::INFINITY);
        }
        if let Some(&cost) = known.get(&place) {
            return Ok(cost);
        }
        let found = cost([0, 1].map(|axis| ladders[axis].at(place[axis].into())))?;
        known.insert(place, found);
        Ok(found)
    };
    let moved = |place: [i32; 2], by: [i32; 2]| [place[0] + by[0], place[1] + by[1]];

    let mut place = [0, 0];
    let mut has_moved = true;
    while std::mem::take(&mut has_moved) {
        for step in MOVES {
            while cost_at(moved(place, step))? < cost_at(place)? {
                (place, has_moved) = (moved(place, step), true);
            }
        }
    }

    let mut weights = [0.0; 2];
    for (axis, step) in [[1, 0], [0, 1]].into_iter().enumerate() {
        let (below, above) =
            (cost_at(moved(place, step.map(|by| -by)))?, cost_at(moved(place, step))?);
        let bend = below - 2.0 * cost_at(place)? + above;
        let offset =
            if bend > 0.0 && bend.is_finite() { (below - above) / (2.0 * bend) } else { 0.0 };
        weights[axis] = ladders[axis].at(f64::from(place[axis]) + offset);
    }
    Ok(weights)
}
