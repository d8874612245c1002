//! Least squares: the normal equations, set up for conjugate gradients.

use ndarray::{Array3, ArrayView3, ArrayViewMut3};
use num_complex::Complex;
use ppft3d_cg as conjugate_gradients;
use ppft3d_cg::{Operator, check_options};
use ppft3d_forward::Forward;
use ppft3d_primitives::Scalar;
use ppft3d_primitives::arrays::shaped;
use ppft3d_primitives::error::check_shape;
use ppft3d_primitives::memory::{product, total};
use ppft3d_tasks::Monitor;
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
        let volume = product([grid.n().pow(3), size_of::<V>()]);
        let adjoint = Forward::<V::Real>::memory(grid);
        let iterating = total([product([3, volume]), adjoint / 8]);
        total([Gram::<V>::memory(grid, density), volume, adjoint.max(iterating)])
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
        let rough = RoughGram { convolver: self.rough.as_ref(), buffers: [slabs, scratch] };
        let mut operator = BufferedGram::<V> { exact: &self.gram.convolver, rough };
        let target = target.view_mut();
        conjugate_gradients::solve(&mut operator, target, volume, options, vectors, &mut monitor)
    }
}

impl<V: Scalar> std::fmt::Debug for LeastSquares<'_, V> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("LeastSquares").field("grid", &self.gram.grid()).finish_non_exhaustive()
    }
}

struct BufferedGram<'a, V: Scalar> {
    exact: &'a Convolver<V::Real>,
    /// It holds the buffers, which both operators use.
    rough: RoughGram<'a, V>,
}

struct RoughGram<'a, V: Scalar> {
    convolver: Option<&'a Convolver<f32>>,
    buffers: [&'a mut [V::Real]; 2],
}

impl<V: Scalar> Operator<V> for BufferedGram<'_, V> {
    fn apply(
        &mut self,
        volume: ArrayView3<'_, V>,
        image: ArrayViewMut3<'_, V>,
        monitor: &mut Monitor<'_>,
    ) -> Result<()> {
        let buffers = self.rough.buffers.each_mut().map(|buffer| &mut **buffer);
        Ok(self.exact.convolve(volume, image, buffers, monitor, 0.0)?)
    }

    fn rough(&mut self) -> Option<&mut dyn Operator<f32>> {
        self.rough.convolver.is_some().then_some(&mut self.rough)
    }
}

impl<V: Scalar> Operator<f32> for RoughGram<'_, V> {
    fn apply(
        &mut self,
        volume: ArrayView3<'_, f32>,
        image: ArrayViewMut3<'_, f32>,
        monitor: &mut Monitor<'_>,
    ) -> Result<()> {
        let convolver = self.convolver.expect("it is offered only if there is one");
        let buffers = self.buffers.each_mut().map(|buffer| bytemuck::cast_slice_mut(buffer));
        if !V::IS_COMPLEX {
            return Ok(convolver.convolve(volume, image, buffers, monitor, 0.0)?);
        }
        let shape = [convolver.n; 3];
        let (volume, image) =
            volume.to_slice().zip(image.into_slice()).expect("the solver's arrays are contiguous");
        let volume = ArrayView3::<Complex<f32>>::from_shape(shape, bytemuck::cast_slice(volume));
        let volume = volume.expect("it has twice the values");
        Ok(convolver.convolve(volume, shaped(image, shape), buffers, monitor, 0.0)?)
    }
}
