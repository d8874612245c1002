#![doc = include_str!("../README.md")]

mod adjoint;
mod fan;
mod forward;
mod grid;
mod inverse;
mod least_squares;
mod misfit;
mod one_call;
mod padding;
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
pub use padding::{pad_to_square, square_size};
pub use ppft3d_cg::{Options, Report};
pub use ppgrid::misfit::Misfit;
pub use ppgrid::{Error, Layout, Progress, Real, Result, Scalar, Stage, Workspace, zeros};
pub use radon::Radon;
pub use samples::Samples;
