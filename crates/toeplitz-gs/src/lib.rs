#![doc = include_str!("../README.md")]

mod batch;
mod determinant;
mod error;
mod formula;
mod fourier;
mod inverse;
mod levinson;
mod matrix;
mod method;
mod parts;
mod pivoted;
mod predictor;
mod superfast;

pub use batch::Workspace;
pub use error::{Error, Result};
pub use inverse::Inverse;
pub use matrix::Toeplitz;
pub use method::Method;
pub use num_complex::Complex;
pub use ppft3d_primitives::{Real, Scalar};
pub use predictor::{Predictor, durbin};
