//! The inverse as independent real problems.
//!
//! The real and the imaginary *part* of a volume are recovered apart. Moving the origin to the
//! middle of the cube puts the voxels at `±1/2, ±3/2, …`. Then the even and the odd *parity* along
//! each axis separate too, into cosine and sine series, and every resampling matrix is real. That
//! leaves eight *octants* for each part, each on the frequencies `0 ≤ t ≤ h` of all three axes.

mod face;
mod fold;
mod last_step;
mod matrices;
mod octant;
mod slices;
pub mod stages;

use ndarray::{Array2, ArrayViewMut3, Axis, s};
use ppft3d_kernels::folded::Waves;
use ppft3d_kernels::{Lookahead, pitch};
use ppft3d_primitives::{Real, Scalar};
use ppft3d_runtime::buffers::buffer_bytes;
use ppft3d_runtime::buffers::per_thread;
use ppft3d_runtime::buffers::shaped;
use ppft3d_runtime::scheduler::Monitor;
use ppgrid::{Grid, Layout, PlaneSource, Result, Stage, Workspace};
use rayon::prelude::*;

use crate::onion;
use fold::Fold;
use last_step::LastStep;
use matrices::Resampling;
use octant::Octant;

/// The two axes that lie in the planes of a sector.
fn plane_axes(sector: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][sector]
}

pub(crate) struct Direct<T> {
    grid: Grid,
    fold: Fold<T>,
    /// For the layers `1..h`, by parity. The innermost and the outermost need no resampling.
    layers: Vec<[Resampling<Array2<T>>; 2]>,
    last_step: LastStep<T>,
}

impl<T: Real> Direct<T> {
    pub(crate) fn new(grid: Grid) -> Result<Self> {
        let waves = Waves::new(grid.n() / 2, grid.q())?;
        let cartesian = [waves.cartesian(0)?, waves.cartesian(1)?];
        let layer = |r| {
            Ok([
                Resampling::new(&waves, &cartesian[0], r)?,
                Resampling::new(&waves, &cartesian[1], r)?,
            ])
        };
        Ok(Self {
            grid,
            fold: Fold::new(grid, 0..grid.n() / 2 + 1),
            layers: (1..grid.n() / 2)
                .into_par_iter()
                .with_max_len(1)
                .map(layer)
                .collect::<Result<_>>()?,
            last_step: LastStep::new(grid, &cartesian)?,
        })
    }

    pub(crate) fn memory(grid: Grid, complex: bool) -> usize {
        let plan =
            (grid.n() + 8).pow(3) * 3 / 10 * size_of::<T>() + Waves::bytes(grid.n() / 2, grid.q());
        plan + buffer_bytes::<T>(&Self::buffer_lens(grid, Self::octant_count(complex), true))
    }

    fn octant_count(complex: bool) -> usize {
        Octant::PER_PART * if complex { 2 } else { 1 }
    }

    /// The shape in memory of the octants. Odd extents keep a slice across them from falling into
    /// a few sets of the cache.
    fn padded_shape(grid: Grid, octants: usize) -> [usize; 4] {
        let side = grid.n() / 2 + 1;
        [octants, side, side | 1, pitch::<T>(side)]
    }

    /// The octants, their blocks of slices, one folded layer, one layer as read, and the threads' scratch.
    fn buffer_lens(grid: Grid, octants: usize, streamed: bool) -> [usize; 5] {
        let h = grid.n() / 2;
        let scratch = face::scratch_len::<T>(h)
            .max(Fold::<T>::scratch_len(h))
            .max(LastStep::<T>::scratch_len(h, octants));
        [
            Self::padded_shape(grid, octants).iter().product(),
            slices::BLOCK * octants * ((h + 1) | 1) * pitch::<T>(h + 1),
            3 * octants * (h + 1) * pitch::<T>(h + 1),
            if streamed { onion::buffer_len(grid) } else { 0 },
            per_thread(scratch),
        ]
    }

    pub(crate) fn run<V: Scalar<Real = T>>(
        &self,
        source: &mut dyn PlaneSource<T>,
        volume: ArrayViewMut3<'_, V>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let h = self.grid.n() / 2;
        let count = Self::octant_count(V::IS_COMPLEX && source.layout() == Layout::Full);
        let lens = Self::buffer_lens(self.grid, count, source.as_array().is_none());
        let peeling: f64 = (0..=h).map(|r| face::cost(h, r)).sum();
        let ([octants, blocks, folded, buffer, scratch], mut monitor) =
            Monitor::begin(workspace, Stage::Inverse, 1.5 * peeling, lens)?;
        let mut octants = shaped::<T, _>(octants, Self::padded_shape(self.grid, count))
            .slice_move(s![.., .., ..=h, ..=h]);
        let mut blocks =
            shaped::<T, _>(blocks, [count, slices::BLOCK, (h + 1) | 1, pitch::<T>(h + 1)])
                .slice_move(s![.., .., ..=h, ..=h]);
        let mut folded = shaped::<T, _>(folded, [count, 3, h + 1, pitch::<T>(h + 1)])
            .slice_move(s![.., .., .., ..=h]);

        onion::for_each_layer(source, buffer, |r, samples| {
            let rows = folded.axis_iter_mut(Axis(2)).enumerate();
            monitor.for_each(0.0, rows, scratch, |(row, mut target), scratch| {
                for (sector, mut target) in target.axis_iter_mut(Axis(1)).enumerate() {
                    Lookahead::of(target.view()).advance(usize::MAX);
                    self.fold.row(
                        r,
                        sector,
                        samples.sectors[sector],
                        row,
                        target.outer_iter_mut(),
                        scratch,
                    );
                }
            })?;

            let matrices = r.checked_sub(1).and_then(|index| self.layers.get(index));
            let tasks = octants
                .outer_iter_mut()
                .zip(blocks.outer_iter_mut())
                .zip(folded.outer_iter())
                .enumerate();
            monitor.for_each(
                face::cost(h, r),
                tasks,
                scratch,
                |(octant, ((values, block), planes)), scratch| {
                    slices::peel(r, values, block, |sector, slice| {
                        let matrices = matrices.map(|both| {
                            plane_axes(sector)
                                .map(|axis| both[Octant::at(octant).parity(axis)].view())
                        });
                        let next = planes
                            .outer_iter()
                            .nth(sector + 1)
                            .map_or(Lookahead::NONE, Lookahead::of);
                        face::recover(
                            r,
                            matrices,
                            planes.index_axis(Axis(0), sector),
                            slice,
                            next,
                            scratch,
                        );
                    });
                },
            )?;
            Ok(())
        })?;
        Ok(self.last_step.run(octants, volume, scratch, &mut monitor, 0.5 * peeling)?)
    }
}
