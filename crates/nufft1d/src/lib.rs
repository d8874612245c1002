#![doc = include_str!("../README.md")]

pub mod direct;
mod error;
mod gridded;
mod kernel;
mod plan;
mod point;
mod spread;

pub use error::{Error, Result};
pub use num_complex::Complex;
pub use plan::{Nufft, Sign, Workspace};
pub use point::Point;
use point::angles;
pub use ppft3d_primitives::{Angle, Real};
