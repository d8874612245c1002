//! Seeded inputs, error measures and oracles for the workspace's tests and benchmarks.
//!
//! The oracles follow the definitions and share no arithmetic with the code that they check.

mod ellipses;
mod oracle;
mod svd;
mod wide;

use ndarray::{Array, ShapeBuilder};
use ppft3d_primitives::Scalar;
use proptest::test_runner::{Config, RngSeed};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Distribution, StandardNormal, StandardUniform};

pub use ellipses::{Ellipse, Phantom};
pub use oracle::{
    condition_number, dense_solve, exp_i, line_by_definition, plane_by_definition,
    samples_by_definition, sum, unit_root,
};

pub use svd::Svd;
pub use wide::{Exact, wide_levinson};

/// The type in which oracles work.
pub type C64 = num_complex::Complex<f64>;

/// An array whose real and imaginary parts are standard normal.
pub fn gaussian<V: Scalar, Sh: ShapeBuilder>(shape: Sh, seed: u64) -> Array<V, Sh::Dim> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut draw = move || StandardNormal.sample(&mut random);
    Array::from_shape_simple_fn(shape, || V::from_c64(C64::new(draw(), draw())))
}

/// A vector of [`gaussian`] values.
pub fn gaussian_vec<V: Scalar>(len: usize, seed: u64) -> Vec<V> {
    gaussian(len, seed).to_vec()
}

/// Points spread uniformly over `[-π, π)`.
pub fn uniform_points(count: usize, seed: u64) -> Vec<f64> {
    let draws = StandardUniform.sample_iter(Xoshiro256PlusPlus::seed_from_u64(seed));
    draws.take(count).map(|u: f64| (u - 0.5) * std::f64::consts::TAU).collect()
}

/// `‖value - truth‖₂ / ‖truth‖₂`, and 0 if the two are equal. It is NaN if either holds one.
pub fn relative_error<'a, 'b, A: Scalar, B: Scalar>(
    value: impl IntoIterator<Item = &'a A>,
    truth: impl IntoIterator<Item = &'b B>,
) -> f64 {
    let mut value = value.into_iter();
    let mut difference = 0.0;
    let mut size = 0.0;
    for truth in truth {
        let value = value.next().expect("fewer values than expected");
        difference += (value.to_c64() - truth.to_c64()).norm_sqr();
        size += truth.to_c64().norm_sqr();
    }
    assert!(value.next().is_none(), "more values than expected");
    if difference == 0.0 { 0.0 } else { (difference / size).sqrt() }
}

/// Fails unless the [`relative_error`] is at most `limit`. A NaN fails.
#[track_caller]
pub fn assert_close<'a, 'b, A: Scalar, B: Scalar>(
    value: impl IntoIterator<Item = &'a A>,
    truth: impl IntoIterator<Item = &'b B>,
    limit: f64,
) {
    let error = relative_error(value, truth);
    assert!(error <= limit, "the relative error is {error:.2e}, above {limit:.2e}");
}

/// Settings under which a property test draws the same `cases` inputs in every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2016), failure_persistence: None, ..Config::default() }
}

/// Runs `work` in a pool of its own with this many threads.
pub fn with_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.expect("the system has threads to spare").install(work)
}
