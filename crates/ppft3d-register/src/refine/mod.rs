//! Newton's method on a motion, a gain and an offset, with both objects blurred alike.

mod equations;

use std::array::from_fn;

use ndarray::Array3;
use ppft3d_primitives::simd;
use rayon::prelude::*;

use crate::Result;
use crate::extent::{Object, Pair};
use crate::lattice::{Beyond, Lattice};
use crate::motion::{Motion, Vector, difference, dot, length};
use crate::resample::places;
use crate::spline::{self, Spline};
use equations::{Equations, Sums};

/// The blur, in spacings of the nodes where those are not the voxels.
pub(crate) const BLUR: f64 = 0.85;
/// Within so many blurs of its faces, a box is not trusted.
const MARGIN: f64 = 2.5;
/// The ball of the moving object is so much wider, since the centres do not quite match.
const SLACK: f64 = 1.25;
/// In blurs: the longest step, and one that ends the refinement. The step after it would be far shorter.
const LONGEST_STEP: f64 = 1.5;
const LAST_STEP: f64 = 0.03;
const MOST_STEPS: usize = 10;

/// A motion from the fixed object to the moving one, and how well it fits on a level.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fit {
    pub(crate) motion: Motion,
    /// The sizes of the correlations of the values, and of their gradients.
    pub(crate) of_values: f64,
    pub(crate) of_gradients: f64,
    /// The standard deviation of the angle, apart from a factor that all levels share.
    pub(crate) uncertainty: f64,
}

/// The two objects at one blur.
pub(crate) struct Level {
    fixed: Array3<f32>,
    moving: Spline<f32>,
    frames: [Frame; 2],
    blur: f64,
    radius: f64,
}

impl Level {
    pub(crate) fn new(pair: &Pair<'_>, blur: f64) -> Result<Self> {
        let frames = [
            Frame::new(&pair.fixed, pair.radius, blur),
            Frame::new(&pair.moving, SLACK * pair.radius, blur),
        ];
        let fixed = frames[0].lattice.sample(pair.fixed.volume, [blur; 3], Beyond::Edge)?;
        // The spline does the rest.
        let part = frames[1]
            .lattice
            .spacing
            .map(|step| (blur * blur - spline::VARIANCE * step * step).sqrt());
        let moving =
            Spline::blurring(frames[1].lattice.sample(pair.moving.volume, part, Beyond::Edge)?);
        Ok(Self { fixed, moving, frames, blur, radius: pair.radius })
    }

    /// From a start that `is_rough`, the first steps are damped.
    pub(crate) fn refine(&self, mut motion: Motion, is_rough: bool) -> Fit {
        let mut damping = if is_rough { 0.1 } else { 0.0 };
        let mut steps = 0;
        loop {
            let equations = self.equations(&motion);
            let [turn, shift] = equations.step(damping);
            let size = length(turn).hypot(length(shift)) / self.blur;
            let share = -(LONGEST_STEP / size).min(1.0);
            let turn = Motion::about(turn.map(|arc| share * arc / self.radius));
            motion = Motion { shift: shift.map(|part| share * part), ..turn }.then(&motion);
            (steps, damping) = (steps + 1, damping / 4.0);
            if size < LAST_STEP || steps == MOST_STEPS {
                return Fit {
                    motion,
                    of_values: equations.correlation().abs(),
                    of_gradients: equations.correlation_of_gradients().abs(),
                    uncertainty: equations.uncertainty() * self.spread(),
                };
            }
        }
    }

    /// The root of the nodes over which the blur spreads a voxel's noise, likewise.
    fn spread(&self) -> f64 {
        self.frames[0].lattice.spacing.iter().map(|step| self.blur / step).product::<f64>().sqrt()
    }

    fn equations(&self, motion: &Motion) -> Equations {
        let of_slice = |i| {
            simd::vectorize(
                #[inline(always)]
                || self.of_slice(i, motion),
            )
        };
        let slices = 1..self.fixed.dim().0 - 1;
        let parts: Vec<Equations> = slices.into_par_iter().map(of_slice).collect();
        parts.iter().fold(Equations::default(), Equations::plus)
    }

    #[inline(always)]
    fn of_slice(&self, i: usize, motion: &Motion) -> Equations {
        let [fixed, moving] = &self.frames;
        let pulled = motion.then(&moving.positions.inverse());
        let source = fixed.positions.then(&pulled);
        let narrow = |[x, y, z]: Vector| [x as f32, y as f32, z as f32];
        let (rates, to_fixed) =
            (narrow(fixed.lattice.spacing.map(|step| 0.5 / step)), pulled.matrix.map(narrow));
        let (values, [_, rows, columns]) =
            (self.fixed.as_slice().expect("it is new"), fixed.lattice.shape);

        let per_radius = self.radius.recip() as f32;

        let mut equations = Equations::default();
        for j in 1..rows - 1 {
            let mut sums = Sums::default();
            let nodes = (0..columns).zip(places(&fixed.positions, i, j).zip(places(&source, i, j)));
            for (k, (position, place)) in nodes {
                let is_near = dot(position, position) <= self.radius * self.radius;
                if !(is_near
                    && fixed.trusts([i as f64, j as f64, k as f64])
                    && moving.trusts(place))
                {
                    continue;
                }
                let at = (i * rows + j) * columns + k;
                let rise = |stride: usize| values[at + stride] - values[at - stride];
                let gradient =
                    [rates[0] * rise(rows * columns), rates[1] * rise(columns), rates[2] * rise(1)];
                let (placed, slopes) = self.moving.value_and_slopes(place);
                let along = |axis: usize| {
                    slopes[0] * to_fixed[0][axis]
                        + slopes[1] * to_fixed[1][axis]
                        + slopes[2] * to_fixed[2][axis]
                };
                let [x, y, z] = narrow(position);
                let (lever, turned) = (
                    [x * per_radius, y * per_radius, z * per_radius],
                    [along(0), along(1), along(2)],
                );
                sums.add(lever, (values[at], gradient), (placed, turned));
            }
            equations = equations.plus(&sums.into());
        }
        equations
    }
}

/// The nodes about one object. Two on each side serve only as neighbours.
struct Frame {
    lattice: Lattice,
    /// From indices to positions about the object's centre.
    positions: Motion,
    /// The lowest and the highest indices that are used.
    trusted: [Vector; 2],
}

impl Frame {
    fn new(object: &Object<'_>, radius: f64, blur: f64) -> Self {
        let (corner, voxel) = (object.volume.far_corner(), object.volume.voxel);
        // A narrow Gaussian is symmetric only about a voxel.
        let spacing = voxel.map(|voxel| if blur < voxel { voxel } else { blur / BLUR });
        let margin = corner.map(|len| (MARGIN * blur).min(0.2 * len));
        let low: Vector =
            from_fn(|axis| (object.centre[axis] - radius).max(margin[axis]) / spacing[axis]);
        let high: Vector = from_fn(|axis| {
            (object.centre[axis] + radius).min(corner[axis] - margin[axis]) / spacing[axis]
        });
        let first = low.map(|index| index.floor() - 2.0);
        let trusted = [difference(low, first), difference(high, first)];
        let shape = trusted[1].map(|index| index.max(2.0).ceil() as usize + 3);
        let lattice =
            Lattice { shape, origin: from_fn(|axis| first[axis] * spacing[axis]), spacing };
        let positions = Motion::scaling(spacing, difference(lattice.origin, object.centre));
        Self { lattice, positions, trusted }
    }

    #[inline(always)]
    fn trusts(&self, place: Vector) -> bool {
        (0..3).all(|axis| {
            self.trusted[0][axis] <= place[axis] && place[axis] <= self.trusted[1][axis]
        })
    }
}
