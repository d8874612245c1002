#![doc = include_str!("../README.md")]
#![warn(clippy::missing_errors_doc)]

mod adjoint;
mod forward;
mod generator;
mod misfit;
mod plan;
mod rays;

pub use generator::Generator;
pub use ndarray;
pub use num_complex::Complex;
pub use plan::Forward;
pub use ppgrid::misfit::Misfit;
pub use ppgrid::{
    Error, Grid, Layout, Plane, PlaneSink, PlaneSource, Progress, Real, Result, Samples, Scalar,
    Stage, Workspace,
};
