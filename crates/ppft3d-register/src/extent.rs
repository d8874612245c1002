//! Where the object of each volume lies. The empty part of a box would cost resolution, and add noise.

use std::array::from_fn;

use crate::lattice::{Beyond, Lattice};
use crate::motion::{Vector, difference, length};
use crate::volume::{Volume, background};
use crate::{Error, Result};

/// The nodes along the longest side of a box, on which its object is sought.
const NODES: f64 = 24.0;
/// The object is what stands out from the noise on the faces by so many medians of its size.
const THRESHOLD: f64 = 4.0;
/// If that has less than this share of the energy, the object is taken to fill the box.
const LEAST_ENERGY: f64 = 0.3;
/// The ball that is looked at is so much wider than the one that holds this share of the object.
const ROOM: f64 = 1.2;
const HELD: f64 = 0.98;

/// A volume, and the centre of its object.
pub(crate) struct Object<'a> {
    pub(crate) volume: &'a Volume,
    pub(crate) centre: Vector,
}

/// Motions are found between positions that count from the two centres.
pub(crate) struct Pair<'a> {
    pub(crate) fixed: Object<'a>,
    pub(crate) moving: Object<'a>,
    /// Of a ball about each centre that holds the object.
    pub(crate) radius: f64,
    /// How many times as wide as the other one object is.
    pub(crate) disparity: f64,
    /// The longest side of a voxel of either volume.
    pub(crate) voxel: f64,
}

impl<'a> Pair<'a> {
    pub(crate) fn new(fixed: &'a Volume, moving: &'a Volume) -> Result<Self> {
        let longest = |sides: &[Vector]| sides.as_flattened().iter().copied().fold(0.0, f64::max);
        let voxel = longest(&[fixed.voxel, moving.voxel]);
        let sides = [fixed, moving].map(|volume| longest(&[volume.far_corner()]));
        if sides[0].min(sides[1]) < 4.0 * voxel {
            return Err(Error::Invalid(format!(
                "the fixed volume is {:.3} long and the moving one {:.3}, with voxels of up to {voxel:.3}; \
                 the voxel sizes must be in one unit",
                sides[0], sides[1]
            )));
        }
        let ((fixed, first), (moving, second)) = (find(fixed, sides[0])?, find(moving, sides[1])?);
        let radius = first.max(second).max(4.0 * voxel);
        Ok(Self {
            fixed,
            moving,
            radius,
            disparity: first.max(second) / first.min(second).max(voxel),
            voxel,
        })
    }
}

/// The object, and the radius to look at.
fn find(volume: &Volume, side: f64) -> Result<(Object<'_>, f64)> {
    let corner = volume.far_corner();
    let shape = corner.map(|len| (NODES * len / side).ceil() as usize + 1);
    let spacing: Vector = from_fn(|axis| corner[axis] / (shape[axis] - 1) as f64);
    let lattice = Lattice { shape, origin: [0.0; 3], spacing };
    let blur = from_fn(|axis| 0.6 * (side / NODES).max(volume.voxel[axis]));
    let sizes = lattice.sample(volume, blur, Beyond::Edge)?.mapv(|value| f64::from(value.abs()));

    let threshold = THRESHOLD * background(sizes.view());
    let positions = lattice.positions();
    let mut nodes: Vec<(Vector, f64)> = sizes
        .indexed_iter()
        .filter(|&(_, &size)| size > threshold)
        .map(|(index, &size)| {
            (positions.apply(<[usize; 3]>::from(index).map(|at| at as f64)), size - threshold)
        })
        .collect();
    let energy: f64 = nodes.iter().map(|(_, excess)| (excess + threshold).powi(2)).sum();
    if energy <= LEAST_ENERGY * sizes.fold(0.0, |sum, size| sum + size * size) {
        return Ok((Object { volume, centre: corner.map(|len| len / 2.0) }, side / 2.0));
    }

    let mass: f64 = nodes.iter().map(|(_, excess)| excess).sum();
    let centre =
        from_fn(|axis| nodes.iter().map(|(at, excess)| at[axis] * excess).sum::<f64>() / mass);
    let distance = |(at, _): &(Vector, f64)| length(difference(*at, centre));
    nodes.sort_by_cached_key(|node| distance(node).to_bits());
    let mut held = 0.0;
    let outermost = nodes.iter().find(|(_, excess)| {
        held += excess;
        held >= HELD * mass
    });
    Ok((
        Object { volume, centre },
        outermost.map_or(side, |node| ROOM * distance(node)).min(0.6 * side),
    ))
}
