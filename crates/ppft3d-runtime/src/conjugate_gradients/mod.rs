//! Solves `(G + damping) x = b` for a Hermitian positive semidefinite operator `G`.
//!
//! The unknown is an array with three axes; an image or a vector has axes of length 1.

mod options;
mod vectors;

use ndarray::{ArrayView3, ArrayViewMut3};
use ppft3d_primitives::{Scalar, epsilon};

use crate::buffers::shaped;
use crate::scheduler::Monitor;
use crate::{Error, Result};
pub use options::{Options, Report, check_options, worst};
use vectors::{advance, combine, dot, peak, subtract};

/// The operator `G`, with whatever buffers it needs.
pub trait Operator<V> {
    /// Sets `image` to `G x`. Its tasks count as no work: progress is measured in digits gained.
    fn apply(
        &mut self,
        x: ArrayView3<'_, V>,
        image: ArrayViewMut3<'_, V>,
        monitor: &mut Monitor<'_>,
    ) -> Result<()>;

    /// Whether [`apply_roughly`](Self::apply_roughly) saves time. Only a well-conditioned operator
    /// should say so.
    fn has_rough_form(&self) -> bool {
        false
    }

    /// As [`apply`](Self::apply), to the accuracy of `f32`. No value of `x` is far above 1.
    fn apply_roughly(
        &mut self,
        x: ArrayView3<'_, V>,
        image: ArrayViewMut3<'_, V>,
        monitor: &mut Monitor<'_>,
    ) -> Result<()> {
        self.apply(x, image, monitor)
    }
}

/// How far the residual may fall under the rough operator before it is recomputed exactly.
const ROUGH_FALL: f64 = 3e-5;

/// The length of the buffer that [`solve`] needs for `unknowns` values of `V`.
pub fn buffer_len<V: Scalar>(unknowns: usize) -> usize {
    3 * unknowns * size_of::<V>() / size_of::<V::Real>()
}

/// Improves `x` until the options say to stop. It overwrites `target`, which is `b`, and advances
/// the monitor by one unit of work.
pub fn solve<V: Scalar>(
    operator: &mut dyn Operator<V>,
    mut target: ArrayViewMut3<'_, V>,
    mut x: ArrayViewMut3<'_, V>,
    options: &Options,
    buffer: &mut [V::Real],
    monitor: &mut Monitor<'_>,
) -> Result<Report> {
    check_options(options)?;
    let start = peak(x.view(), "the starting volume is not finite")?;
    let unit = peak(target.view(), "the samples that have weight are not all finite")?;
    if unit == 0.0 {
        x.fill(V::zero());
        return Ok(Report { iterations: 0, residual: 0.0, converged: true });
    }
    target.mapv_inplace(|value| V::from_c64(value.to_c64() / unit));

    let shape = x.raw_dim();
    let (residual, buffer) = buffer.split_at_mut(buffer_len::<V>(x.len()) / 3);
    let (direction, image) = buffer.split_at_mut(residual.len());
    let default_tolerance = if size_of::<V::Real>() == 8 { 1e-12 } else { 1e-6 };
    let mut state = State {
        operator,
        options,
        tolerance: options.tolerance.unwrap_or(default_tolerance),
        unit,
        target_energy: dot(target.view(), target.view()),
        target: target.view(),
        x: x.view_mut(),
        x_is_zero: start == 0.0,
        residual: shaped(residual, shape),
        direction: shaped(direction, shape),
        image: shaped(image, shape),
        iterations: 0,
        shown: 0.0,
    };
    state.run(monitor)
}

struct State<'a, V: Scalar> {
    operator: &'a mut dyn Operator<V>,
    options: &'a Options,
    tolerance: f64,
    /// The largest value of `b`. All arrays but `x` are in this unit, so that no sum of squares
    /// overflows or underflows.
    unit: f64,
    target: ArrayView3<'a, V>,
    target_energy: f64,
    x: ArrayViewMut3<'a, V>,
    x_is_zero: bool,
    residual: ArrayViewMut3<'a, V>,
    direction: ArrayViewMut3<'a, V>,
    image: ArrayViewMut3<'a, V>,
    iterations: usize,
    /// The progress that has been reported.
    shown: f64,
}

impl<V: Scalar> State<'_, V> {
    /// The residual that the recurrence carries drifts from the true one. So it is recomputed at
    /// the end, and the descent starts again for as long as that halves it.
    fn run(&mut self, monitor: &mut Monitor<'_>) -> Result<Report> {
        let mut previous = f64::INFINITY;
        loop {
            let energy = self.recompute_residual(monitor)?;
            let residual = (energy / self.target_energy).sqrt();
            if !residual.is_finite() {
                return Err(Error::Numerical("the iterations overflowed".into()));
            }
            let converged = residual <= self.tolerance;
            let exhausted = self.iterations == self.options.max_iterations;
            if converged || exhausted || residual > previous / 2.0 {
                monitor.advance(1.0 - self.shown)?;
                return Ok(Report { iterations: self.iterations, residual, converged });
            }
            previous = residual;
            self.descend(energy, monitor)?;
        }
    }

    /// Returns the residual's energy.
    fn recompute_residual(&mut self, monitor: &mut Monitor<'_>) -> Result<f64> {
        self.residual.assign(&self.target);
        if !self.x_is_zero {
            self.operator.apply(self.x.view(), self.image.view_mut(), monitor)?;
            add_damping(self.options, self.x.view(), self.image.view_mut());
            combine(1.0, self.residual.view_mut(), -self.unit.recip(), self.image.view());
        }
        Ok(dot(self.residual.view(), self.residual.view()))
    }

    /// Conjugate gradients proper, from a residual of this energy.
    fn descend(&mut self, mut energy: f64, monitor: &mut Monitor<'_>) -> Result<()> {
        let goal = self.tolerance.max(epsilon::<V::Real>() / 4.0).powi(2);
        // Someone who stops the iterations early wants those of the exact operator. A starting
        // point far from the solution could overflow the rough one.
        let rough = self.operator.has_rough_form()
            && self.options.max_iterations >= Options::default().max_iterations
            && energy < 1e20 * self.target_energy;
        let mut last_exact = energy;
        self.x_is_zero = false;
        self.direction.assign(&self.residual);
        while self.iterations < self.options.max_iterations && energy > goal * self.target_energy {
            if rough {
                self.operator.apply_roughly(
                    self.direction.view(),
                    self.image.view_mut(),
                    monitor,
                )?;
            } else {
                self.operator.apply(self.direction.view(), self.image.view_mut(), monitor)?;
            }
            add_damping(self.options, self.direction.view(), self.image.view_mut());
            let curvature = dot(self.direction.view(), self.image.view());
            if curvature <= 0.0 {
                break;
            }
            let step = energy / curvature;
            let mut lowered = subtract(self.residual.view_mut(), step, self.image.view());
            let mut move_by = self.unit * step;
            // The direction is kept, so the exact residual costs no restart.
            let drifted = lowered < ROUGH_FALL.powi(2) * last_exact;
            if rough && drifted && lowered > goal * self.target_energy {
                combine(
                    1.0,
                    self.x.view_mut(),
                    std::mem::take(&mut move_by),
                    self.direction.view(),
                );
                lowered = self.recompute_residual(monitor)?;
                last_exact = lowered;
            }
            let direction = self.direction.view_mut();
            advance(self.x.view_mut(), move_by, direction, lowered / energy, self.residual.view());
            energy = lowered;
            self.iterations += 1;
            self.show_progress((energy / self.target_energy).ln() / goal.ln(), monitor)?;
        }
        Ok(())
    }

    /// Reports the share of the digits gained or of the iterations spent, whichever is larger.
    fn show_progress(&mut self, digits: f64, monitor: &mut Monitor<'_>) -> Result<()> {
        let spent = self.iterations as f64 / self.options.max_iterations as f64;
        let reached = digits.max(spent).clamp(self.shown, 1.0);
        monitor.advance(reached - std::mem::replace(&mut self.shown, reached))
    }
}

fn add_damping<V: Scalar>(options: &Options, x: ArrayView3<'_, V>, image: ArrayViewMut3<'_, V>) {
    if options.damping > 0.0 {
        combine(1.0, image, options.damping, x);
    }
}
