//! The weights `W`, the target `AᴴW y`, and the default `λ`, which follows from the target.

use std::f64::consts::TAU;

use ndarray::{ArrayView3, Axis};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;
use ppft3d_primitives::memory::Aligned;
use rayon::prelude::*;

use crate::Result;
use crate::angles::{Share, shares};
use crate::field::Field;
use crate::geometry::Setup;
use crate::gridding::{Fill, Gridder, Radii};
use crate::statistics::unit;

/// The widest gap that a sample stands for, in units of what the slice resolves across its line.
const WIDEST_GAP: f64 = 0.65;
/// The radius from which the weights no longer grow. Beyond it they are white, as the noise is.
const RAMP_END: f64 = 0.5;
/// The default `λ`, for each unit of the target's noise and of its scale. The scale stands for what
/// pixels cannot model. All four figures are the best on average over eighteen simulated and measured
/// scans, and the error changes little within a factor of 1.5 of them.
const NOISE_WEIGHT: f64 = 0.8;
const SCALE_WEIGHT: f64 = 0.012;

/// No periodic copy of the slice's shadow may fall on the detector, or on that shadow.
pub(super) fn radii(setup: &Setup) -> Radii {
    let needed = |view| setup.shadow(view) + setup.reach(view).max(setup.shadow(view));
    let widest = (0..setup.views()).map(needed).fold(setup.columns as f64, f64::max);
    Radii::with_period_of(widest)
}

pub(super) struct Weights {
    pub(super) radii: Radii,
    /// For each view, its share and the most that a sample stands for across its line.
    views: Vec<(Share, f64)>,
}

impl Weights {
    pub(super) fn new(setup: &Setup) -> Self {
        let widest = |angle: &f64| {
            let (sin, cos) = angle.sin_cos();
            let chord = (setup.shape[0] as f64 / cos.abs()).min(setup.shape[1] as f64 / sin.abs());
            WIDEST_GAP / chord
        };
        let views = shares(&setup.angles).into_iter().zip(setup.angles.iter().map(widest));
        Self { radii: radii(setup), views: views.collect() }
    }

    /// The weight in `W` of the sample `k` of a view, less the quadrature along its line.
    ///
    /// A sample stands for the gap to the neighbouring lines, as in filtered back-projection, but for
    /// no more than the slice can resolve. That keeps the largest eigenvalue of `AᴴWA` near 1 however
    /// few the views, so few iterations suffice.
    pub(super) fn at(&self, view: usize, k: usize) -> f64 {
        let (share, widest) = self.views[view];
        let radius = self.radii.radius(k).max(self.radii.radius(1) / 4.0).min(RAMP_END);
        (radius * share.width / TAU).min(widest) / share.views as f64
    }
}

pub(crate) struct Target<T> {
    pub(super) shape: [usize; 2],
    /// `AᴴW`
    pub(super) gridder: Gridder<T>,
    pub(super) scratch_len: usize,
    /// The standard deviation of the target for white noise of deviation 1 on the detector.
    noise_gain: f64,
}

impl<T: Real> Target<T> {
    pub(crate) fn new(setup: &Setup) -> Result<Self> {
        let weights = Weights::new(setup);
        let radii = weights.radii;
        let gridder = Gridder::new(setup, radii, &|view, k| weights.at(view, k))?;
        let variance = |view| {
            (0..radii.count())
                .map(|k| radii.quadrature(k) * weights.at(view, k).powi(2))
                .sum::<f64>()
        };
        let noise_gain = (0..setup.views()).map(variance).sum::<f64>().sqrt();
        Ok(Self {
            shape: setup.shape,
            gridder,
            scratch_len: Gridder::<T>::sizes(setup, radii).1,
            noise_gain,
        })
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
        let of_row = |row| self.moments(&field.lines(sample.index_axis(Axis(1), row), unit)?);
        let moments: Vec<[f64; 2]> =
            (0..sample.dim().1).into_par_iter().map(of_row).collect::<Result<_>>()?;
        let [squares, cubes] =
            [0, 1].map(|power| moments.iter().map(|moments| moments[power]).sum::<f64>());
        let scale = if squares > 0.0 { cubes / squares * unit.widen() } else { 0.0 };
        let noise = noise * field.noise_factor() * self.noise_gain;
        Ok((NOISE_WEIGHT * noise).hypot(SCALE_WEIGHT * scale))
    }

    /// `Σ b²` and `Σ |b|³` for the target of one sinogram.
    fn moments(&self, fill: &Fill<'_, T>) -> Result<[f64; 2]> {
        let mut target = zeros::<T, _>(self.shape)?;
        let mut scratch = Aligned::zeros(self.scratch_len)?;
        self.gridder.run(fill, target.view_mut(), &mut scratch)?;
        Ok(target.fold([0.0; 2], |[squares, cubes], value| {
            let size = value.widen().abs();
            [squares + size * size, cubes + size * size * size]
        }))
    }
}
