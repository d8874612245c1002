#![doc = include_str!("../README.md")]

mod direct;
mod onion;
mod plan;
mod toeplitz;

#[doc(hidden)]
pub use direct::stages;
pub use plan::{Inverse, Method};
