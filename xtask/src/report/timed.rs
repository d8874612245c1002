//! What a page can say of one timed thing, and of the ratio of two.

use std::ops::RangeInclusive;

use super::Results;
use super::chart::Point;
use super::format::{self, MISSING, digits};
use crate::record::{Case, Estimate, Measurement, Obstacle, Outcome, PLANNING, Side, WHOLE, Work};

/// Any ratio of two times.
pub(super) const ANY: RangeInclusive<f64> = 0.0..=f64::INFINITY;
/// That of some work to a part of it.
pub(super) const MORE_WORK: RangeInclusive<f64> = 1.0..=f64::INFINITY;

/// A ratio that a page shows. A sweep measures just these.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub(crate) sides: [Side; 2],
    /// A ratio outside of this can only be noise.
    pub(crate) possible: RangeInclusive<f64>,
    /// Those of one run of both sides.
    pub(crate) seconds: f64,
    /// The peak memory of both.
    pub(crate) bytes: f64,
}

/// A part of a case, which may or may not have been measured.
#[derive(Clone)]
pub(super) struct Timed<'r> {
    pub(super) results: &'r Results,
    pub(super) side: Side,
    /// Its times are for one of so many vectors or slices.
    items: f64,
}

impl<'r> Timed<'r> {
    pub(super) fn new(results: &'r Results, case: Case) -> Self {
        Self { results, side: case.whole(), items: 1.0 }
    }

    /// The same part of another case.
    pub(super) fn with(&self, change: impl FnOnce(Case) -> Case) -> Self {
        let side = Side { case: change(self.side.case.clone()), part: self.side.part.clone() };
        Self { side, ..*self }
    }

    /// Other work on the same kind of data.
    pub(super) fn by(&self, work: Work) -> Self {
        self.with(|case| Case { work, ..case })
    }

    pub(super) fn on(&self, threads: usize) -> Self {
        self.with(|case| Case { threads, ..case })
    }

    pub(super) fn real(&self) -> Self {
        self.with(Case::real)
    }

    pub(super) fn single(&self) -> Self {
        self.with(Case::single)
    }

    pub(super) fn part(&self, part: &str) -> Self {
        Self { side: self.side.case.part(part), ..*self }
    }

    pub(super) fn planning(&self) -> Self {
        self.part(PLANNING).each(1.0)
    }

    pub(super) fn each(&self, items: f64) -> Self {
        Self { items, ..self.clone() }
    }

    pub(super) fn each_slice(&self) -> Self {
        self.each(self.extra("slices").unwrap_or(1.0))
    }

    pub(super) fn n(&self) -> usize {
        self.side.case.n
    }

    pub(super) fn measurement(&self) -> Option<&'r Measurement> {
        self.results.get(&self.side.case)
    }

    pub(super) fn extra(&self, name: &str) -> Option<f64> {
        self.measurement()?.extra.get(name).copied()
    }

    pub(super) fn seconds(&self) -> Option<f64> {
        Some(self.measurement()?.seconds_of(&self.side.part)? / self.items)
    }

    pub(super) fn relative_error(&self) -> Option<f64> {
        let measurement = self.measurement()?;
        measurement.setting(&self.side.part).map(|(error, _)| error).or(measurement.error)
    }

    pub(super) fn peak_bytes(&self) -> Option<f64> {
        Some(self.measurement()?.peak_bytes? as f64)
    }

    /// Its time against its size, with the range of its rounds.
    pub(super) fn point(&self) -> Option<Point> {
        let range = super::rounds::range(&self.results.rounds.times(&self.side.case));
        Some(Point { x: self.n() as f64, y: self.seconds()?, range })
    }

    pub(super) fn time(&self) -> String {
        format::time(self.seconds())
    }

    pub(super) fn error(&self) -> String {
        format::error(self.relative_error())
    }

    pub(super) fn peak(&self) -> String {
        format::bytes(self.peak_bytes())
    }

    /// Its time over that of another.
    pub(super) fn over(&self, other: &Self) -> Ratio {
        self.over_within(other, ANY)
    }

    /// Its time over that on all threads.
    pub(super) fn gain(&self) -> Ratio {
        let threads = self.results.threads;
        if threads == 1 {
            return Ratio::Missing;
        }
        self.over_within(&self.on(threads), 0.0..=threads as f64)
    }

    /// A ratio of which only some values are possible.
    pub(super) fn over_within(&self, other: &Self, possible: RangeInclusive<f64>) -> Ratio {
        let both = [self, other];
        let [Some(above), Some(below)] = both.map(Self::seconds) else { return Ratio::Missing };
        let sides = both.map(|timed| timed.side.clone());
        let outcome = self.results.pairing(&sides);
        let factor = self.items / other.items;
        self.results.request(Request {
            sides,
            possible: possible.start() * factor..=possible.end() * factor,
            seconds: above * self.items + below * other.items,
            bytes: both.into_iter().filter_map(Self::peak_bytes).sum(),
        });
        let ratio = match outcome {
            Some(Outcome::Paired(estimate)) => {
                let estimate = estimate.for_each([self.items, other.items]);
                let interval =
                    estimate.interval.map(|end| end.clamp(*possible.start(), *possible.end()));
                Ratio::Paired(Estimate { interval, ..estimate })
            }
            Some(Outcome::Apart(obstacle)) => Ratio::Rough(above / below, Some(obstacle)),
            None if self.is_cold() != other.is_cold() => Ratio::Missing,
            None => Ratio::Rough(above / below, None),
        };
        if ratio.value().is_none_or(|value| possible.contains(&value)) {
            ratio
        } else {
            Ratio::Noisy
        }
    }

    fn is_cold(&self) -> bool {
        self.side.part == WHOLE && self.measurement().is_some_and(Measurement::is_cold)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ratio {
    Missing,
    Paired(Estimate),
    /// That of two times that were measured apart, with the reason if there is one.
    Rough(f64, Option<Obstacle>),
    /// What was measured is impossible.
    Noisy,
}

impl Ratio {
    pub(super) fn value(self) -> Option<f64> {
        match self {
            Self::Paired(Estimate { ratio, .. }) | Self::Rough(ratio, _) => Some(ratio),
            Self::Missing | Self::Noisy => None,
        }
    }

    /// The smaller of two, or the one that there is.
    pub(super) fn min(self, other: Self) -> Self {
        let size = |ratio: Self| ratio.value().unwrap_or(f64::INFINITY);
        if size(other) < size(self) { other } else { self }
    }

    pub(super) fn cell(self) -> String {
        self.written(1.0, "×")
    }

    pub(super) fn per_cent(self) -> String {
        self.written(100.0, "%")
    }

    fn written(self, scale: f64, unit: &str) -> String {
        match self {
            Self::Missing => MISSING.into(),
            Self::Noisy => "the machine was too noisy".into(),
            Self::Paired(Estimate { ratio, interval: [low, high], .. }) => {
                let [ratio, low, high] = [ratio, low, high].map(|value| digits(scale * value, 3));
                format!("{ratio}{unit} ({low}–{high})")
            }
            Self::Rough(ratio, obstacle) => {
                let why = match obstacle {
                    None => "not paired",
                    Some(Obstacle::Time) => "too long to pair",
                    Some(Obstacle::Memory) => "too large to pair",
                };
                format!("about {}{unit} ({why})", digits(scale * ratio, 1))
            }
        }
    }
}
