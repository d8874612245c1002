//! Notices projections that no volume explains, and says what may be wrong with them.

use ndarray::{ArrayView3, Axis, s};
use ppft3d::Real;
use ppft3d::tomo::Misfit;

/// The misfit beyond the noise at which the views are said to disagree. Aligned scans from X-rays,
/// neutrons and electrons have up to 0.05, and a series that is not aligned has 0.6.
const DISAGREEMENT: f64 = 0.1;
/// The same for a doubt about an axis that nobody gave.
const DOUBT: f64 = 0.05;

/// The levels of some projections `[view, row, column]`.
pub(crate) struct Levels {
    /// The median at the left and at the right edge.
    edges: [f64; 2],
    mean: f64,
    highest: f64,
}

impl Levels {
    pub(crate) fn of<T: Real>(sample: ArrayView3<'_, T>) -> Self {
        let columns = sample.len_of(Axis(2));
        let width = columns.div_ceil(64);
        let median = |start: usize| {
            let mut values: Vec<f64> = sample
                .slice(s![.., .., start..start + width])
                .iter()
                .map(|value| value.widen())
                .collect();
            let middle = values.len() / 2;
            *values.select_nth_unstable_by(middle, f64::total_cmp).1
        };
        Self {
            edges: [median(0), median(columns - width)],
            mean: sample.iter().map(|value| value.widen() / sample.len() as f64).sum(),
            highest: sample.fold(f64::MIN, |highest, value| highest.max(value.widen())),
        }
    }

    /// The level of the edge that is farther from the mean, and so has less of the object.
    pub(super) fn background(&self) -> f64 {
        let [left, right] = self.edges;
        if (left - self.mean).abs() > (right - self.mean).abs() { left } else { right }
    }

    /// That is 1 for what looks like transmissions, and otherwise the level of the brighter edge.
    pub(super) fn open_beam(&self) -> f64 {
        let edge = self.edges[0].max(self.edges[1]);
        let is_normalised = (0.0..1.05).contains(&edge)
            && (0.5..1.5).contains(&self.highest)
            && edge < 0.9 * self.highest.min(1.0);
        if is_normalised { 1.0 } else { edge }
    }

    /// Whether the object is darker than both edges, which are about as bright as anything.
    fn look_like_counts(&self) -> bool {
        let edge = self.edges[0].min(self.edges[1]);
        self.mean > 0.0 && edge > 1.01 * self.mean && edge > 0.6 * self.highest
    }
}

fn is_explained(misfit: Misfit) -> bool {
    misfit.relative <= misfit.noise.hypot(DISAGREEMENT.max(misfit.noise))
}

/// A warning for a misfit that is not yet a disagreement, if the axis is the default one.
pub(crate) fn doubt_of_the_axis(misfit: Misfit) -> Option<String> {
    let advice = "the axis was taken to be the middle column, and the projections fit only loosely; try --center auto, and check --tilt-axis";
    (misfit.relative > misfit.noise.hypot(DOUBT.max(misfit.noise))).then(|| advice.into())
}

/// A warning about projections whose levels and misfit these are. `logarithm` is whether it was taken.
pub(crate) fn warning(
    levels: &Levels,
    misfit: Misfit,
    logarithm: bool,
    allows_negative: bool,
) -> Option<String> {
    if levels.look_like_counts() && !logarithm {
        return Some("the object is darker than its surroundings, as in transmitted counts, which need the logarithm: give --log or --flat".into());
    }
    if is_explained(misfit) {
        return None;
    }
    let mut causes = vec![
        "views that are not aligned",
        "a wrong axis (--center auto, --tilt-axis)",
        "wrong angles",
    ];
    if !logarithm {
        causes.push("counts that need the logarithm (--log)");
    }
    if levels.mean <= 0.0 && !allows_negative {
        causes.push("values below zero (--background, --allow-negative)");
    }
    Some(format!(
        "the projections disagree with one another: the misfit is {:.2}. Likely causes: {}",
        misfit.relative,
        causes.join("; ")
    ))
}
