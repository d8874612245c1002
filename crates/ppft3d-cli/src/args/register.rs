//! The options of `register`.

use std::path::PathBuf;

use clap::Args;

use super::Choice;

pub(super) const EXAMPLES: &str = "\
Examples:
  ppft3d register fixed.mrc moving.mrc aligned.mrc
  ppft3d register fixed.mrc moving.npy --moving-voxel 1.07 --mirror --json";

#[derive(Args)]
pub(crate) struct Register {
    /// The volume that stays
    pub(crate) fixed: PathBuf,
    /// The volume that is turned and shifted onto it
    pub(crate) moving: PathBuf,
    /// The moved volume, with the shape and the geometry of FIXED
    #[arg(value_name = "OUT")]
    pub(crate) output: Option<PathBuf>,
    /// Also try the mirror image of MOVING
    #[arg(long)]
    pub(crate) mirror: bool,
    /// The size of a voxel of FIXED, or one for each axis with commas between [default: the file's, or that of MOVING]
    #[arg(long, value_name = "SIZE", value_parser = voxel)]
    pub(crate) fixed_voxel: Option<[f64; 3]>,
    /// The same for MOVING, in the same unit
    #[arg(long, value_name = "SIZE", value_parser = voxel)]
    pub(crate) moving_voxel: Option<[f64; 3]>,
    /// Print the result as JSON
    #[arg(long)]
    pub(crate) json: bool,
    #[command(flatten)]
    pub(crate) choice: Choice,
}

fn voxel(text: &str) -> Result<[f64; 3], &'static str> {
    let size =
        |word: &str| word.trim().parse().ok().filter(|size: &f64| size.is_finite() && *size > 0.0);
    match text.split(',').map(size).collect::<Option<Vec<f64>>>().as_deref() {
        Some(&[size]) => Ok([size; 3]),
        Some(&[first, second, third]) => Ok([first, second, third]),
        _ => Err("expected a positive number, or three with commas between them"),
    }
}
