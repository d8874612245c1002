//! What the caller knows of the two volumes.

use ppft3d_primitives::error::invalid;

use crate::Result;
use crate::motion::{Motion, Vector};

/// The share of its box that a sheared volume must fill.
const LEAST_VOLUME: f64 = 0.25;

/// The settings of a registration.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options {
    mirror: bool,
    fixed_voxel: Option<Vector>,
    moving_voxel: Option<Vector>,
    fixed_angles: Option<Vector>,
    moving_angles: Option<Vector>,
}

impl Options {
    /// Also tries the mirror image of the moving volume.
    #[must_use]
    pub fn mirror(self, mirror: bool) -> Self {
        Self { mirror, ..self }
    }

    /// The sizes of a voxel of the fixed volume along its axes, in any unit. By default they are those
    /// of the moving volume, or 1. A size is negative for an axis that runs backwards.
    #[must_use]
    pub fn fixed_voxel(self, sizes: [f64; 3]) -> Self {
        Self { fixed_voxel: Some(sizes), ..self }
    }

    /// The same for the moving volume, in the same unit.
    #[must_use]
    pub fn moving_voxel(self, sizes: [f64; 3]) -> Self {
        Self { moving_voxel: Some(sizes), ..self }
    }

    /// For sheared voxels, as from a tilted gantry or a crystal's cell: the degrees between the axes 1 and 2 of
    /// the fixed volume, between 0 and 2, and between 0 and 1. By default they are 90.
    #[must_use]
    pub fn fixed_angles(self, degrees: [f64; 3]) -> Self {
        Self { fixed_angles: Some(degrees), ..self }
    }

    /// The same for the moving volume.
    #[must_use]
    pub fn moving_angles(self, degrees: [f64; 3]) -> Self {
        Self { moving_angles: Some(degrees), ..self }
    }

    /// For each volume, from its indices to lengths along axes at right angles, of which the first is its own.
    pub(crate) fn cells(&self) -> [Motion; 2] {
        let ([fixed, moving], square) = (self.voxels(), [90.0; 3]);
        [
            Motion::of_cell(fixed, self.fixed_angles.unwrap_or(square)),
            Motion::of_cell(moving, self.moving_angles.unwrap_or(square)),
        ]
    }

    /// Of the fixed volume and of the moving one.
    pub(crate) fn voxels(&self) -> [Vector; 2] {
        [self.fixed_voxel.or(self.moving_voxel), self.moving_voxel.or(self.fixed_voxel)]
            .map(|sizes| sizes.unwrap_or([1.0; 3]))
    }

    pub(crate) fn check(&self) -> Result<()> {
        let sizes = self.voxels();
        if let Some(size) =
            sizes.as_flattened().iter().find(|size| !(1e-30..=1e30).contains(&size.abs()))
        {
            return Err(invalid("a voxel size", "finite and not zero", size).into());
        }
        for degrees in [self.fixed_angles, self.moving_angles].into_iter().flatten() {
            if !(LEAST_VOLUME..=1.0).contains(&Motion::of_cell([1.0; 3], degrees).determinant()) {
                let expected = "those of a cell with at least a quarter of a box's volume";
                return Err(invalid(
                    "the angles between the axes",
                    expected,
                    format!("{degrees:?}"),
                )
                .into());
            }
        }
        Ok(())
    }

    /// The determinants that a motion between the arrays may have. The first is not a mirror image.
    pub(crate) fn hands(&self) -> Vec<f64> {
        let same: f64 = self.voxels().as_flattened().iter().map(|size| size.signum()).product();
        if self.mirror { vec![same, -same] } else { vec![same] }
    }
}
