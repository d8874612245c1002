//! The weights `W`, the target `AᴴW y`, and the default `λ`, which follows from the target.

use std::f64::consts::TAU;

use ndarray::{ArrayView3, Axis};
use ppft3d_primitives::Real;
use ppft3d_primitives::memory::Aligned;
use ppft3d_runtime::buffers::zeros;
use rayon::prelude::*;

use crate::Result;
use crate::angles::{Share, shares};
use crate::field::Field;
use crate::fourier::{Ray, Rays, Transform};
use crate::geometry::Setup;
use crate::statistics::unit;

/// The widest gap that a sample stands for, in units of what the slice resolves across its ray.
const WIDEST_GAP: f64 = 0.65;
/// The radius from which the weights no longer grow. Beyond it they are white, as the noise is.
const RAMP_END: f64 = 0.5;
/// The default `λ`, for each unit of the target's noise and of its scale. The scale stands for what
/// pixels cannot model. All four figures are the best on average over eighteen simulated and measured
/// scans, and the error changes little within a factor of 1.5 of them.
const NOISE_WEIGHT: f64 = 0.8;
const SCALE_WEIGHT: f64 = 0.012;

pub(super) fn rays(setup: &Setup) -> Rays {
    Rays::without_overlap(setup, |view| setup.reach(view))
}

pub(super) struct Weights {
    pub(super) rays: Rays,
    shares: Vec<Share>,
    shape: [usize; 2],
}

impl Weights {
    pub(super) fn new(setup: &Setup) -> Self {
        Self { rays: rays(setup), shares: shares(&setup.angles), shape: setup.shape }
    }

    /// The weight in `W` of the sample `k` of a view, less the quadrature along the ray.
    ///
    /// A sample stands for the gap to the neighbouring rays, as in filtered back-projection, but for
    /// no more than the slice can resolve. That keeps the largest eigenvalue of `AᴴWA` near 1 however
    /// few the views, so few iterations suffice.
    pub(super) fn at(&self, view: usize, k: usize) -> f64 {
        let (ray, share) = (&self.rays.rays[view], self.shares[view]);
        let radius = ray.radius(k).max(ray.radius(1) / 4.0).min(RAMP_END);
        let chord = (self.shape[0] as f64 / ray.direction[1].abs())
            .min(self.shape[1] as f64 / ray.direction[0].abs());
        (radius * share.width / TAU).min(WIDEST_GAP / chord) / share.views as f64
    }
}

pub(crate) struct Target<T> {
    pub(super) shape: [usize; 2],
    /// Its adjoint is `AᴴW`.
    pub(super) transform: Transform<T>,
    /// The standard deviation of the target for white noise of deviation 1 on the detector.
    noise_gain: f64,
}

impl<T: Real> Target<T> {
    pub(crate) fn new(setup: &Setup) -> Result<Self> {
        let weights = Weights::new(setup);
        let transform = Transform::new(setup, &weights.rays, &|view, k| weights.at(view, k))?;
        let variance = |(view, ray): (usize, &Ray)| {
            (0..ray.len).map(|k| ray.quadrature(k) * weights.at(view, k).powi(2)).sum::<f64>()
        };
        let noise_gain = weights.rays.rays.iter().enumerate().map(variance).sum::<f64>().sqrt();
        Ok(Self { shape: setup.shape, transform, noise_gain })
    }

    /// `λ` for a scan with this sample of rows, and this noise on the detector.
    ///
    /// The scale is `Σ |b|³ / Σ b²` over the targets `b`: a typical value that does not depend on how
    /// much of a slice is empty.
    pub(crate) fn default_weight(
        &self,
        field: &Field,
        sample: ArrayView3<'_, T>,
        noise: f64,
    ) -> Result<f64> {
        let unit = unit(sample);
        let of_row = |row| self.moments(&mut field.lines(sample.index_axis(Axis(1), row), unit)?);
        let moments: Vec<[f64; 2]> =
            (0..sample.dim().1).into_par_iter().map(of_row).collect::<Result<_>>()?;
        let [squares, cubes] =
            [0, 1].map(|power| moments.iter().map(|moments| moments[power]).sum::<f64>());
        let scale = if squares > 0.0 { cubes / squares * unit.widen() } else { 0.0 };
        let noise = noise * field.noise_factor() * self.noise_gain;
        Ok((NOISE_WEIGHT * noise).hypot(SCALE_WEIGHT * scale))
    }

    /// `Σ b²` and `Σ |b|³` for the target of one sinogram.
    fn moments(&self, fill: &mut dyn FnMut(usize, &mut [T])) -> Result<[f64; 2]> {
        let mut target = zeros::<T, _>(self.shape)?;
        let mut scratch = Aligned::zeros(self.transform.scratch_len())?;
        self.transform.back_project(fill, target.view_mut(), &mut scratch)?;
        Ok(target.fold([0.0; 2], |[squares, cubes], value| {
            let size = value.widen().abs();
            [squares + size * size, cubes + size * size * size]
        }))
    }
}
