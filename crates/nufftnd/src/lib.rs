#![doc = include_str!("../README.md")]
#![warn(clippy::missing_errors_doc)]

mod error;
mod fft;
mod grid;
mod interpolate;
mod kernel;
mod plan;
mod points;
mod spread;
mod weights;

pub use error::{Error, Result};
pub use nufft1d::{Angle, Complex, Point, Real, Sign};
pub use plan::{Nufft, Workspace};
