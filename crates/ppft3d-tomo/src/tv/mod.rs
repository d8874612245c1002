//! Minimises `½ ‖A x − y‖²_W + λ TV(x)` over `x ≥ 0`, where `A` samples the slice's spectrum on
//! the rays and `y` holds the spectra of the projections.
//!
//! `AᴴWA` is a convolution, the same for every slice. So the data is touched once, for the target
//! `AᴴW y`, and an iteration costs the same however many views there are.

mod denoise;
mod fista;
mod gram;

use std::f64::consts::TAU;

use ndarray::{Array2, ArrayViewMut2};
use ppft3d_kernels::{ImageFilter, padded_matrix, pitch};
use ppft3d_primitives::Real;
use ppft3d_primitives::memory::Aligned;
use ppft3d_runtime::buffers::zeros;

use crate::angles::{Share, shares};
use crate::fourier::{Ray, Rays, Transform};
use crate::geometry::Scan;
use crate::truncation::Margin;
use crate::{Options, Result};
use denoise::Constraints;
use fista::Fista;

const ITERATIONS: usize = 50;
/// The widest gap that a sample stands for, in units of what the slice resolves across its ray.
const WIDEST_GAP: f64 = 0.65;
/// The radius from which the weights no longer grow. Beyond it they are white, as the noise is.
const RAMP_END: f64 = 0.5;
/// The default `λ`, for each unit of the target's noise and of its scale. The scale stands for what
/// pixels cannot model. All four figures are the best on average over eighteen simulated and measured
/// scans, and the error changes little within a factor of 1.5 of them.
const NOISE_WEIGHT: f64 = 0.8;
const SCALE_WEIGHT: f64 = 0.012;

pub(crate) struct Tv<T> {
    shape: [usize; 2],
    /// Its adjoint is `AᴴW`.
    transform: Transform<T>,
    fista: Fista<T>,
    /// The standard deviation of the target for white noise of deviation 1 on the detector.
    noise_gain: f64,
}

/// The weight in `W` of the sample `k` of a view, less the quadrature along the ray.
///
/// A sample stands for the gap to the neighbouring rays, as in filtered back-projection, but for no
/// more than the slice can resolve. That keeps the largest eigenvalue of `AᴴWA` near 1 however few
/// the views, so few iterations suffice.
fn sample_weight(shape: [usize; 2], ray: &Ray, share: Share, k: usize) -> f64 {
    let radius = ray.radius(k).max(ray.radius(1) / 4.0).min(RAMP_END);
    let chord =
        (shape[0] as f64 / ray.direction[1].abs()).min(shape[1] as f64 / ray.direction[0].abs());
    (radius * share.width / TAU).min(WIDEST_GAP / chord) / share.views as f64
}

fn rays(scan: &Scan) -> Rays {
    Rays::without_overlap(scan, |view| scan.reach(view))
}

impl<T: Real> Tv<T> {
    /// `scan` has been widened by `margin`.
    pub(crate) fn new(scan: &Scan, margin: Margin, options: &Options) -> Result<Self> {
        let rays = rays(scan);
        let shares = shares(&scan.angles);
        let weight =
            |view: usize, k: usize| sample_weight(scan.shape, &rays.rays[view], shares[view], k);
        let gram = gram::filter(&rays, scan.shape, &weight)?;
        let transform = Transform::new(scan, &rays, &weight)?;
        let variance = |(view, ray): (usize, &Ray)| {
            (0..ray.len).map(|k| ray.quadrature(k) * weight(view, k).powi(2)).sum::<f64>()
        };
        let support = options.support.as_ref().map(|support| widened(support, scan.shape, margin));
        let constraints = Constraints::new(
            scan.shape,
            support.as_ref().map(|support| support.view()),
            options.allow_negative,
        )?;
        Ok(Self {
            shape: scan.shape,
            transform,
            fista: Fista::new(gram, constraints, options.iterations.unwrap_or(ITERATIONS))?,
            noise_gain: rays.rays.iter().enumerate().map(variance).sum::<f64>().sqrt(),
        })
    }

    /// The bytes of a plan, and the length of its scratch.
    pub(crate) fn sizes(scan: &Scan) -> (usize, usize) {
        let rays = rays(scan);
        let image = image_len::<T>(scan.shape);
        let plan = Transform::<T>::plan_bytes(&rays)
            + (ImageFilter::<T>::plan_len(scan.shape) + image) * size_of::<T>();
        let working =
            Transform::<T>::scratch_len_for(scan, &rays).max(Fista::<T>::scratch_len(scan.shape));
        (plan, image + working)
    }

    /// The bytes that planning takes for a while.
    pub(crate) fn planning_bytes(scan: &Scan) -> usize {
        gram::planning_bytes::<T>(&rays(scan), scan.shape)
    }

    /// `λ` for a series with this noise on the detector, whose targets have this typical value.
    pub(crate) fn default_weight(&self, noise: f64, scale: f64) -> f64 {
        (NOISE_WEIGHT * noise * self.noise_gain).hypot(SCALE_WEIGHT * scale)
    }

    /// `Σ b²` and `Σ |b|³` for the target `b` of one sinogram. Their ratio is a typical value that
    /// does not depend on how much of the slice is empty.
    pub(crate) fn target_moments(&self, fill: &mut dyn FnMut(usize, &mut [T])) -> Result<[f64; 2]> {
        let mut target = zeros::<T, _>(self.shape)?;
        let mut scratch = Aligned::zeros(self.transform.scratch_len())?;
        self.transform.back_project(fill, target.view_mut(), &mut scratch)?;
        Ok(target.fold([0.0; 2], |[squares, cubes], value| {
            let size = value.widen().abs();
            [squares + size * size, cubes + size * size * size]
        }))
    }

    /// `fill` writes each view's projection into a line, and `beat` hears of each share of the work.
    pub(crate) fn run(
        &self,
        fill: &mut dyn FnMut(usize, &mut [T]),
        weight: f64,
        slice: &mut [T],
        scratch: &mut [T],
        beat: &dyn Fn(f64) -> Result<()>,
    ) -> Result<()> {
        let (target, scratch) = scratch.split_at_mut(image_len::<T>(self.shape));
        target.fill(T::zero());
        self.transform.back_project(fill, image(target, self.shape), scratch)?;
        self.fista.run(target, weight, slice, scratch, beat)
    }
}

/// The values in an image whose rows start on cache lines.
pub(crate) fn image_len<T>(shape: [usize; 2]) -> usize {
    shape[0] * pitch::<T>(shape[1])
}

/// The pixels of such an image.
pub(crate) fn image<T>(buffer: &mut [T], shape: [usize; 2]) -> ArrayViewMut2<'_, T> {
    padded_matrix(buffer, shape[0], shape[1])
}

/// The support on the widened slice: what it says at its border goes on outwards.
fn widened(support: &Array2<bool>, shape: [usize; 2], margin: Margin) -> Array2<bool> {
    Array2::from_shape_fn(shape, |(i, j)| {
        let i = i.saturating_sub(margin.thickness).min(support.nrows() - 1);
        support[[i, j.saturating_sub(margin.columns).min(support.ncols() - 1)]]
    })
}
