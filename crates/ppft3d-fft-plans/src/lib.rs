#![doc = include_str!("../README.md")]

mod centred;
mod pair;
mod planners;

pub use pair::FftPair;
pub use planners::forward;
pub use rustfft::Fft;
