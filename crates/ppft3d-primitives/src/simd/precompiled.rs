//! Compiles each kernel once, in the crate that has it, for `f32` and for `f64`.
//!
//! A generic function is compiled again in every crate that uses it, and with that crate's
//! settings. For kernels that are unrolled for three instruction sets this takes many seconds, and
//! in a debug build leaves them unoptimised.

/// Runs `$job`, of the type `$kernel<'_, T>`, through a function that is not generic.
#[macro_export]
macro_rules! run_precompiled {
    ($kernel:ident, $real:ty, $job:expr) => {{
        #[inline(never)]
        fn single(job: $kernel<'_, f32>) {
            $crate::simd::dispatch(job)
        }
        #[inline(never)]
        fn double(job: $kernel<'_, f64>) {
            $crate::simd::dispatch(job)
        }
        let job: $kernel<'_, $real> = $job;
        #[allow(unsafe_code)]
        // SAFETY: `Real` is sealed to these two types, so the size tells which it is, and the cast
        // is from a type to itself.
        unsafe {
            if size_of::<$real>() == size_of::<f32>() {
                single(std::mem::transmute_copy(&std::mem::ManuallyDrop::new(job)))
            } else {
                double(std::mem::transmute_copy(&std::mem::ManuallyDrop::new(job)))
            }
        }
    }};
}
