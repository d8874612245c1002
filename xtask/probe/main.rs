//! A user's program that reaches every kernel of the libraries, in both precisions.
//!
//! `cargo xtask portable` builds it outside the workspace and without optimisation, where stack frames
//! are largest. It runs there on small stacks, and as WebAssembly under `run.mjs`. It has only its own
//! oracles, since `testkit` needs an operating system.

mod limits;
mod lines;
mod transforms;
mod uses;

use ppft3d::{Real, Scalar};
use ppft3d_primitives::simd::{Level, lanes};

type C64 = ppft3d::Complex<f64>;
type Outcome = Result<(), Box<dyn std::error::Error>>;

fn main() {
    host::run(|| {
        let level = Level::current();
        let vectors = lanes::<f64>() > 1;
        assert_eq!(level != Level::Scalar, vectors, "{level:?} is not the level in use");
        limits::run().expect("the limits");
        in_precision::<f32>().expect("f32");
        in_precision::<f64>().expect("f64");
        host::say(&format!("{level:?}").to_lowercase());
    });
}

fn in_precision<T: Real>() -> Outcome {
    lines::run::<T>()?;
    transforms::run::<T>()?;
    uses::run::<T>()
}

/// A value that depends on `index` in no simple way.
fn scattered<V: Scalar>(index: usize) -> V {
    let x = index as f64;
    V::from_c64(C64::new((0.7 * x * x).sin(), (1.3 * x * x).cos()))
}

/// Fails unless the relative error is within this many epsilons of the first list's precision.
#[track_caller]
fn within<'a, 'b, A: Scalar, B: Scalar>(
    epsilons: f64,
    value: impl IntoIterator<Item = &'a A>,
    truth: impl IntoIterator<Item = &'b B>,
) {
    let value: Vec<C64> = value.into_iter().map(|a| a.to_c64()).collect();
    let truth: Vec<C64> = truth.into_iter().map(|b| b.to_c64()).collect();
    assert_eq!(value.len(), truth.len());
    let difference: f64 = value.iter().zip(&truth).map(|(a, b)| (a - b).norm_sqr()).sum();
    let error = (difference / truth.iter().map(C64::norm_sqr).sum::<f64>()).sqrt();
    let limit = epsilons * ppft3d_primitives::epsilon::<A::Real>();
    assert!(error <= limit, "the error is {error:.1e}, above {limit:.1e}");
}

#[cfg(not(target_family = "wasm"))]
mod host {
    /// Runs `work` on a new thread. `RUST_MIN_STACK` sets its stack, and those of rayon's threads.
    pub(crate) fn run(work: fn()) {
        std::thread::spawn(work).join().expect("the probe failed");
    }

    pub(crate) fn say(text: &str) {
        println!("{text}");
    }
}

#[cfg(target_family = "wasm")]
#[allow(unsafe_code)]
mod host {
    #[link(wasm_import_module = "host")]
    unsafe extern "C" {
        safe fn print(text: *const u8, len: usize);
    }

    pub(crate) fn run(work: fn()) {
        std::panic::set_hook(Box::new(|panic| say(&panic.to_string())));
        work();
    }

    pub(crate) fn say(text: &str) {
        print(text.as_ptr(), text.len());
    }
}
