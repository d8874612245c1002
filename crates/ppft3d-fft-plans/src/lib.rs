#![doc = include_str!("../README.md")]

mod pair;
mod planners;

pub use pair::FftPair;
pub use planners::forward;
pub use rustfft::Fft;
