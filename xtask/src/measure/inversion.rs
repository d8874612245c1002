//! The paper's NUFFT-based inversion: conjugate gradients on 3D NUFFTs, with the weights and the tolerance of
//! `benches/peers/inversion.py`.

use std::f64::consts::TAU;

use anyhow::Result;
use nufftnd::{Complex, Nufft, Real, Sign, Workspace};
use ppft3d::{Grid, Layout};
use testkit::{gaussian_vec, relative_error};

use super::timer::Timer;
use crate::record::{Case, Measurement, Precision, WHOLE, Work};
use crate::tools::clock;

const MOST_ITERATIONS: u32 = 100;

/// The Gram operator.
struct Gram<T> {
    plan: Nufft<T, 3>,
    weights: Vec<T>,
    samples: Vec<Complex<T>>,
    workspace: Workspace,
}

pub(super) fn measure<T: Real>(case: &Case, timer: &Timer) -> Result<Measurement> {
    let tolerance = if case.precision == Precision::F32 { 1e-5 } else { 1e-12 };
    let (mut gram, planning) = clock(|| Gram::<T>::new(Grid::new(case.n, 3)?, tolerance))?;
    let truth = gaussian_vec::<Complex<T>>(case.n.pow(3), 1);
    let mut target = truth.clone();
    let measurement = if case.work == Work::NufftIteration {
        timer.time(WHOLE, 1.0, || gram.apply(&truth, &mut target))?
    } else {
        gram.apply(&truth, &mut target)?;
        let ((found, iterations), seconds) = clock(|| gram.solve(target, tolerance))?;
        Measurement {
            seconds: Some(seconds),
            runs: 1,
            error: Some(relative_error(&found, &truth)),
            extra: [("iterations".into(), iterations.into())].into(),
            ..Measurement::default()
        }
    };
    Ok(Measurement { plan_seconds: Some(planning), ..measurement })
}

impl<T: Real> Gram<T> {
    fn new(grid: Grid, tolerance: f64) -> Result<Self> {
        let (mut points, mut weights) = (Vec::new(), Vec::new());
        let h = grid.n() as isize / 2;
        for plane in grid.planes(Layout::Full) {
            for (l, j) in (-h..=h).flat_map(|l| (-h..=h).map(move |j| (l, j))) {
                points.push(grid.point(plane, l, j)?.map(|omega| omega * TAU / grid.m() as f64));
                weights.push(T::of(grid.density(plane, l, j)?));
            }
        }
        let plan = Nufft::new(&points, [grid.n(); 3], tolerance)?;
        let samples = vec![Complex::default(); points.len()];
        Ok(Self { plan, weights, samples, workspace: Workspace::new() })
    }

    fn apply(&mut self, volume: &[Complex<T>], image: &mut [Complex<T>]) -> nufftnd::Result<()> {
        self.plan.type2_into(Sign::Minus, volume, &mut self.samples, &mut self.workspace)?;
        self.samples.iter_mut().zip(&self.weights).for_each(|(sample, &weight)| *sample *= weight);
        self.plan.type1_into(Sign::Plus, &self.samples, image, &mut self.workspace)
    }

    /// The solution, and the iterations that it took. These are plain ones, as in the paper and in SciPy.
    fn solve(
        &mut self,
        mut residual: Vec<Complex<T>>,
        tolerance: f64,
    ) -> Result<(Vec<Complex<T>>, u32)> {
        let inner = |a: &[Complex<T>], b: &[Complex<T>]| -> f64 {
            a.iter().zip(b).map(|(a, b)| (a.conj() * b).re.widen()).sum()
        };
        let mut x = vec![Complex::default(); residual.len()];
        let (mut direction, mut image) = (residual.clone(), x.clone());
        let start = inner(&residual, &residual);
        let (mut left, mut iterations) = (start, 0);
        while left > tolerance.powi(2) * start && iterations < MOST_ITERATIONS {
            self.apply(&direction, &mut image)?;
            let step = T::of(left / inner(&direction, &image));
            x.iter_mut().zip(&direction).for_each(|(x, direction)| *x += direction * step);
            residual.iter_mut().zip(&image).for_each(|(residual, image)| *residual -= image * step);
            let before = std::mem::replace(&mut left, inner(&residual, &residual));
            let kept = T::of(left / before);
            direction.iter_mut().zip(&residual).for_each(|(old, new)| *old = new + *old * kept);
            iterations += 1;
        }
        Ok((x, iterations))
    }
}
