//! FFTs of zero-padded vectors, real or complex as the scalar type is.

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
