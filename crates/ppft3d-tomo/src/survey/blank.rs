//! Views that show nothing, because the shutter was closed or the frame was lost.
//!
//! The logarithm of such a picture is large all over, or constant if not one pixel had counts. A
//! slab also darkens as it tilts, and an object can leave the detector, but they do so by degrees.
//! So a run of blank views must begin or end with a jump.

use ndarray::{ArrayView2, ArrayView3, Axis};
use ppft3d_primitives::Real;

use crate::statistics::{is_constant, mean, median};

/// For counts, a view is dark if its brightest part lets through `exp(−DARK)` of the usual.
const DARK: f64 = 2.0;
/// The parts of a view, side by side, that are averaged against the noise.
const PARTS: usize = 16;

/// The levels of the parts of a view.
struct Levels {
    lowest: f64,
    highest: f64,
    is_constant: bool,
}

impl Levels {
    fn of<T: Real>(picture: ArrayView2<'_, T>) -> Self {
        let level = |part: ArrayView2<'_, T>| {
            part.rows().into_iter().map(mean).sum::<f64>() / part.nrows() as f64
        };
        let parts = picture.axis_chunks_iter(Axis(1), picture.ncols().div_ceil(PARTS));
        let (lowest, highest) = parts
            .map(level)
            .fold((f64::MAX, f64::MIN), |(low, high), level| (low.min(level), high.max(level)));
        Self { lowest, highest, is_constant: picture.rows().into_iter().all(is_constant) }
    }

    fn contrast(&self) -> f64 {
        self.highest - self.lowest
    }
}

/// The blank views of line integrals `[view, row, column]`, rising. If they come from counts,
/// `unit` is the value for an attenuation of 1.
pub(super) fn views<T: Real>(
    sample: ArrayView3<'_, T>,
    angles: &[f64],
    unit: Option<f64>,
) -> Vec<usize> {
    let views: Vec<Levels> = sample.outer_iter().map(Levels::of).collect();
    let usual = |figure: fn(&Levels) -> f64| median(views.iter().map(figure));
    let (lowest, contrast) = (usual(|view| view.lowest), usual(Levels::contrast));
    // Without a unit, a dark view is darker all over than a usual one is anywhere.
    let excess = unit.map_or((2.0 * contrast).max(lowest.abs()), |unit| DARK * unit);
    let mut order: Vec<usize> = (0..views.len()).collect();
    order.sort_by(|&a, &b| angles[a].total_cmp(&angles[b]));

    let is_dark = |view: usize| {
        let rise = views[view].lowest - lowest;
        excess > 0.0 && rise > excess && views[view].contrast() < 0.4 * rise
    };
    let darkens = |next: usize| {
        let Levels { lowest: low, highest: high, .. } = views[next];
        low - lowest < 0.25 * excess && high - lowest < contrast + excess
    };
    let is_empty = |view: usize| contrast > 0.0 && views[view].is_constant;
    let empties = |next: usize| views[next].contrast() > 0.7 * contrast;
    let mut blank = [sudden(&order, is_dark, darkens), sudden(&order, is_empty, empties)].concat();
    blank.sort_unstable();
    blank.dedup();
    if 2 * blank.len() < views.len() { blank } else { Vec::new() }
}

/// The views of the runs that are `marked`, and next to a view that is `usual`.
fn sudden(
    order: &[usize],
    marked: impl Fn(usize) -> bool,
    usual: impl Fn(usize) -> bool,
) -> Vec<usize> {
    let runs: Vec<&[usize]> = order.chunk_by(|&a, &b| marked(a) == marked(b)).collect();
    let is_sudden = |&index: &usize| {
        let before = index.checked_sub(1).and_then(|index| runs[index].last());
        let after = runs.get(index + 1).and_then(|run| run.first());
        marked(runs[index][0]) && before.into_iter().chain(after).any(|&next| usual(next))
    };
    (0..runs.len()).filter(is_sudden).flat_map(|index| runs[index]).copied().collect()
}
