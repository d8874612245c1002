#![doc = include_str!("../README.md")]

mod fft;
mod gram;
mod options;
mod solver;
mod spectrum;
mod weights;

pub use gram::Gram;
pub use options::{Options, Report};
pub use solver::LeastSquares;
pub use weights::Weights;
