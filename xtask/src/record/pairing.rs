//! A ratio of two times, as it is kept with the case above the line.

use serde::{Deserialize, Serialize};

use super::Case;

/// The main work of a case.
pub(crate) const WHOLE: &str = "seconds";
/// Its planning or factoring.
pub(crate) const PLANNING: &str = "plan_seconds";

/// Something that can be timed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Side {
    #[serde(flatten)]
    pub(crate) case: Case,
    /// Where a measurement has its time: [`WHOLE`], [`PLANNING`], a key of `extra`, or a place in
    /// `curve`.
    pub(crate) part: String,
}

impl std::fmt::Display for Side {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { case, part } = self;
        match (part.as_str(), part.parse::<usize>()) {
            (WHOLE, _) => write!(f, "{case}"),
            (PLANNING, _) => write!(f, "{case}, planning"),
            (_, Ok(setting)) => write!(f, "{case}, setting {setting}"),
            _ => write!(f, "{case}, {}", part.trim_end_matches("_seconds")),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Pairing {
    pub(crate) part: String,
    pub(crate) against: Side,
    #[serde(flatten)]
    pub(crate) outcome: Outcome,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Outcome {
    Paired(Estimate),
    /// The two could not take turns.
    Apart(Obstacle),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Obstacle {
    Time,
    Memory,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Estimate {
    /// The median over the turns of the first time ÷ the second.
    pub(crate) ratio: f64,
    /// At 95%.
    pub(crate) interval: [f64; 2],
    /// The median time of each side.
    pub(crate) seconds: [f64; 2],
    pub(crate) turns: usize,
    /// The fresh pairs of processes that took them.
    pub(crate) processes: usize,
}

impl Estimate {
    #[cfg(test)]
    pub(crate) fn example(ratio: f64) -> Self {
        let interval = [0.98 * ratio, 1.03 * ratio];
        Self { ratio, interval, seconds: [ratio, 1.0], turns: 30, processes: 3 }
    }

    /// The farther end of the interval, as a share of the ratio.
    pub(crate) fn uncertainty(&self) -> f64 {
        (self.interval[1] / self.ratio).max(self.ratio / self.interval[0]) - 1.0
    }

    /// With the sides exchanged.
    pub(crate) fn reciprocal(self) -> Self {
        let ([low, high], [first, second]) = (self.interval, self.seconds);
        Self {
            ratio: self.ratio.recip(),
            interval: [high.recip(), low.recip()],
            seconds: [second, first],
            ..self
        }
    }

    /// For one of the `items` that each side works on.
    pub(crate) fn for_each(self, items: [f64; 2]) -> Self {
        let factor = items[1] / items[0];
        Self {
            ratio: self.ratio * factor,
            interval: self.interval.map(|end| end * factor),
            seconds: [0, 1].map(|side| self.seconds[side] / items[side]),
            ..self
        }
    }
}
