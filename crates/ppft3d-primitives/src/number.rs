//! The four number types: `f32`, `f64` and their complex forms.

use std::fmt::{Debug, Display, LowerExp};
use std::iter::Sum;
use std::ops::{Mul, Neg};

use bytemuck::Pod;
use num_complex::Complex;
use num_traits::{Float, FloatConst, FromPrimitive, NumAssign, Signed};

use crate::Point;
use crate::simd::Lane;

/// A working precision: `f32` or `f64`. The trait is sealed.
pub trait Real:
    Float
    + FloatConst
    + FromPrimitive
    + Signed
    + NumAssign
    + Sum
    + for<'a> Sum<&'a Self>
    + Default
    + Debug
    + Display
    + LowerExp
    + Send
    + Sync
    + Lane
    + Point
{
    /// Rounds `value` to this precision.
    fn of(value: f64) -> Self;

    /// The same value as an `f64`.
    fn widen(self) -> f64;
}

impl Real for f32 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        f64::from(self)
    }
}

impl Real for f64 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        self
    }
}

mod sealed {
    pub trait Sealed {}
    impl<T: super::Real> Sealed for T {}
    impl<T: super::Real> Sealed for num_complex::Complex<T> {}
}

/// A real or complex number: `f32`, `f64`, `Complex<f32>` or `Complex<f64>`. The trait is sealed.
pub trait Scalar:
    sealed::Sealed
    + NumAssign
    + Neg<Output = Self>
    + Mul<<Self as Scalar>::Real, Output = Self>
    + Sum
    + for<'a> Sum<&'a Self>
    + Default
    + Debug
    + Send
    + Sync
    + Pod
{
    /// The type of the real part.
    type Real: Real;

    /// Whether the type has an imaginary part.
    const IS_COMPLEX: bool;

    /// The same value as a complex number.
    fn to_complex(self) -> Complex<Self::Real>;

    /// The nearest value of this type: a real type takes the real part.
    fn from_complex(value: Complex<Self::Real>) -> Self;

    /// The view with the kind of its values.
    #[doc(hidden)]
    #[cfg(feature = "ndarray")]
    fn typed(view: ndarray::ArrayViewMut3<'_, Self>) -> crate::arrays::Typed<'_, Self::Real>;

    /// The same value as a `Complex<f64>`.
    #[inline(always)]
    fn to_c64(self) -> Complex<f64> {
        let value = self.to_complex();
        Complex::new(value.re.widen(), value.im.widen())
    }

    /// The nearest value of this type: rounds, and a real type takes the real part.
    #[inline(always)]
    fn from_c64(value: Complex<f64>) -> Self {
        Self::from_complex(Complex::new(Real::of(value.re), Real::of(value.im)))
    }

    /// The complex conjugate.
    #[inline(always)]
    fn conjugate(self) -> Self {
        Self::from_complex(self.to_complex().conj())
    }
}

impl<T: Real> Scalar for T {
    type Real = T;
    const IS_COMPLEX: bool = false;

    #[inline(always)]
    fn to_complex(self) -> Complex<T> {
        Complex::new(self, T::zero())
    }

    #[inline(always)]
    fn from_complex(value: Complex<T>) -> Self {
        value.re
    }

    #[cfg(feature = "ndarray")]
    fn typed(view: ndarray::ArrayViewMut3<'_, Self>) -> crate::arrays::Typed<'_, T> {
        crate::arrays::Typed::Real(view)
    }
}

impl<T: Real> Scalar for Complex<T> {
    type Real = T;
    const IS_COMPLEX: bool = true;

    #[inline(always)]
    fn to_complex(self) -> Self {
        self
    }

    #[inline(always)]
    fn from_complex(value: Self) -> Self {
        value
    }

    #[cfg(feature = "ndarray")]
    fn typed(view: ndarray::ArrayViewMut3<'_, Self>) -> crate::arrays::Typed<'_, T> {
        crate::arrays::Typed::Complex(view)
    }
}
