//! Vectors of `f32` or `f64` on the widest instruction set that the processor has.
//!
//! A kernel is written once, generic over [`Simd`], and started by [`dispatch`]. Everything that it
//! calls must be `#[inline(always)]`: a function left out of line is compiled for the baseline
//! processor, unless its body runs in [`Simd::vectorize`].

pub mod cyclic;
mod level;
pub mod pointwise;
mod precompiled;
mod shuffles;

use std::ops::{Add, Mul, Sub};

use bytemuck::Pod;
pub use level::Level;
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

mod sealed {
    pub trait Float {}
    impl Float for f32 {}
    impl Float for f64 {}
}

/// Ties a float type to its registers. Use [`Vector`] rather than these functions.
#[doc(hidden)]
pub trait Lane: sealed::Float + Pod {
    type Register<S: Simd>: Pod + Send + Sync;
    /// A register of whole complex numbers.
    type Complexes<S: Simd>: Pod;
    fn complex_mul<S: Simd>(
        simd: S,
        a: Self::Complexes<S>,
        b: Self::Complexes<S>,
    ) -> Self::Complexes<S>;
    fn conjugate_mul<S: Simd>(
        simd: S,
        a: Self::Complexes<S>,
        b: Self::Complexes<S>,
    ) -> Self::Complexes<S>;
    fn complex_fma<S: Simd>(
        simd: S,
        a: Self::Complexes<S>,
        b: Self::Complexes<S>,
        c: Self::Complexes<S>,
    ) -> Self::Complexes<S>;
    fn lane_abs<S: Simd>(a: Vector<Self, S>) -> Self::Register<S>;
    fn lane_max<S: Simd>(a: Vector<Self, S>, b: Vector<Self, S>) -> Self::Register<S>;
    fn lane_splat<S: Simd>(simd: S, value: Self) -> Self::Register<S>;
    fn lane_add<S: Simd>(a: Vector<Self, S>, b: Vector<Self, S>) -> Self::Register<S>;
    fn lane_sub<S: Simd>(a: Vector<Self, S>, b: Vector<Self, S>) -> Self::Register<S>;
    fn lane_mul<S: Simd>(a: Vector<Self, S>, b: Vector<Self, S>) -> Self::Register<S>;
    fn lane_fma<S: Simd>(operands: [Vector<Self, S>; 3]) -> Self::Register<S>;
    fn lane_fnma<S: Simd>(operands: [Vector<Self, S>; 3]) -> Self::Register<S>;
    fn lane_sum<S: Simd>(a: Vector<Self, S>) -> Self;
    fn lane_load<S: Simd>(simd: S, values: &[Self]) -> Self::Register<S>;
    fn lane_store<S: Simd>(a: Vector<Self, S>, values: &mut [Self]);
}

macro_rules! impl_lane {
    ($float:ty: $register:ident $splat:ident $add:ident $sub:ident $mul:ident $fma:ident $fnma:ident $sum:ident $load:ident $store:ident $abs:ident $max:ident, $complexes:ident $complex_mul:ident $conjugate_mul:ident $complex_fma:ident) => {
        impl Lane for $float {
            type Register<S: Simd> = S::$register;
            type Complexes<S: Simd> = S::$complexes;
            #[inline(always)]
            fn complex_mul<S: Simd>(simd: S, a: S::$complexes, b: S::$complexes) -> S::$complexes {
                simd.$complex_mul(a, b)
            }
            #[inline(always)]
            fn conjugate_mul<S: Simd>(
                simd: S,
                a: S::$complexes,
                b: S::$complexes,
            ) -> S::$complexes {
                simd.$conjugate_mul(a, b)
            }
            #[inline(always)]
            fn complex_fma<S: Simd>(
                simd: S,
                a: S::$complexes,
                b: S::$complexes,
                c: S::$complexes,
            ) -> S::$complexes {
                simd.$complex_fma(a, b, c)
            }
            #[inline(always)]
            fn lane_abs<S: Simd>(a: Vector<Self, S>) -> S::$register {
                a.simd.$abs(a.register)
            }
            #[inline(always)]
            fn lane_max<S: Simd>(a: Vector<Self, S>, b: Vector<Self, S>) -> S::$register {
                a.simd.$max(a.register, b.register)
            }
            #[inline(always)]
            fn lane_splat<S: Simd>(simd: S, value: Self) -> S::$register {
                simd.$splat(value)
            }
            #[inline(always)]
            fn lane_add<S: Simd>(a: Vector<Self, S>, b: Vector<Self, S>) -> S::$register {
                a.simd.$add(a.register, b.register)
            }
            #[inline(always)]
            fn lane_sub<S: Simd>(a: Vector<Self, S>, b: Vector<Self, S>) -> S::$register {
                a.simd.$sub(a.register, b.register)
            }
            #[inline(always)]
            fn lane_mul<S: Simd>(a: Vector<Self, S>, b: Vector<Self, S>) -> S::$register {
                a.simd.$mul(a.register, b.register)
            }
            #[inline(always)]
            fn lane_fma<S: Simd>([a, b, c]: [Vector<Self, S>; 3]) -> S::$register {
                a.simd.$fma(a.register, b.register, c.register)
            }
            #[inline(always)]
            fn lane_fnma<S: Simd>([a, b, c]: [Vector<Self, S>; 3]) -> S::$register {
                a.simd.$fnma(a.register, b.register, c.register)
            }
            #[inline(always)]
            fn lane_sum<S: Simd>(a: Vector<Self, S>) -> Self {
                a.simd.$sum(a.register)
            }
            #[inline(always)]
            fn lane_load<S: Simd>(simd: S, values: &[Self]) -> S::$register {
                simd.$load(values)
            }
            #[inline(always)]
            fn lane_store<S: Simd>(a: Vector<Self, S>, values: &mut [Self]) {
                a.simd.$store(values, a.register)
            }
        }
    };
}

impl_lane!(f32: f32s splat_f32s add_f32s sub_f32s mul_f32s mul_add_e_f32s negate_mul_add_e_f32s reduce_sum_f32s partial_load_f32s partial_store_f32s abs_f32s max_f32s, c32s mul_e_c32s conj_mul_e_c32s mul_add_e_c32s);
impl_lane!(f64: f64s splat_f64s add_f64s sub_f64s mul_f64s mul_add_e_f64s negate_mul_add_e_f64s reduce_sum_f64s partial_load_f64s partial_store_f64s abs_f64s max_f64s, c64s mul_e_c64s conj_mul_e_c64s mul_add_e_c64s);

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
