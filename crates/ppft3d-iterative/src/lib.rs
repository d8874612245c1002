#![doc = include_str!("../README.md")]

mod convolver;
mod filter;
mod gram;
mod solver;
mod spectrum;
mod weights;

pub use gram::Gram;
pub use ndarray;
pub use num_complex::Complex;
pub use ppft3d_cg::{Options, Report};
pub use ppgrid::{
    Error, Grid, Layout, Plane, PlaneSource, Progress, Real, Result, Samples, Scalar, Stage,
    Workspace,
};
pub use solver::LeastSquares;
pub use weights::Weights;
