//! Products with a block Toeplitz matrix. Each place in the blocks has a Toeplitz matrix of its own,
//! and these share the FFTs of their channels.

use bytemuck::cast_slice_mut;
use num_complex::Complex;
use ppft3d_primitives::simd::pointwise;
use ppft3d_primitives::{Scalar, memory};

use crate::fourier::Fourier;
use crate::{C64, Result};

#[derive(Clone)]
pub(super) struct BlockFilter<S: Scalar> {
    fourier: Fourier<S>,
    /// For each place in a block, row by row, the eigenvalues of its circulant over their number.
    gains: Vec<Vec<Complex<S::Real>>>,
    /// The rows and the columns of a block.
    block: [usize; 2],
}

impl<S: Scalar> BlockFilter<S> {
    /// The matrix has `counts` blocks down and across. `entry` takes a block's row less its column,
    /// and a row and a column in the block.
    pub(super) fn new(
        counts: [usize; 2],
        block: [usize; 2],
        entry: &dyn Fn(isize, usize, usize) -> C64,
    ) -> Result<Self> {
        let fourier = Fourier::new(counts[0] + counts[1] - 1)?;
        memory::probe::<Complex<S::Real>>(memory::product([block[0], block[1], fourier.bins()]))?;
        let of_place = |place: usize| {
            let lags = 1 - counts[1] as isize..counts[0] as isize;
            let entries = lags.map(|lag| (lag, entry(lag, place / block[1], place % block[1])));
            fourier.spectrum_of(entries, (fourier.len() as f64).recip())
        };
        let gains = (0..block[0] * block[1]).map(of_place).collect::<Result<_>>()?;
        Ok(Self { fourier, gains, block })
    }

    /// A bound on the norm: the largest sum of sizes in a row or a column, at any frequency.
    pub(super) fn norm(&self) -> f64 {
        let [rows, columns] = self.block;
        let largest_sum = |bin: usize| {
            let size = |gains: &Vec<Complex<S::Real>>| gains[bin].to_c64().norm_sqr().sqrt();
            let across = self.gains.chunks(columns).map(|row| row.iter().map(size).sum());
            let down =
                (0..columns).map(|b| (0..rows).map(|a| size(&self.gains[a * columns + b])).sum());
            across.chain(down).fold(0.0, f64::max)
        };
        (0..self.fourier.bins()).map(largest_sum).fold(0.0, f64::max) * self.fourier.len() as f64
    }

    pub(super) fn scratch_len(&self) -> usize {
        (self.block[0].max(self.block[1]) + 2) * self.fourier.slot() + self.fourier.scratch_len()
    }

    /// In both vectors the channels of one time lie together.
    pub(super) fn apply(
        &self,
        adjoint: bool,
        input: &[S],
        output: &mut [S],
        scratch: &mut [Complex<S::Real>],
    ) {
        let ([rows, columns], slot) = (self.block, self.fourier.slot());
        let (inputs, outputs) = if adjoint { (rows, columns) } else { (columns, rows) };
        let (spectra, scratch) = scratch.split_at_mut(inputs * slot);
        let (sum, scratch) = scratch.split_at_mut(slot);
        let (signal, scratch) = scratch.split_at_mut(slot);
        // The adjoint needs the conjugates of the gains. It is the same to take those of the rest.
        let conjugate = |spectrum: &mut [Complex<S::Real>]| {
            if adjoint {
                spectrum.iter_mut().for_each(|value| value.im = -value.im);
            }
        };

        for (channel, spectrum) in spectra.chunks_mut(slot).enumerate() {
            let signal = &mut cast_slice_mut::<_, S>(signal)[..input.len() / inputs];
            signal
                .iter_mut()
                .zip(input.chunks_exact(inputs))
                .for_each(|(to, at)| *to = at[channel]);
            self.fourier.forward(signal, spectrum, scratch);
            conjugate(spectrum);
        }
        for channel in 0..outputs {
            sum.fill(Complex::default());
            for (source, spectrum) in spectra.chunks(slot).enumerate() {
                let place =
                    if adjoint { source * columns + channel } else { channel * columns + source };
                pointwise::add_product(sum, spectrum, &self.gains[place]);
            }
            conjugate(sum);
            self.fourier.inverse_in(sum, signal, scratch);
            let signal = cast_slice_mut::<_, S>(signal);
            output.chunks_exact_mut(outputs).zip(signal).for_each(|(at, from)| at[channel] = *from);
        }
    }
}
