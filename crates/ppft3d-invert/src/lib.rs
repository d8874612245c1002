#![doc = include_str!("../README.md")]
#![warn(clippy::missing_errors_doc)]

mod direct;
mod onion;
mod plan;
mod toeplitz;

#[doc(hidden)]
pub use direct::stages;
pub use ndarray;
pub use num_complex::Complex;
pub use plan::{Inverse, Method};
pub use ppgrid::{
    Error, Grid, Layout, Plane, PlaneSource, Progress, Real, Result, Samples, Scalar, Stage,
    Workspace,
};
