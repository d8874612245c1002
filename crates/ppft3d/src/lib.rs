#![doc = include_str!("../README.md")]
#![cfg_attr(docsrs, feature(doc_cfg))]

mod measure;
#[cfg(any(feature = "forward", feature = "invert"))]
mod one_call;
mod phantom;

pub use measure::relative_error;
pub use ndarray;
pub use num_complex::Complex;
#[cfg(any(feature = "forward", feature = "invert"))]
pub use one_call::*;
pub use phantom::{shepp_logan, shepp_logan2};
#[cfg(feature = "planar")]
pub use ppft2d as planar;
#[cfg(feature = "forward")]
pub use ppft3d_forward::{Forward, Generator, Misfit};
#[cfg(feature = "invert")]
pub use ppft3d_invert::{Inverse, Method};
#[cfg(feature = "iterative")]
pub use ppft3d_iterative::{Gram, LeastSquares, Options, Report, Weights};
#[cfg(feature = "radon")]
pub use ppft3d_radon::Radon;
#[cfg(feature = "register")]
pub use ppft3d_register as registration;
#[cfg(feature = "tomo")]
pub use ppft3d_tomo as tomo;
pub use ppgrid::{
    Error, Grid, Layout, Plane, PlaneSink, PlaneSource, Progress, Real, Result, Samples, Scalar,
    Stage, Workspace, crop, cube_size, pad_to_cube, zeros,
};
