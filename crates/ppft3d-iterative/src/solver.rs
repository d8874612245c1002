//! Least squares: the normal equations, set up for conjugate gradients.

use ndarray::{Array3, ArrayView3, ArrayViewMut3};
use ppft3d_forward::Forward;
use ppft3d_primitives::Scalar;
use ppft3d_runtime::check_shape;
use ppft3d_runtime::conjugate_gradients::{self, Operator, check_options};
use ppft3d_runtime::scheduler::Monitor;
use ppgrid::{Grid, PlaneSource, Result, Stage, Workspace, zeros};

use crate::convolver::Convolver;
use crate::weights::{Signal, Weighted};
use crate::{Gram, Options, Report, Weights};

/// A plan for least squares with fixed weights, over volumes of `V`, real or complex.
///
/// A plan never changes, so threads can share it. Work runs in the caller's rayon pool, and the
/// result does not depend on the number of threads.
pub struct LeastSquares<'w, V: Scalar> {
    forward: Forward<V::Real>,
    gram: Gram<V>,
    /// The operator in `f32`, where that is good enough for most of the iterations.
    rough: Option<Convolver<f32>>,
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
        let gram = Gram::<V>::observed(&forward, weights, workspace)?;
        let is_double = size_of::<V::Real>() == size_of::<f64>();
        let rough = if is_double { gram.convolver.in_single_precision()? } else { None };
        Ok(Self { forward, gram, rough, weights })
    }

    /// About the most memory that a plan and a solve take in the current pool, in bytes, besides
    /// the samples, the weights and the result. `density` is whether the weights are the default.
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
        let volume = volume.into();
        let grid = self.gram.grid();
        check_options(options)?;
        grid.check_same(samples.grid())?;
        check_shape("volume", &[grid.n(); 3], volume.shape())?;
        self.weights.check_layout(grid, samples.layout())?;
        samples.check_layout()?;

        let mut target = zeros::<V, _>([grid.n(); 3])?;
        let mut weighted =
            Weighted { grid, weights: self.weights, signal: Signal::Samples(samples) };
        self.forward.adjoint_into(&mut weighted, &mut target, workspace)?;

        let [slabs, scratch] = Convolver::<V::Real>::buffer_lens(grid.n());
        let lens = [slabs, scratch, conjugate_gradients::buffer_len::<V>(target.len())];
        let ([slabs, scratch, vectors], mut monitor) =
            Monitor::begin(workspace, Stage::Iterations, 1.0, lens)?;
        let mut operator =
            BufferedGram { gram: &self.gram, rough: self.rough.as_ref(), slabs, scratch };
        let target = target.view_mut();
        Ok(conjugate_gradients::solve(
            &mut operator,
            target,
            volume,
            options,
            vectors,
            &mut monitor,
        )?)
    }
}

impl<V: Scalar> std::fmt::Debug for LeastSquares<'_, V> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("LeastSquares").field("grid", &self.gram.grid()).finish_non_exhaustive()
    }
}

struct BufferedGram<'a, V: Scalar> {
    gram: &'a Gram<V>,
    rough: Option<&'a Convolver<f32>>,
    slabs: &'a mut [V::Real],
    scratch: &'a mut [V::Real],
}

impl<V: Scalar> Operator<V> for BufferedGram<'_, V> {
    fn apply(
        &mut self,
        volume: ArrayView3<'_, V>,
        image: ArrayViewMut3<'_, V>,
        monitor: &mut Monitor<'_>,
    ) -> ppft3d_runtime::Result<()> {
        self.gram.convolver.convolve(volume, image, [self.slabs, self.scratch], monitor, 0.0)
    }

    fn has_rough_form(&self) -> bool {
        self.rough.is_some()
    }

    fn apply_roughly(
        &mut self,
        volume: ArrayView3<'_, V>,
        image: ArrayViewMut3<'_, V>,
        monitor: &mut Monitor<'_>,
    ) -> ppft3d_runtime::Result<()> {
        let Some(rough) = self.rough else { return self.apply(volume, image, monitor) };
        let buffers = [&mut *self.slabs, &mut *self.scratch].map(bytemuck::cast_slice_mut);
        rough.convolve(volume, image, buffers, monitor, 0.0)
    }
}
