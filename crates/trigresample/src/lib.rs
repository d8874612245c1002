#![doc = include_str!("../README.md")]
#![warn(clippy::missing_errors_doc)]

mod condition;
mod dense;
mod engine;
mod error;
mod fast;
mod lines;
mod options;
mod plans;
mod real;
mod sheets;
mod spacing;

pub use error::{Error, Result};
pub use lines::Workspace;
pub use ndarray;
pub use nufft1d;
pub use nufft1d::Point;
pub use num_complex::Complex;
pub use options::{Method, Options};
pub use plans::{Evaluate, Fit, Resampler};
pub use ppft3d_primitives::{Angle, Real, Scalar};
pub use real::{RealEvaluate, RealFit, RealResampler};
pub use spacing::spacing_weights;

/// Another crate may have turned on those of the support crate, but ours come only with our own feature.
fn threads() -> ppft3d_tasks::Threads {
    ppft3d_tasks::Threads::of_pool_if(cfg!(feature = "rayon"))
}
