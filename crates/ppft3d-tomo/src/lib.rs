#![doc = include_str!("../README.md")]

mod angles;
mod center;
mod circle;
mod counts;
mod driver;
mod error;
mod fbp;
mod field;
mod finding;
mod fourier;
mod geometry;
mod gridding;
mod job;
mod options;
mod projector;
mod reconstructor;
mod scan;
mod statistics;
mod survey;
mod tv;

pub use angles::{equally_sloped_angles, look_like_degrees};
pub use center::find_center;
pub use counts::FlatField;
pub use driver::Driver;
pub use error::{Error, Result};
pub use finding::{Finding, Remedy};
pub use geometry::{Center, Geometry};
pub use job::{Job, reconstruct};
pub use ndarray;
pub use options::{Filter, Method, Options};
pub use ppft3d_primitives::Real;
pub use ppft3d_runtime::{Progress, Stage, Workspace};
pub use projector::Projector;
pub use reconstructor::{Misfit, Reconstructor};
pub use scan::{Background, Pictures, Scan, TiltAxis};
pub use survey::{Survey, sample_rows};
