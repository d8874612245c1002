//! The inverse in O(n² log n).
//!
//! The samples of a side enter its fit only through their adjoint transform. So each line is first
//! *prepared*: replaced by values at the Cartesian frequencies that have the same adjoint. That
//! needs no other layer, and neighbouring layers fill the SIMD lanes. What is left for the
//! peeling is one convolution for each layer. It follows a block of layers behind the preparing.

use ndarray::{
    ArrayView2, ArrayView3, ArrayView4, ArrayViewMut2, ArrayViewMut3, ArrayViewMut4, Axis, Zip, s,
};
use ppft3d_chirp::ChirpZ;
use ppft3d_primitives::arrays::{padded_matrix, pitch, shaped};
use ppft3d_primitives::memory::{as_complex, product, total};
use ppft3d_primitives::simd;
use ppft3d_primitives::workspace::buffer_bytes;
use ppft3d_tasks::{Monitor, per_thread};

use super::cartesian::Cartesian;
use super::reproducing::Kernels;
use crate::fan::ChirpFan;
use crate::forward::Slopes;
use crate::stack::{STRIP, strips, strips_mut};
use crate::{Complex, Grid, Layout, Real, Result, Samples, Scalar, Stage, Workspace};

/// The layers in a block, a whole number of vectors.
const BLOCK: usize = 32;
/// The sector of each side, and whether its `k` is negative. Half samples have the first two.
const SIDES: [(usize, bool); 4] = [(0, false), (1, false), (0, true), (1, true)];

pub(super) struct ToeplitzNufft<T> {
    grid: Grid,
    /// For the layers `1..h`.
    slopes: Slopes<T>,
    kernels: Kernels<T>,
    cartesian: Cartesian<T>,
}

enum Task<'a, T> {
    /// The sectors, the first layer of a vector, and its lines, indexed `[layer × side, t + h]`.
    Prepare(ArrayView3<'a, Complex<T>>, usize, ArrayViewMut2<'a, Complex<T>>),
    /// The spectrum, the first layer of a block, and its lines.
    Peel(ArrayViewMut2<'a, Complex<T>>, usize, ArrayView2<'a, Complex<T>>),
}

fn sides(layout: Layout) -> &'static [(usize, bool)] {
    if layout == Layout::Full { &SIDES } else { &SIDES[..2] }
}

impl<T: Real> ToeplitzNufft<T> {
    pub(super) fn new(grid: Grid) -> Result<Self> {
        let slopes = Slopes::new(grid, grid.q(), grid.n() / 2 - 1)?;
        Ok(Self { grid, slopes, kernels: Kernels::new(grid)?, cartesian: Cartesian::new(grid)? })
    }

    pub(super) fn memory(grid: Grid, images: usize) -> usize {
        total([
            Slopes::<T>::bytes(grid, grid.n() / 2),
            product([2, grid.n().pow(2), size_of::<T>()]),
            buffer_bytes::<T>(&Self::buffer_lens(grid, Self::batch(grid, images))),
        ])
    }

    /// How many images go through the steps together. Large ones keep the threads busy alone.
    fn batch(grid: Grid, images: usize) -> usize {
        images.min(if grid.n() < 512 {
            rayon::current_num_threads()
        } else {
            rayon::current_num_threads().div_ceil(2)
        })
    }

    /// The spectra; their copies halfway through the last step, where two blocks of prepared lines
    /// lie before that; and the threads' scratch.
    fn buffer_lens(grid: Grid, batch: usize) -> [usize; 3] {
        let side = grid.n() + 1;
        let row = 2 * batch * pitch::<Complex<T>>(side);
        let chirps =
            ChirpZ::<T>::scratch_len(side, side).max(ChirpFan::<T>::scratch_len(grid.n() / 2));
        let scratch = 2 * Self::columns_len(grid) + chirps;
        [product([side, row]), product([side.max(8 * BLOCK), row]), per_thread(scratch)]
    }

    /// Room for the most lines that a task holds, as columns.
    fn columns_len(grid: Grid) -> usize {
        (grid.n() + 1) * pitch::<T>(2 * STRIP.max(4 * simd::lanes::<T>()))
    }

    pub(super) fn run<V: Scalar<Real = T>>(
        &self,
        samples: &Samples<'_, T>,
        mut images: ArrayViewMut3<'_, V>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let n = self.grid.n();
        let layout = samples.layout();
        let row = pitch::<Complex<T>>(n + 1);
        let batch = Self::batch(self.grid, samples.count());
        let lens = Self::buffer_lens(self.grid, batch);
        let ([spectra, buffer, scratch], mut monitor) =
            Monitor::begin(workspace, Stage::Inverse, samples.count() as f64, lens)?;

        for (samples, mut images) in samples
            .stack
            .axis_chunks_iter(Axis(0), batch)
            .zip(images.axis_chunks_iter_mut(Axis(0), batch))
        {
            let count = images.dim().0;
            let cost = count as f64 / 8.0;
            let mut spectra = shaped(spectra, [count, n + 1, row]).slice_move(s![.., .., ..=n]);
            let blocks =
                shaped(buffer, [2, count, 4 * BLOCK, row]).slice_move(s![.., .., .., ..=n]);
            self.peel_all(samples, layout, spectra.view_mut(), blocks, scratch, &mut monitor)?;

            // Each of the two passes of the last step transposes.
            let mut halfway = shaped(buffer, [count, n, row]).slice_move(s![.., .., ..=n]);
            self.to_pixels(spectra.view(), halfway.view_mut(), scratch, &mut monitor, cost)?;
            self.to_pixels(halfway.view(), images.view_mut(), scratch, &mut monitor, cost)?;
            if V::IS_COMPLEX && layout == Layout::Half {
                images.mapv_inplace(|pixel| V::from_complex(pixel.to_complex().re.into()));
            }
        }
        Ok(())
    }

    fn peel_all(
        &self,
        samples: ArrayView4<'_, Complex<T>>,
        layout: Layout,
        mut spectra: ArrayViewMut3<'_, Complex<T>>,
        blocks: ArrayViewMut4<'_, Complex<T>>,
        scratch: &mut [T],
        monitor: &mut Monitor<'_>,
    ) -> Result<()> {
        let h = self.grid.n() / 2;
        for (sectors, mut spectrum) in samples.outer_iter().zip(spectra.outer_iter_mut()) {
            self.copy_layer(h, sectors, layout, spectrum.view_mut());
            self.copy_layer(0, sectors, layout, spectrum);
        }

        let lanes = simd::lanes::<T>();
        let per_layer = sides(layout).len();
        let firsts: Vec<usize> = (1..h).step_by(BLOCK).rev().collect();
        let rows = |first: usize| s![..per_layer * BLOCK.min(h - first), ..];
        let cost = 0.75 * samples.dim().0 as f64 / (firsts.len() + 1) as f64;
        let mut blocks: Vec<_> = blocks.into_outer_iter_mut().collect();
        for step in 0..=firsts.len() {
            let [ready, next] = &mut blocks[..] else { unreachable!("there are two blocks") };
            let mut tasks = Vec::new();
            if let Some(first) = step.checked_sub(1).map(|before| firsts[before]) {
                let images = spectra.outer_iter_mut().zip(ready.outer_iter());
                tasks.extend(images.map(|(spectrum, lines)| {
                    Task::Peel(spectrum, first, lines.slice_move(rows(first)))
                }));
            }
            if let Some(&first) = firsts.get(step) {
                for (sectors, lines) in samples.outer_iter().zip(next.outer_iter_mut()) {
                    let vectors = strips_mut(lines.slice_move(rows(first)), per_layer * lanes);
                    tasks.extend(
                        (first..)
                            .step_by(lanes)
                            .zip(vectors)
                            .map(|(r, lines)| Task::Prepare(sectors.reborrow(), r, lines)),
                    );
                }
            }
            monitor.for_each(cost, tasks.into_iter(), scratch, |task, scratch| match task {
                Task::Prepare(sectors, first, lines) => {
                    self.prepare(sectors, layout, first, lines, scratch)
                }
                Task::Peel(mut spectrum, first, lines) => {
                    for (layer, lines) in
                        lines.axis_chunks_iter(Axis(0), per_layer).enumerate().rev()
                    {
                        self.peel(first + layer, lines, layout, spectrum.view_mut(), scratch);
                    }
                }
            })?;
            blocks.swap(0, 1);
        }
        Ok(())
    }

    /// The samples of the outermost and of the innermost layer are Cartesian already.
    fn copy_layer(
        &self,
        r: usize,
        sectors: ArrayView3<'_, Complex<T>>,
        layout: Layout,
        spectrum: ArrayViewMut2<'_, Complex<T>>,
    ) {
        let h = self.grid.n() / 2;
        let centre = self.grid.centre(layout);
        let k = self.grid.q() * r;
        store_layer(spectrum, r, layout, |side, place| match SIDES[side] {
            (sector, false) => sectors[[sector, centre + k, 2 * h - place]],
            (sector, true) => sectors[[sector, centre - k, place]],
        });
    }

    /// `F (FᴴF)⁻¹ Aᴴ u` without the scale, for the samples `u` at the polar points `A` of each side.
    fn prepare(
        &self,
        sectors: ArrayView3<'_, Complex<T>>,
        layout: Layout,
        first: usize,
        mut lines: ArrayViewMut2<'_, Complex<T>>,
        scratch: &mut [T],
    ) {
        let n = self.grid.n();
        let q = self.grid.q();
        let centre = self.grid.centre(layout);
        let per_layer = sides(layout).len();
        let count = lines.nrows() / per_layer;
        let tables = &self.slopes.tables[(first - 1) / simd::lanes::<T>()];
        let (buffer, scratch) = scratch.split_at_mut(Self::columns_len(self.grid));
        let width = lines.nrows();

        let mut pixels = complex_columns(buffer, n, width);
        for (&(sector, negative), mut pixels) in
            sides(layout).iter().zip(pixels.axis_chunks_iter_mut(Axis(1), count))
        {
            let outwards =
                if negative { s![sector, ..=centre;-1, ..] } else { s![sector, centre..;1, ..] };
            let samples =
                sectors.slice(outwards).slice_move(s![q * first..q * (first + count);q, ..]);
            self.slopes.fan.adjoint(
                tables,
                negative,
                samples,
                pixels.view_mut().reversed_axes(),
                scratch,
            );
        }
        self.cartesian.correct(padded_matrix(buffer, n, 2 * width), scratch);
        let pixels = complex_columns(buffer, n, width);
        for (side, pixels) in pixels.axis_chunks_iter(Axis(1), count).enumerate() {
            self.cartesian.transform.apply(
                pixels.t(),
                lines.slice_mut(s![side..;per_layer, ..]),
                scratch,
            );
        }
    }

    /// Fills layer `r` of the spectrum, from its prepared lines and its borders.
    fn peel(
        &self,
        r: usize,
        lines: ArrayView2<'_, Complex<T>>,
        layout: Layout,
        spectrum: ArrayViewMut2<'_, Complex<T>>,
        scratch: &mut [T],
    ) {
        let n = self.grid.n();
        let h = n / 2;
        let scale = self.cartesian.scale;
        let factors = self.kernels.factors.row(r - 1);
        let width = (2 * lines.nrows()).next_multiple_of(simd::lanes::<T>());
        let (before, scratch) = scratch.split_at_mut(Self::columns_len(self.grid));
        let (after, scratch) = scratch.split_at_mut(Self::columns_len(self.grid));
        let mut before = shaped::<Complex<T>, _>(before, [n + 1, width]);
        let mut after = shaped::<Complex<T>, _>(after, [n - 1, width]);

        before.slice_mut(s![.., 2 * lines.nrows()..]).fill(Complex::default());
        for (side, (line, &(sector, negative))) in lines.rows().into_iter().zip(&SIDES).enumerate()
        {
            let known = spectrum.index_axis(Axis(sector), if negative { h - r } else { h + r });
            let (with_a, with_b) = before.multi_slice_mut((s![.., 2 * side], s![.., 2 * side + 1]));
            Zip::indexed(with_a).and(with_b).and(line).and(known).and(factors).for_each(
                |place, with_a, with_b, prepared, known, &[a, b, _]| {
                    let value = if place.abs_diff(h) > r {
                        prepared * scale + known
                    } else {
                        prepared * scale
                    };
                    (*with_a, *with_b) = (value * a, value * b);
                },
            );
        }
        self.kernels.convolution.apply(before.t(), after.view_mut().reversed_axes(), scratch);
        store_layer(spectrum, r, layout, |side, place| {
            let [a, b, diagonal] = factors[place];
            after[[place - 1, 2 * side]] * b - after[[place - 1, 2 * side + 1]] * a
                + lines[[side, place]] * (scale * diagonal)
        });
    }

    /// Fits each row of frequencies, and writes its pixels as a column.
    fn to_pixels<V: Scalar<Real = T>>(
        &self,
        spectra: ArrayView3<'_, Complex<T>>,
        mut images: ArrayViewMut3<'_, V>,
        scratch: &mut [T],
        monitor: &mut Monitor<'_>,
        cost: f64,
    ) -> Result<()> {
        let n = self.grid.n();
        let mut tasks = Vec::new();
        for (spectrum, image) in spectra.outer_iter().zip(images.outer_iter_mut()) {
            tasks.extend(strips(spectrum, STRIP).zip(strips_mut(image.reversed_axes(), STRIP)));
        }
        Ok(monitor.for_each(cost, tasks.into_iter(), scratch, |(rows, columns), scratch| {
            let (buffer, scratch) = scratch.split_at_mut(Self::columns_len(self.grid));
            let width = rows.nrows();
            self.cartesian.transform.adjoint(
                rows,
                complex_columns(buffer, n, width).reversed_axes(),
                scratch,
            );
            self.cartesian.correct(padded_matrix(buffer, n, 2 * width), scratch);
            let pixels = complex_columns(buffer, n, width);
            columns.reversed_axes().zip_mut_with(&pixels, |target, pixel| {
                *target = V::from_complex(pixel * self.cartesian.scale)
            });
        })?)
    }
}

/// The complex matrix that the [`padded_matrix`] with twice the columns holds.
fn complex_columns<T: Real>(
    buffer: &mut [T],
    rows: usize,
    columns: usize,
) -> ArrayViewMut2<'_, Complex<T>> {
    padded_matrix(as_complex(buffer), rows, columns)
}

/// Sets each side of layer `r` to `value(side, t + h)`. Half samples give the other two by symmetry.
#[inline]
fn store_layer<T: Real>(
    mut spectrum: ArrayViewMut2<'_, Complex<T>>,
    r: usize,
    layout: Layout,
    value: impl Fn(usize, usize) -> Complex<T>,
) {
    let h = spectrum.nrows() / 2;
    for sector in 0..2 {
        for place in h - r..=h + r {
            let plus = value(sector, place);
            spectrum[[h + r, place]] = plus;
            match layout {
                Layout::Full => spectrum[[h - r, place]] = value(sector + 2, place),
                Layout::Half => spectrum[[h - r, 2 * h - place]] = plus.conj(),
            }
        }
        spectrum.swap_axes(0, 1);
    }
}
