//! The registers and instructions of each float type, which pulp tells apart by name.

use bytemuck::Pod;

use super::{Precompiled, Simd, Vector};
use crate::Real;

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
    fn run_precompiled<K: Precompiled>(job: K::Job<'_, Self>)
    where
        Self: Real;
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
    (
        $float:ty,
        entry: $entry:ident,
        register: $register:ident,
        splat: $splat:ident,
        add: $add:ident,
        sub: $sub:ident,
        mul: $mul:ident,
        fma: $fma:ident,
        fnma: $fnma:ident,
        sum: $sum:ident,
        load: $load:ident,
        store: $store:ident,
        abs: $abs:ident,
        max: $max:ident,
        complexes: $complexes:ident,
        complex_mul: $complex_mul:ident,
        conjugate_mul: $conjugate_mul:ident,
        complex_fma: $complex_fma:ident,
    ) => {
        impl Lane for $float {
            type Register<S: Simd> = S::$register;
            type Complexes<S: Simd> = S::$complexes;
            #[inline(always)]
            fn run_precompiled<K: Precompiled>(job: K::Job<'_, Self>) {
                K::$entry(job)
            }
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

impl_lane! {
    f32,
    entry: single,
    register: f32s,
    splat: splat_f32s,
    add: add_f32s,
    sub: sub_f32s,
    mul: mul_f32s,
    fma: mul_add_e_f32s,
    fnma: negate_mul_add_e_f32s,
    sum: reduce_sum_f32s,
    load: partial_load_f32s,
    store: partial_store_f32s,
    abs: abs_f32s,
    max: max_f32s,
    complexes: c32s,
    complex_mul: mul_e_c32s,
    conjugate_mul: conj_mul_e_c32s,
    complex_fma: mul_add_e_c32s,
}

impl_lane! {
    f64,
    entry: double,
    register: f64s,
    splat: splat_f64s,
    add: add_f64s,
    sub: sub_f64s,
    mul: mul_f64s,
    fma: mul_add_e_f64s,
    fnma: negate_mul_add_e_f64s,
    sum: reduce_sum_f64s,
    load: partial_load_f64s,
    store: partial_store_f64s,
    abs: abs_f64s,
    max: max_f64s,
    complexes: c64s,
    complex_mul: mul_e_c64s,
    conjugate_mul: conj_mul_e_c64s,
    complex_fma: mul_add_e_c64s,
}
