//! The spectrum of the Gram operator's kernel `K(d) = Σ w(ω) exp(2πi d·ω / m)`, `|dᵢ| < n`, on a
//! cyclic grid of side `2p`. It is real because `K(−d)` is the conjugate of `K(d)`, and it is kept
//! divided by `(2p)³`.

use std::num::NonZeroU64;

use ndarray::{Array2, Array3, Axis, Zip, s};
use num_complex::Complex;
use ppft3d_fft_plans::FftPair;
use ppft3d_forward::Forward;
use ppft3d_kernels::{Update, multiply};
use ppft3d_primitives::{Angle, Real, Scalar, simd};
use ppft3d_runtime::buffers::per_thread;
use ppft3d_runtime::scheduler::Monitor;
use ppgrid::zeros;
use ppgrid::{Grid, Result, Stage, Workspace};
use rayon::prelude::*;

use crate::Weights;
use crate::tile::{self, TILE};
use crate::weights::{Signal, Weighted, radial_density};

pub(crate) enum Spectrum<T> {
    /// Even along each axis: `[f₀, f₂, f₁]` up to `p`.
    Even(Array3<T>),
    /// `[f₀ / 2, f₂, f₁]`, with the even `f₀` as the real and the odd one as the imaginary part.
    General(Array3<Complex<T>>),
}

impl<T: Real> Spectrum<T> {
    /// For the density weights, whose kernel is a sum of separable terms, one for each plane.
    pub(crate) fn of_density(grid: Grid, p: usize) -> Result<Self> {
        let n = grid.n();
        let radii = grid.m() / 2 + 1;
        let turn = NonZeroU64::new(2 * p as u64).expect("p is positive");
        let cosines = Array2::from_shape_fn((n, p + 1), |(d, f)| {
            Angle::from_turns((d * f) as i64, turn).cis().re / if d == 0 { 2 * p } else { p } as f64
        });
        let transformed = |factor: &dyn Fn(i64, i64) -> f64| -> Result<Array2<f64>> {
            let mut lags = zeros([radii, n])?;
            let mut spectra = zeros([radii, p + 1])?;
            Zip::indexed(&mut lags).for_each(|(k, d), entry| *entry = factor(k as i64, d as i64));
            multiply(spectra.view_mut(), Update::Replace, lags.view(), cosines.view());
            Ok(spectra)
        };
        let along = transformed(&|k, d| {
            let planes = if k == 0 { 1.0 } else { 2.0 };
            planes * radial_density(grid, k as isize) * grid.phase(n as i64 * k * d).re
        })?;
        // The trapezoidal sum of cos(lφ) over |l| ≤ h is sin(hφ) cot(φ/2).
        let across = transformed(&|k, d| {
            let half_angle = grid.phase(k * d);
            if k * d == 0 {
                n as f64
            } else {
                grid.phase(n as i64 * k * d).im * half_angle.re / half_angle.im
            }
        })?;

        // One sector, indexed [across, along, across].
        let mut sector = zeros::<T, _>([p + 1; 3])?;
        let slabs: Vec<_> = sector.outer_iter_mut().zip(across.columns()).collect();
        slabs.into_par_iter().for_each(|(mut slab, factors)| {
            let scaled = &across * &factors.insert_axis(Axis(1));
            let mut sums = Array2::zeros(slab.raw_dim());
            multiply(sums.view_mut(), Update::Replace, along.t(), scaled.view());
            slab.zip_mut_with(&sums, |entry, &sum| *entry = T::of(sum));
        });
        let mut spectrum = zeros([p + 1; 3])?;
        for axes in [[0, 1, 2], [1, 0, 2], [0, 2, 1]] {
            spectrum += &sector.view().permuted_axes(axes);
        }
        Ok(Self::Even(spectrum))
    }

    /// For any weights. The adjoint of the weights is the kernel on a cube of side `n`, and four
    /// shifted cubes cover the half `d₀ ≥ 0`. With `real`, only the kernel's real part is kept.
    pub(crate) fn of_weights(
        forward: &Forward<T>,
        weights: Weights<'_, T>,
        real: bool,
        ffts: &FftPair<Complex<T>>,
        workspace: &mut Workspace,
    ) -> Result<Self> {
        let grid = forward.grid();
        let side = ffts.signal_len();
        let n = grid.n();
        let h = grid.n() as i64 / 2;
        let mut kernel = zeros::<Complex<T>, _>([side / 2, side, side])?;
        let lags = |shift: i64| if shift > 0 { 0..n } else { side - n..side };
        for (first, second) in [(h, h), (h, -h), (-h, h), (-h, -h)] {
            let mut source =
                Weighted { grid, weights, signal: Signal::Impulse([h, first, second]) };
            let cube =
                kernel.slice_mut(s![..n, lags(second), lags(first)]).permuted_axes([0, 2, 1]);
            forward.adjoint_into(&mut source, cube, workspace)?;
        }

        let ([scratch], mut monitor) =
            Monitor::begin(workspace, Stage::Adjoint, 2.0, [per_thread(tile::scratch_len(ffts))])?;
        monitor.for_each(1.0, kernel.outer_iter_mut().take(n), scratch, |mut slab, scratch| {
            let (mut tile, inner) = tile::split(ffts, scratch);
            if real {
                slab.mapv_inplace(|value| value.re.into());
            }
            ffts.forward_in_place(slab.as_slice_mut().expect("slabs are contiguous"), inner);
            for columns in slab.axis_chunks_iter_mut(Axis(1), TILE) {
                ffts.forward_in_place(tile.gather(columns.view(), |_, value| value), inner);
                tile.scatter(columns, |_, entry, value| *entry = value);
            }
        })?;
        // The half d₀ < 0 adds the conjugate: twice the real part, with d₀ = 0 counted once.
        let scale = |lag: usize| T::of(if lag == 0 { 1.0 } else { 2.0 } / (side as f64).powi(3));
        monitor.for_each(1.0, kernel.axis_iter_mut(Axis(1)), scratch, |mut slab, scratch| {
            let (mut tile, inner) = tile::split(ffts, scratch);
            for columns in slab.axis_chunks_iter_mut(Axis(1), TILE) {
                let lines = tile.gather(columns.view(), |lag, value| value * scale(lag));
                ffts.forward_in_place(lines, inner);
                for line in lines.chunks_mut(side) {
                    (0..side / 2)
                        .for_each(|f| line[f] = Complex::new(line[2 * f].re, line[2 * f + 1].re));
                }
                tile.scatter(columns, |_, entry, value| *entry = value);
            }
        })?;
        Ok(Self::General(kernel))
    }

    /// Multiplies a line along axis 1 by the spectrum at the frequencies `f0` and `f2`.
    pub(crate) fn filter(&self, f0: usize, f2: usize, line: &mut [Complex<T>]) {
        let side = line.len();
        simd::vectorize(
            #[inline(always)]
            || match self {
                Self::Even(gains) => {
                    let gains = row(gains, f0.min(side - f0), f2.min(side - f2));
                    let (rising, falling) = line.split_at_mut(side / 2);
                    rising.iter_mut().zip(gains).for_each(|(value, gain)| *value *= *gain);
                    falling
                        .iter_mut()
                        .zip(gains.iter().rev())
                        .for_each(|(value, gain)| *value *= *gain);
                }
                Self::General(gains) => {
                    for (value, pair) in line.iter_mut().zip(row(gains, f0 / 2, f2)) {
                        *value *= if f0.is_multiple_of(2) { pair.re } else { pair.im };
                    }
                }
            },
        );
    }
}

fn row<X: Scalar>(array: &Array3<X>, first: usize, second: usize) -> &[X] {
    array.slice(s![first, second, ..]).to_slice().expect("rows are contiguous")
}
