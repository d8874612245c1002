#![doc = include_str!("../README.md")]

mod options;
mod rough;
mod vectors;

use ndarray::{ArrayView3, ArrayViewMut3};
use ppft3d_primitives::{Scalar, epsilon};

pub use options::{Options, Report, check_options, worst};
use ppft3d_primitives::arrays::shaped;
use ppft3d_tasks::Monitor;
use ppgrid::{Error, Result};
use vectors::{advance, combine, combine_and_measure, copy, dot, map, peak};

/// The operator `G`, with whatever buffers it needs.
pub trait Operator<V> {
    /// Sets `image` to `G x`. Its tasks count as no work: progress is measured in digits gained.
    fn apply(
        &mut self,
        x: ArrayView3<'_, V>,
        image: ArrayViewMut3<'_, V>,
        monitor: &mut Monitor<'_>,
    ) -> Result<()>;

    /// The same operator in `f32`, where that saves time. Only a well-conditioned operator in `f64`
    /// should have one. It takes a complex array as a real one whose last axis is twice as long.
    fn rough(&mut self) -> Option<&mut dyn Operator<f32>> {
        None
    }
}

/// The length of the buffer that [`solve`] needs for `unknowns` values of `V`.
pub fn buffer_len<V: Scalar>(unknowns: usize) -> usize {
    unknowns.saturating_mul(3 * size_of::<V>() / size_of::<V::Real>())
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
    map(target.view_mut(), |value| V::from_c64(value.to_c64() / unit));

    let shape = x.raw_dim();
    let (residual, buffer) = buffer.split_at_mut(buffer_len::<V>(x.len()) / 3);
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
        spare: &mut buffer[..2 * residual.len()],
        residual: shaped(residual, shape),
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
    /// Room for two more arrays, which a descent borrows.
    spare: &'a mut [V::Real],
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
            // Someone who stops the iterations early wants those of the exact operator.
            let is_patient = self.options.max_iterations >= Options::default().max_iterations;
            if is_patient && self.operator.rough().is_some() {
                self.descend_roughly(energy, monitor)?;
            } else {
                self.descend(energy, monitor)?;
            }
        }
    }

    /// Returns the residual's energy.
    fn recompute_residual(&mut self, monitor: &mut Monitor<'_>) -> Result<f64> {
        if self.x_is_zero {
            copy(self.residual.view_mut(), self.target);
            return Ok(self.target_energy);
        }
        self.operator.apply(self.x.view(), self.residual.view_mut(), monitor)?;
        add_damping(self.options, self.x.view(), self.residual.view_mut());
        Ok(combine_and_measure(-self.unit.recip(), self.residual.view_mut(), 1.0, self.target))
    }

    /// The energy of the residual at which a descent ends, relative to that of the target.
    fn goal(&self) -> f64 {
        self.tolerance.max(epsilon::<V::Real>() / 4.0).powi(2)
    }

    fn goes_on(&self, energy: f64) -> bool {
        self.iterations < self.options.max_iterations && energy > self.goal() * self.target_energy
    }

    /// Conjugate gradients proper, from a residual of this energy.
    fn descend(&mut self, mut energy: f64, monitor: &mut Monitor<'_>) -> Result<()> {
        let spare = std::mem::take(&mut self.spare);
        let [mut direction, mut image] =
            halves(spare).map(|half| shaped::<V, _>(half, self.x.raw_dim()));
        self.x_is_zero = false;
        copy(direction.view_mut(), self.residual.view());
        while self.goes_on(energy) {
            self.operator.apply(direction.view(), image.view_mut(), monitor)?;
            add_damping(self.options, direction.view(), image.view_mut());
            let curvature = dot(direction.view(), image.view());
            if curvature <= 0.0 {
                break;
            }
            let step = energy / curvature;
            let lowered = combine_and_measure(1.0, self.residual.view_mut(), -step, image.view());
            advance(
                self.x.view_mut(),
                self.unit * step,
                direction.view_mut(),
                lowered / energy,
                self.residual.view(),
            );
            energy = lowered;
            self.count_iteration(energy, monitor)?;
        }
        self.spare = spare;
        Ok(())
    }

    /// Reports the share of the digits gained or of the iterations spent, whichever is larger.
    fn count_iteration(&mut self, energy: f64, monitor: &mut Monitor<'_>) -> Result<()> {
        self.iterations += 1;
        let digits = (energy / self.target_energy).ln() / self.goal().ln();
        let spent = self.iterations as f64 / self.options.max_iterations as f64;
        let reached = digits.max(spent).clamp(self.shown, 1.0);
        Ok(monitor.advance(reached - std::mem::replace(&mut self.shown, reached))?)
    }
}

fn halves<X>(buffer: &mut [X]) -> [&mut [X]; 2] {
    buffer.split_at_mut(buffer.len() / 2).into()
}

fn add_damping<V: Scalar>(options: &Options, x: ArrayView3<'_, V>, image: ArrayViewMut3<'_, V>) {
    if options.damping > 0.0 {
        combine(1.0, image, options.damping, x);
    }
}
