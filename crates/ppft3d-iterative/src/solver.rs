//! Conjugate gradients on the normal equations.

use lanewise::{Real, Scalar};
use ndarray::{Array3, ArrayView3, ArrayViewMut3, Zip};
use ppft3d_forward::Forward;
use ppgrid::support::{Monitor, check_grid, check_shape, shaped, zeros};
use ppgrid::{Error, Grid, PlaneSource, Result, Stage, Workspace};
use rayon::prelude::*;

use crate::weights::{Signal, Weighted};
use crate::{Gram, Options, Report, Weights};

/// A plan for least squares with fixed weights, over volumes of `V`, real or complex.
///
/// A plan never changes, so threads can share it. Work runs in the caller's rayon pool, and the
/// result does not depend on the number of threads.
#[derive(Debug)]
pub struct LeastSquares<'w, V: Scalar> {
    forward: Forward<V::Real>,
    gram: Gram<V>,
    weights: Weights<'w, V::Real>,
}

impl<'w, V: Scalar> LeastSquares<'w, V> {
    /// Plans solves on `grid`; see [`Gram::new`] for the cost.
    pub fn new(grid: Grid, weights: Weights<'w, V::Real>) -> Result<Self> {
        Self::new_in(grid, weights, &mut Workspace::new())
    }

    /// As [`new`](Self::new), with a workspace whose observer can follow and cancel the planning.
    pub fn new_in(
        grid: Grid,
        weights: Weights<'w, V::Real>,
        workspace: &mut Workspace,
    ) -> Result<Self> {
        let forward = Forward::new(grid)?;
        Ok(Self { gram: Gram::observed(&forward, weights, workspace)?, forward, weights })
    }

    /// About the most memory that a plan and a solve take in the current pool, in bytes, besides
    /// the samples, the weights and the result. `density` is whether the weights are the default.
    #[doc(hidden)]
    pub fn memory(grid: Grid, density: bool) -> usize {
        let volume = grid.n().pow(3) * size_of::<V>();
        let adjoint = Forward::<V::Real>::memory(grid);
        Gram::<V>::memory(grid, density) + volume + adjoint.max(3 * volume + adjoint / 8)
    }

    /// The operator of the normal equations, without the damping.
    pub fn gram(&self) -> &Gram<V> {
        &self.gram
    }

    /// The least-squares volume, starting from zero. If samples are missing and there is no
    /// damping, the iterations tend to the smallest of the volumes that fit equally well.
    pub fn solve(
        &self,
        samples: &mut dyn PlaneSource<V::Real>,
        options: &Options,
    ) -> Result<(Array3<V>, Report)> {
        let mut volume = zeros([self.gram.grid().n(); 3])?;
        let report = self.solve_in_place(samples, &mut volume, options, &mut Workspace::new())?;
        Ok((volume, report))
    }

    /// As [`solve`](Self::solve), but starts from the values in `volume` and leaves the result
    /// there.
    pub fn solve_in_place<'a>(
        &self,
        samples: &mut dyn PlaneSource<V::Real>,
        volume: impl Into<ArrayViewMut3<'a, V>>,
        options: &Options,
        workspace: &mut Workspace,
    ) -> Result<Report> {
        let (mut volume, grid) = (volume.into(), self.gram.grid());
        options.check()?;
        check_grid(grid, samples.grid())?;
        check_shape("volume", &[grid.n(); 3], volume.shape())?;
        self.weights.check_layout(grid, samples.layout())?;
        let start = peak(volume.view(), "the starting volume is not finite")?;

        let mut target = zeros::<V, _>([grid.n(); 3])?;
        let mut weighted =
            Weighted { grid, weights: self.weights, signal: Signal::Samples(samples) };
        self.forward.adjoint_into(&mut weighted, &mut target, workspace)?;
        let unit = peak(target.view(), "the samples that have weight are not all finite")?;
        if unit == 0.0 {
            volume.fill(V::zero());
            return Ok(Report { iterations: 0, residual: 0.0, converged: true });
        }

        let ([slabs, scratch], len) =
            (self.gram.buffer_lens(), target.len() * size_of::<V>() / size_of::<V::Real>());
        let ([slabs, scratch, residual, direction, image], monitor) =
            workspace.begin(Stage::Iterations, 1.0, [slabs, scratch, len, len, len])?;
        let mut operator =
            Damped { gram: &self.gram, damping: options.damping, slabs, scratch, monitor };
        let vectors = [residual, direction, image].map(|buffer| shaped(buffer, [grid.n(); 3]));
        // In units of the target's largest value, no sum of squares overflows or underflows.
        target.mapv_inplace(|value| V::from_c64(value.to_c64() / unit));
        iterate(&mut operator, (target.view(), unit), (volume, start > 0.0), vectors, options)
    }
}

/// `AᴴWA + damping` with its buffers.
struct Damped<'a, V: Scalar> {
    gram: &'a Gram<V>,
    damping: f64,
    slabs: &'a mut [V::Real],
    scratch: &'a mut [V::Real],
    monitor: Monitor<'a>,
}

impl<V: Scalar> Damped<'_, V> {
    fn apply(&mut self, volume: ArrayView3<'_, V>, mut image: ArrayViewMut3<'_, V>) -> Result<()> {
        self.gram.convolve(
            volume,
            image.view_mut(),
            self.slabs,
            self.scratch,
            &mut self.monitor,
            0.0,
        )?;
        if self.damping > 0.0 {
            combine(1.0, image, self.damping, volume);
        }
        Ok(())
    }
}

/// Solves `operator volume = unit target`. The residual that the recurrence carries drifts from the
/// true one, so it is recomputed at the end, and the iterations resume if that is worth it.
fn iterate<V: Scalar>(
    operator: &mut Damped<'_, V>,
    (target, unit): (ArrayView3<'_, V>, f64),
    (mut volume, mut started): (ArrayViewMut3<'_, V>, bool),
    [mut residual, mut direction, mut image]: [ArrayViewMut3<'_, V>; 3],
    options: &Options,
) -> Result<Report> {
    let epsilon = lanewise::epsilon::<V::Real>();
    let tolerance = options.tolerance.unwrap_or(if epsilon < 1e-10 { 1e-12 } else { 1e-6 });
    let (goal, size) = (tolerance.max(epsilon / 4.0), dot(target, target));
    let (mut iterations, mut previous, mut shown) = (0, f64::INFINITY, 0.0);
    loop {
        residual.assign(&target);
        if started {
            operator.apply(volume.view(), image.view_mut())?;
            combine(1.0, residual.view_mut(), -unit.recip(), image.view());
        }
        let mut energy = dot(residual.view(), residual.view());
        let relative = (energy / size).sqrt();
        if !relative.is_finite() {
            return Err(Error::Numerical("the iterations overflowed".into()));
        }
        if relative <= tolerance
            || iterations == options.max_iterations
            || relative > previous / 2.0
        {
            operator.monitor.advance(1.0)?;
            return Ok(Report { iterations, residual: relative, converged: relative <= tolerance });
        }
        (started, previous) = (true, relative);

        direction.assign(&residual);
        while iterations < options.max_iterations && energy > goal * goal * size {
            operator.apply(direction.view(), image.view_mut())?;
            let curvature = dot(direction.view(), image.view());
            if curvature <= 0.0 {
                break;
            }
            combine(1.0, volume.view_mut(), unit * energy / curvature, direction.view());
            combine(1.0, residual.view_mut(), -energy / curvature, image.view());
            let lowered = dot(residual.view(), residual.view());
            combine(lowered / energy, direction.view_mut(), 1.0, residual.view());
            (energy, iterations) = (lowered, iterations + 1);

            let by_digits = (energy / size).ln() / (2.0 * goal.ln());
            let reached =
                by_digits.max(iterations as f64 / options.max_iterations as f64).max(shown);
            operator.monitor.advance(reached - shown)?;
            shown = reached;
        }
    }
}

/// `y = a y + b x`
fn combine<V: Scalar>(a: f64, mut y: ArrayViewMut3<'_, V>, b: f64, x: ArrayView3<'_, V>) {
    let (a, b) = (V::Real::of(a), V::Real::of(b));
    let slabs: Vec<_> = y.outer_iter_mut().zip(x.outer_iter()).collect();
    slabs.into_par_iter().for_each(|(mut y, x)| y.zip_mut_with(&x, |y, &x| *y = *y * a + x * b));
}

/// The real part of the inner product, summed in `f64` and in an order that threads do not change.
fn dot<V: Scalar>(x: ArrayView3<'_, V>, y: ArrayView3<'_, V>) -> f64 {
    let slabs: Vec<_> = x.outer_iter().zip(y.outer_iter()).collect();
    let product = |sum: f64, x: &V, y: &V| sum + (x.to_c64() * y.to_c64().conj()).re;
    let sums: Vec<f64> =
        slabs.into_par_iter().map(|(x, y)| Zip::from(x).and(y).fold(0.0, product)).collect();
    sums.iter().sum()
}

/// The largest magnitude, or the complaint if there is a NaN or an infinity.
fn peak<V: Scalar>(volume: ArrayView3<'_, V>, complaint: &str) -> Result<f64> {
    let larger = |peak: f64, value: &V| {
        Some(value.to_c64().l1_norm()).filter(|size| size.is_finite()).map(|size| size.max(peak))
    };
    volume.iter().try_fold(0.0, larger).ok_or_else(|| Error::Numerical(complaint.into()))
}
