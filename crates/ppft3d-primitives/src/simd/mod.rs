//! Vectors of `f32` or `f64` on the widest instruction set that the processor has.
//!
//! A kernel is written once, generic over [`Simd`], and started by [`dispatch`]. Everything that it
//! calls must be `#[inline(always)]`: a function left out of line is compiled for the baseline
//! processor, unless its body runs [`within`].

pub mod cyclic;
mod lane;
mod level;
pub mod pointwise;
mod precompiled;
mod shuffles;

use std::ops::{Add, Mul, Sub};

pub use lane::Lane;
pub use level::Level;
pub use precompiled::Precompiled;
pub use pulp::{Scalar as Portable, Simd, WithSimd};
pub use shuffles::transpose;

/// The most lanes that any vector has.
pub const MAX_LANES: usize = 16;

/// Runs a kernel on the [`Level`] in use.
#[inline]
pub fn dispatch<K: WithSimd>(kernel: K) -> K::Output {
    level::architecture().dispatch(kernel)
}

/// Lets the compiler use the best instruction set for the plain loops of an `#[inline(always)]`
/// closure.
#[inline]
pub fn vectorize<R>(body: impl FnOnce() -> R) -> R {
    dispatch(body)
}

/// Runs an `#[inline(always)]` closure with the instructions of `simd`, in a function that is out of line.
///
/// Given to [`Simd::vectorize`] itself, the closure would not be known as `FnOnce`. It would be called through a
/// shim, and if that were not inlined, each instruction would be a call.
#[inline(always)]
pub fn within<S: Simd, R>(simd: S, body: impl FnOnce() -> R) -> R {
    simd.vectorize(body)
}

/// The number of lanes in the vectors that [`dispatch`] gives a kernel.
pub fn lanes<T: Lane>() -> usize {
    struct Count<T>(std::marker::PhantomData<T>);
    impl<T: Lane> WithSimd for Count<T> {
        type Output = usize;
        fn with_simd<S: Simd>(self, _: S) -> usize {
            Vector::<T, S>::LANES
        }
    }
    dispatch(Count::<T>(std::marker::PhantomData))
}

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
#[allow(unsafe_code)]
pub fn prefetch<X>(address: *const X) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is only a hint and never faults, and every x86-64 processor has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T1);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// The contents of a [`Vector`] as plain data, to which aligned slices of `T` can be cast.
pub type Register<T, S> = <T as Lane>::Register<S>;

/// One register of `T`, with arithmetic lane by lane.
#[derive(Clone, Copy)]
pub struct Vector<T: Lane, S: Simd> {
    /// The proof that the processor has the instructions.
    pub simd: S,
    /// The values.
    pub register: Register<T, S>,
}

impl<T: Lane, S: Simd> Vector<T, S> {
    /// How many values a vector holds.
    pub const LANES: usize = size_of::<Register<T, S>>() / size_of::<T>();

    /// Wraps a register.
    #[inline(always)]
    pub fn new(simd: S, register: Register<T, S>) -> Self {
        Self { simd, register }
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn splat(simd: S, value: T) -> Self {
        Self::new(simd, T::lane_splat(simd, value))
    }

    /// Zero in every lane.
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self::splat(simd, T::zeroed())
    }

    /// The first `LANES` of `values`.
    #[inline(always)]
    pub fn load(simd: S, values: &[T]) -> Self {
        Self::new(simd, bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..Self::LANES])))
    }

    /// Overwrites the first `LANES` of `values`.
    #[inline(always)]
    pub fn store(self, values: &mut [T]) {
        values[..Self::LANES].copy_from_slice(self.as_slice());
    }

    /// Fewer than `LANES` values, followed by zeros.
    #[inline(always)]
    pub fn load_partial(simd: S, values: &[T]) -> Self {
        Self::new(simd, T::lane_load(simd, values))
    }

    /// Overwrites fewer than `LANES` values with the first lanes.
    #[inline(always)]
    pub fn store_partial(self, values: &mut [T]) {
        T::lane_store(self, values);
    }

    /// The lanes.
    #[inline(always)]
    pub fn as_slice(&self) -> &[T] {
        bytemuck::cast_slice(std::slice::from_ref(&self.register))
    }

    /// `self + a * b`, fused where the processor can.
    #[inline(always)]
    pub fn add_product(self, a: Self, b: Self) -> Self {
        Self::new(self.simd, T::lane_fma([a, b, self]))
    }

    /// `self - a * b`, fused where the processor can.
    #[inline(always)]
    pub fn sub_product(self, a: Self, b: Self) -> Self {
        Self::new(self.simd, T::lane_fnma([a, b, self]))
    }

    /// The size of each lane.
    #[inline(always)]
    pub fn abs(self) -> Self {
        Self::new(self.simd, T::lane_abs(self))
    }

    /// The larger in each lane. With a NaN it may be either.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self::new(self.simd, T::lane_max(self, other))
    }

    /// The lanes in the opposite order.
    #[inline(always)]
    pub fn reversed(self) -> Self {
        let mut register = self.register;
        let lanes: &mut [T] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut register));
        for (lane, value) in lanes.iter_mut().enumerate() {
            *value = self.as_slice()[Self::LANES - 1 - lane];
        }
        Self::new(self.simd, register)
    }

    /// The sum of the lanes.
    #[inline(always)]
    pub fn sum(self) -> T {
        T::lane_sum(self)
    }
}

macro_rules! impl_operator {
    ($operator:ident $method:ident $lane:ident) => {
        impl<T: Lane, S: Simd> $operator for Vector<T, S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::new(self.simd, T::$lane(self, other))
            }
        }
    };
}

impl_operator!(Add add lane_add);
impl_operator!(Sub sub lane_sub);
impl_operator!(Mul mul lane_mul);
