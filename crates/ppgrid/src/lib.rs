#![doc = include_str!("../README.md")]

mod error;
mod grid;
mod padding;
mod planes;
#[doc(hidden)]
pub mod support;
mod workspace;

pub use error::{Error, Result};
pub use grid::{Grid, Layout, Plane};
pub use lanewise::{Real, Scalar};
pub use padding::{crop, cube_size, pad_to_cube};
pub use planes::{PlaneSink, PlaneSource, Samples};
#[doc(inline)]
pub use support::zeros;
pub use workspace::{Progress, Stage, Workspace};
