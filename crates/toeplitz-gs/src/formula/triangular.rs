//! The formula by triangular factors, each the corner of a circulant of about twice the order.
//! It is Algorithm 8, `ToeplitzInvMul`, of Averbuch, Shabat and Shkolnisky.

use num_complex::Complex;
use ppft3d_primitives::Scalar;
use ppft3d_primitives::simd::pointwise;

use super::Terms;
use crate::Result;
use crate::fourier::Fourier;

#[derive(Clone)]
pub(crate) struct Triangles<S: Scalar> {
    fourier: Fourier<S>,
    /// The spectra of the right factors, which act first, and of the left ones.
    right: [Vec<Complex<S::Real>>; 2],
    left: [Vec<Complex<S::Real>>; 2],
}

impl<S: Scalar> Triangles<S> {
    pub(super) fn new(fourier: &Fourier<S>, terms: Terms<'_>, unit: f64) -> Result<Self> {
        let scale = (fourier.len() as f64).recip();
        let [a, b] = terms.right.map(|entries| fourier.spectrum_of(entries, scale));
        let [c, d] = terms.left.map(|entries| fourier.spectrum_of(entries, scale / unit));
        Ok(Self { fourier: fourier.clone(), right: [a?, b?], left: [c?, d?] })
    }

    pub(super) fn scratch_len(&self) -> usize {
        2 * self.fourier.slot() + self.fourier.scratch_len()
    }

    pub(super) fn apply(&self, b: &[S], x: &mut [S], scratch: &mut [Complex<S::Real>]) {
        let fourier = &self.fourier;
        let (first, scratch) = scratch.split_at_mut(fourier.slot());
        let (second, scratch) = scratch.split_at_mut(fourier.slot());
        fourier.forward(b, first, scratch);
        pointwise::product(second, first, &self.right[1], false);
        pointwise::multiply(first, &self.right[0], false);
        fourier.truncate(first, b.len(), scratch);
        fourier.truncate(second, b.len(), scratch);
        pointwise::multiply(first, &self.left[0], false);
        pointwise::add_product(first, second, &self.left[1]);
        fourier.inverse(first, x, scratch);
    }
}
