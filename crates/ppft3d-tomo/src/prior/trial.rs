//! Judges a prior by how well the slices of most of the views predict the others.

use std::f64::consts::{PI, TAU};

use ndarray::{Array3, ArrayView3, Axis, s};
use num_complex::Complex;
use ppft3d_fft_plans::FftPair;
use ppft3d_primitives::workspace::Workspace;
use ppft3d_primitives::{Real, smooth_length};

use super::Prior;
use crate::fourier::Transform;
use crate::reconstructor::Outline;
use crate::survey::views_but;
use crate::{Options, Reconstructor, Result};

/// One view in so many is left out.
const ONE_IN: usize = 5;
/// The radius from which the ramp no longer grows. Beyond it a miss is mostly the noise of those views.
const RAMP_END: f64 = 1.5;

pub(super) struct Trial<T: Real> {
    plan: Reconstructor<T>,
    given: Array3<T>,
    depth: usize,
    /// Onto the views that are left out.
    projector: Transform<T>,
    wanted: Array3<T>,
    workspace: Workspace,
}

impl<T: Real> Trial<T> {
    /// `None` if there are too few views to spare any.
    pub(super) fn new(
        outline: &Outline,
        options: &Options,
        sample: ArrayView3<'_, T>,
    ) -> Result<Option<Self>> {
        let angles = &outline.geometry().angles;
        let views = angles.len();
        if views < 3 * ONE_IN {
            return Ok(None);
        }
        let mut order: Vec<usize> = (0..views).collect();
        order.sort_by(|&a, &b| angles[a].rem_euclid(PI).total_cmp(&angles[b].rem_euclid(PI)));
        let mut left_out = Vec::from_iter(order[2..views - 1].iter().copied().step_by(ONE_IN));
        left_out.sort_unstable();
        let kept = views_but(&left_out, views)?;

        let [given, wanted] = [&kept, &left_out].map(|views| sample.select(Axis(0), views));
        let plan =
            Reconstructor::with_prior(outline.of_views(&kept)?, options, Prior::given(options))?;
        let projector = plan.projector(&outline.geometry().of_views(&left_out))?;
        let depth = outline.depth(sample.dim().1);
        Ok(Some(Self { plan, given, depth, projector, wanted, workspace: Workspace::new() }))
    }

    pub(super) fn miss(&mut self, prior: Prior) -> Result<f64> {
        self.plan.prior = prior;
        let model = self.plan.explain(
            &self.projector,
            self.given.view(),
            self.depth,
            &mut self.workspace,
        )?;
        // The outer slices of a stack lack the neighbours that they will have in the volume.
        let outer = self.depth / 4;
        Ok(size((model - &self.wanted).slice(s![.., outer..self.given.dim().1 - outer, ..])))
    }
}

/// The size of a miss of projections, with their spectra weighted by the ramp as a slice weights
/// them.
fn size<T: Real>(misses: ArrayView3<'_, T>) -> f64 {
    let unit = crate::statistics::unit(misses).widen();
    let fft = FftPair::<f64>::new(2 * smooth_length(misses.dim().2));
    let mut spectrum = vec![Complex::default(); fft.bins()];
    let mut scratch = vec![Complex::default(); fft.scratch_len()];
    let mut total = 0.0;
    for line in misses.rows() {
        let mut signal: Vec<f64> = line.iter().map(|miss| miss.widen() / unit).collect();
        signal.resize(fft.signal_len(), 0.0);
        fft.forward(&mut signal, &mut spectrum, &mut scratch);
        let ramp = |bin: usize| (TAU * bin as f64 / fft.signal_len() as f64).min(RAMP_END);
        total += spectrum
            .iter()
            .enumerate()
            .map(|(bin, value)| ramp(bin) * value.norm_sqr())
            .sum::<f64>();
    }
    total.sqrt() * unit
}
