//! The plan, and the transform within one plane.

use std::sync::Arc;

use ndarray::{ArrayView2, ArrayViewMut2, s};
use num_complex::Complex;
use ppft3d_chirp::{ChirpZ, Progression};
use ppft3d_primitives::arrays::{padded_matrix, pitch};
use ppft3d_primitives::memory::{product, total};
use ppft3d_primitives::workspace::buffer_bytes;
use ppft3d_primitives::{Real, memory};
use ppft3d_tasks::per_thread;
use ppgrid::{Grid, Result};
use rayon::prelude::*;

/// A plan for the forward transform and its adjoint, in the precision `T`.
///
/// A plan never changes, so threads can share it. Volumes may be real or complex, and arrays may
/// have any strides. Clones share the plan.
///
/// Any call that allocates can also give [`Error::OutOfMemory`](crate::Error::OutOfMemory), and one
/// that takes a workspace [`Error::Cancelled`](crate::Error::Cancelled).
///
/// ```
/// use ppft3d_forward::ndarray::Array3;
/// use ppft3d_forward::{Forward, Grid};
///
/// let plan = Forward::<f64>::new(Grid::new(4, 3)?)?;
/// let samples = plan.forward_half(&Array3::ones((4, 4, 4)))?;
/// assert_eq!(samples.dim(), (3, 7, 5, 5));
/// assert_eq!(plan.adjoint_half(&samples)?.dim(), (4, 4, 4));
/// # Ok::<(), ppft3d_forward::Error>(())
/// ```
#[derive(Clone)]
pub struct Forward<T> {
    pub(crate) grid: Grid,
    /// For each `k ≥ 0`, the transform from `n` voxels to the `n + 1` frequencies `-2lk/n`.
    slopes: Arc<[ChirpZ<T>]>,
}

/// The time that a plane takes, where its share of the transform along the rays takes 1.
pub(crate) const PLANE_COST: f64 = 2.0;

impl<T: Real> Forward<T> {
    /// Plans the transforms on `grid`.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`](crate::Error::OutOfMemory).
    pub fn new(grid: Grid) -> Result<Self> {
        memory::probe::<u8>(Self::plan_bytes(grid))?;
        let h = grid.n() as i64 / 2;
        let slopes = (0..grid.m() / 2 + 1).into_par_iter().map(|k| {
            // In units of 1/h, the frequency -2lk/n is the integer -lk.
            let frequencies =
                Progression { first: h * k as i64, step: -(k as i64), count: grid.n() + 1 };
            ChirpZ::new(voxels(grid), frequencies, h as u64 * grid.m() as u64)
        });
        Ok(Self { grid, slopes: slopes.collect::<Vec<_>>().into() })
    }

    /// The grid that the plan is for.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// About the most memory that a plan and its workspace take in the current pool, in bytes.
    pub fn memory(grid: Grid) -> usize {
        let buffers = [Self::block_len(grid, grid.n() + 1), Self::scratch_len(grid)];
        total([Self::plan_bytes(grid), buffer_bytes::<T>(&buffers)])
    }

    pub(crate) fn plan_bytes(grid: Grid) -> usize {
        product([grid.m() / 2 + 1, ChirpZ::<T>::plan_len(grid.n(), grid.n() + 1), size_of::<T>()])
    }

    /// The values of `T` in a block of planes.
    pub(crate) fn block_len(grid: Grid, planes: usize) -> usize {
        2 * planes * (grid.n() + 1).pow(2)
    }

    fn halfway_len(grid: Grid) -> usize {
        2 * (grid.n() + 1) * pitch::<Complex<T>>(grid.n())
    }

    pub(crate) fn scratch_len(grid: Grid) -> usize {
        per_thread(Self::halfway_len(grid) + ChirpZ::<T>::scratch_len(grid.n(), grid.m()))
    }

    /// Splits off the matrix `[l, voxel]` that lies between the two passes over a plane.
    fn halfway<'a>(&self, scratch: &'a mut [T]) -> (ArrayViewMut2<'a, Complex<T>>, &'a mut [T]) {
        let (matrix, rest) = scratch.split_at_mut(Self::halfway_len(self.grid));
        (
            padded_matrix(
                ppft3d_primitives::memory::as_complex(matrix),
                self.grid.n() + 1,
                self.grid.n(),
            ),
            rest,
        )
    }

    /// Turns the `n × n` values in the corner of `plane`, already transformed along the rays, into
    /// the samples at the pseudo-radius `k`.
    pub(crate) fn finish_plane(
        &self,
        k: isize,
        mut plane: ArrayViewMut2<'_, Complex<T>>,
        scratch: &mut [T],
    ) {
        let n = self.grid.n();
        let slopes = &self.slopes[k.unsigned_abs()];
        let (mut halfway, scratch) = self.halfway(scratch);
        slopes.apply(plane.slice(s![..n, ..n]).t(), halfway.view_mut().reversed_axes(), scratch);
        let order = direction(k);
        slopes.apply(halfway.view(), plane.slice_mut(s![..;order, ..;order]), scratch);
    }

    /// The adjoint of [`Self::finish_plane`], from `samples` if given and otherwise in place.
    pub(crate) fn unfinish_plane(
        &self,
        k: isize,
        samples: Option<ArrayView2<'_, Complex<T>>>,
        mut plane: ArrayViewMut2<'_, Complex<T>>,
        scratch: &mut [T],
    ) {
        let n = self.grid.n();
        let slopes = &self.slopes[k.unsigned_abs()];
        let (mut halfway, scratch) = self.halfway(scratch);
        let order = direction(k);
        let samples = samples.map_or(plane.view(), ArrayView2::reborrow);
        slopes.adjoint(samples.slice(s![..;order, ..;order]), halfway.view_mut(), scratch);
        slopes.adjoint(halfway.t(), plane.slice_mut(s![..n, ..n]).reversed_axes(), scratch);
    }
}

/// The plane `-k` has the frequencies of the plane `k` in reverse order.
fn direction(k: isize) -> isize {
    if k < 0 { -1 } else { 1 }
}

/// The coordinates along one axis of the volume.
pub(crate) fn voxels(grid: Grid) -> Progression {
    Progression { first: -(grid.n() as i64 / 2), step: 1, count: grid.n() }
}

impl<T> std::fmt::Debug for Forward<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Forward").field("grid", &self.grid).finish_non_exhaustive()
    }
}
