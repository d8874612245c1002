//! Damped least squares, by conjugate gradients on the two products (CGLS), in `f64`.
//!
//! `AᴴA` is not Toeplitz. But if `A` is continued above and below until every column holds all its
//! diagonals, it becomes a whole convolution, whose normal matrix is: that of the autocorrelation.
//! The two differ only by the added corners, so its inverse is the preconditioner.
//!
//! The corners leave a few eigenvalues that can be tiny, and with those the short recurrence soon
//! forgets its earlier directions. So directions are kept, and each is made conjugate to them all.

use ppft3d_primitives::{Scalar, memory, scale};

use crate::batch::Batch;
use crate::filter::Filter;
use crate::formula::Formula;
use crate::method::Scaled;
use crate::vectors::{add, convert, converted, inner, norm, peak, rescale};
use crate::{C64, Error, Result, Toeplitz, definite};

/// The backward error at which to stop.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// The preconditioner's diagonal is raised by this share of its norm, so that it can be applied.
const JITTER: f64 = 1e-13;
const MOST_ITERATIONS: usize = 10_000;
const MOST_RUNS: usize = 8;
/// A step is idle if it is this small beside the terms whose rounding it inherits. After some in a
/// row, a run of directions has served.
const IDLE: f64 = ROUNDING / 64.0;
const IDLE_STEPS: usize = 4;
/// The most directions to keep, and the memory that may lower that as far as the fewest.
const MOST_KEPT: usize = 1000;
const KEPT_BYTES: usize = 256 << 20;
const FEWEST_KEPT: usize = 8;

pub(crate) fn solve<S: Scalar>(matrix: &Toeplitz<S>, b: &[S], damping: f64) -> Result<Vec<S>> {
    let is_wide = matrix.column().len() < matrix.row().len();
    if !(0.0..f64::INFINITY).contains(&damping) || is_wide && damping == 0.0 {
        return Err(Error::Damping { damping });
    }
    if S::IS_COMPLEX {
        solve_as::<S, C64>(matrix, b, damping)
    } else {
        solve_as::<S, f64>(matrix, b, damping)
    }
}

fn solve_as<S: Scalar, W: Scalar<Real = f64>>(
    matrix: &Toeplitz<S>,
    b: &[S],
    damping: f64,
) -> Result<Vec<S>> {
    let problem =
        Problem::<W>::new(converted(matrix.column())?, converted(matrix.row())?, damping)?;
    let batch = Batch {
        input: matrix.column().len(),
        output: matrix.row().len(),
        scratch: 0,
        exponent: -problem.exponent,
        solves: true,
    };
    let each = |b: &[S], x: &mut [S], _: &mut [_]| {
        convert(&problem.minimiser(&converted(b)?)?, x);
        Ok(0.0)
    };
    batch.allocating(b, |x, workspace| batch.run(b, x, workspace, &each).map(drop))
}

/// The matrix and the damping, both divided by `2^exponent`.
struct Problem<W: Scalar> {
    matrix: Filter<W>,
    damping: f64,
    exponent: i32,
    /// Of the matrix with the damping below it.
    norm: f64,
    preconditioner: Formula<W>,
}

impl<W: Scalar<Real = f64>> Problem<W> {
    fn new(mut column: Vec<W>, mut row: Vec<W>, damping: f64) -> Result<Self> {
        let exponent = scale::exponent(peak(&column).max(peak(&row)).max(damping));
        rescale(&mut column, -exponent);
        rescale(&mut row, -exponent);
        let damping = damping / scale::power_of_two(exponent);
        let mut matrix = Toeplitz::new(&column, &row)?.filter;
        rescale(&mut matrix.gains, std::mem::take(&mut matrix.exponent));
        let norm = matrix.norm().hypot(damping);

        let diagonals: Vec<W> = row[1..].iter().rev().chain(&column).copied().collect();
        let mut gram = autocorrelation(diagonals, row.len())?;
        let raise = damping.powi(2).max(JITTER * norm.powi(2)).max(f64::MIN_POSITIVE);
        gram[0] = W::from_c64((gram[0].to_c64().re + raise).into());
        let gram = Toeplitz::hermitian(&gram)?;
        let scaled = Scaled::of(&gram)?;
        let factors = definite::factor(&scaled, definite::fastest(&scaled))?
            .map_err(|breakdown| breakdown.explained(&scaled))?;
        // The scale of a preconditioner does not matter.
        let preconditioner = Formula::new(&gram.filter.fourier, &factors.generators, 1.0)?;
        Ok(Self { matrix, damping, exponent, norm, preconditioner })
    }

    /// Rounding parts the updated residual from the true one, in proportion to the way that `x`
    /// has come. So runs are repeated from the true residual until one has had little to do.
    fn minimiser(&self, b: &[W]) -> Result<Vec<W>> {
        let scratch_len = self.matrix.scratch_len().max(self.preconditioner.scratch_len());
        let scratch = &mut memory::zeros(scratch_len)?;
        let mut x = memory::zeros(self.matrix.columns)?;
        let mut residual = memory::zeros(b.len())?;
        let mut iterations = 0;
        for _ in 0..MOST_RUNS {
            self.matrix.apply(false, &x, &mut residual, scratch);
            residual.iter_mut().zip(b).for_each(|(residual, &b)| *residual = b - *residual);
            let way = self.run(&mut x, &mut residual, &mut iterations, scratch)?;
            if way <= norm(&x) / 2.0 {
                return Ok(x);
            }
        }
        Err(Error::NotConverged { iterations })
    }

    /// Iterates until only rounding is left. Returns the sum of the lengths of the steps.
    fn run(
        &self,
        x: &mut [W],
        residual: &mut [W],
        iterations: &mut usize,
        scratch: &mut [C64],
    ) -> Result<f64> {
        let Filter { rows, columns, .. } = self.matrix;
        let room = (KEPT_BYTES / size_of::<W>() / (rows + columns)).clamp(FEWEST_KEPT, MOST_KEPT);
        let mut kept: Vec<Direction<W>> = Vec::new();
        let mut descent = memory::zeros(columns)?;
        let (mut way, mut gained, mut idle) = (0.0, 0.0, 0);
        while idle < IDLE_STEPS && kept.len() < columns {
            self.matrix.apply(true, residual, &mut descent, scratch);
            add(&mut descent, W::one() * -self.damping.powi(2), x);
            let size = norm(x);
            let misfit = norm(residual).hypot(self.damping * size);
            if norm(&descent) <= ROUNDING * self.norm * misfit || misfit <= IDLE * self.norm * size
            {
                break;
            }
            if *iterations == MOST_ITERATIONS {
                return Err(Error::NotConverged { iterations: MOST_ITERATIONS });
            }
            *iterations += 1;

            let mut new = Direction { step: memory::zeros(columns)?, image: memory::zeros(rows)? };
            self.preconditioner.apply(&descent, &mut new.step, scratch);
            if !self.make_conjugate(&mut new, &kept, scratch) {
                break;
            }
            let share = inner(&new.step, &descent);
            add(x, share, &new.step);
            add(residual, -share, &new.image);
            let (gain, length) = (share.to_c64().norm(), norm(&new.step));
            way += gain * length;
            gained += gain;
            let is_idle = gain <= ROUNDING * gained + IDLE * self.norm * misfit * length;
            idle = if is_idle { idle + 1 } else { 0 };
            // The first directions hold the tiny eigenvalues; the last continues the recurrence.
            kept.truncate(room - 1);
            kept.push(new);
        }
        Ok(way)
    }

    /// Makes a step conjugate to the kept ones and of unit energy, and finds its image. Returns
    /// whether it was more than a combination of them.
    fn make_conjugate(
        &self,
        new: &mut Direction<W>,
        kept: &[Direction<W>],
        scratch: &mut [C64],
    ) -> bool {
        let Direction { step, image } = new;
        let size = |step: &[W], image: &[W]| norm(image).hypot(self.damping * norm(step));
        // If a pass cancels much, rounding has parted the image from its step, and it is repeated.
        for _ in 0..2 {
            self.matrix.apply(false, step, image, scratch);
            let before = size(step, image);
            for old in kept {
                let share =
                    inner(&old.image, image) + inner(&old.step, step) * self.damping.powi(2);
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

/// A step of `x`, and its product with the matrix.
struct Direction<W> {
    step: Vec<W>,
    image: Vec<W>,
}

/// `Σⱼ tⱼ₊ₖ t̄ⱼ` for the first `lags` values of `k`.
fn autocorrelation<W: Scalar>(mut sequence: Vec<W>, lags: usize) -> Result<Vec<W>> {
    sequence.resize(sequence.len() + lags - 1, W::zero());
    let mut row = memory::zeros(lags)?;
    row[0] = sequence[0];
    Toeplitz::new(&sequence, &row)?.multiply_adjoint(&sequence)
}
