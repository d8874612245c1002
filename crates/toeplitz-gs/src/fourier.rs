//! FFTs of zero-padded vectors, real or complex as the scalar type is.

use std::any::Any;

use bytemuck::cast_slice_mut;
use num_complex::Complex;
use ppft3d_fft_plans::FftPair;
use ppft3d_primitives::{Scalar, memory};

use crate::Result;

/// Pads vectors to a fast length and transforms them, without scaling.
#[derive(Clone)]
pub(crate) struct Fourier<S: Scalar>(FftPair<S>);

impl<S: Scalar> Fourier<S> {
    /// Plans a fast even length of at least `minimum`.
    pub(crate) fn new(minimum: usize) -> Result<Self> {
        Self::exact(2 * ppft3d_primitives::smooth_length(minimum.div_ceil(2)))
    }

    /// Plans this length, fast or not.
    pub(crate) fn exact(len: usize) -> Result<Self> {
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

    /// The same plans, if they are complex.
    pub(crate) fn as_complex(&self) -> Option<FftPair<Complex<S::Real>>> {
        (&self.0 as &dyn Any).downcast_ref().cloned()
    }

    /// The spectrum of `values` followed by zeros.
    pub(crate) fn forward(
        &self,
        values: &[S],
        spectrum: &mut [Complex<S::Real>],
        scratch: &mut [Complex<S::Real>],
    ) {
        let (signal, scratch) = scratch.split_at_mut(self.slot());
        self.forward_in(values, signal, spectrum, scratch);
    }

    /// As [`Self::forward`], with a slot of the caller's for the padded signal.
    pub(crate) fn forward_in(
        &self,
        values: &[S],
        signal: &mut [Complex<S::Real>],
        spectrum: &mut [Complex<S::Real>],
        scratch: &mut [Complex<S::Real>],
    ) {
        self.signal(signal)[..values.len()].copy_from_slice(values);
        self.forward_cut(values.len(), signal, spectrum, scratch);
    }

    /// The first `values.len()` points of the inverse. It destroys `spectrum`.
    pub(crate) fn inverse(
        &self,
        spectrum: &mut [Complex<S::Real>],
        values: &mut [S],
        scratch: &mut [Complex<S::Real>],
    ) {
        let (signal, scratch) = scratch.split_at_mut(self.slot());
        self.inverse_in(spectrum, signal, scratch);
        values.copy_from_slice(&self.signal(signal)[..values.len()]);
    }

    /// As [`Self::inverse`], leaving the whole signal in a slot.
    pub(crate) fn inverse_in(
        &self,
        spectrum: &mut [Complex<S::Real>],
        signal: &mut [Complex<S::Real>],
        scratch: &mut [Complex<S::Real>],
    ) {
        self.0.inverse(&mut spectrum[..self.bins()], self.signal(signal), scratch);
    }

    /// Zeroes all but the first `keep` points of the signal that has this spectrum, and multiplies
    /// by the length.
    pub(crate) fn truncate(
        &self,
        spectrum: &mut [Complex<S::Real>],
        keep: usize,
        scratch: &mut [Complex<S::Real>],
    ) {
        let (signal, scratch) = scratch.split_at_mut(self.slot());
        self.inverse_in(spectrum, signal, scratch);
        self.forward_cut(keep, signal, spectrum, scratch);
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
        let (slot, scratch) = scratch.split_at_mut(self.slot());
        let signal = self.signal(slot);
        for (index, value) in entries {
            signal[wrapped(index, self.len())] = S::from_c64(value * scale);
        }
        self.forward_cut(self.len(), slot, &mut spectrum, scratch);
        Ok(spectrum)
    }

    fn signal<'a>(&self, slot: &'a mut [Complex<S::Real>]) -> &'a mut [S] {
        &mut cast_slice_mut(slot)[..self.len()]
    }

    /// The spectrum of the first `keep` points in a slot.
    fn forward_cut(
        &self,
        keep: usize,
        signal: &mut [Complex<S::Real>],
        spectrum: &mut [Complex<S::Real>],
        scratch: &mut [Complex<S::Real>],
    ) {
        let signal = self.signal(signal);
        signal[keep..].fill(S::zero());
        self.0.forward(signal, &mut spectrum[..self.bins()], scratch);
    }
}

/// An index from `−len` on, as a place in a cycle.
pub(crate) fn wrapped(index: isize, len: usize) -> usize {
    if index < 0 { len - index.unsigned_abs() } else { index as usize }
}
