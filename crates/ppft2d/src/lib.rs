#![doc = include_str!("../README.md")]

mod adjoint;
mod forward;
mod grid;
mod inverse;
mod least_squares;
mod misfit;
mod one_call;
mod radon;
mod samples;
mod stack;

pub use forward::Forward;
pub use grid::Grid;
pub use inverse::{Inverse, Method};
pub use least_squares::{LeastSquares, Weights};
pub use ndarray;
pub use num_complex::Complex;
pub use one_call::*;
pub use ppft3d_runtime::conjugate_gradients::{Options, Report};
pub use ppft3d_runtime::misfit::Misfit;
pub use ppgrid::{Error, Layout, Progress, Real, Result, Scalar, Stage, Workspace, zeros};
pub use radon::Radon;
pub use samples::Samples;
