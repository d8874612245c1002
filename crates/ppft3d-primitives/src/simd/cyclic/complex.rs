//! Complex vectors with the real and imaginary parts in separate registers.

use std::ops::{Add, Sub};

use crate::Real;
use crate::simd::{MAX_LANES, Register, Simd, Vector, shuffles};
use num_complex::Complex;

/// A [`Split`] in memory.
pub type Stored<T, S> = [Register<T, S>; 2];

/// One complex number from each of several lines.
#[derive(Clone, Copy)]
pub struct Split<T: Real, S: Simd> {
    /// The real parts.
    pub re: Vector<T, S>,
    /// The imaginary parts.
    pub im: Vector<T, S>,
}

impl<T: Real, S: Simd> Split<T, S> {
    /// From memory.
    #[inline(always)]
    pub fn load(simd: S, stored: &Stored<T, S>) -> Self {
        Self { re: Vector::new(simd, stored[0]), im: Vector::new(simd, stored[1]) }
    }

    /// For memory.
    #[inline(always)]
    pub fn stored(self) -> Stored<T, S> {
        [self.re.register, self.im.register]
    }

    /// The first `LANES` of `values`.
    #[inline(always)]
    pub fn deinterleave(simd: S, values: &[Complex<T>]) -> Self {
        let parts: &[T] = bytemuck::cast_slice(values);
        let low = Vector::load(simd, parts);
        let high = Vector::load(simd, &parts[Vector::<T, S>::LANES..]);
        let [re, im] = shuffles::unzip(low, high);
        Self { re, im }
    }

    /// Overwrites the first `LANES` of `values`.
    #[inline(always)]
    pub fn interleave(self, values: &mut [Complex<T>]) {
        let parts: &mut [T] = bytemuck::cast_slice_mut(values);
        let [low, high] = shuffles::zip(self.re, self.im);
        Vector::<T, S>::new(self.re.simd, low).store(parts);
        Vector::<T, S>::new(self.re.simd, high).store(&mut parts[Vector::<T, S>::LANES..]);
    }

    /// The product with `other`, lane by lane.
    #[inline(always)]
    pub fn times_each(self, other: Self) -> Self {
        Self {
            re: (self.re * other.re).sub_product(self.im, other.im),
            im: (self.im * other.re).add_product(self.re, other.im),
        }
    }

    /// The product with `factor`, or with its conjugate.
    #[inline(always)]
    pub fn times<const CONJUGATE: bool>(self, factor: Complex<T>) -> Self {
        let simd = self.re.simd;
        let (c, s) = (Vector::splat(simd, factor.re), Vector::splat(simd, factor.im));
        let (re, im) = (self.re * c, self.im * c);
        if CONJUGATE {
            Self { re: re.add_product(self.im, s), im: im.sub_product(self.re, s) }
        } else {
            Self { re: re.sub_product(self.im, s), im: im.add_product(self.re, s) }
        }
    }

    /// `self - i other` and `self + i other`, in the opposite order if `INVERSE`.
    #[inline(always)]
    pub fn quarter_turns<const INVERSE: bool>(self, other: Self) -> (Self, Self) {
        let minus = Self { re: self.re + other.im, im: self.im - other.re };
        let plus = Self { re: self.re - other.im, im: self.im + other.re };
        if INVERSE { (plus, minus) } else { (minus, plus) }
    }

    /// The complex conjugates.
    #[inline(always)]
    pub fn conjugate(self) -> Self {
        Self { im: Vector::zero(self.im.simd) - self.im, ..self }
    }

    /// The product with a real number.
    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        let factor = Vector::splat(self.re.simd, T::of(factor));
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// `self + other * factor`
    #[inline(always)]
    pub fn add_scaled(self, other: Self, factor: f64) -> Self {
        let factor = Vector::splat(self.re.simd, T::of(factor));
        Self {
            re: self.re.add_product(other.re, factor),
            im: self.im.add_product(other.im, factor),
        }
    }

    /// The lanes in the opposite order.
    #[inline(always)]
    pub fn reversed(self) -> Self {
        Self { re: self.re.reversed(), im: self.im.reversed() }
    }
}

impl<T: Real, S: Simd> Add for Split<T, S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<T: Real, S: Simd> Sub for Split<T, S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

/// Transposes the first `LANES` complex vectors.
#[inline(always)]
pub fn transpose_tile<T: Real, S: Simd>(simd: S, from: &[Stored<T, S>], to: &mut [Stored<T, S>]) {
    let lanes = Vector::<T, S>::LANES;
    let (from, to) = (&from[..lanes], &mut to[..lanes]);
    for part in 0..2 {
        let mut square = [Vector::<T, S>::zero(simd); MAX_LANES];
        for index in 0..lanes {
            square[index].register = from[index][part];
        }
        shuffles::transpose(&mut square);
        for index in 0..lanes {
            to[index][part] = square[index].register;
        }
    }
}

/// Multiplies each point of `lines` by its factor, or by the conjugate, as far as there are factors.
#[inline(always)]
pub fn multiply<T: Real, S: Simd, const CONJUGATE: bool>(
    simd: S,
    lines: &mut [Stored<T, S>],
    factors: &[Complex<T>],
) {
    for (point, &factor) in lines.iter_mut().zip(factors) {
        *point = Split::load(simd, point).times::<CONJUGATE>(factor).stored();
    }
}
