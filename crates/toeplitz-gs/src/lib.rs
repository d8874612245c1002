#![doc = include_str!("../README.md")]

mod batch;
mod error;
mod fourier;
mod inverse;
mod levinson;
mod matrix;
mod parts;

pub use batch::Workspace;
pub use error::{Error, Result};
pub use inverse::Inverse;
pub use levinson::{Predictor, durbin};
pub use matrix::Toeplitz;
pub use num_complex::Complex;
pub use ppft3d_primitives::{Real, Scalar};
