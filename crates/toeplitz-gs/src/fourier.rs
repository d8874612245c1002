//! FFTs of zero-padded vectors, real or complex as the scalar type is.

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;
use ppft3d_fft_plans::FftPair;
use ppft3d_primitives::{Real, Scalar, memory, simd};

use crate::Result;

/// Pads vectors to a fast length and transforms them, without scaling.
#[derive(Clone)]
pub(crate) struct Fourier<S: Scalar>(FftPair<S>);

impl<S: Scalar> Fourier<S> {
    /// Plans a fast even length of at least `minimum`.
    pub(crate) fn new(minimum: usize) -> Result<Self> {
        let len = 2 * ppft3d_primitives::smooth_length(minimum.div_ceil(2));
        memory::probe::<S>(4 * len)?;
        Ok(Self(FftPair::new(len)))
    }

    pub(crate) fn len(&self) -> usize {
        self.0.signal_len()
    }

    /// The length of a spectrum.
    pub(crate) fn bins(&self) -> usize {
        self.0.bins()
    }

    /// A length for a spectrum that keeps whatever follows it aligned.
    pub(crate) fn slot(&self) -> usize {
        self.bins().next_multiple_of(8)
    }

    pub(crate) fn scratch_len(&self) -> usize {
        self.slot() + self.0.scratch_len().next_multiple_of(8)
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
        let mut spectrum = memory::zeros(self.bins())?;
        let mut scratch = memory::zeros(self.scratch_len())?;
        let signal = self.signal(&mut scratch);
        for (index, value) in entries {
            signal[index.rem_euclid(self.len() as isize) as usize] = S::from_c64(value * scale);
        }
        self.forward_signal(self.len(), &mut spectrum, &mut scratch);
        Ok(spectrum)
    }

    fn signal<'a>(&self, scratch: &'a mut [Complex<S::Real>]) -> &'a mut [S] {
        &mut cast_slice_mut(scratch)[..self.len()]
    }

    fn forward_signal(
        &self,
        keep: usize,
        spectrum: &mut [Complex<S::Real>],
        scratch: &mut [Complex<S::Real>],
    ) {
        let (signal, inner) = scratch.split_at_mut(self.slot());
        let signal = self.signal(signal);
        let spectrum = &mut spectrum[..self.bins()];
        signal[keep..].fill(S::zero());
        self.0.forward(signal, spectrum, inner);
    }

    fn inverse_to_signal(
        &self,
        spectrum: &mut [Complex<S::Real>],
        scratch: &mut [Complex<S::Real>],
    ) {
        let (signal, inner) = scratch.split_at_mut(self.slot());
        let signal = self.signal(signal);
        let spectrum = &mut spectrum[..self.bins()];
        self.0.inverse(spectrum, signal, inner);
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
