#![doc = include_str!("../README.md")]

mod chirp;
mod cholesky;
pub mod folded;
mod image_filter;
mod lookahead;
pub mod low_rank;
mod product;
mod volume_filter;

use bytemuck::Pod;
use ndarray::{Array2, ArrayViewMut2, s};
use ppft3d_primitives::memory::{self, OutOfMemory};

pub use chirp::{ChirpFan, ChirpZ, FanTables, Progression};
pub use cholesky::{Cholesky, NotPositive};
pub use image_filter::ImageFilter;
pub use lookahead::Lookahead;
pub use product::{Update, multiply, multiply_ahead};
pub use volume_filter::VolumeFilter;

/// A matrix of zeros, allocated fallibly.
pub fn zero_matrix<X: Pod>(rows: usize, columns: usize) -> Result<Array2<X>, OutOfMemory> {
    let values = memory::zeros(rows.saturating_mul(columns))?;
    Ok(Array2::from_shape_vec((rows, columns), values).expect("the length is the product"))
}

/// The distance between the rows of a [`padded_matrix`]: an odd number of cache lines, so that rows
/// are aligned and a column is spread over all the sets of the cache.
pub fn pitch<X>(columns: usize) -> usize {
    let line = memory::ALIGNMENT / size_of::<X>();
    (columns.div_ceil(line) | 1) * line
}

/// Lays a matrix over the start of `buffer`, which must hold `rows * pitch(columns)` values.
pub fn padded_matrix<X>(buffer: &mut [X], rows: usize, columns: usize) -> ArrayViewMut2<'_, X> {
    ArrayViewMut2::from_shape((rows, pitch::<X>(columns)), buffer)
        .expect("the buffer was sized for this matrix")
        .slice_move(s![.., ..columns])
}
