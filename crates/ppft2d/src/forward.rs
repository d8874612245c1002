//! From images to samples: a DFT along each sector's own axis, then a chirp-z transform of each
//! line `k`. No two values of `|k|` share a chirp, so the SIMD lanes hold neighbouring ones.

use ndarray::{
    Array, ArrayView, ArrayView3, ArrayViewMut, ArrayViewMut2, ArrayViewMut4, AsArray, Axis,
    Dimension, s,
};
use ppft3d_chirp::{ChirpZ, Progression};
use ppft3d_primitives::memory::{product, total};
use ppft3d_primitives::workspace::buffer_bytes;
use ppft3d_primitives::{memory, simd};
use ppft3d_tasks::{Monitor, per_thread};
use rayon::prelude::*;

use crate::fan::{ChirpFan, FanTables};
use crate::stack::{STRIP, strips, strips_mut};
use crate::{Complex, Error, Grid, Layout, Real, Result, Scalar, Stage, Workspace, stack};

/// A plan for the forward transform and its adjoint, in the precision `T`.
pub struct Forward<T> {
    pub(crate) grid: Grid,
    /// The DFT along the rays, to all `k` and to those from 0 on.
    full_rays: ChirpZ<T>,
    half_rays: ChirpZ<T>,
    /// For `k ≥ 1`.
    pub(crate) slopes: Slopes<T>,
}

/// The transforms from `n` pixels to the frequencies `-2lk/n`, for `k = step, 2 step, …`
pub(crate) struct Slopes<T> {
    pub(crate) fan: ChirpFan<T>,
    /// For each vector of `k`.
    pub(crate) tables: Vec<FanTables<T>>,
}

impl<T: Real> Slopes<T> {
    pub(crate) fn new(grid: Grid, step: usize, count: usize) -> Result<Self> {
        let h = grid.n() / 2;
        let lanes = simd::lanes::<T>();
        let fan = ChirpFan::new(h, h as u64 * grid.m() as u64);
        let tables = (0..count).into_par_iter().step_by(lanes).map(|before| {
            let first = ((before + 1) * step) as i64;
            fan.tables(Progression { first, step: step as i64, count: lanes.min(count - before) })
        });
        Ok(Self { tables: tables.collect::<Result<_, _>>()?, fan })
    }

    pub(crate) fn bytes(grid: Grid, count: usize) -> usize {
        product([count + simd::MAX_LANES, ChirpFan::<T>::table_len(grid.n() / 2), size_of::<T>()])
    }
}

impl<T: Real> Forward<T> {
    /// Plans the transforms on `grid`.
    pub fn new(grid: Grid) -> Result<Self> {
        memory::probe::<u8>(Slopes::<T>::bytes(grid, grid.m() / 2))?;
        let rays = |layout| {
            let first = -(grid.centre(layout) as i64);
            let radii = Progression { first, step: 1, count: grid.shape(layout)[1] };
            ChirpZ::new(grid.pixels(), radii, grid.m() as u64)
        };
        let slopes = Slopes::new(grid, 1, grid.m() / 2)?;
        Ok(Self { grid, full_rays: rays(Layout::Full), half_rays: rays(Layout::Half), slopes })
    }

    /// The grid that the plan is for.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// About the most memory that a plan and its workspace take in the current pool, in bytes.
    pub fn memory(grid: Grid) -> usize {
        let buffers = [Self::halfway_len(grid, Self::batch(grid)), Self::scratch_len(grid)];
        total([Slopes::<T>::bytes(grid, grid.m() / 2), buffer_bytes::<T>(&buffers)])
    }

    /// The full samples of real or complex images.
    pub fn forward<'a, V: Scalar<Real = T>, D: Dimension>(
        &self,
        images: impl AsArray<'a, V, D>,
    ) -> Result<Array<Complex<T>, D::Larger>> {
        self.allocating(images.into(), Layout::Full)
    }

    /// The half samples of real images.
    pub fn forward_half<'a, D: Dimension>(
        &self,
        images: impl AsArray<'a, T, D>,
    ) -> Result<Array<Complex<T>, D::Larger>> {
        self.allocating(images.into(), Layout::Half)
    }

    /// Writes the full or the half samples of `images` to `samples`.
    pub fn forward_into<'a, 'b, V: Scalar<Real = T>, D: Dimension>(
        &self,
        images: impl AsArray<'a, V, D>,
        samples: impl Into<ArrayViewMut<'b, Complex<T>, D::Larger>>,
        layout: Layout,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let images = stack::images(images.into(), None, self.grid.n())?;
        let count = Some(images.dim().0);
        let samples = stack::samples("samples", samples.into(), count, self.grid.shape(layout))?;
        self.run(images, samples, layout, workspace)
    }

    fn allocating<V: Scalar<Real = T>, D: Dimension>(
        &self,
        images: ArrayView<'_, V, D>,
        layout: Layout,
    ) -> Result<Array<Complex<T>, D::Larger>> {
        stack::images(images.view(), None, self.grid.n())?;
        let mut samples = stack::results(images.shape(), 2, &self.grid.shape(layout))?;
        self.forward_into(images, &mut samples, layout, &mut Workspace::new())?;
        Ok(samples)
    }

    fn run<V: Scalar<Real = T>>(
        &self,
        images: ArrayView3<'_, V>,
        mut samples: ArrayViewMut4<'_, Complex<T>>,
        layout: Layout,
        workspace: &mut Workspace,
    ) -> Result<()> {
        if V::IS_COMPLEX && layout == Layout::Half {
            return Err(Error::ComplexHalf);
        }
        let n = self.grid.n();
        let computed = if V::IS_COMPLEX { Layout::Full } else { Layout::Half };
        let first_row = self.grid.centre(layout) - self.grid.centre(computed);
        let lens = [Self::scratch_len(self.grid)];
        let ([scratch], mut monitor) =
            Monitor::begin(workspace, Stage::Forward, images.dim().0 as f64, lens)?;

        let batch = Self::batch(self.grid);
        for (images, mut samples) in images
            .axis_chunks_iter(Axis(0), batch)
            .zip(samples.axis_chunks_iter_mut(Axis(0), batch))
        {
            let cost = images.dim().0 as f64 / 2.0;
            let mut tasks = Vec::new();
            for (image, sectors) in images.outer_iter().zip(samples.outer_iter_mut()) {
                let upright = image.slice_move(s![..;-1, ..]);
                for (lines, sector) in [upright.reversed_axes(), upright]
                    .into_iter()
                    .zip(sectors.into_outer_iter_mut())
                {
                    let rays = sector.slice_move(s![first_row.., ..n]).reversed_axes();
                    tasks.extend(strips(lines, STRIP).zip(strips_mut(rays, STRIP)));
                }
            }
            monitor.for_each(cost, tasks.into_iter(), scratch, |(lines, rays), scratch| {
                self.rays(computed).apply(lines, rays, scratch);
            })?;
            self.finish_lines(samples, layout, computed, scratch, &mut monitor, cost)?;
        }
        Ok(())
    }

    /// Turns the first `n` values of each `computed` line into its samples, and mirrors the others.
    fn finish_lines(
        &self,
        samples: ArrayViewMut4<'_, Complex<T>>,
        layout: Layout,
        computed: Layout,
        scratch: &mut [T],
        monitor: &mut Monitor<'_>,
        cost: f64,
    ) -> Result<()> {
        let mut tasks: Vec<_> =
            self.slopes.tables.iter().map(|tables| (tables, Vec::new())).collect();
        for sector in samples.into_outer_iter_mut().flat_map(|image| image.into_outer_iter_mut()) {
            let (mut middle, groups) = line_groups(sector, self.grid.centre(layout));
            let sum =
                middle.slice(s![.., ..self.grid.n()]).iter().map(|value| value.to_c64()).sum();
            middle.fill(Complex::from_c64(sum));
            tasks.iter_mut().zip(groups).for_each(|((_, lines), group)| lines.push(group));
        }
        let fan = &self.slopes.fan;
        Ok(monitor.for_each(cost, tasks.into_iter(), scratch, |(tables, lines), scratch| {
            for (mut plus, minus) in lines {
                fan.apply(tables, false, plus.view_mut(), scratch);
                match minus {
                    Some(minus) if computed == Layout::Full => {
                        fan.apply(tables, true, minus, scratch)
                    }
                    Some(mut minus) => {
                        minus.zip_mut_with(&plus, |minus, plus| *minus = plus.conj())
                    }
                    None => {}
                }
            }
        })?)
    }

    pub(crate) fn rays(&self, layout: Layout) -> &ChirpZ<T> {
        if layout == Layout::Full { &self.full_rays } else { &self.half_rays }
    }

    /// How many images go through each step together: about as many as the cache holds.
    pub(crate) fn batch(grid: Grid) -> usize {
        ((1 << 18) / (grid.m() * grid.n())).max(1)
    }

    /// One sector of each image, between the two steps of the adjoint.
    pub(crate) fn halfway_len(grid: Grid, images: usize) -> usize {
        product([2, images, grid.m(), ppft3d_primitives::arrays::pitch::<Complex<T>>(grid.n())])
    }

    pub(crate) fn scratch_len(grid: Grid) -> usize {
        let rays = ChirpZ::<T>::scratch_len(grid.n(), grid.m());
        per_thread(rays.max(ChirpFan::<T>::scratch_len(grid.n() / 2)))
    }
}

type Lines<'a, T> = ArrayViewMut2<'a, Complex<T>>;
type LinePair<'a, T> = (Lines<'a, T>, Option<Lines<'a, T>>);

/// The line `k = 0` of a sector, and the others in vectors: those of `k` and, if any, of `-k`.
pub(crate) fn line_groups<T: Real>(
    sector: Lines<'_, T>,
    centre: usize,
) -> (Lines<'_, T>, impl Iterator<Item = LinePair<'_, T>>) {
    let (negative, others) = sector.split_at(Axis(0), centre);
    let (middle, positive) = others.split_at(Axis(0), 1);
    let mut negative = strips_mut(negative.slice_move(s![..;-1, ..]), simd::lanes::<T>());
    (middle, strips_mut(positive, simd::lanes::<T>()).map(move |plus| (plus, negative.next())))
}

impl<T> std::fmt::Debug for Forward<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Forward").field("grid", &self.grid).finish_non_exhaustive()
    }
}
