//! The frequencies at which a slice and its projections meet.
//!
//! The spectrum of a projection is that of the slice along a *ray* through the origin. Each ray is
//! sampled where it crosses the concentric squares of the pseudo-polar grid: at `2πk/m` along the
//! axis of the slice that it follows more nearly, its *sector*. Its slope is free.

use std::f64::consts::{PI, TAU};

use ppft3d_primitives::arrays::pitch;

use crate::geometry::Setup;

pub(crate) struct Ray {
    /// The frequency for a radius of 1, along axes 0 and 1 of the slice.
    pub(crate) direction: [f64; 2],
    pub(crate) sector: usize,
    /// The radius of sample 1. Its sign is such that `k` rises along the sector's axis.
    pub(crate) step: f64,
    /// The samples from `k = 0` up to the radius π.
    pub(crate) len: usize,
}

impl Ray {
    fn new(angle: f64, m: usize) -> Self {
        let (sin, cos) = angle.sin_cos();
        let direction = [-sin, cos];
        let sector = usize::from(cos.abs() >= sin.abs());
        let step = TAU / m as f64 / direction[sector];
        Self { direction, sector, step, len: (PI / step.abs() + 0.5 - 1e-9).ceil() as usize }
    }

    pub(crate) fn slope(&self) -> f64 {
        self.direction[1 - self.sector] / self.direction[self.sector]
    }

    /// The weight of a sample and its mirror image in the inverse transform of a projection.
    pub(crate) fn quadrature(&self, k: usize) -> f64 {
        let step = self.step.abs();
        let below_pi = (PI / step + 0.5 - k as f64).min(1.0);
        step / TAU * if k == 0 { 1.0 } else { 2.0 * below_pi }
    }
}

pub(crate) struct Rays {
    pub(crate) m: usize,
    pub(crate) rays: Vec<Ray>,
}

impl Rays {
    pub(crate) fn new(angles: &[f64], m: usize) -> Self {
        Self { m, rays: angles.iter().map(|&angle| Ray::new(angle, m)).collect() }
    }

    /// Sampling a ray makes its projection periodic. This chooses an odd `m` for which no copy of
    /// the slice's shadow comes within `reach` of the axis.
    pub(crate) fn without_overlap(setup: &Setup, reach: impl Fn(usize) -> f64) -> Self {
        let needed = |view: usize| {
            let (sin, cos) = setup.angles[view].sin_cos();
            (reach(view) + setup.shadow(view)) / sin.abs().max(cos.abs())
        };
        let least = setup.shape[0] + setup.shape[1];
        let m = (0..setup.views()).map(needed).fold(least as f64, f64::max);
        Self::new(&setup.angles, (m - 1e-6).ceil() as usize | 1)
    }

    /// The distance between rays in an array `[view, k]` of complex values.
    pub(crate) fn pitch(&self) -> usize {
        pitch::<[f32; 2]>(self.m / 2 + 1)
    }

    /// The length of that array.
    pub(crate) fn array_len(&self) -> usize {
        (self.rays.len() * self.pitch()).next_multiple_of(32)
    }
}
