//! One module for each kind of command.

pub(crate) mod from_volume;
pub(crate) mod info;
pub(crate) mod preview;
pub(crate) mod project;
pub(crate) mod reconstruct;
pub(crate) mod register;
pub(crate) mod roundtrip;
pub(crate) mod to_volume;

/// Advice for a job in `f64` that does not fit in memory.
fn precision_advice<T>() -> &'static str {
    if size_of::<T>() == 8 { "; --precision f32 halves it" } else { "" }
}
