//! Compiles each kernel once, in the crate that has it, for `f32` and for `f64`.
//!
//! A generic function is compiled again in every crate that uses it, and with that crate's
//! settings. For kernels that are unrolled for three instruction sets this takes many seconds, and
//! in a debug build leaves them unoptimised.

use crate::Real;

/// A kernel with an entry for each precision that is not generic. [`run_precompiled!`] implements it.
///
/// [`run_precompiled!`]: crate::run_precompiled
#[doc(hidden)]
pub trait Precompiled {
    type Job<'a, T: Real>;
    fn single(job: Self::Job<'_, f32>);
    fn double(job: Self::Job<'_, f64>);
}

/// Runs `$job`, of the type `$kernel<'_, T>`, through a function that is not generic.
///
/// ```
/// use ppft3d_primitives::simd::{Simd, WithSimd};
///
/// struct Clear<'a, T>(&'a mut [T]);
/// impl<T: Default + Copy> WithSimd for Clear<'_, T> {
///     type Output = ();
///     fn with_simd<S: Simd>(self, _: S) {
///         self.0.fill(T::default());
///     }
/// }
/// let mut values = [1.0_f32; 4];
/// ppft3d_primitives::run_precompiled!(Clear, f32, Clear(&mut values));
/// assert_eq!(values, [0.0; 4]);
/// ```
///
/// `T` must be [`Real`]:
///
/// ```compile_fail,E0277
/// # use ppft3d_primitives::simd::{Simd, WithSimd};
/// # struct Clear<'a, T>(&'a mut [T]);
/// # impl<T: Default + Copy> WithSimd for Clear<'_, T> {
/// #     type Output = ();
/// #     fn with_simd<S: Simd>(self, _: S) {
/// #         self.0.fill(T::default());
/// #     }
/// # }
/// ppft3d_primitives::run_precompiled!(Clear, u8, Clear(&mut [1_u8; 4]));
/// ```
#[macro_export]
macro_rules! run_precompiled {
    ($kernel:ident, $real:ty, $job:expr) => {{
        struct Entries;
        impl $crate::simd::Precompiled for Entries {
            type Job<'a, R: $crate::Real> = $kernel<'a, R>;
            #[inline(never)]
            fn single(job: $kernel<'_, f32>) {
                $crate::simd::dispatch(job)
            }
            #[inline(never)]
            fn double(job: $kernel<'_, f64>) {
                $crate::simd::dispatch(job)
            }
        }
        <$real as $crate::simd::Lane>::run_precompiled::<Entries>($job)
    }};
}
