#![doc = include_str!("../README.md")]
#![warn(clippy::missing_errors_doc)]

mod batch;
mod block;
mod cholesky;
mod circulant;
mod definite;
mod determinant;
mod embedding;
mod error;
mod filter;
mod formula;
mod fourier;
mod hankel;
mod inverse;
mod least_squares;
mod levinson;
mod matrix;
mod method;
mod parts;
mod pivoted;
mod predictor;
mod refinement;
mod solvers;
mod vectors;

pub use batch::Workspace;
pub use block::{BlockInverse, BlockPredictor, BlockToeplitz, block_durbin};
pub use cholesky::Cholesky;
pub use circulant::Circulant;
pub use embedding::Embedding;
pub use error::{Error, Result};
pub use hankel::Hankel;
pub use inverse::Inverse;
pub use matrix::{Convolution, Toeplitz};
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
