//! The weights of the prior, and their choice by views that are left out.
//!
//! Unlike the default weight of `tv`, that choice does not take the noise to be white.

mod search;
mod trial;

use std::ops::RangeInclusive;

use ndarray::{ArrayView3, Axis};
use ppft3d_primitives::Real;

use crate::reconstructor::Outline;
use crate::{Job, Method, Options, Result, Survey};
use search::Ladder;
use trial::Trial;

/// With more, the recursions of its step would lose the digits of an `f32`.
pub(crate) const CURVATURES: RangeInclusive<f64> = 0.0..=1e4;
/// The neighbouring rows on which `mbir` tries its weights.
const STACK: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Prior {
    /// Of the total variation, in the units of the result.
    pub(crate) weight: f64,
    pub(crate) curvature: f64,
}

impl Prior {
    pub(crate) fn of_weight(weight: f64) -> Self {
        Self { weight, curvature: 0.0 }
    }

    /// With 0 for what the caller has not set.
    pub(crate) fn given(options: &Options) -> Self {
        Self { weight: options.weight.unwrap_or(0.0), curvature: options.curvature.unwrap_or(0.0) }
    }

    /// Whether the method has a weight that the caller has not set.
    pub(crate) fn is_open(options: &Options) -> bool {
        (options.method.iterates() && options.weight.is_none())
            || (options.method == Method::Mbir && options.curvature.is_none())
    }
}

/// The weight of `tv`, from two of the rows of the survey.
pub(crate) fn for_tv<T: Real>(job: &Job<'_, T>, survey: &Survey) -> Result<Prior> {
    let mut rows = vec![survey.rows[survey.rows.len() / 3], survey.rows[2 * survey.rows.len() / 3]];
    rows.dedup();
    let mut sample = job.sample(&rows, survey)?;
    job.remove_rings(&mut sample, survey)?;
    let ladders = [Ladder::new(survey.weight, 2.0, -5..=5), Ladder::fixed(0.0)];
    best(&job.outline(survey, Method::Tv)?, &job.options, sample.view(), ladders)
}

/// The weights of `mbir`, from the rows about the middle one of the survey. `usual` is the default
/// weight of `tv`.
pub(crate) fn for_mbir<T: Real>(job: &Job<'_, T>, survey: &Survey, usual: f64) -> Result<Prior> {
    let middle = survey.rows[survey.rows.len() / 2];
    let mut stack = job.block(&[middle], STACK / 2, survey)?.projections;
    if stack.dim().1 > STACK {
        stack.remove_index(Axis(1), STACK);
    }
    job.remove_rings(&mut stack, survey)?;
    of_stack(&job.outline(survey, Method::Mbir)?, &job.options, stack.view(), usual)
}

/// The weights of `mbir` that `options` leave open, for these neighbouring rows.
///
/// No view can tell of noise at the frequencies that no view measures, so on small dots they ask for
/// too little of both. That is why the ladders do not reach lower. `benches/peers/volumes.py` has the
/// scans on which the figures were chosen.
pub(crate) fn of_stack<T: Real>(
    outline: &Outline,
    options: &Options,
    stack: ArrayView3<'_, T>,
    usual: f64,
) -> Result<Prior> {
    let ladders = [
        options.weight.map_or(Ladder::new(usual / 2.0, 2.0, -2..=6), Ladder::fixed),
        options.curvature.map_or(Ladder::new(0.0016, 4.0, -1..=8), Ladder::fixed),
    ];
    best(outline, options, stack, ladders)
}

/// With too few views to spare any, it is where the ladders start.
fn best<T: Real>(
    outline: &Outline,
    options: &Options,
    sample: ArrayView3<'_, T>,
    ladders: [Ladder; 2],
) -> Result<Prior> {
    let [weight, curvature] = match Trial::new(outline, options, sample)? {
        Some(mut trial) => {
            search::lowest(&ladders, |[weight, curvature]| trial.miss(Prior { weight, curvature }))?
        }
        None => ladders.map(|ladder| ladder.at(0.0)),
    };
    Ok(Prior { weight, curvature })
}
