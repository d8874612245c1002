//! The search of all motions, on small copies of the two objects.
//!
//! The magnitude of a spectrum turns with the volume and ignores its shift, so rotations are tried
//! first. The best of them then get their shift by correlation.

mod rotations;
mod shells;
mod shifts;

use ndarray::Array3;
use rayon::prelude::*;

use crate::Result;
use crate::extent::{Object, Pair};
use crate::lattice::{Beyond, Lattice};
use crate::motion::{Motion, length};
use shells::Shells;
use shifts::Correlator;

/// The side of a copy, and the index of the object's centre in it.
const SIDE: usize = 32;
const MIDDLE: f64 = (SIDE / 2) as f64;
/// A copy fades out over so many nodes, to end in a ball, which looks the same in any rotation.
const FADE: f64 = 3.0;
/// The motions of each hand that are refined.
const STARTS: usize = 6;

/// The distance between the nodes of a copy.
pub(crate) fn spacing(pair: &Pair<'_>) -> f64 {
    (pair.radius / (MIDDLE - 1.0)).max(0.8 * pair.voxel)
}

/// Motions from the fixed object to the moving one, with these determinants.
pub(crate) fn likely_motions(pair: &Pair<'_>, hands: &[f64]) -> Result<Vec<Motion>> {
    let spacing = spacing(pair);
    let prepare = |object| -> Result<_> {
        let copy = small_copy(object, spacing)?;
        Ok((Shells::of(&copy)?, copy))
    };
    let ((fixed_shells, fixed), (moving_shells, moving)) =
        (prepare(&pair.fixed)?, prepare(&pair.moving)?);
    let rotations = rotations::best(&fixed_shells, &moving_shells);

    let correlator = Correlator::new(&fixed, moving);
    // Of the many fits of a symmetric object, the one with no turn must not be missed.
    let mut starts = Vec::from_iter((hands[0] > 0.0).then(|| Motion::translation([0.0; 3])));
    for &hand in hands {
        // The magnitude cannot tell a rotation from its mirror image through the centre.
        let mirror = Motion::scaling([hand; 3], [0.0; 3]);
        let mut fits: Vec<_> = rotations
            .par_iter()
            .map(|rotation| correlator.with_best_shift(&rotation.then(&mirror)))
            .collect();
        fits.sort_by(|(_, a), (_, b)| b.total_cmp(a));
        let in_lengths = |&(motion, _): &(Motion, f64)| Motion {
            shift: motion.shift.map(|nodes| nodes * spacing),
            ..motion
        };
        starts.extend(fits.iter().take(STARTS).map(in_lengths));
    }
    Ok(starts)
}

fn small_copy(object: &Object<'_>, spacing: f64) -> Result<Array3<f32>> {
    let origin = object.centre.map(|at| at - MIDDLE * spacing);
    let lattice = Lattice { shape: [SIDE; 3], origin, spacing: [spacing; 3] };
    let mut copy = lattice.sample(object.volume, [0.75 * spacing; 3], Beyond::Background)?;
    for ((i, j, k), value) in copy.indexed_iter_mut() {
        let depth = ((MIDDLE - length([i, j, k].map(|index| index as f64 - MIDDLE))) / FADE)
            .clamp(0.0, 1.0);
        *value *= (depth * depth * (3.0 - 2.0 * depth)) as f32;
    }
    Ok(copy)
}
