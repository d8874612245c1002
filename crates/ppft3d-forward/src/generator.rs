//! Samples that are computed as they are read.

use std::collections::VecDeque;

use ndarray::{ArrayView3, ArrayViewMut3, AsArray, Axis, Ix3};
use num_complex::Complex;
use ppft3d_primitives::arrays::shaped;
use ppft3d_primitives::memory::Aligned;
use ppft3d_primitives::workspace::buffer_bytes;
use ppft3d_primitives::{Real, Scalar};
use ppft3d_tasks::Monitor;
use ppgrid::{Grid, Layout, Plane, PlaneSource, Result, Stage, Workspace};

use crate::Forward;

/// The samples that one task copies out of the window.
const COPIED_VALUES: usize = 1 << 15;

/// The samples of a volume as a [`PlaneSource`], without ever holding them all.
///
/// It makes the planes that were announced a window at a time. The window takes about as much
/// memory as half the volume, or 128 MB if that is more, and is freed once the last of them is read.
///
/// ```
/// use ppft3d_forward::ndarray::Array3;
/// use ppft3d_forward::{Forward, Grid, Layout};
///
/// let (plan, volume) = (Forward::new(Grid::new(4, 3)?)?, Array3::<f64>::ones((4, 4, 4)));
/// let mut samples = plan.generator(&volume, Layout::Half)?;
/// assert!(plan.misfit(&volume, &mut samples)?.relative < 1e-14);
/// # Ok::<(), ppft3d_forward::Error>(())
/// ```
pub struct Generator<'a, V: Scalar> {
    plan: &'a Forward<V::Real>,
    volume: ArrayView3<'a, V>,
    layout: Layout,
    announced: VecDeque<Plane>,
    /// The most planes in a window.
    capacity: usize,
    /// The planes in `values`, sorted, which also puts them in runs.
    window: Vec<Plane>,
    values: Aligned<V::Real>,
    workspace: Workspace,
}

impl<T: Real> Forward<T> {
    /// A source of the samples of `volume`. Half samples need a real volume.
    ///
    /// # Errors
    /// [`Error::Shape`](crate::Error::Shape) unless the volume is the grid's cube, or
    /// [`Error::ComplexHalf`](crate::Error::ComplexHalf).
    pub fn generator<'a, V: Scalar<Real = T>>(
        &'a self,
        volume: impl AsArray<'a, V, Ix3>,
        layout: Layout,
    ) -> Result<Generator<'a, V>> {
        let volume = volume.into();
        self.check_volume::<V>(volume.shape(), layout)?;
        Ok(Generator {
            plan: self,
            volume,
            layout,
            announced: VecDeque::new(),
            capacity: Generator::<V>::window_len(self.grid).max(1),
            window: Vec::new(),
            values: Aligned::default(),
            workspace: Workspace::new(),
        })
    }
}

impl<V: Scalar> Generator<'_, V> {
    /// About the most memory that a generator and its plan take in the current pool, in bytes.
    pub fn memory(grid: Grid) -> usize {
        let block = Forward::<V::Real>::block_len(grid, Self::window_len(grid));
        let buffers = buffer_bytes::<V::Real>(&[block, Forward::<V::Real>::scratch_len(grid)]);
        Forward::<V::Real>::plan_bytes(grid).saturating_add(buffers)
    }

    /// Lets a window hold this many planes, and at least one. Each window costs up to three passes
    /// over the volume, so a larger one is faster.
    #[must_use]
    pub fn with_window(self, planes: usize) -> Self {
        Self { capacity: planes.max(1), ..self }
    }

    fn window_len(grid: Grid) -> usize {
        let bytes = (grid.n().pow(3) * (size_of::<V>() / 2)).max(128 << 20);
        let plane = Forward::<V::Real>::block_len(grid, 1) * size_of::<V::Real>();
        (bytes / plane).min(3 * grid.m())
    }

    /// Computes a window that starts with `wanted` and goes on with what was announced after it.
    fn advance(&mut self, wanted: &[Plane]) -> Result<()> {
        let grid = self.plan.grid;
        let start = self.announced.iter().position(|plane| *plane == wanted[0]);
        self.announced.drain(..start.unwrap_or(self.announced.len()));
        let ahead = if start.is_some() {
            self.announced.iter().copied().collect()
        } else {
            wanted.to_vec()
        };

        self.window.clear();
        let mut window: Vec<Plane> = ahead.into_iter().take(self.capacity).collect();
        window.sort_unstable();
        window.dedup();
        let buffer = self.values.at_least(Forward::<V::Real>::block_len(grid, window.len()))?;
        let values = shaped(buffer, [window.len(), grid.n() + 1, grid.n() + 1]);
        self.plan.planes_into(self.volume, &window, values, &mut self.workspace)?;
        self.window = window;
        Ok(())
    }
}

impl<V: Scalar> PlaneSource<V::Real> for Generator<'_, V> {
    fn grid(&self) -> Grid {
        self.plan.grid
    }

    fn layout(&self) -> Layout {
        self.layout
    }

    fn announce(&mut self, planes: &[Plane]) {
        self.announced = planes.iter().copied().collect();
    }

    fn read(
        &mut self,
        planes: &[Plane],
        mut values: ArrayViewMut3<'_, Complex<V::Real>>,
    ) -> Result<()> {
        self.grid().check_block(self.layout, planes, values.shape())?;
        let side = self.grid().n() + 1;
        for (index, mut values) in values.outer_iter_mut().enumerate() {
            if self.window.binary_search(&planes[index]).is_err() {
                self.advance(&planes[index..])?;
            }
            let slot =
                self.window.binary_search(&planes[index]).expect("the window starts with it");
            let window = shaped(&mut self.values, [self.window.len(), side, side]);
            let plane = window.index_axis(Axis(0), slot);
            // One thread alone cannot use all the bandwidth of the memory.
            let rows = COPIED_VALUES.div_ceil(side);
            let parts = values
                .axis_chunks_iter_mut(Axis(0), rows)
                .zip(plane.axis_chunks_iter(Axis(0), rows));
            Monitor::unobserved(Stage::Forward).for_each::<V::Real, _>(
                0.0,
                parts,
                &mut [],
                |(mut target, part), _| target.assign(&part),
            )?;
        }
        if self.announced.back().is_some_and(|last| planes.last() == Some(last)) {
            self.window.clear();
            self.values = Aligned::default();
        }
        Ok(())
    }
}

impl<V: Scalar> std::fmt::Debug for Generator<'_, V> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Generator({}, {:?})", self.plan.grid, self.layout)
    }
}
