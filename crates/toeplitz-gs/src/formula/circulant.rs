//! The formula by circulant and skew-circulant factors.
//!
//! A skew-circulant product is one of polynomials modulo `zⁿ + 1`, which a twist of the coefficients
//! turns into a cyclic one. For real polynomials it is enough to work modulo `z^(n/2) − i`, so their
//! upper half is *folded* into the imaginary parts of their lower half, and the FFT is half as long.

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;
use ppft3d_fft_plans::FftPair;
use ppft3d_primitives::simd::{self, pointwise};
use ppft3d_primitives::{Scalar, memory};

use super::{Entries, Terms, twists};
use crate::Result;
use crate::fourier::Fourier;
use crate::vectors::converted;

type Spectrum<S> = Vec<Complex<<S as Scalar>::Real>>;

#[derive(Clone)]
pub(crate) struct Circulants<S: Scalar> {
    cyclic: Fourier<S>,
    skew: FftPair<Complex<S::Real>>,
    twists: Spectrum<S>,
    /// The spectra of the circulant factors, which act first, and of the skew ones.
    right: [Spectrum<S>; 2],
    left: [Spectrum<S>; 2],
}

impl<S: Scalar> Circulants<S> {
    /// The order must be even.
    pub(super) fn new(n: usize, terms: Terms<'_>, unit: f64) -> Result<Self> {
        let cyclic = Fourier::exact(n)?;
        let skew_len = if S::IS_COMPLEX { n } else { n / 2 };
        let [a, b] = terms.right.map(|entries| cyclic.spectrum_of(entries, (n as f64).recip()));
        let mut form = Self {
            skew: cyclic.as_complex().unwrap_or_else(|| FftPair::new(skew_len)),
            cyclic,
            twists: converted(&twists(n, skew_len))?,
            right: [a?, b?],
            left: Default::default(),
        };
        let [c, d] =
            terms.left.map(|entries| form.skew_spectrum_of(entries, skew_len as f64 * unit));
        form.left = [c?, d?];
        Ok(form)
    }

    fn skew_spectrum_of(&self, entries: Entries<'_>, divisor: f64) -> Result<Spectrum<S>> {
        let mut signal: Spectrum<S> = memory::zeros(self.cyclic.slot())?;
        let values = cast_slice_mut::<_, S>(&mut signal).iter_mut().zip(entries);
        values.for_each(|(value, (_, entry))| *value = S::from_c64(entry / divisor));
        let mut spectrum = memory::zeros(self.cyclic.slot())?;
        self.skew_forward(&mut signal, &mut spectrum, &mut memory::zeros(self.scratch_len())?);
        spectrum.truncate(self.twists.len());
        Ok(spectrum)
    }

    pub(super) fn scratch_len(&self) -> usize {
        3 * self.cyclic.slot() + self.cyclic.scratch_len() + self.skew.scratch_len()
    }

    pub(super) fn apply(&self, b: &[S], x: &mut [S], scratch: &mut [Complex<S::Real>]) {
        let slot = self.cyclic.slot();
        let (first, scratch) = scratch.split_at_mut(slot);
        let (second, scratch) = scratch.split_at_mut(slot);
        let (signal, scratch) = scratch.split_at_mut(slot);
        self.cyclic.forward_in(b, signal, first, scratch);
        pointwise::product(second, first, &self.right[1], false);
        pointwise::multiply(first, &self.right[0], false);
        for spectrum in [&mut *first, &mut *second] {
            self.cyclic.inverse_in(spectrum, signal, scratch);
            self.skew_forward(signal, spectrum, scratch);
        }
        pointwise::multiply(first, &self.left[0], false);
        pointwise::add_product(first, second, &self.left[1]);
        self.skew_inverse(first, signal, x, scratch);
    }

    /// From the values of `S` in `signal`, which it overwrites.
    fn skew_forward(
        &self,
        signal: &mut [Complex<S::Real>],
        spectrum: &mut [Complex<S::Real>],
        scratch: &mut [Complex<S::Real>],
    ) {
        let len = self.twists.len();
        let (signal, spectrum) = (&mut signal[..len], &mut spectrum[..len]);
        if S::IS_COMPLEX {
            pointwise::multiply(signal, &self.twists, false);
        } else {
            let (low, high) = cast_slice::<_, S::Real>(signal).split_at(len);
            simd::vectorize(
                #[inline(always)]
                || {
                    for (folded, (&re, &im)) in spectrum.iter_mut().zip(low.iter().zip(high)) {
                        *folded = Complex::new(re, im);
                    }
                },
            );
            pointwise::product(signal, spectrum, &self.twists, false);
        }
        self.skew.forward(signal, spectrum, scratch);
    }

    fn skew_inverse(
        &self,
        spectrum: &mut [Complex<S::Real>],
        signal: &mut [Complex<S::Real>],
        values: &mut [S],
        scratch: &mut [Complex<S::Real>],
    ) {
        let len = self.twists.len();
        let signal = &mut signal[..len];
        self.skew.inverse(&mut spectrum[..len], signal, scratch);
        if S::IS_COMPLEX {
            return pointwise::product(cast_slice_mut(values), signal, &self.twists, true);
        }
        pointwise::multiply(signal, &self.twists, true);
        let (low, high) = cast_slice_mut::<_, S::Real>(values).split_at_mut(len);
        simd::vectorize(
            #[inline(always)]
            || {
                for (folded, (re, im)) in signal.iter().zip(low.iter_mut().zip(high)) {
                    (*re, *im) = (folded.re, folded.im);
                }
            },
        );
    }
}
