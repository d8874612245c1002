//! Products of complex vectors, entry by entry, on the interleaved layout of ordinary slices.

use bytemuck::{Pod, cast_slice, cast_slice_mut, pod_read_unaligned};
use num_complex::Complex;

use super::{Portable, Simd, WithSimd};
use crate::{Real, run_precompiled};

/// What becomes of each entry `t` of the target, given an entry `a` of the source and a factor `f`.
#[derive(Clone, Copy)]
enum Rule {
    /// `t f`
    InPlace,
    /// `t f̄`
    ConjugateInPlace,
    /// `a f`
    Product,
    /// `a f̄`
    ConjugateProduct,
    /// `t + a f`
    AddProduct,
}

/// Multiplies `target` by the factors, or by their conjugates. These functions stop at the end of the
/// factors.
pub fn multiply<T: Real>(target: &mut [Complex<T>], factors: &[Complex<T>], conjugate: bool) {
    let rule = if conjugate { Rule::ConjugateInPlace } else { Rule::InPlace };
    run_precompiled!(Pointwise, T, Pointwise { rule, target, source: factors, factors });
}

/// Sets `target` to `source` times the factors, or times their conjugates.
pub fn product<T: Real>(
    target: &mut [Complex<T>],
    source: &[Complex<T>],
    factors: &[Complex<T>],
    conjugate: bool,
) {
    let rule = if conjugate { Rule::ConjugateProduct } else { Rule::Product };
    run_precompiled!(Pointwise, T, Pointwise { rule, target, source, factors });
}

/// Adds `source` times the factors to `target`.
pub fn add_product<T: Real>(
    target: &mut [Complex<T>],
    source: &[Complex<T>],
    factors: &[Complex<T>],
) {
    run_precompiled!(Pointwise, T, Pointwise { rule: Rule::AddProduct, target, source, factors });
}

struct Pointwise<'a, T> {
    rule: Rule,
    target: &'a mut [Complex<T>],
    source: &'a [Complex<T>],
    factors: &'a [Complex<T>],
}

impl<T: Real> WithSimd for Pointwise<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { rule, target, source, factors } = self;
        let len = factors.len();
        let whole = len - len % (size_of::<T::Complexes<S>>() / size_of::<Complex<T>>());
        let (head, tail) = target[..len].split_at_mut(whole);
        run::<T, S>(simd, rule, head, &source[..whole], &factors[..whole]);
        run::<T, _>(Portable, rule, tail, &source[whole..len], &factors[whole..]);
    }
}

#[inline(always)]
fn run<T: Real, S: Simd>(
    simd: S,
    rule: Rule,
    target: &mut [Complex<T>],
    source: &[Complex<T>],
    factors: &[Complex<T>],
) {
    macro_rules! each {
        (|$t:pat_param, $a:pat_param, $f:pat_param| $value:expr) => {
            update::<_, T::Complexes<S>>(
                target,
                source,
                factors,
                #[inline(always)]
                |$t, $a, $f| $value,
            )
        };
    }
    match rule {
        Rule::InPlace => each!(|t, _, f| T::complex_mul(simd, f, t)),
        Rule::ConjugateInPlace => each!(|t, _, f| T::conjugate_mul(simd, f, t)),
        Rule::Product => each!(|_, a, f| T::complex_mul(simd, f, a)),
        Rule::ConjugateProduct => each!(|_, a, f| T::conjugate_mul(simd, f, a)),
        Rule::AddProduct => each!(|t, a, f| T::complex_fma(simd, f, a, t)),
    }
}

/// Replaces each register `R` of the target by `rule` of the three.
#[inline(always)]
fn update<X: Pod, R: Pod>(
    target: &mut [X],
    source: &[X],
    factors: &[X],
    rule: impl Fn(R, R, R) -> R,
) {
    let size = size_of::<R>();
    let sources = cast_slice(source).chunks_exact(size).zip(cast_slice(factors).chunks_exact(size));
    for (target, (source, factor)) in cast_slice_mut(target).chunks_exact_mut(size).zip(sources) {
        let [t, a, f] =
            [pod_read_unaligned(target), pod_read_unaligned(source), pod_read_unaligned(factor)];
        target.copy_from_slice(bytemuck::bytes_of(&rule(t, a, f)));
    }
}
