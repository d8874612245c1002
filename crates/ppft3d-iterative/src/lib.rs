#![doc = include_str!("../README.md")]

mod convolver;
mod gram;
mod solver;
mod spectrum;
mod weights;

pub use gram::Gram;
pub use ppft3d_runtime::conjugate_gradients::{Options, Report};
pub use solver::LeastSquares;
pub use weights::Weights;
