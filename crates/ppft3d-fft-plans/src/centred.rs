//! DFTs of odd length whose index 0 lies in the middle. Half a spectrum still starts at index 0.

use num_complex::Complex;
use ppft3d_primitives::{Real, Scalar};

use crate::FftPair;

impl<S: Scalar> FftPair<S> {
    /// The centred forward transform. It overwrites `signal`.
    pub fn centred_forward(
        &self,
        signal: &mut [S],
        spectrum: &mut [Complex<S::Real>],
        scratch: &mut [Complex<S::Real>],
    ) {
        let middle = signal.len() / 2;
        signal.rotate_left(middle);
        self.forward(signal, spectrum, scratch);
        if S::IS_COMPLEX {
            spectrum.rotate_right(middle);
        }
    }

    /// Undoes [`centred_forward`](Self::centred_forward), scale and all. It overwrites `spectrum`.
    pub fn centred_inverse(
        &self,
        spectrum: &mut [Complex<S::Real>],
        signal: &mut [S],
        scratch: &mut [Complex<S::Real>],
    ) {
        let middle = signal.len() / 2;
        if S::IS_COMPLEX {
            spectrum.rotate_left(middle);
        }
        self.inverse(spectrum, signal, scratch);
        signal.rotate_right(middle);
        let scale = S::Real::of((signal.len() as f64).recip());
        signal.iter_mut().for_each(|value| *value = *value * scale);
    }
}
