//! Projection by the Fourier slice theorem: the slice's spectrum on the rays, then an inverse
//! transform along each ray. Nothing is interpolated, in angle or on the detector.

mod rays;
mod sectors;

use ndarray::{ArrayView2, ArrayViewMut2};
use nufft1d::{Angle, Nufft, Sign};
use num_complex::Complex;
use ppft3d_primitives::memory::{self, as_complex};
use ppft3d_primitives::{Real, Scalar};
use rayon::prelude::*;

use crate::Result;
use crate::geometry::Setup;
use rays::Ray;
pub(crate) use rays::Rays;
use sectors::Sectors;

/// The map from one slice to its sinogram `[view, column]`.
pub(crate) struct Transform<T> {
    sectors: Sectors<T>,
    /// For each view, between its ray and the detector.
    detector: Vec<Nufft<T>>,
    /// `[view, k]`: the quadrature, and the phase that puts the origin on the axis.
    factors: Vec<Complex<T>>,
    ray_pitch: usize,
}

impl<T: Real> Transform<T> {
    pub(crate) fn new(setup: &Setup, rays: &Rays) -> Result<Self> {
        memory::probe::<u8>(
            Self::plan_bytes(rays) + Self::scratch_len_for(setup, rays) * size_of::<T>(),
        )?;
        let mut factors = memory::zeros(rays.array_len())?;
        factors.par_chunks_mut(rays.pitch()).zip(&rays.rays).enumerate().for_each(
            |(view, (factors, ray))| {
                let turn = turn_per_sample(setup, view, ray);
                let once = turn.cis();
                let mut phase = Complex::ONE;
                for (k, factor) in factors[..ray.len].iter_mut().enumerate() {
                    // Starting afresh now and then keeps the recurrence within a few roundings.
                    phase = if k % 16 == 0 { (turn * k as i64).cis() } else { phase * once };
                    *factor = Complex::from_c64(phase * ray.quadrature(k));
                }
            },
        );
        let radii = |view: usize| {
            let step = Angle::from_radians(rays.rays[view].step).expect("the step is finite");
            (0..rays.rays[view].len as i64).map(|k| step * k).collect()
        };
        Ok(Self {
            sectors: Sectors::new(rays, setup.shape)?,
            detector: nufft_family(setup.views(), setup.columns, &radii)?,
            factors,
            ray_pitch: rays.pitch(),
        })
    }

    /// Each sample has a factor, and a place and an offset in two NUFFTs.
    pub(crate) fn plan_bytes(rays: &Rays) -> usize {
        let plans = rays.rays.len() + rays.m;
        rays.array_len() * (4 * size_of::<T>() + 16) + plans * 400 * size_of::<T>()
    }

    pub(crate) fn scratch_len_for(setup: &Setup, rays: &Rays) -> usize {
        2 * rays.array_len() + Sectors::<T>::scratch_len_for(rays, setup.shape)
    }

    pub(crate) fn views(&self) -> usize {
        self.detector.len()
    }

    pub(crate) fn scratch_len(&self) -> usize {
        2 * self.factors.len() + self.sectors.scratch_len()
    }

    pub(crate) fn project(
        &self,
        slice: ArrayView2<'_, T>,
        mut sinogram: ArrayViewMut2<'_, T>,
        scratch: &mut [T],
    ) -> Result<()> {
        let (samples, scratch) = scratch.split_at_mut(2 * self.factors.len());
        let samples = as_complex(samples);
        self.sectors.forward(slice, samples, scratch)?;
        let mut workspace = nufft1d::Workspace::new();
        let mut line = vec![Complex::default(); sinogram.ncols()];
        for (view, mut row) in sinogram.rows_mut().into_iter().enumerate() {
            let (plan, ray, factors) = self.view(view, samples);
            ray.iter_mut().zip(factors).for_each(|(sample, factor)| *sample *= *factor);
            plan.type1_into(Sign::Plus, ray, &mut line, &mut workspace)?;
            row.iter_mut().zip(&line).for_each(|(pixel, value)| *pixel = value.re);
        }
        Ok(())
    }

    /// The adjoint of [`Self::project`]. `fill` writes each view's projection into a line.
    pub(crate) fn back_project(
        &self,
        fill: &mut dyn FnMut(usize, &mut [T]),
        slice: ArrayViewMut2<'_, T>,
        scratch: &mut [T],
    ) -> Result<()> {
        let (samples, scratch) = scratch.split_at_mut(2 * self.factors.len());
        let samples = as_complex(samples);
        let mut workspace = nufft1d::Workspace::new();
        let mut row = vec![T::zero(); self.detector[0].modes()];
        let mut line = vec![Complex::default(); row.len()];
        for view in 0..self.detector.len() {
            fill(view, &mut row);
            line.iter_mut().zip(&row).for_each(|(value, &pixel)| *value = pixel.into());
            let (plan, ray, factors) = self.view(view, samples);
            plan.type2_into(Sign::Minus, &line, ray, &mut workspace)?;
            ray.iter_mut().zip(factors).for_each(|(sample, factor)| *sample *= factor.conj());
        }
        self.sectors.adjoint(samples, slice, scratch)
    }

    /// The plan, the samples and the factors of one view.
    fn view<'a>(
        &self,
        view: usize,
        samples: &'a mut [Complex<T>],
    ) -> (&Nufft<T>, &'a mut [Complex<T>], &[Complex<T>]) {
        let plan = &self.detector[view];
        let place = view * self.ray_pitch..view * self.ray_pitch + plan.points();
        (plan, &mut samples[place.clone()], &self.factors[place])
    }
}

/// Both transforms count from the index `⌊len/2⌋`. This phase, for each step in `k`, moves those
/// origins to the middle of the slice and to the axis on the detector.
fn turn_per_sample(setup: &Setup, view: usize, ray: &Ray) -> Angle {
    let off_middle = |axis: usize| {
        if setup.shape[axis].is_multiple_of(2) { ray.direction[axis] / 2.0 } else { 0.0 }
    };
    let shift = (setup.columns / 2) as f64 - setup.centers[view] - off_middle(0) - off_middle(1);
    Angle::from_radians(ray.step * shift).expect("the center is finite")
}

/// Plans for `count` sets of points with the same modes.
fn nufft_family<T: Real>(
    count: usize,
    modes: usize,
    points: &(dyn Fn(usize) -> Vec<Angle> + Sync),
) -> Result<Vec<Nufft<T>>> {
    // With this many points the first plan has an FFT for the others to share.
    let first = Nufft::new(&[Angle::default(); 64], modes, Nufft::<T>::finest_tolerance())?;
    (0..count).into_par_iter().map(|index| Ok(first.with_points(&points(index))?)).collect()
}
