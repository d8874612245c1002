//! FFTs of zero-padded vectors, real or complex as the scalar type is.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use lanewise::{Real, Scalar, memory, simd};
use lanewise_fft::{Fft, RealPair};
use num_complex::Complex;

use crate::Result;

/// A forward and an inverse transform of one length, neither of them scaled.
#[derive(Clone)]
pub(crate) struct Fourier<S: Scalar> {
    len: usize,
    plans: Plans<S::Real>,
}

#[derive(Clone)]
enum Plans<T> {
    Real(RealPair<T>),
    Complex(Arc<dyn Fft<T>>, Arc<dyn Fft<T>>),
}

impl<S: Scalar> Fourier<S> {
    /// Plans a fast even length of at least `minimum`.
    pub(crate) fn new(minimum: usize) -> Result<Self> {
        let len = 2 * lanewise::smooth_length(minimum.div_ceil(2));
        memory::probe::<S>(4 * len)?;
        let plans = if S::IS_COMPLEX {
            Plans::Complex(lanewise_fft::forward(len), lanewise_fft::inverse(len))
        } else {
            Plans::Real(lanewise_fft::real_pair(len))
        };
        Ok(Self { len, plans })
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The length of a spectrum.
    pub(crate) fn bins(&self) -> usize {
        if S::IS_COMPLEX { self.len } else { self.len / 2 + 1 }
    }

    /// A length for a spectrum that keeps whatever follows it aligned.
    pub(crate) fn slot(&self) -> usize {
        self.bins().next_multiple_of(8)
    }

    pub(crate) fn scratch_len(&self) -> usize {
        let inner = match &self.plans {
            Plans::Real((forward, inverse)) => {
                forward.get_scratch_len().max(inverse.get_scratch_len())
            }
            Plans::Complex(forward, inverse) => {
                forward.get_outofplace_scratch_len().max(inverse.get_outofplace_scratch_len())
            }
        };
        self.slot() + inner.next_multiple_of(8)
    }

    /// The spectrum of `values` followed by zeros.
    pub(crate) fn forward(
        &self,
        values: &[S],
        spectrum: &mut [Complex<S::Real>],
        scratch: &mut [Complex<S::Real>],
    ) {
        self.signal(scratch)[..values.len()].copy_from_slice(values);
        self.forward_signal(values.len(), spectrum, scratch);
    }

    /// The first `values.len()` points of the inverse. It destroys `spectrum`.
    pub(crate) fn inverse(
        &self,
        spectrum: &mut [Complex<S::Real>],
        values: &mut [S],
        scratch: &mut [Complex<S::Real>],
    ) {
        self.inverse_to_signal(spectrum, scratch);
        values.copy_from_slice(&self.signal(scratch)[..values.len()]);
    }

    /// Zeroes all but the first `keep` points of the signal that has this spectrum, and multiplies
    /// by the length.
    pub(crate) fn truncate(
        &self,
        spectrum: &mut [Complex<S::Real>],
        keep: usize,
        scratch: &mut [Complex<S::Real>],
    ) {
        self.inverse_to_signal(spectrum, scratch);
        self.forward_signal(keep, spectrum, scratch);
    }

    /// The spectrum of a sequence that is `scale * value` at each `(index, value)` and otherwise
    /// zero. Negative indices wrap around.
    pub(crate) fn spectrum_of(
        &self,
        entries: impl Iterator<Item = (isize, Complex<f64>)>,
        scale: f64,
    ) -> Result<Vec<Complex<S::Real>>> {
        let (mut spectrum, mut scratch) =
            (memory::zeros(self.bins())?, memory::zeros(self.scratch_len())?);
        let signal = self.signal(&mut scratch);
        for (index, value) in entries {
            signal[index.rem_euclid(self.len as isize) as usize] = S::from_c64(value * scale);
        }
        self.forward_signal(self.len, &mut spectrum, &mut scratch);
        Ok(spectrum)
    }

    fn signal<'a>(&self, scratch: &'a mut [Complex<S::Real>]) -> &'a mut [S] {
        &mut cast_slice_mut(scratch)[..self.len]
    }

    fn forward_signal(
        &self,
        keep: usize,
        spectrum: &mut [Complex<S::Real>],
        scratch: &mut [Complex<S::Real>],
    ) {
        let (signal, inner) = scratch.split_at_mut(self.slot());
        let (signal, spectrum) = (self.signal(signal), &mut spectrum[..self.bins()]);
        signal[keep..].fill(S::zero());
        match &self.plans {
            Plans::Real((plan, _)) => plan
                .process_with_scratch(cast_slice_mut(signal), spectrum, inner)
                .expect("the buffers were sized by the plan"),
            Plans::Complex(plan, _) => {
                plan.process_outofplace_with_scratch(cast_slice_mut(signal), spectrum, inner)
            }
        }
    }

    fn inverse_to_signal(
        &self,
        spectrum: &mut [Complex<S::Real>],
        scratch: &mut [Complex<S::Real>],
    ) {
        let (signal, inner) = scratch.split_at_mut(self.slot());
        let (signal, spectrum) = (self.signal(signal), &mut spectrum[..self.bins()]);
        match &self.plans {
            Plans::Real((_, plan)) => {
                // These two are zero already unless the input held a NaN, which realfft refuses.
                spectrum[0].im = S::Real::of(0.0);
                spectrum[self.len / 2].im = S::Real::of(0.0);
                plan.process_with_scratch(spectrum, cast_slice_mut(signal), inner)
                    .expect("the buffers were sized by the plan");
            }
            Plans::Complex(_, plan) => {
                plan.process_outofplace_with_scratch(spectrum, cast_slice_mut(signal), inner)
            }
        }
    }
}

/// Multiplies `spectrum` by `gains`, or by their conjugates.
pub(crate) fn filter<T: Real>(spectrum: &mut [Complex<T>], gains: &[Complex<T>], conjugate: bool) {
    let sign = T::of(if conjugate { -1.0 } else { 1.0 });
    simd::vectorize(
        #[inline(always)]
        || {
            for (bin, gain) in spectrum.iter_mut().zip(gains) {
                *bin *= Complex::new(gain.re, gain.im * sign);
            }
        },
    );
}

/// The largest real or imaginary part, in size.
pub(crate) fn peak<S: Scalar>(values: &[S]) -> f64 {
    cast_slice::<S, S::Real>(values).iter().fold(0.0, |peak, part| part.widen().abs().max(peak))
}

/// A power of two within a factor of 2 of the [`peak`], and 1 for zeros. Dividing by it is exact.
pub(crate) fn unit<S: Scalar>(values: &[S]) -> f64 {
    let peak = peak(values);
    if peak == 0.0 { 1.0 } else { peak.log2().floor().clamp(-1022.0, 1023.0).exp2() }
}

/// The Euclidean norm, without overflow or underflow on the way.
pub(crate) fn norm<S: Scalar>(values: &[S]) -> f64 {
    let unit = unit(values);
    let scale = unit.recip();
    values.iter().map(|value| (value.to_c64() * scale).norm_sqr()).sum::<f64>().sqrt() * unit
}
