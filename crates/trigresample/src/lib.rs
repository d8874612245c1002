#![doc = include_str!("../README.md")]

mod condition;
mod dense;
mod error;
mod fast;
mod lines;
mod options;
mod plans;
mod real;

pub use error::{Error, Result};
pub use lines::Workspace;
pub use ndarray;
pub use nufft1d::Point;
pub use num_complex::Complex;
pub use options::{Method, Options};
pub use plans::{Evaluate, Fit, Resampler};
pub use ppft3d_primitives::{Angle, Real, Scalar};
pub use real::{RealEvaluate, RealFit, RealResampler};
