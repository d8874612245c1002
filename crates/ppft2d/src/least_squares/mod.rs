//! Least squares: the normal equations of each image, by conjugate gradients.

mod gram;
mod weights;

use std::sync::{Mutex, PoisonError};

use ndarray::{ArrayViewMut, ArrayViewMut2, ArrayViewMut3, Axis, Dimension};
use ppft3d_cg as conjugate_gradients;
use ppft3d_cg::check_options;
use ppft3d_image_filter::ImageFilter;
use ppft3d_primitives::memory::{product, total};
use ppft3d_tasks::{Monitor, per_task, task_share};

use crate::{
    Complex, Forward, Grid, Layout, Options, Report, Result, Samples, Scalar, Stage, Workspace,
    stack, zeros,
};
use gram::Gram;
use weights::Table;
pub use weights::Weights;

/// A plan for least squares with fixed weights, over images of `V`, real or complex.
///
/// It minimises `Σ w |forward(x) − samples|² + damping Σ |x|²` for each image.
pub struct LeastSquares<V: Scalar> {
    gram: Gram<V::Real>,
}

impl<V: Scalar> LeastSquares<V> {
    /// Plans solves on `grid`, at the cost of about four transforms.
    pub fn new(grid: Grid, weights: Weights<'_, V::Real>) -> Result<Self> {
        let weights = Table::new(grid, weights)?;
        Ok(Self { gram: Gram::new(Forward::new(grid)?, weights, V::IS_COMPLEX)? })
    }

    /// The grid that the plan is for.
    pub fn grid(&self) -> Grid {
        self.gram.forward.grid()
    }

    /// About the most memory that a plan and a solve for this many images take in the current pool,
    /// in bytes, besides the samples and the result.
    pub fn memory(grid: Grid, images: usize) -> usize {
        let n = grid.n();
        let samples = grid.shape(Layout::Full).iter().product::<usize>();
        let filter = ImageFilter::<V::Real>::plan_len([n, n]);
        let solve = total([3 * samples, conjugate_gradients::buffer_len::<V>(n * n)]);
        let numbers = total([samples, filter, per_task(solve, images.max(1))]);
        total([
            Forward::<V::Real>::memory(grid),
            product([numbers, size_of::<V::Real>()]),
            product([images, n * n, size_of::<V>()]),
        ])
    }

    /// Starts from the values in `images`, such as zeros, and leaves the result there. For a stack,
    /// the report has the worst of each of its figures.
    pub fn solve_in_place<'a, D: Dimension>(
        &self,
        samples: &Samples<'_, V::Real>,
        images: impl Into<ArrayViewMut<'a, V, D>>,
        options: &Options,
        workspace: &mut Workspace,
    ) -> Result<Report> {
        check_options(options)?;
        samples.check(self.grid())?;
        self.gram.weights.check_layout(samples.layout())?;
        let images = stack::images(images.into(), Some(samples.count()), self.grid().n())?;
        self.solve_stack(samples, images, options, workspace)
    }

    fn solve_stack(
        &self,
        samples: &Samples<'_, V::Real>,
        mut images: ArrayViewMut3<'_, V>,
        options: &Options,
        workspace: &mut Workspace,
    ) -> Result<Report> {
        let mut targets = zeros::<V, _>(images.raw_dim())?;
        let mut weighted = zeros::<Complex<V::Real>, _>(self.grid().shape(samples.layout()))?;
        for (given, target) in samples.stack.outer_iter().zip(targets.outer_iter_mut()) {
            weighted.assign(&given);
            self.gram.weights.weigh(weighted.view_mut());
            let weighted = Samples::new(&weighted, samples.layout())?.trust_layout();
            self.gram.forward.adjoint_into(&weighted, target, workspace)?;
        }
        drop(weighted);

        let share = task_share(conjugate_gradients::buffer_len::<V>(self.grid().n().pow(2)));
        let ([vectors], mut monitor) =
            Monitor::begin(workspace, Stage::Iterations, 1.0, [per_task(share, samples.count())])?;
        let solve = |(target, image): (ArrayViewMut2<'_, V>, ArrayViewMut2<'_, V>),
                     vectors: &mut _,
                     monitor: &mut Monitor<'_>|
         -> Result<Report> {
            let operator = &mut self.gram.buffered::<V>()?;
            conjugate_gradients::solve(
                operator,
                target.insert_axis(Axis(1)),
                image.insert_axis(Axis(1)),
                options,
                vectors,
                monitor,
            )
        };
        let mut tasks = targets.outer_iter_mut().zip(images.outer_iter_mut());
        if tasks.len() == 1 {
            return solve(tasks.next().expect("there is one"), vectors, &mut monitor);
        }
        let reports = Mutex::new(Vec::new());
        monitor.for_each_long(
            1.0,
            tasks,
            vectors,
            share,
            |task, vectors, pulse| -> Result<()> {
                let report = solve(task, vectors, &mut Monitor::unobserved(Stage::Iterations))?;
                reports.lock().unwrap_or_else(PoisonError::into_inner).push(report);
                Ok(pulse.beat(1.0)?)
            },
        )?;
        Ok(conjugate_gradients::worst(
            &reports.into_inner().unwrap_or_else(PoisonError::into_inner),
        ))
    }
}

impl<V: Scalar> std::fmt::Debug for LeastSquares<V> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("LeastSquares").field("grid", &self.grid()).finish_non_exhaustive()
    }
}
