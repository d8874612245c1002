//! Conjugate gradients on the normal equations (CGLS), one step at a time.
//!
//! Where a few singular values are tiny, the short recurrence soon forgets its earlier directions. So
//! directions can be kept, and each is then made conjugate to them all.
//!
//! Rounding parts the updated residual from the true one, in proportion to the way that `x` has come.
//! So a *run* of directions is followed by another from the true residual, until one has little to do.

use ppft3d_primitives::{Scalar, memory};

use super::{Preconditioner, Problem};
use crate::vectors::{add, inner, norm};
use crate::{C64, Error, Result};

/// The backward error at which to stop.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// The most steps with a preconditioner, and without one.
const MOST_STEPS: [usize; 2] = [10_000, 100_000];
const MOST_RUNS: usize = 8;
/// A step is idle if it is this small beside the terms whose rounding it inherits. After some in a
/// row, a run has served.
const IDLE: f64 = ROUNDING / 64.0;
const IDLE_STEPS: usize = 4;
/// A result that rounding can change by more than this share has no digits worth returning.
const USELESS: f64 = 0.01;
/// The most directions to keep, and the memory that may lower that as far as the fewest.
const MOST_KEPT: usize = 1000;
const KEPT_BYTES: usize = 256 << 20;
const FEWEST_KEPT: usize = 8;
/// The cost of the two products of a step, where that of a kept direction is 1.
pub(super) const PRODUCTS: f64 = 12.0;

/// The most directions to keep, if each has this many entries.
pub(super) fn most_room<W>(entries: usize) -> usize {
    (KEPT_BYTES / size_of::<W>() / entries).clamp(FEWEST_KEPT, MOST_KEPT)
}

/// The cost of this many steps that keep all their directions.
pub(super) fn cost_of_keeping(steps: usize) -> f64 {
    steps as f64 * (PRODUCTS + steps as f64 / 2.0)
}

pub(super) struct Descent<'a, W: Scalar> {
    problem: &'a Problem<W>,
    preconditioner: Option<&'a Preconditioner<W>>,
    room: usize,
    b: Vec<W>,
    x: Vec<W>,
    residual: Vec<W>,
    /// The negative of the gradient.
    downhill: Vec<W>,
    scratch: Vec<C64>,
    run: Run<W>,
    runs: usize,
    steps: usize,
    /// The largest [`Run::reach`] so far, and the most that it may become.
    reach: f64,
    reach_limit: Option<f64>,
}

#[derive(Default)]
struct Run<W> {
    kept: Vec<Direction<W>>,
    /// The sums of the lengths of the steps and of their images.
    way: f64,
    gained: f64,
    /// The root of the sum of the directions' squared lengths, at unit energy. It estimates the norm of
    /// the pseudo-inverse.
    reach: f64,
    idle: usize,
}

/// A step of `x`, and its product with the matrix.
struct Direction<W> {
    step: Vec<W>,
    image: Vec<W>,
}

impl<'a, W: Scalar<Real = f64>> Descent<'a, W> {
    pub(super) fn new(
        problem: &'a Problem<W>,
        preconditioner: Option<&'a Preconditioner<W>>,
        room: usize,
        b: Vec<W>,
    ) -> Result<Self> {
        let filter = &problem.matrix.filter;
        let scratch_len = filter.scratch_len().max(preconditioner.map_or(0, |p| p.scratch_len()));
        Ok(Self {
            problem,
            preconditioner,
            room,
            x: memory::zeros(filter.columns)?,
            residual: b.clone(),
            b,
            downhill: memory::zeros(filter.columns)?,
            scratch: memory::zeros(scratch_len)?,
            run: Run::default(),
            runs: 0,
            steps: 0,
            reach: 0.0,
            reach_limit: None,
        })
    }

    /// That of the next step, in passes over a column and a row.
    pub(super) fn cost(&self) -> f64 {
        PRODUCTS + self.run.kept.len() as f64 + self.preconditioner.map_or(0.0, |p| p.cost())
    }

    /// Takes a step, and returns the minimiser once only rounding is left.
    pub(super) fn advance(&mut self) -> Result<Option<Vec<W>>> {
        let unfinished = Error::NotConverged { iterations: self.steps };
        if self.steps == MOST_STEPS[usize::from(self.preconditioner.is_none())] {
            return Err(unfinished);
        }
        if self.step()? {
            return Ok(None);
        }
        let way = std::mem::take(&mut self.run).way;
        self.problem.matrix.filter.apply(false, &self.x, &mut self.residual, &mut self.scratch);
        self.residual.iter_mut().zip(&self.b).for_each(|(residual, &b)| *residual = b - *residual);
        self.runs += 1;
        if way.is_nan() || way > norm(&self.x) / 2.0 {
            return if self.runs < MOST_RUNS { Ok(None) } else { Err(unfinished) };
        }
        if self.preconditioner.is_some() && !self.is_level() {
            return Err(unfinished);
        }
        match self.doubt(self.reach) {
            error if error <= USELESS => Ok(Some(self.x.clone())),
            error => Err(Error::LostAccuracy { error }),
        }
    }

    /// The share by which rounding the matrix can change `x`, if its pseudo-inverse has this norm.
    pub(super) fn doubt(&self, inverse_norm: f64) -> f64 {
        if inverse_norm == 0.0 {
            return 0.0;
        }
        let size = norm(&self.x).max(norm(&self.b) / self.problem.norm);
        let from_residual =
            if size > 0.0 { inverse_norm * norm(&self.residual) / size } else { 0.0 };
        f64::EPSILON * self.problem.norm * inverse_norm * (1.0 + from_residual)
    }

    /// Whether the gradient is rounding. A bad preconditioner can stall short of that.
    fn is_level(&mut self) -> bool {
        let (size, misfit) = self.look_downhill();
        let scale = self.problem.norm;
        norm(&self.downhill) <= 32.0 * ROUNDING * scale * (misfit + scale * size)
    }

    /// Returns the norms of `x` and of the residual with the damping's part.
    fn look_downhill(&mut self) -> (f64, f64) {
        let Problem { matrix, damping, .. } = self.problem;
        matrix.filter.apply(true, &self.residual, &mut self.downhill, &mut self.scratch);
        add(&mut self.downhill, W::one() * -damping.powi(2), &self.x);
        let size = norm(&self.x);
        (size, norm(&self.residual).hypot(damping * size))
    }

    /// Returns whether the run goes on.
    fn step(&mut self) -> Result<bool> {
        let (rows, columns) = self.problem.matrix.shape();
        let (size, misfit) = self.look_downhill();
        let scale = self.problem.norm;
        if norm(&self.downhill) <= ROUNDING * scale * misfit || misfit <= IDLE * scale * size {
            return Ok(false);
        }
        self.steps += 1;
        let mut new = Direction { step: memory::zeros(columns)?, image: memory::zeros(rows)? };
        match self.preconditioner {
            Some(inverse) => inverse.apply(&self.downhill, &mut new.step, &mut self.scratch)?,
            None => new.step.copy_from_slice(&self.downhill),
        }
        if !self.make_conjugate(&mut new) {
            return Ok(false);
        }
        let share = inner(&new.step, &self.downhill);
        let (gain, length) = (share.to_c64().norm(), norm(&new.step));
        let reach = self.run.reach.hypot(length);
        if self.preconditioner.is_none()
            && self.would_fit_rounding(gain / length / (scale * misfit), reach)
        {
            return Ok(false);
        }

        add(&mut self.x, share, &new.step);
        add(&mut self.residual, -share, &new.image);
        let run = &mut self.run;
        (run.way, run.gained, run.reach) = (run.way + gain * length, run.gained + gain, reach);
        self.reach = self.reach.max(reach);
        let is_idle = gain <= ROUNDING * run.gained + IDLE * scale * misfit * length;
        run.idle = if is_idle { run.idle + 1 } else { 0 };
        // The first directions hold the tiny singular values; the last continues the recurrence.
        run.kept.truncate(self.room - 1);
        run.kept.push(new);
        Ok(run.idle < IDLE_STEPS && run.kept.len() < columns)
    }

    /// Whether a step with this relative slope would divide by a singular value that is only rounding.
    ///
    /// Such values are below NumPy's cut-off for the rank, and so are the slopes that they cause.
    /// Smaller slopes are followed for the last digits, but into no singular values that are new.
    fn would_fit_rounding(&mut self, slope: f64, reach: f64) -> bool {
        let (rows, columns) = self.problem.matrix.shape();
        if slope <= rows.max(columns).max(16) as f64 * f64::EPSILON {
            self.reach_limit.get_or_insert(2.0 * self.reach);
        }
        slope <= ROUNDING || self.reach_limit.is_some_and(|limit| reach > limit)
    }

    /// Makes a step conjugate to the kept ones and of unit energy, and finds its image. Returns
    /// whether it was more than a combination of them.
    fn make_conjugate(&mut self, new: &mut Direction<W>) -> bool {
        let Problem { matrix, damping, .. } = self.problem;
        let Direction { step, image } = new;
        let size = |step: &[W], image: &[W]| norm(image).hypot(damping * norm(step));
        // If a pass cancels much, rounding has parted the image from its step, and it is repeated.
        for _ in 0..2 {
            matrix.filter.apply(false, step, image, &mut self.scratch);
            let before = size(step, image);
            for old in &self.run.kept {
                let share = inner(&old.image, image) + inner(&old.step, step) * damping.powi(2);
                add(step, -share, &old.step);
                add(image, -share, &old.image);
            }
            let after = size(step, image);
            if after > before / 4.0 {
                step.iter_mut().chain(image).for_each(|entry| *entry = *entry * after.recip());
                return true;
            }
        }
        false
    }
}
