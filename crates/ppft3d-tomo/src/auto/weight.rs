//! The weight of the total variation under which most of the views best predict the others.
//!
//! Unlike the default, it does not take the noise to be white.

use std::f64::consts::{PI, TAU};

use ndarray::{Array3, Axis};
use num_complex::Complex;
use ppft3d_fft_plans::FftPair;
use ppft3d_primitives::{Real, smooth_length};
use ppft3d_runtime::Workspace;

use crate::reconstructor::Outline;
use crate::survey::views_but;
use crate::{Job, Method, Reconstructor, Result};

/// One view in so many is left out.
const ONE_IN: usize = 5;
/// The weight is sought within so many doublings or halvings of the default.
const MOST_STEPS: i32 = 5;

pub(super) fn by_views_left_out<T: Real>(job: &Job<'_, T>) -> Result<f64> {
    let survey = job.survey()?;
    let geometry = job.binned_geometry(&survey)?;
    let views = geometry.angles.len();
    if views < 3 * ONE_IN || survey.weight == 0.0 {
        return Ok(survey.weight);
    }
    let mut order: Vec<usize> = (0..views).collect();
    order.sort_by(|&a, &b| {
        geometry.angles[a].rem_euclid(PI).total_cmp(&geometry.angles[b].rem_euclid(PI))
    });
    let mut left_out = Vec::from_iter(order[2..views - 1].iter().copied().step_by(ONE_IN));
    left_out.sort_unstable();
    let kept = views_but(&left_out, views)?;

    let mut rows = vec![survey.rows[survey.rows.len() / 3], survey.rows[2 * survey.rows.len() / 3]];
    rows.dedup();
    let mut sample = job.sample(&rows, &survey)?;
    if let Some(rings) = job.rings(&survey)? {
        rings.remove(sample.view_mut())?;
    }
    let [given, wanted] = [&kept, &left_out].map(|views| sample.select(Axis(0), views));

    let outline = Outline::new(geometry.of_views(&kept), Method::Tv, survey.widening())?;
    let mut plan = Reconstructor::with_weight(outline, &job.options, survey.weight)?;
    let projector = plan.projector(&geometry.of_views(&left_out))?;
    let mut workspace = Workspace::new();
    let doublings = lowest(|doublings| {
        plan.weight = survey.weight * f64::from(doublings).exp2();
        Ok(size(plan.explain(&projector, given.view(), &mut workspace)? - &wanted))
    })?;
    Ok(survey.weight * doublings.exp2())
}

/// Walks downhill from 0 in whole steps, and ends at the vertex of a parabola through the last three.
fn lowest(mut cost: impl FnMut(i32) -> Result<f64>) -> Result<f64> {
    let mut at: i32 = 0;
    let mut costs = [cost(-1)?, cost(0)?, cost(1)?];
    loop {
        let [below, here, above] = costs;
        if here <= below.min(above) {
            let curvature = below - 2.0 * here + above;
            return Ok(f64::from(at)
                + if curvature > 0.0 { (below - above) / (2.0 * curvature) } else { 0.0 });
        }
        at += if above < below { 1 } else { -1 };
        if at.abs() == MOST_STEPS {
            return Ok(at.into());
        }
        costs =
            if above < below { [here, above, cost(at + 1)?] } else { [cost(at - 1)?, below, here] };
    }
}

/// The size of a miss of projections, with their spectra weighted by the ramp as a slice weights
/// them. The ramp stops rising where the weights of the iterations do.
fn size<T: Real>(misses: Array3<T>) -> f64 {
    let unit = crate::statistics::unit(misses.view()).widen();
    let fft = FftPair::<f64>::new(2 * smooth_length(misses.dim().2));
    let mut spectrum = vec![Complex::default(); fft.bins()];
    let mut scratch = vec![Complex::default(); fft.scratch_len()];
    let mut total = 0.0;
    for line in misses.rows() {
        let mut signal: Vec<f64> = line.iter().map(|miss| miss.widen() / unit).collect();
        signal.resize(fft.signal_len(), 0.0);
        fft.forward(&mut signal, &mut spectrum, &mut scratch);
        let ramp = |bin: usize| (TAU * bin as f64 / fft.signal_len() as f64).min(0.5);
        total += spectrum
            .iter()
            .enumerate()
            .map(|(bin, value)| ramp(bin) * value.norm_sqr())
            .sum::<f64>();
    }
    total.sqrt() * unit
}
