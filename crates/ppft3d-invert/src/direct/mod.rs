//! The inverse as independent real problems.
//!
//! The real and the imaginary *part* of a volume are recovered apart. Moving the origin to the
//! middle of the cube puts the voxels at `±1/2, ±3/2, …`. Then the even and the odd *parity* along
//! each axis separate too, into cosine and sine series, and every resampling matrix is real. That
//! leaves eight *octants* for each part, each on the frequencies `0 ≤ t ≤ h` of all three axes.

mod block;
mod face;
mod fold;
mod last_step;
mod matrices;
mod octant;
mod slices;
pub mod stages;

use ndarray::{ArrayView2, ArrayView3, ArrayViewMut3, ArrayViewMut4, Axis, s};
use ppft3d_dense::Lookahead;
use ppft3d_layer::Waves;
use ppft3d_primitives::arrays::{PaddedMatrix, pitch, shaped};
use ppft3d_primitives::workspace::buffer_bytes;
use ppft3d_primitives::{Real, Scalar};
use ppft3d_tasks::{Monitor, per_thread};
use ppgrid::{Grid, Layout, PlaneSource, Result, Stage, Workspace};
use rayon::prelude::*;

use crate::onion::{self, LayerSamples};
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
    layers: Vec<[Resampling<PaddedMatrix<T>>; 2]>,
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
            (grid.n() + 24).pow(3) * 3 / 10 * size_of::<T>() + Waves::bytes(grid.n() / 2, grid.q());
        let buffers = Self::buffer_lens(grid, Self::octant_count(complex), true);
        plan.saturating_add(buffer_bytes::<T>(&buffers))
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

    /// The octants, their blocks of slices, two folded layers, one layer as read, and the threads' scratch.
    fn buffer_lens(grid: Grid, octants: usize, streamed: bool) -> [usize; 5] {
        let h = grid.n() / 2;
        let scratch = face::scratch_len::<T>(h)
            .max(Fold::<T>::scratch_len(h))
            .max(LastStep::<T>::scratch_len(h, octants));
        [
            Self::padded_shape(grid, octants).iter().product(),
            slices::BLOCK * octants * ((h + 1) | 1) * pitch::<T>(h + 1),
            2 * 3 * octants * (h + 1) * pitch::<T>(h + 1),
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
        let mut folded = shaped::<T, _>(folded, [2, count, 3, h + 1, pitch::<T>(h + 1)])
            .slice_move(s![.., .., .., .., ..=h]);

        // Peels the layer that was folded last and meanwhile folds the next, so that the threads
        // wait for each other once in a layer, and the small tasks of folding even out their loads.
        let mut step = |peeled: Option<usize>, next: Option<(usize, &LayerSamples<'_, T>)>| {
            let (ready, mut spare) =
                folded.multi_slice_mut((s![0, .., .., .., ..], s![1, .., .., .., ..]));
            let matrices = peeled.and_then(|r| self.layers.get(r.checked_sub(1)?));
            let matrices = matrices
                .map(|both| both.each_ref().map(|maps| maps.map(PaddedMatrix::whole_lines)));
            let mut tasks = Vec::new();
            if let Some(r) = peeled {
                let places = octants.outer_iter_mut().zip(blocks.outer_iter_mut());
                for (index, ((values, block), planes)) in places.zip(ready.outer_iter()).enumerate()
                {
                    tasks.push(Task::Peel {
                        r,
                        matrices: matrices.as_ref(),
                        octant: Octant::at(index),
                        planes,
                        values,
                        block,
                    });
                }
            }
            if let Some((r, samples)) = next {
                let chunks = spare.axis_chunks_iter_mut(Axis(2), FOLDED_ROWS).enumerate();
                tasks.extend(chunks.map(|(index, rows)| Task::Fold {
                    r,
                    samples,
                    first: index * FOLDED_ROWS,
                    rows,
                }));
            }
            let cost = peeled.map_or(0.0, |r| face::cost(h, r));
            monitor.for_each(cost, tasks.into_iter(), scratch, |task, scratch| {
                self.work(task, scratch)
            })?;
            folded.invert_axis(Axis(0));
            Ok(())
        };
        onion::for_each_layer(source, buffer, |r, samples| {
            step((r < h).then_some(r + 1), Some((r, samples)))
        })?;
        step(Some(0), None)?;
        Ok(self.last_step.run(octants, volume, scratch, &mut monitor, 0.5 * peeling)?)
    }

    fn work(&self, task: Task<'_, '_, '_, T>, scratch: &mut [T]) {
        match task {
            Task::Fold { r, samples, first, mut rows } => {
                for (sector, mut planes) in rows.axis_iter_mut(Axis(1)).enumerate() {
                    let mut targets: Vec<_> = planes.outer_iter_mut().collect();
                    self.fold.rows(
                        r,
                        sector,
                        samples.sectors[sector],
                        first,
                        &mut targets,
                        scratch,
                    );
                }
            }
            Task::Peel { r, matrices, octant, planes, values, block } => {
                slices::peel(r, values, block, |sector, slice| {
                    let matrices = matrices
                        .map(|both| plane_axes(sector).map(|axis| &both[octant.parity(axis)]));
                    let plane = planes.index_axis(Axis(0), sector);
                    let next =
                        planes.outer_iter().nth(sector + 1).map_or(Lookahead::NONE, Lookahead::of);
                    face::recover(r, matrices, plane, slice, next, scratch);
                });
            }
        }
    }
}

/// The rows in a task of folding.
const FOLDED_ROWS: usize = 9;

/// One thread's piece of the work on layer `r`.
enum Task<'a, 's, 'm, T> {
    /// Fills the `rows` from `first` on, indexed `[octant, sector, row, column]`.
    Fold { r: usize, samples: &'a LayerSamples<'s, T>, first: usize, rows: ArrayViewMut4<'a, T> },
    /// Recovers the faces in the `values` of one octant, from its three folded `planes`.
    Peel {
        r: usize,
        matrices: Option<&'a [Resampling<ArrayView2<'m, T>>; 2]>,
        octant: Octant,
        planes: ArrayView3<'a, T>,
        values: ArrayViewMut3<'a, T>,
        block: ArrayViewMut3<'a, T>,
    },
}
