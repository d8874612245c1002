//! Weights that even out the density of the points.

use ppft3d_primitives::angle::locate;
use ppft3d_primitives::memory;

use crate::options::checked_points;
use crate::{Point, Result};

/// For each point, the arc that is nearer to it than to any other, scaled to a mean of 1. Points
/// that coincide share their arc.
///
/// With these [weights](crate::Options::weights), clusters do not raise the condition number: if
/// the widest gap is a share `δ < 1` of `2π/N`, it is at most `(1 + δ) / (1 − δ)` (Gröchenig, 1993).
/// They do not help across a wider gap, which needs [damping](crate::Options::damping).
///
/// ```
/// use std::f64::consts::PI;
///
/// let weights = trigresample::spacing_weights(&[0.0, 0.0, PI])?;
/// assert!((weights[0] - 0.75).abs() < 1e-15 && (weights[2] - 1.5).abs() < 1e-15);
/// # Ok::<(), trigresample::Error>(())
/// ```
///
/// # Errors
/// [`Error::PointNotFinite`](crate::Error::PointNotFinite).
pub fn spacing_weights(points: &[impl Point]) -> Result<Vec<f64>> {
    let angles = checked_points("source", points, 1)?;
    let mut order: Vec<usize> = (0..angles.len()).collect();
    order.sort_unstable_by_key(|&index| angles[index]);
    let places: Vec<&[usize]> = order.chunk_by(|&a, &b| angles[a] == angles[b]).collect();
    // The gap from a place to the next, in turns.
    let gap_after = |place: usize| {
        let [this, next] = [place, place + 1].map(|place| angles[places[place % places.len()][0]]);
        if places.len() == 1 { 1.0 } else { locate(next - this, 1).1 }
    };

    let mut weights = memory::zeros(angles.len())?;
    for (place, indices) in places.iter().enumerate() {
        let arc = (gap_after(place + places.len() - 1) + gap_after(place)) / 2.0;
        let weight = arc * angles.len() as f64 / indices.len() as f64;
        indices.iter().for_each(|&index| weights[index] = weight);
    }
    Ok(weights)
}
