//! Refines the likely motions at less and less blur, and keeps those that still fit about as well as
//! the best.

use std::f64::consts::PI;

use rayon::prelude::*;

use crate::extent::Pair;
use crate::motion::{Motion, difference, length};
use crate::refine::{BLUR, Fit, Level};
use crate::{Result, search};

/// The least blur, in voxels. It is about that of the spline.
const FINEST: f64 = 0.6;
/// Motions that move the rim of the object by less than this share of its radius are the same.
const SAME: f64 = 0.1;
/// The best and its rivals, after the first level.
const MOST_KEPT: usize = 3;
/// Where the gradients correlate less than this, noise prevails, and less blur may do harm.
const NOISY: f64 = 0.5;
/// A fit is poor if they correlate less than this on the first level, where noise matters least. So is
/// one of objects that differ more than this in their width: a small one fits some lump of any other.
const POOR: f64 = 0.75;
const MOST_DISPARITY: f64 = 2.2;
/// Correlations that differ by less than this are tied, and the smaller turn wins.
const TIE: f64 = 1e-4;

pub(crate) struct Verdict {
    /// From positions in the fixed volume to those in the moving one.
    pub(crate) motion: Motion,
    /// Another that fits about as well.
    pub(crate) rival: Option<Motion>,
    pub(crate) is_poor: bool,
}

/// A motion that is not of the `usual_hand` wins only if it fits clearly better.
pub(crate) fn hold(pair: &Pair<'_>, starts: Vec<Motion>, usual_hand: f64) -> Result<Verdict> {
    let round = |blur: f64, starts: Vec<Motion>, is_rough: bool| -> Result<Vec<Fit>> {
        let level = Level::new(pair, blur)?;
        let fits: Vec<Fit> =
            starts.into_par_iter().map(|start| level.refine(start, is_rough)).collect();
        Ok(survivors(fits, pair.radius, usual_hand))
    };
    let (coarsest, finest) = (BLUR * search::spacing(pair), FINEST * pair.voxel);
    let mut fits = round(coarsest, starts, true)?;
    let is_poor = fits[0].of_gradients < POOR || pair.disparity > MOST_DISPARITY;

    let halvings = (coarsest / finest / 1.4).log2().max(0.0) as i32;
    for halving in (0..=halvings).rev() {
        let finer = round(
            finest * 2_f64.powi(halving),
            fits.iter().map(|fit| fit.motion).collect(),
            false,
        )?;
        let is_surer = finer[0].uncertainty < fits[0].uncertainty;
        if finer[0].of_gradients < NOISY && !is_surer {
            break;
        }
        fits = finer;
    }

    let rival = fits[1..].iter().find(|fit| is_close(fit, &fits[0], 1.0));
    let between_volumes = |fit: &Fit| {
        let from_centre = Motion::translation(pair.fixed.centre).inverse();
        from_centre.then(&fit.motion).then(&Motion::translation(pair.moving.centre))
    };
    Ok(Verdict { motion: between_volumes(&fits[0]), rival: rival.map(between_volumes), is_poor })
}

/// The best first, and then different motions that a finer level might prefer.
fn survivors(mut fits: Vec<Fit>, radius: f64, usual_hand: f64) -> Vec<Fit> {
    let miss = |fit: &Fit| {
        let for_hand =
            if fit.motion.hand() == usual_hand { 0.0 } else { margin(fit.of_values, 2.0 * TIE) };
        1.0 - fit.of_values + for_hand + TIE * fit.motion.angle() / PI
    };
    fits.sort_by(|a, b| miss(a).total_cmp(&miss(b)));
    let mut kept = vec![fits[0]];
    for fit in fits.iter().filter(|fit| is_close(fit, &fits[0], 2.0)) {
        let is_same = |other: &Fit| {
            let turn = fit.motion.inverse().then(&other.motion);
            let shift = length(difference(fit.motion.shift, other.motion.shift));
            turn.hand() > 0.0 && turn.angle() + shift / radius < SAME
        };
        if kept.len() < MOST_KEPT && !kept.iter().any(is_same) {
            kept.push(*fit);
        }
    }
    kept
}

fn is_close(fit: &Fit, best: &Fit, margins: f64) -> bool {
    fit.of_values >= best.of_values - margins * margin(best.of_values, 2e-3)
}

/// What a correlation may be less and be about as good: a tenth of what it lacks if it is high, and a
/// tenth of itself if it is low.
fn margin(correlation: f64, least: f64) -> f64 {
    0.1 * correlation * (1.0 - correlation) + least
}
