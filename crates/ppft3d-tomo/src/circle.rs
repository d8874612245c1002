//! The views in their order around the full circle.

use std::f64::consts::{PI, TAU};

use crate::statistics::quantile;

/// A direction around the circle.
#[derive(Clone, Copy)]
pub(crate) enum Side {
    Before,
    After,
}

impl Side {
    pub(crate) fn sign(self) -> f64 {
        match self {
            Self::Before => -1.0,
            Self::After => 1.0,
        }
    }
}

/// A view, and how many radians it lies from some angle.
#[derive(Clone, Copy)]
pub(crate) struct Neighbour {
    pub(crate) view: usize,
    pub(crate) distance: f64,
}

/// The two views between which an angle lies.
#[derive(Clone, Copy)]
pub(crate) struct Between {
    before: Neighbour,
    after: Neighbour,
}

impl Between {
    pub(crate) fn gap(self) -> f64 {
        self.before.distance + self.after.distance
    }

    pub(crate) fn nearest(self) -> f64 {
        self.before.distance.min(self.after.distance)
    }

    /// Both views, each with its weight in a linear interpolation.
    pub(crate) fn weights(self) -> [(usize, f64); 2] {
        let later = if self.gap() > 0.0 { self.before.distance / self.gap() } else { 0.0 };
        [(self.before.view, 1.0 - later), (self.after.view, later)]
    }
}

pub(crate) struct Circle {
    /// Each angle from 0 to 2π with its view, rising.
    sorted: Vec<(f64, usize)>,
}

impl Circle {
    pub(crate) fn new(angles: &[f64]) -> Self {
        let mut sorted: Vec<_> =
            angles.iter().map(|angle| angle.rem_euclid(TAU)).zip(0..).collect();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { sorted }
    }

    /// The nearest view on one side of `angle` that is at least `least` from it.
    pub(crate) fn neighbour(&self, angle: f64, side: Side, least: f64) -> Neighbour {
        let angle = angle.rem_euclid(TAU);
        let start = (angle + side.sign() * least).rem_euclid(TAU);
        let count = self.sorted.len();
        let index = match side {
            Side::Before => self.sorted.partition_point(|&(other, _)| other <= start) + count - 1,
            Side::After => self.sorted.partition_point(|&(other, _)| other < start),
        };
        let (other, view) = self.sorted[index % count];
        Neighbour { view, distance: (side.sign() * (other - angle)).rem_euclid(TAU) }
    }

    /// The views about the angle that is 180° from this one.
    pub(crate) fn opposite(&self, angle: f64) -> Between {
        let [before, after] =
            [Side::Before, Side::After].map(|side| self.neighbour(angle + PI, side, 0.0));
        Between { before, after }
    }

    /// The usual distance between views.
    pub(crate) fn spacing(&self) -> f64 {
        let gaps = self.sorted.windows(2).map(|pair| pair[1].0 - pair[0].0);
        quantile(gaps.filter(|&gap| gap > 1e-6).collect(), 0.5)
    }
}
