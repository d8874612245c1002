//! Complex vectors with the real and imaginary parts in separate registers.

use std::ops::{Add, Sub};

use num_complex::Complex;
use ppft3d_primitives::Real;
use ppft3d_primitives::simd::{Register, Simd, Vector};

/// A [`Split`] in memory.
pub(crate) type Stored<T, S> = [Register<T, S>; 2];

/// One complex number from each of several lines.
#[derive(Clone, Copy)]
pub(crate) struct Split<T: Real, S: Simd> {
    pub(crate) re: Vector<T, S>,
    pub(crate) im: Vector<T, S>,
}

impl<T: Real, S: Simd> Split<T, S> {
    #[inline(always)]
    pub(crate) fn load(simd: S, stored: &Stored<T, S>) -> Self {
        Self { re: Vector::new(simd, stored[0]), im: Vector::new(simd, stored[1]) }
    }

    #[inline(always)]
    pub(crate) fn stored(self) -> Stored<T, S> {
        [self.re.register, self.im.register]
    }

    /// The product with `factor`, or with its conjugate.
    #[inline(always)]
    pub(crate) fn times<const CONJUGATE: bool>(self, factor: Complex<T>) -> Self {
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
    pub(crate) fn quarter_turns<const INVERSE: bool>(self, other: Self) -> (Self, Self) {
        let minus = Self { re: self.re + other.im, im: self.im - other.re };
        let plus = Self { re: self.re - other.im, im: self.im + other.re };
        if INVERSE { (plus, minus) } else { (minus, plus) }
    }

    #[inline(always)]
    pub(crate) fn scaled(self, factor: f64) -> Self {
        let factor = Vector::splat(self.re.simd, T::of(factor));
        Self { re: self.re * factor, im: self.im * factor }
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
