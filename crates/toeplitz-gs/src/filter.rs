//! Products with a circulant matrix, or with a corner of one, through its eigenvalues.

use num_complex::Complex;
use ppft3d_primitives::{Real, Scalar, simd};

use crate::batch::Batch;
use crate::fourier::Fourier;
use crate::{Result, Workspace};

/// The leading `rows × columns` of a circulant. Its own methods leave out the factor `2^exponent`.
#[derive(Clone)]
pub(crate) struct Filter<S: Scalar> {
    pub(crate) fourier: Fourier<S>,
    /// The eigenvalues of the circulant, divided by its order.
    pub(crate) gains: Vec<Complex<S::Real>>,
    pub(crate) exponent: i32,
    pub(crate) rows: usize,
    pub(crate) columns: usize,
}

impl<S: Scalar> Filter<S> {
    /// The norm of the circulant, which bounds that of the corner.
    pub(crate) fn norm(&self) -> f64 {
        let squares = self.gains.iter().map(|gain| gain.to_c64().norm_sqr());
        squares.fold(0.0, f64::max).sqrt() * self.fourier.len() as f64
    }

    pub(crate) fn scratch_len(&self) -> usize {
        self.fourier.slot() + self.fourier.scratch_len()
    }

    /// One product.
    pub(crate) fn apply(
        &self,
        adjoint: bool,
        input: &[S],
        output: &mut [S],
        scratch: &mut [Complex<S::Real>],
    ) {
        let (spectrum, scratch) = scratch.split_at_mut(self.fourier.slot());
        self.fourier.forward(input, spectrum, scratch);
        multiply_bins(spectrum, &self.gains, adjoint);
        self.fourier.inverse(spectrum, output, scratch);
    }

    pub(crate) fn batch(&self, adjoint: bool) -> Batch {
        let (input, output) =
            if adjoint { (self.rows, self.columns) } else { (self.columns, self.rows) };
        Batch { input, output, scratch: self.scratch_len(), exponent: self.exponent, solves: false }
    }

    /// The products of a batch, which [`Self::batch`] describes.
    pub(crate) fn run(
        &self,
        batch: Batch,
        adjoint: bool,
        input: &[S],
        output: &mut [S],
        workspace: &mut Workspace,
    ) -> Result<()> {
        let each = |input: &[S], output: &mut [S], scratch: &mut [_]| {
            self.apply(adjoint, input, output, scratch);
            Ok(0.0)
        };
        batch.run(input, output, workspace, &each).map(drop)
    }
}

/// Multiplies `spectrum` by `gains`, or by their conjugates.
fn multiply_bins<T: Real>(spectrum: &mut [Complex<T>], gains: &[Complex<T>], conjugate: bool) {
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
