//! The centred DFT of one ray, whose length `m` is odd.

use num_complex::Complex;
use ppft3d_fft_plans::FftPair;
use ppft3d_primitives::{Real, Scalar};

/// From the samples of a ray to its Radon values. It overwrites `samples`.
pub(crate) fn to_values<V: Scalar>(
    fft: &FftPair<V>,
    samples: &mut [Complex<V::Real>],
    values: &mut [V],
    scratch: &mut [Complex<V::Real>],
) {
    let m = values.len();
    if V::IS_COMPLEX {
        samples.rotate_left(m / 2);
    }
    fft.inverse(samples, values, scratch);
    values.rotate_right(m / 2);
    let scale = V::Real::of((m as f64).recip());
    values.iter_mut().for_each(|value| *value = *value * scale);
}

/// From the Radon values of a ray to its samples. It overwrites `values`.
pub(crate) fn to_samples<V: Scalar>(
    fft: &FftPair<V>,
    values: &mut [V],
    samples: &mut [Complex<V::Real>],
    scratch: &mut [Complex<V::Real>],
) {
    let m = values.len();
    values.rotate_left(m / 2);
    fft.forward(values, samples, scratch);
    if V::IS_COMPLEX {
        samples.rotate_right(m / 2);
    }
}
