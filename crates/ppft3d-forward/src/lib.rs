#![doc = include_str!("../README.md")]

mod adjoint;
mod forward;
mod generator;
mod misfit;
mod plan;
mod rays;

pub use generator::Generator;
pub use plan::Forward;
pub use ppft3d_runtime::misfit::Misfit;
