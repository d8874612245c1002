#![doc = include_str!("../README.md")]

mod contest;
mod error;
mod extent;
mod lattice;
mod motion;
mod options;
mod refine;
mod registration;
mod resample;
mod search;
mod spline;
mod volume;

use ndarray::{AsArray, Ix3};

pub use error::{Error, Result};
pub use ndarray;
pub use options::Options;
pub use ppft3d_primitives::Real;
pub use registration::{Registration, Warning};
use volume::Volume;

/// The rigid motion that lays `moving` on `fixed`.
///
/// The two may have any shapes of at least 8 voxels along each axis, and any gain and offset between
/// their values. Work runs in the caller's rayon pool, and no bit depends on the threads.
pub fn register<'a, 'b, T: Real>(
    fixed: impl AsArray<'a, T, Ix3>,
    moving: impl AsArray<'b, T, Ix3>,
    options: &Options,
) -> Result<Registration> {
    options.check()?;
    let [fixed_voxel, moving_voxel] = options.voxels();
    let fixed = Volume::new("fixed", fixed.into(), fixed_voxel)?;
    let moving = Volume::new("moving", moving.into(), moving_voxel)?;
    lay(fixed, moving, options)
}

/// All that follows reading is the same for both precisions.
fn lay(fixed: Volume, moving: Volume, options: &Options) -> Result<Registration> {
    let [fixed_cell, moving_cell] = options.cells();
    let (fixed_copy, fixed_positions) = fixed.squared(&fixed_cell)?;
    let (moving_copy, moving_positions) = moving.squared(&moving_cell)?;
    let pair = extent::Pair::new(
        fixed_copy.as_ref().unwrap_or(&fixed),
        moving_copy.as_ref().unwrap_or(&moving),
    )?;
    let hands = options.hands();
    let starts = search::likely_motions(&pair, &hands)?;
    let verdict = contest::hold(&pair, starts, hands[0])?;
    let source = fixed_positions.then(&verdict.motion).then(&moving_positions.inverse());
    Registration::new(fixed, moving, source, &verdict, options)
}
