//! Completes the views of a full turn about an offset axis.
//!
//! What lies beyond the edge near the axis is seen half a turn later, mirrored:
//! `p(θ, center − s) = p(θ + π, center + s)`. Where no view was taken at just that angle or column,
//! it is interpolated. Near the edge the measured values fade into the mirrored ones, so that a
//! difference of their levels leaves no ring.

use std::f64::consts::PI;

use ndarray::{Array2, ArrayView1, ArrayView2, ArrayView3, Axis, s};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;

use super::cut_edges;
use crate::Result;
use crate::circle::{Between, Circle};
use crate::geometry::Setup;

/// A view is interpolated across no wider gap.
const WIDEST_GAP: f64 = PI / 6.0;
/// The most columns over which one view fades into the other.
const FADE: f64 = 32.0;
/// The columns on each side from which a value between columns is interpolated.
const LOBES: isize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Edge {
    Left = 0,
    Right = 1,
}

pub(super) struct FullTurn {
    /// The edge near the axis, and the columns that are added beyond it.
    edge: Edge,
    added: usize,
    centers: Vec<f64>,
    opposites: Vec<Between>,
}

impl FullTurn {
    /// `None` unless the axis is off the middle, and the opposite of every view is known.
    pub(super) fn new(measured: &Setup) -> Option<Self> {
        let surplus = (measured.columns - 1) as f64 - 2.0 * measured.center();
        let circle = Circle::new(&measured.angles);
        let opposites: Vec<_> =
            measured.angles.iter().map(|&angle| circle.opposite(angle)).collect();
        let is_known = |between: &Between| between.nearest() < 1e-3 || between.gap() <= WIDEST_GAP;
        (surplus.abs() >= 2.0 && opposites.iter().all(is_known)).then(|| Self {
            edge: if surplus > 0.0 { Edge::Left } else { Edge::Right },
            added: surplus.abs() as usize,
            centers: measured.centers.clone(),
            opposites,
        })
    }

    /// The columns that are added on the left and on the right.
    pub(super) fn added(&self) -> [usize; 2] {
        [Edge::Left, Edge::Right].map(|edge| if edge == self.edge { self.added } else { 0 })
    }

    /// Whether the near edge cuts the object. An axis outside the middle half of the detector was
    /// put there for that, even if the sample does not show it.
    pub(super) fn is_needed<T: Real>(
        &self,
        sample: ArrayView3<'_, T>,
        noise: f64,
        highest: f64,
    ) -> bool {
        let is_cut = |sinogram| cut_edges(sinogram, noise, highest)[self.edge as usize];
        2 * self.added > sample.dim().2 || sample.axis_iter(Axis(1)).any(is_cut)
    }

    pub(super) fn complete<T: Real>(&self, sinogram: ArrayView2<'_, T>) -> Result<Array2<T>> {
        let (views, columns) = sinogram.dim();
        let mut whole = zeros::<T, _>([views, columns + self.added])?;
        // From here on the near edge is on the left.
        let (mut measured, mut turned) = (sinogram, whole.view_mut());
        if self.edge == Edge::Right {
            measured.invert_axis(Axis(1));
            turned.invert_axis(Axis(1));
        }
        let center = |view: usize| match self.edge {
            Edge::Left => self.centers[view],
            Edge::Right => (columns - 1) as f64 - self.centers[view],
        };

        turned.slice_mut(s![.., self.added..]).assign(&measured);
        for (view, mut line) in turned.rows_mut().into_iter().enumerate() {
            let fade = center(view).clamp(0.0, FADE) as usize;
            let mirrors = self.opposites[view].weights().map(|(other, weight)| {
                Mirror::new(measured.row(other), center(other) + center(view), weight)
            });
            for (column, value) in (-(self.added as isize)..fade as isize).zip(&mut line) {
                let own = ((column + 1).max(0) as f64 / (fade + 1) as f64 * PI / 2.0).sin().powi(2);
                let mirrored = mirrors[0].at(column) + mirrors[1].at(column);
                *value = T::of(own * value.widen() + (1.0 - own) * mirrored);
            }
        }
        Ok(whole)
    }
}

/// A projection, reversed and weighted. Its column `j` is the column `sum − j` of `line`.
struct Mirror<'a, T> {
    line: ArrayView1<'a, T>,
    /// The column of `line` for the first tap of column 0.
    first: isize,
    taps: [f64; 2 * LOBES as usize],
}

impl<'a, T: Real> Mirror<'a, T> {
    fn new(line: ArrayView1<'a, T>, sum: f64, weight: f64) -> Self {
        let first = sum.floor() as isize + 1 - LOBES;
        let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
        let lanczos = |x: f64| sinc(x) * sinc(x / LOBES as f64);
        let taps = std::array::from_fn(|tap| lanczos((first + tap as isize) as f64 - sum));
        let total: f64 = taps.iter().sum();
        Self { line, first, taps: taps.map(|tap| weight * tap / total) }
    }

    fn at(&self, column: isize) -> f64 {
        let last = self.line.len() as isize - 1;
        let value = |place: isize| self.line[place.clamp(0, last) as usize].widen();
        (self.first - column..).zip(self.taps).map(|(place, tap)| tap * value(place)).sum()
    }
}
