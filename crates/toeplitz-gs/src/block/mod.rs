//! Block Toeplitz matrices, which are those of time series with several channels.

mod covariance;
mod filter;
mod inverse;
mod matrix;
mod predictor;
mod schur;

pub use inverse::BlockInverse;
pub use matrix::BlockToeplitz;
pub use predictor::{BlockPredictor, block_durbin};
