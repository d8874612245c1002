//! The centred DFT of one ray, whose length `m` is odd.

use std::sync::Arc;

use bytemuck::cast_slice_mut;
use lanewise::{Real, Scalar};
use lanewise_fft::{Fft, RealPair};
use num_complex::Complex;

/// The forward and the inverse plan.
pub(crate) enum RayFft<V: Scalar> {
    Real(RealPair<V::Real>),
    Complex(Arc<dyn Fft<V::Real>>, Arc<dyn Fft<V::Real>>),
}

impl<V: Scalar> RayFft<V> {
    pub(crate) fn new(m: usize) -> Self {
        if V::IS_COMPLEX {
            Self::Complex(lanewise_fft::forward(m), lanewise_fft::inverse(m))
        } else {
            Self::Real(lanewise_fft::real_pair(m))
        }
    }

    pub(crate) fn scratch_len(&self) -> usize {
        match self {
            Self::Real((a, b)) => a.get_scratch_len().max(b.get_scratch_len()),
            Self::Complex(a, b) => {
                a.get_outofplace_scratch_len().max(b.get_outofplace_scratch_len())
            }
        }
    }

    /// It overwrites `samples`.
    pub(crate) fn to_values(
        &self,
        samples: &mut [Complex<V::Real>],
        values: &mut [V],
        scratch: &mut [Complex<V::Real>],
    ) {
        let m = values.len();
        match self {
            Self::Real((_, inverse)) => {
                // realfft refuses any imaginary part here, even one that is only rounding.
                samples[0].im = V::Real::of(0.0);
                inverse
                    .process_with_scratch(samples, cast_slice_mut(values), scratch)
                    .expect("the lengths were checked");
            }
            Self::Complex(_, inverse) => {
                samples.rotate_left(m / 2);
                inverse.process_outofplace_with_scratch(samples, cast_slice_mut(values), scratch);
            }
        }
        values.rotate_right(m / 2);
        let scale = V::Real::of((m as f64).recip());
        values.iter_mut().for_each(|value| *value = *value * scale);
    }

    /// It overwrites `values`.
    pub(crate) fn to_samples(
        &self,
        values: &mut [V],
        samples: &mut [Complex<V::Real>],
        scratch: &mut [Complex<V::Real>],
    ) {
        values.rotate_left(values.len() / 2);
        match self {
            Self::Real((forward, _)) => {
                forward
                    .process_with_scratch(cast_slice_mut(values), samples, scratch)
                    .expect("the lengths were checked");
            }
            Self::Complex(forward, _) => {
                forward.process_outofplace_with_scratch(cast_slice_mut(values), samples, scratch);
                samples.rotate_right(values.len() / 2);
            }
        }
    }
}
