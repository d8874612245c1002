//! The spectrum of the Gram operator's kernel `K(d) = Σ w(ω) exp(2πi d·ω / m)`, `|dᵢ| < n`, at the
//! frequencies of a [`VolumeFilter`] and in its order. It is real because `K(−d)` is the conjugate
//! of `K(d)`, and it is kept divided by `(2p)³`.

use std::num::NonZeroU64;

use ndarray::{Array2, ArrayViewMut2, Axis, Zip, s};
use num_complex::Complex;
use ppft3d_chirp::{ChirpZ, Progression};
use ppft3d_dense::{Update, multiply};
use ppft3d_forward::Forward;
use ppft3d_primitives::arrays::{padded_matrix, pitch, shaped};
use ppft3d_primitives::memory::{Aligned, as_complex};
use ppft3d_primitives::{Angle, Real};
use ppft3d_tasks::{Monitor, per_thread};
use ppgrid::{Grid, Result, Stage, Workspace, zeros};
use rayon::prelude::*;

use crate::Weights;
use crate::filter::VolumeFilter;
use crate::weights::{Signal, Weighted, radial_density};

pub(crate) struct Spectrum<T> {
    p: usize,
    /// Whether it is even along each axis.
    even: bool,
    /// Blocks of `p × p`, indexed `[sign₀, place₀, sign₁, sign₂]`, or `[place₀]` if it is even.
    gains: Aligned<T>,
}

impl<T: Real> Spectrum<T> {
    /// The blocks for the slab at `place`. That of a `negative` frequency holds conjugates, which
    /// swaps the signs along the other axes.
    pub(crate) fn gains(&self, negative: bool, place: usize) -> [[&[T]; 2]; 2] {
        let first = usize::from(negative);
        let block = |second: usize, third: usize| {
            let general = 4 * (first * self.p + place) + 2 * (second ^ first) + (third ^ first);
            let len = self.p * self.p;
            &self.gains[if self.even { place } else { general } * len..][..len]
        };
        [[block(0, 0), block(0, 1)], [block(1, 0), block(1, 1)]]
    }

    /// A copy for another precision's filter, if the spectrum is even.
    pub(crate) fn rounded<U: Real>(
        &self,
        own: &VolumeFilter<T>,
        other: &VolumeFilter<U>,
    ) -> ppft3d_tasks::Result<Option<Spectrum<U>>> {
        let index = own.gain_index();
        let gain = |[x, y, z]: [usize; 3]| self.gains[x * self.p * self.p + index(y, z)].widen();
        self.even.then(|| Spectrum::from_even(self.p, other, &gain)).transpose()
    }

    fn from_even(
        p: usize,
        filter: &VolumeFilter<T>,
        gain: &(dyn Fn([usize; 3]) -> f64 + Sync),
    ) -> ppft3d_tasks::Result<Self> {
        let index = filter.gain_index();
        let mut gains = Aligned::zeros(p.pow(3))?;
        gains.par_chunks_mut(p * p).enumerate().for_each(|(x, block)| {
            for (y, z) in ndarray::indices((p, p)) {
                block[index(y, z)] = T::of(gain([x, y, z]));
            }
        });
        Ok(Self { p, even: true, gains })
    }

    /// For the density weights, whose kernel is a sum of separable terms, one for each plane.
    pub(crate) fn of_density(grid: Grid, filter: &VolumeFilter<T>) -> Result<Self> {
        let n = grid.n();
        let radii = grid.m() / 2 + 1;
        let frequencies = filter.frequencies();
        let p = frequencies.len();
        let turn = NonZeroU64::new(4 * p as u64).expect("p is positive");
        let cosines = Array2::from_shape_fn((n, p), |(d, place)| {
            let angle = Angle::from_turns((d * (4 * frequencies[place] + 1)) as i64, turn);
            angle.cis().re / if d == 0 { 2 * p } else { p } as f64
        });
        let transformed = |factor: &dyn Fn(i64, i64) -> f64| -> Result<Array2<f64>> {
            let mut lags = zeros([radii, n])?;
            let mut spectra = zeros([radii, p])?;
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
        let mut sector = zeros::<T, _>([p; 3])?;
        let slabs: Vec<_> = sector.outer_iter_mut().zip(across.columns()).collect();
        slabs.into_par_iter().for_each(|(mut slab, factors)| {
            let scaled = &across * &factors.insert_axis(Axis(1));
            let mut sums = Array2::zeros(slab.raw_dim());
            multiply(sums.view_mut(), Update::Replace, along.t(), scaled.view());
            slab.zip_mut_with(&sums, |entry, &sum| *entry = T::of(sum));
        });
        let gain = |[x, y, z]: [usize; 3]| {
            (sector[[x, y, z]] + sector[[y, x, z]] + sector[[x, z, y]]).widen()
        };
        Ok(Self::from_even(p, filter, &gain)?)
    }

    /// For any weights. The adjoint of the weights is the kernel on a cube of side `n`, and four
    /// shifted cubes cover the half `d₀ ≥ 0`. With `real`, only the kernel's real part is kept.
    /// The kernel is transformed where it lies.
    pub(crate) fn of_weights(
        forward: &Forward<T>,
        weights: Weights<'_, T>,
        real: bool,
        filter: &VolumeFilter<T>,
        workspace: &mut Workspace,
    ) -> Result<Self> {
        let grid = forward.grid();
        let n = grid.n();
        let h = grid.n() as i64 / 2;
        let transform = Transform::new(n, filter);
        let p = transform.p;
        let mut gains = Aligned::<T>::zeros(8 * p.pow(3))?;
        let mut kernel = shaped::<Complex<T>, _>(&mut gains, [p, 2 * p, 2 * p]);
        let lags = |shift: i64| if shift > 0 { n..2 * n } else { 0..n };
        for (first, second) in [(h, h), (h, -h), (-h, h), (-h, -h)] {
            let mut source =
                Weighted { grid, weights, signal: Signal::Impulse([h, first, second]) };
            let cube = kernel.slice_mut(s![..n, lags(first), lags(second)]);
            forward.adjoint_into(&mut source, cube, workspace)?;
        }

        let ([scratch], mut monitor) =
            Monitor::begin(workspace, Stage::Adjoint, 2.0, [per_thread(transform.scratch_len())])?;
        monitor.for_each(1.0, gains.chunks_mut(8 * p * p).take(n), scratch, |slab, scratch| {
            if real {
                as_complex(slab).iter_mut().for_each(|value| value.im = T::zero());
            }
            transform.within_slab(slab, filter, scratch);
        })?;
        let mut slabs = shaped::<T, _>(&mut gains, [2 * p, 4 * p * p]);
        monitor.for_each(
            1.0,
            slabs.axis_chunks_iter_mut(Axis(1), 2 * p),
            scratch,
            |part, scratch| {
                transform.across_slabs(part, scratch);
            },
        )?;
        Ok(Self { p, even: false, gains })
    }
}

/// From the lags of a kernel to the `2p` frequencies of each axis.
struct Transform<T> {
    n: usize,
    p: usize,
    /// From the lags `-n..n`, and from `0..n`.
    whole: ChirpZ<T>,
    half: ChirpZ<T>,
    /// For each sign and place of the filter, the output of those that has its frequency.
    outputs: Vec<usize>,
}

impl<T: Real> Transform<T> {
    fn new(n: usize, filter: &VolumeFilter<T>) -> Self {
        let frequencies = filter.frequencies();
        let p = frequencies.len();
        let odd = Progression { first: 1, step: 2, count: 2 * p };
        let from =
            |first, count| ChirpZ::new(Progression { first, step: 1, count }, odd, 4 * p as u64);
        let positive = frequencies.iter().map(|j| 2 * j);
        let negative = frequencies.iter().map(|j| 2 * (p - j) - 1);
        let outputs = positive.chain(negative).collect();
        Self { n, p, whole: from(-(n as i64), 2 * n), half: from(0, n), outputs }
    }

    fn matrix_len(&self) -> usize {
        4 * self.p * pitch::<Complex<T>>(2 * self.p)
    }

    fn scratch_len(&self) -> usize {
        2 * self.matrix_len() + ChirpZ::<T>::scratch_len(2 * self.n, 2 * self.p)
    }

    /// Two matrices of `rows × 2p`, and the rest of the scratch.
    fn split<'a>(
        &self,
        rows: [usize; 2],
        mut scratch: &'a mut [T],
    ) -> ([ArrayViewMut2<'a, Complex<T>>; 2], &'a mut [T]) {
        let matrices = rows.map(|rows| {
            let buffer = scratch.split_off_mut(..self.matrix_len()).expect("it was counted");
            padded_matrix(as_complex(buffer), rows, 2 * self.p)
        });
        (matrices, scratch)
    }

    /// Turns a slab of lags into four blocks of real parts, followed by four of imaginary parts.
    fn within_slab(&self, slab: &mut [T], filter: &VolumeFilter<T>, scratch: &mut [T]) {
        let Self { n, p, .. } = *self;
        let ([mut halfway, mut spectrum], scratch) = self.split([2 * n, 2 * p], scratch);
        let lags = shaped::<Complex<T>, _>(slab, [2 * p, 2 * p]);
        self.whole.apply(lags.slice(s![..2 * n, ..2 * n]), halfway.view_mut(), scratch);
        self.whole.apply(halfway.t(), spectrum.view_mut().reversed_axes(), scratch);

        let index = filter.gain_index();
        let (re, im) = slab.split_at_mut(4 * p * p);
        for (block, (re, im)) in re.chunks_mut(p * p).zip(im.chunks_mut(p * p)).enumerate() {
            let rows = &self.outputs[block / 2 * p..];
            let columns = &self.outputs[block % 2 * p..];
            for (y, z) in ndarray::indices((p, p)) {
                Complex { re: re[index(y, z)], im: im[index(y, z)] } =
                    spectrum[[rows[y], columns[z]]];
            }
        }
    }

    /// Transforms `2p` columns, whose rows are by turns the real and the imaginary parts of a lag.
    fn across_slabs(&self, mut columns: ArrayViewMut2<'_, T>, scratch: &mut [T]) {
        let ([mut lags, mut spectrum], scratch) = self.split([self.n, 2 * self.p], scratch);
        for (lag, row) in lags.outer_iter_mut().enumerate() {
            // The half d₀ < 0 adds the conjugate: twice the real part, with d₀ = 0 counted once.
            let scale = T::of(if lag == 0 { 1.0 } else { 2.0 } / (2.0 * self.p as f64).powi(3));
            Zip::from(row)
                .and(columns.row(2 * lag))
                .and(columns.row(2 * lag + 1))
                .for_each(|value, &re, &im| *value = Complex::new(re, im) * scale);
        }
        self.half.apply(lags.t(), spectrum.view_mut().reversed_axes(), scratch);
        for (mut row, &output) in columns.outer_iter_mut().zip(&self.outputs) {
            row.zip_mut_with(&spectrum.row(output), |gain, value| *gain = value.re);
        }
    }
}
