#![doc = include_str!("../README.md")]
#![warn(clippy::missing_errors_doc)]

mod batch;
mod cholesky;
mod circulant;
mod definite;
mod determinant;
mod error;
mod filter;
mod formula;
mod fourier;
mod inverse;
mod least_squares;
mod levinson;
mod matrix;
mod method;
mod parts;
mod pivoted;
mod predictor;
mod solvers;
mod vectors;

pub use batch::Workspace;
pub use cholesky::Cholesky;
pub use circulant::Circulant;
pub use error::{Error, Result};
pub use inverse::Inverse;
pub use matrix::Toeplitz;
pub use method::Method;
pub use num_complex::Complex;
pub use ppft3d_primitives::{Real, Scalar};
pub use predictor::{Predictor, durbin};

/// The type in which matrices are factored, whatever their own.
type C64 = Complex<f64>;

/// Another crate may have turned on those of the support crate, but ours come only with our own feature.
fn threads() -> ppft3d_tasks::Threads {
    ppft3d_tasks::Threads::of_pool_if(cfg!(feature = "rayon"))
}
