//! The Gohberg–Semencul formula, in the form of Heinig and Rost, which holds for every invertible
//! Toeplitz matrix.
//!
//! Let `x` be the first column of the inverse. Let `v`, with `n + 1` entries of which the last is
//! 1, be a vector that rows 1 to `n − 1` of the matrix annul when they are continued by one column.
//! Then `A⁻¹ = L(x) U(vₙ … v₁) − L(v₀ … vₙ₋₁) U(0, xₙ₋₁ … x₁)`, where `L` and `U` are the lower and
//! upper triangular Toeplitz matrices with the given first column or row. Nothing is divided by the
//! corner `x₀`. The two terms share their first and their last FFT, which leaves six.

use num_complex::Complex;
use ppft3d_primitives::{Scalar, simd};

use crate::fourier::Fourier;
use crate::{C64, Result};

/// The two vectors that determine an inverse.
#[derive(Clone)]
pub(crate) struct Generators {
    pub(crate) x: Vec<C64>,
    pub(crate) v: Vec<C64>,
}

impl Generators {
    /// From the first column of the inverse of a Hermitian positive definite matrix.
    pub(crate) fn hermitian(x: Vec<C64>) -> Self {
        let mirrored = x[1..].iter().rev().map(|entry| entry.conj() / x[0].re);
        let v = [C64::ZERO].into_iter().chain(mirrored).chain([C64::ONE]).collect();
        Self { x, v }
    }
}

#[derive(Clone)]
pub(crate) struct Formula<S: Scalar> {
    fourier: Fourier<S>,
    /// The spectra of the right factors, which act first, and of the left ones.
    upper: [Vec<Complex<S::Real>>; 2],
    lower: [Vec<Complex<S::Real>>; 2],
}

impl<S: Scalar> Formula<S> {
    /// The generators are those of the matrix divided by `unit`.
    pub(crate) fn new(fourier: &Fourier<S>, generators: &Generators, unit: f64) -> Result<Self> {
        let Generators { x, v } = generators;
        let order = x.len();
        let lags = || 1 - order as isize..;
        let scale = (fourier.len() as f64).recip();
        let upper = [
            fourier.spectrum_of(lags().zip(v[1..].iter().copied()), scale)?,
            fourier.spectrum_of(lags().zip(x[1..].iter().copied()), scale)?,
        ];
        let lower = [
            fourier.spectrum_of((0..).zip(x.iter().copied()), scale / unit)?,
            fourier.spectrum_of((0..).zip(v[..order].iter().copied()), -scale / unit)?,
        ];
        Ok(Self { fourier: fourier.clone(), upper, lower })
    }

    pub(crate) fn scratch_len(&self) -> usize {
        2 * self.fourier.slot() + self.fourier.scratch_len()
    }

    /// `x = A⁻¹ b`
    pub(crate) fn apply(&self, b: &[S], x: &mut [S], scratch: &mut [Complex<S::Real>]) {
        let fourier = &self.fourier;
        let (first, scratch) = scratch.split_at_mut(fourier.slot());
        let (second, scratch) = scratch.split_at_mut(fourier.slot());
        fourier.forward(b, first, scratch);
        simd::vectorize(
            #[inline(always)]
            || {
                for (((first, second), u), v) in
                    first.iter_mut().zip(&mut *second).zip(&self.upper[0]).zip(&self.upper[1])
                {
                    (*first, *second) = (*first * u, *first * v);
                }
            },
        );
        fourier.truncate(first, b.len(), scratch);
        fourier.truncate(second, b.len(), scratch);
        simd::vectorize(
            #[inline(always)]
            || {
                for (((first, second), u), v) in
                    first.iter_mut().zip(&*second).zip(&self.lower[0]).zip(&self.lower[1])
                {
                    *first = *first * u + second * v;
                }
            },
        );
        fourier.inverse(first, x, scratch);
    }
}
