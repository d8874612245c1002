#![doc = include_str!("../README.md")]
#![warn(clippy::missing_errors_doc)]

mod error;
mod grid;
#[doc(hidden)]
pub mod layout_check;
#[doc(hidden)]
pub mod misfit;
mod padding;
mod planes;

pub use error::{Error, Result};
pub use grid::{Grid, Layout, Plane};
pub use ndarray;
pub use num_complex::Complex;
#[doc(hidden)]
pub use padding::pad_to;
pub use padding::{crop, cube_size, pad_to_cube, zeros};
pub use planes::{PlaneSink, PlaneSource, Samples};
pub use ppft3d_primitives::workspace::{Progress, Stage, Workspace};
pub use ppft3d_primitives::{Real, Scalar};
