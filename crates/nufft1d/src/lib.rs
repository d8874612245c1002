#![doc = include_str!("../README.md")]
#![warn(clippy::missing_errors_doc)]

pub mod direct;
mod error;
mod fft;
mod gridded;
mod in_lanes;
mod kernel;
mod locate;
mod plan;
mod point;
mod spread;
mod type3;

pub use error::{Error, Result};
#[doc(hidden)]
pub use kernel::{Kernel, MAX_WIDTH};
#[doc(hidden)]
pub use locate::{Located, Locator};
pub use num_complex::Complex;
pub use plan::{Nufft, Sign, Workspace};
use point::angles;
pub use ppft3d_primitives::Point;
pub use ppft3d_primitives::{Angle, Real};
pub use type3::Type3;

/// Another crate may have turned on those of the support crate, but ours come only with our own feature.
fn threads() -> ppft3d_tasks::Threads {
    ppft3d_tasks::Threads::of_pool_if(cfg!(feature = "rayon"))
}
