#![doc = include_str!("../README.md")]

pub mod angle;
#[cfg(feature = "ndarray")]
pub mod arrays;
pub mod error;
pub mod lanes;
pub mod memory;
mod number;
pub mod scale;
pub mod simd;
pub mod workspace;

pub use angle::{Angle, Point};
pub use number::{Real, Scalar};

/// The gap between 1 and the next number of the precision `T`.
pub fn epsilon<T: Real>() -> f64 {
    T::epsilon().widen()
}

/// The smallest length `2^a 3^b 5^c` that is at least `minimum`; FFTs of such lengths are fast.
pub fn smooth_length(minimum: usize) -> usize {
    let powers = |base: usize| std::iter::successors(Some(1_usize), move |p| p.checked_mul(base));
    // Beyond these powers of 3 and 5 a slightly longer transform is the faster one.
    let odd_parts = powers(3).take(4).flat_map(|p3| powers(5).take(2).map(move |p5| p3 * p5));
    odd_parts
        .filter_map(|odd| minimum.div_ceil(odd).checked_next_power_of_two()?.checked_mul(odd))
        .min()
        .unwrap_or(minimum)
}

#[test]
fn smooth_lengths() {
    assert_eq!([0, 1, 7, 11, 250, 254, 257].map(smooth_length), [1, 1, 8, 12, 256, 256, 270]);
}
