#![doc = include_str!("../README.md")]

#[cfg(feature = "pairs")]
mod centred;
#[cfg(feature = "pairs")]
mod pair;
mod planners;

#[cfg(feature = "pairs")]
pub use pair::FftPair;
pub use planners::{forward, inverse};
pub use rustfft::Fft;
