#![doc = include_str!("../README.md")]

mod angles;
mod center;
mod counts;
mod error;
mod fbp;
mod fourier;
mod geometry;
mod options;
mod projector;
mod reconstructor;
mod statistics;
mod truncation;
mod tv;

pub use angles::{equally_sloped_angles, look_like_degrees};
pub use center::find_center;
pub use counts::FlatField;
pub use error::{Error, Result};
pub use geometry::{Center, Geometry};
pub use ndarray;
pub use options::{Filter, Method, Options};
pub use ppft3d_primitives::Real;
pub use ppft3d_runtime::{Progress, Stage, Workspace};
pub use projector::Projector;
pub use reconstructor::{Misfit, Reconstructor, reconstruct, sample_rows};
