#![doc = include_str!("../README.md")]

mod chirp;
mod cholesky;
pub mod folded;
mod image_filter;
mod lookahead;
pub mod low_rank;
mod padded;
mod product;
mod volume_filter;

use bytemuck::Pod;
use ndarray::Array2;
use ppft3d_primitives::memory::{self, OutOfMemory};

pub use chirp::{ChirpFan, ChirpZ, FanTables, Progression, RealChirpZ};
pub use cholesky::{Cholesky, NotPositive};
pub use image_filter::ImageFilter;
pub use lookahead::{Lookahead, copy_rows};
pub use padded::{PaddedMatrix, padded_matrix, padded_view, pitch, whole_lines};
pub use product::{Update, multiply, multiply_ahead};
pub use volume_filter::VolumeFilter;

/// A matrix of zeros, allocated fallibly.
pub fn zero_matrix<X: Pod>(rows: usize, columns: usize) -> Result<Array2<X>, OutOfMemory> {
    let values = memory::zeros(rows.saturating_mul(columns))?;
    Ok(Array2::from_shape_vec((rows, columns), values).expect("the length is the product"))
}
