#![doc = include_str!("../README.md")]

pub mod batch;
mod crew;
#[cfg(feature = "progress")]
mod monitor;

pub use crew::{Crew, Threads, task_share};
#[cfg(feature = "progress")]
pub use monitor::{Monitor, Pulse, per_task, per_thread};
#[cfg(feature = "progress")]
pub use ppft3d_primitives::error::Halt;

/// The result of work that may be halted.
#[cfg(feature = "progress")]
pub type Result<T, E = Halt> = std::result::Result<T, E>;
