#![doc = include_str!("../README.md")]

mod direct;
mod onion;
mod plan;
mod toeplitz;

pub use plan::{Inverse, Method};
