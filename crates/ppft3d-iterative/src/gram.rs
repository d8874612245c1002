//! The Gram operator `AᴴWA`, as a convolution by FFTs of side `2p ≥ 2n`.
//!
//! The padded volume is never formed. Along axis 0 the even and the odd frequencies are two FFTs of
//! length `p`, done one after the other, and each slab is padded and convolved on its own.

use std::num::NonZeroU64;

use ndarray::{Array3, ArrayView3, ArrayViewMut2, ArrayViewMut3, AsArray, Axis, Ix3, aview1};
use num_complex::Complex;
use ppft3d_fft_plans::FftPair;
use ppft3d_forward::Forward;
use ppft3d_kernels::{padded_matrix, pitch};
use ppft3d_primitives::memory::as_complex;
use ppft3d_primitives::{Angle, Real, Scalar};
use ppft3d_runtime::buffers::buffer_bytes;
use ppft3d_runtime::buffers::per_thread;
use ppft3d_runtime::check_shape;
use ppft3d_runtime::scheduler::Monitor;
use ppgrid::zeros;
use ppgrid::{Grid, Result, Stage, Workspace};

use crate::Weights;
use crate::spectrum::Spectrum;
use crate::tile::{self, TILE};

/// The operator `x ↦ AᴴW A x` on volumes of `V`, for solvers of your own. It is Hermitian and
/// positive semidefinite. For a real `V` it is the real part of that.
///
/// Its kernel is computed exactly, so it agrees with the adjoint of the weighted forward transform
/// to rounding, at a fraction of the cost.
pub struct Gram<V: Scalar> {
    grid: Grid,
    spectrum: Spectrum<V::Real>,
    /// Of the lengths `p` and `2p`.
    short: FftPair<Complex<V::Real>>,
    long: FftPair<Complex<V::Real>>,
    /// `exp(-2πi x / 2p)`, which turns the even frequencies into the odd ones.
    twiddles: Vec<Complex<V::Real>>,
}

/// Half the side of the cyclic grid.
pub(crate) fn half_period(grid: Grid) -> usize {
    2 * ppft3d_primitives::smooth_length(grid.n() / 2)
}

impl<V: Scalar> Gram<V> {
    /// Computes the kernel. Weights other than the density cost four adjoint transforms, and their
    /// spectrum takes the memory of four complex volumes.
    pub fn new(grid: Grid, weights: Weights<'_, V::Real>) -> Result<Self> {
        Self::observed(&Forward::new(grid)?, weights, &mut Workspace::new())
    }

    pub(crate) fn observed(
        forward: &Forward<V::Real>,
        weights: Weights<'_, V::Real>,
        workspace: &mut Workspace,
    ) -> Result<Self> {
        let grid = forward.grid();
        let p = half_period(forward.grid());
        weights.check(grid)?;
        ppft3d_primitives::memory::probe::<V>(2 * p.pow(3))?;
        let short = FftPair::new(p);
        let long = FftPair::new(2 * p);
        let spectrum = match weights {
            Weights::Density => Spectrum::of_density(grid, p)?,
            _ => Spectrum::of_weights(forward, weights, !V::IS_COMPLEX, &long, workspace)?,
        };
        let turn = NonZeroU64::new(2 * p as u64).expect("p is positive");
        let twiddles = (0..grid.n() as i64)
            .map(|x| Complex::from_c64(Angle::from_turns(-x, turn).cis()))
            .collect();
        Ok(Self { grid, spectrum, short, long, twiddles })
    }

    /// The grid that the operator is for.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// The operator applied to `volume`.
    pub fn apply<'a>(&self, volume: impl AsArray<'a, V, Ix3>) -> Result<Array3<V>> {
        let mut image = zeros([self.grid.n(); 3])?;
        self.apply_into(volume, &mut image, &mut Workspace::new())?;
        Ok(image)
    }

    /// As [`apply`](Self::apply), into `image`.
    pub fn apply_into<'a, 'b>(
        &self,
        volume: impl AsArray<'a, V, Ix3>,
        image: impl Into<ArrayViewMut3<'b, V>>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let (volume, image) = (volume.into(), image.into());
        check_shape("volume", &[self.grid.n(); 3], volume.shape())?;
        check_shape("image", &[self.grid.n(); 3], image.shape())?;
        let ([slabs, scratch], mut monitor) =
            Monitor::begin(workspace, Stage::Iterations, 1.0, self.buffer_lens())?;
        Ok(self.convolve(volume, image, slabs, scratch, &mut monitor, 1.0)?)
    }

    /// The slabs that one pass keeps. For a real volume the others are their mirror images.
    fn slab_count(p: usize, pass: usize) -> usize {
        if V::IS_COMPLEX { p } else { p / 2 + 1 - pass }
    }

    fn slabs_len(grid: Grid) -> usize {
        2 * Self::slab_count(half_period(grid), 0) * pitch::<Complex<V::Real>>(grid.n().pow(2))
    }

    fn rows_len(grid: Grid) -> usize {
        2 * grid.n() * pitch::<Complex<V::Real>>(2 * half_period(grid))
    }

    pub(crate) fn buffer_lens(&self) -> [usize; 2] {
        let ffts = tile::scratch_len(&self.long).max(tile::scratch_len(&self.short));
        [Self::slabs_len(self.grid), per_thread(Self::rows_len(self.grid) + ffts)]
    }

    /// About the bytes of the spectrum and of the buffers.
    pub(crate) fn memory(grid: Grid, density: bool) -> usize {
        let p = half_period(grid);
        let spectrum = if density { (p + 1).pow(3) } else { 8 * p.pow(3) };
        buffer_bytes::<V::Real>(&[
            spectrum,
            Self::slabs_len(grid),
            per_thread(Self::rows_len(grid)),
        ])
    }

    pub(crate) fn convolve(
        &self,
        volume: ArrayView3<'_, V>,
        mut image: ArrayViewMut3<'_, V>,
        slabs: &mut [V::Real],
        scratch: &mut [V::Real],
        monitor: &mut Monitor<'_>,
        cost: f64,
    ) -> ppft3d_runtime::Result<()> {
        let n = self.grid.n();
        let p = self.short.signal_len();
        for pass in 0..2 {
            let count = Self::slab_count(p, pass);
            let slabs = &mut as_complex(slabs)[..count * pitch::<Complex<V::Real>>(n * n)];
            let shape = ndarray::ShapeBuilder::strides((count, n, n), (slabs.len() / count, n, 1));
            let mut slabs =
                ArrayViewMut3::from_shape(shape, slabs).expect("the pitch holds a slab");
            let twiddle =
                |x: usize| if pass == 0 { V::Real::of(1.0).into() } else { self.twiddles[x] };

            let tasks = volume.axis_iter(Axis(1)).zip(slabs.axis_iter_mut(Axis(1)));
            monitor.for_each(cost / 12.0, tasks, scratch, |(voxels, mut spectra), scratch| {
                let (mut tile, inner) = tile::split(&self.short, scratch);
                for (voxels, spectra) in voxels
                    .axis_chunks_iter(Axis(1), TILE)
                    .zip(spectra.axis_chunks_iter_mut(Axis(1), TILE))
                {
                    let lines = tile.gather(voxels, |x, voxel| voxel.to_complex() * twiddle(x));
                    self.short.forward_in_place(lines, inner);
                    tile.scatter(spectra, |_, entry, value| *entry = value);
                }
            })?;
            monitor.for_each(
                cost / 3.0,
                slabs.outer_iter_mut().enumerate(),
                scratch,
                |(index, slab), scratch| {
                    self.convolve_slab(2 * index + pass, slab, scratch);
                },
            )?;

            let copies = |index: usize| {
                let has_mirror = !V::IS_COMPLEX && !(2 * index + pass).is_multiple_of(p);
                V::Real::of(if has_mirror { 2.0 } else { 1.0 })
            };
            let tasks = slabs.axis_iter(Axis(1)).zip(image.axis_iter_mut(Axis(1)));
            monitor.for_each(cost / 12.0, tasks, scratch, |(spectra, mut voxels), scratch| {
                let (mut tile, inner) = tile::split(&self.short, scratch);
                for (spectra, voxels) in spectra
                    .axis_chunks_iter(Axis(1), TILE)
                    .zip(voxels.axis_chunks_iter_mut(Axis(1), TILE))
                {
                    self.short.inverse_in_place(
                        tile.gather(spectra, |index, value| value * copies(index)),
                        inner,
                    );
                    tile.scatter(voxels, |x, voxel, value| {
                        let share = V::from_complex(value * twiddle(x).conj());
                        *voxel = if pass == 0 { share } else { *voxel + share };
                    });
                }
            })?;
        }
        Ok(())
    }

    /// The 2D convolution of the slab at the frequency `f0`.
    fn convolve_slab(
        &self,
        f0: usize,
        mut slab: ArrayViewMut2<'_, Complex<V::Real>>,
        scratch: &mut [V::Real],
    ) {
        let n = self.grid.n();
        let side = self.long.signal_len();
        let (rows, scratch) = scratch.split_at_mut(Self::rows_len(self.grid));
        let (mut tile, inner) = tile::split(&self.long, scratch);
        let pitch = pitch::<Complex<V::Real>>(side);

        for (row, values) in as_complex(rows).chunks_mut(pitch).zip(slab.rows()) {
            ndarray::aview_mut1(&mut row[..n]).assign(&values);
            row[n..side].fill(Complex::default());
            self.long.forward_in_place(&mut row[..side], inner);
        }
        let mut spectra = padded_matrix(as_complex(rows), n, side);
        for (index, columns) in spectra.axis_chunks_iter_mut(Axis(1), TILE).enumerate() {
            for (f2, line) in
                (index * TILE..).zip(tile.gather(columns.view(), |_, value| value).chunks_mut(side))
            {
                self.long.forward_in_place(line, inner);
                self.spectrum.filter(f0, f2, line);
                self.long.inverse_in_place(line, inner);
            }
            tile.scatter(columns, |_, entry, value| *entry = value);
        }
        for (row, mut values) in as_complex(rows).chunks_mut(pitch).zip(slab.rows_mut()) {
            self.long.inverse_in_place(&mut row[..side], inner);
            values.assign(&aview1(&row[..n]));
        }
    }
}

impl<V: Scalar> std::fmt::Debug for Gram<V> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Gram").field("grid", &self.grid).finish_non_exhaustive()
    }
}
