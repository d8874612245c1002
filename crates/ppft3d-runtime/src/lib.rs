#![doc = include_str!("../README.md")]

pub mod buffers;
pub mod columns;
pub mod conjugate_gradients;
mod error;
pub mod misfit;
pub mod scheduler;
mod workspace;

pub use error::{Error, Result, check_shape, invalid};
pub use workspace::{Progress, Stage, Workspace};
