#![doc = include_str!("../README.md")]

mod cholesky;
mod lookahead;
pub mod low_rank;
mod product;

pub use cholesky::{Cholesky, NotPositive};
pub use lookahead::{Lookahead, copy_rows};
pub use product::{Update, multiply, multiply_ahead};
