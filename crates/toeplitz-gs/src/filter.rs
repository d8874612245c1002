//! Products with a circulant matrix, or with a corner of one, through its eigenvalues.

use std::sync::{Arc, OnceLock};

use num_complex::Complex;
use ppft3d_primitives::lanes::{self, Group};
use ppft3d_primitives::simd::cyclic::{Convolution, four_point, load_four, store_four};
use ppft3d_primitives::simd::{Simd, WithSimd, pointwise};
use ppft3d_primitives::{Real, Scalar, memory, run_precompiled};

use crate::batch::Batch;
use crate::fourier::{Fourier, wrapped};
use crate::{C64, Result, Workspace};

/// The leading `rows × columns` of a circulant. Its own methods leave out the factor `2^exponent`.
#[derive(Clone)]
pub(crate) struct Filter<S: Scalar> {
    pub(crate) fourier: Fourier<S>,
    /// The eigenvalues of the circulant, divided by its order.
    pub(crate) gains: Vec<Complex<S::Real>>,
    pub(crate) exponent: i32,
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    /// It is made for the first batch that is worth it.
    in_lanes: OnceLock<Result<Arc<InLanes<S::Real>>>>,
}

impl<S: Scalar> Filter<S> {
    pub(crate) fn new(
        fourier: Fourier<S>,
        gains: Vec<Complex<S::Real>>,
        exponent: i32,
        [rows, columns]: [usize; 2],
    ) -> Self {
        Self { fourier, gains, exponent, rows, columns, in_lanes: OnceLock::new() }
    }

    /// The norm of the circulant, which bounds that of the corner.
    pub(crate) fn norm(&self) -> f64 {
        let squares = self.gains.iter().map(|gain| gain.to_c64().norm_sqr());
        squares.fold(0.0, f64::max).sqrt() * self.fourier.len() as f64
    }

    pub(crate) fn scratch_len(&self) -> usize {
        self.fourier.slot() + self.fourier.scratch_len()
    }

    /// One product: Algorithm 9, `ToeplitzMul`, of Averbuch, Shabat and Shkolnisky.
    pub(crate) fn apply(
        &self,
        adjoint: bool,
        input: &[S],
        output: &mut [S],
        scratch: &mut [Complex<S::Real>],
    ) {
        let (spectrum, scratch) = scratch.split_at_mut(self.fourier.slot());
        self.fourier.forward(input, spectrum, scratch);
        pointwise::multiply(spectrum, &self.gains, adjoint);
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
        let count = batch.count(input.len(), output.len())?;
        if lanes::suits::<S::Real>(count, !S::IS_COMPLEX, self.lane_len()) {
            let plan = self.in_lanes.get_or_init(|| self.plan_lanes().map(Arc::new)).clone()?;
            let each = |input: Group<'_, _>, output: Group<'_, _>, scratch: &mut [_]| {
                plan.apply(adjoint, input, output, scratch);
            };
            let scratch_len = Group::<S::Real>::room(self.lane_len());
            return batch.run_in_lanes(input, output, workspace, scratch_len, &each);
        }
        let each = |input: &[S], output: &mut [S], scratch: &mut [_]| {
            self.apply(adjoint, input, output, scratch);
            Ok(0.0)
        };
        batch.run(input, output, workspace, &each).map(drop)
    }

    /// The lanes' FFT has fewer lengths. Where it lacks the circulant's, the corner goes into another.
    fn lane_len(&self) -> usize {
        let fitting = Convolution::<S::Real>::length_for;
        let len = self.fourier.len();
        if fitting(len) == len { len } else { fitting(self.rows + self.columns - 1) }
    }

    fn plan_lanes(&self) -> Result<InLanes<S::Real>> {
        let (own_len, len) = (self.fourier.len(), self.lane_len());
        let fft = Convolution::new(len);
        if len == own_len {
            let gains =
                fft.frequencies().into_iter().map(|frequency| self.gain(frequency)).collect();
            return Ok(InLanes { fft, gains });
        }
        let mut column = memory::zeros::<S>(own_len)?;
        let scratch = &mut memory::zeros(self.fourier.scratch_len())?;
        self.fourier.inverse(&mut self.gains.clone(), &mut column, scratch);
        let lags = 1 - self.columns as isize..self.rows as isize;
        let entries = lags.map(|lag| (lag, column[wrapped(lag, own_len)].to_c64()));
        Ok(InLanes { fft, gains: lane_spectrum(&Convolution::new(len), entries) })
    }

    /// The gain at any frequency. A real matrix keeps half of them, and the others are their conjugates.
    pub(crate) fn gain(&self, frequency: usize) -> Complex<S::Real> {
        let mirrored = || self.gains[self.fourier.len() - frequency].conj();
        self.gains.get(frequency).copied().unwrap_or_else(mirrored)
    }
}

/// The gains, in the order of the lanes' FFT, of the circulant with these entries in its first column.
pub(crate) fn lane_spectrum<T: Real>(
    exact: &Convolution<f64>,
    entries: impl Iterator<Item = (isize, C64)>,
) -> Vec<Complex<T>> {
    let mut column = vec![C64::ZERO; exact.len()];
    entries.for_each(|(place, entry)| column[wrapped(place, exact.len())] = entry);
    exact.spectrum(&mut column);
    column.iter().map(|gain| Complex::from_c64(gain / exact.len() as f64)).collect()
}

/// The product with a vector in each SIMD lane.
struct InLanes<T> {
    fft: Convolution<T>,
    gains: Vec<Complex<T>>,
}

impl<T: Real> InLanes<T> {
    fn apply(
        &self,
        adjoint: bool,
        input: Group<'_, T>,
        mut output: Group<'_, T>,
        mut scratch: &mut [T],
    ) {
        let mut padded = input.another(self.fft.len(), &mut scratch);
        padded.copy_from(&input);
        run_precompiled!(Product, T, Product { plan: self, adjoint, padded: padded.reborrow() });
        output.copy_from(&padded);
    }
}

struct Product<'a, T> {
    plan: &'a InLanes<T>,
    adjoint: bool,
    padded: Group<'a, T>,
}

impl<T: Real> WithSimd for Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let InLanes { fft, gains } = self.plan;
        let sign = T::of(if self.adjoint { -1.0 } else { 1.0 });
        let cells = self.padded.cells::<S>();
        fft.forward_to_fours(simd, cells);
        for (block, gains) in cells.as_chunks_mut().0.iter_mut().zip(gains.as_chunks::<4>().0) {
            let mut values = four_point::<T, S, false>(load_four(simd, block));
            for (value, gain) in values.iter_mut().zip(gains) {
                *value = value.times::<false>(Complex::new(gain.re, gain.im * sign));
            }
            store_four(block, four_point::<T, S, true>(values));
        }
        fft.inverse_from_fours(simd, cells);
    }
}
