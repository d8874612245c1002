//! The inverse as real matrix products, with the matrices of the 3D inverse.
//!
//! With the origin in the middle of the image, its real and imaginary *parts* separate, and so do
//! the cosines and the sines along each axis. That leaves four real *quadrants* for each part. A
//! task takes several images, and all their sides of one layer and parity are one product.

use ndarray::{
    Array2, ArrayView2, ArrayView4, ArrayViewMut1, ArrayViewMut2, ArrayViewMut3, ArrayViewMut4,
    Axis, s,
};
use ppft3d_dense::{Lookahead, Update, multiply, multiply_ahead};
use ppft3d_layer::{Waves, rounded};
use ppft3d_primitives::arrays::{padded_matrix, pitch, shaped};
use ppft3d_primitives::memory::{product, total};
use ppft3d_primitives::simd;
use ppft3d_primitives::workspace::buffer_bytes;
use ppft3d_tasks::{Monitor, per_task, task_share};
use rayon::prelude::*;

use crate::{Complex, Grid, Layout, Real, Result, Samples, Scalar, Stage, Workspace};

/// The most parts of images in a task. More would fall out of the cache, and fewer would spend
/// their time fetching the matrices.
const TASK_PARTS: usize = 12;

pub(super) struct Dense<T> {
    grid: Grid,
    /// For each layer and each sample of its line, the factor that moves the origin. It includes
    /// 1/2 for the parts, 1/2 for the folding and 1/4 for the final unfolding.
    shifts: Array2<Complex<T>>,
    /// For the layers `1..h`, by parity: from the polar points and the border to the side.
    layers: Vec<[Array2<T>; 2]>,
    /// By parity, `[frequency, pixel]`.
    to_pixels: [Array2<T>; 2],
}

impl<T: Real> Dense<T> {
    pub(super) fn new(grid: Grid) -> Result<Self> {
        let n = grid.n();
        let waves = Waves::new(n / 2, grid.q())?;
        let [even, odd] = [waves.cartesian(0)?, waves.cartesian(1)?];
        let weights = |cartesian, r| rounded(waves.layer(cartesian, r)?.weights.view());
        let layer = |r| Ok([weights(&even, r)?, weights(&odd, r)?]);
        let shift =
            |(r, l)| Complex::from_c64(grid.0.phase((grid.q() * r * (n - l)) as i64) / 16.0);
        Ok(Self {
            grid,
            shifts: Array2::from_shape_fn((n / 2 + 1, n + 1), shift),
            layers: (1..n / 2).into_par_iter().with_max_len(1).map(layer).collect::<Result<_>>()?,
            to_pixels: [rounded(even.to_voxels.view())?, rounded(odd.to_voxels.view())?],
        })
    }

    pub(super) fn memory(grid: Grid, images: usize) -> usize {
        let layers = product([(grid.n() + 8).pow(2) / 5, grid.n() + 8, size_of::<T>()]);
        let share = total(Self::buffer_lens(grid, TASK_PARTS.min(2 * images)));
        let buffers = buffer_bytes::<T>(&[per_task(share, images)]);
        total([layers, Waves::bytes(grid.n() / 2, grid.q()), buffers])
    }

    /// The quadrants, the lines that go into the products, and what comes out of one.
    fn buffer_lens(grid: Grid, parts: usize) -> [usize; 3] {
        let side = grid.n() / 2 + 1;
        let sides = 4 * parts;
        [
            sides * (side | 1) * pitch::<T>(side),
            2 * sides * pitch::<T>(2 * side),
            sides.max(side) * pitch::<T>(side),
        ]
    }

    pub(super) fn run<V: Scalar<Real = T>>(
        &self,
        samples: &Samples<'_, T>,
        mut images: ArrayViewMut3<'_, V>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let side = self.grid.n() / 2 + 1;
        let layout = samples.layout();
        let parts = if V::IS_COMPLEX && layout == Layout::Full { 2 } else { 1 };
        let tasks = samples
            .count()
            .div_ceil(TASK_PARTS / parts)
            .next_multiple_of(rayon::current_num_threads());
        let batch = samples.count().div_ceil(tasks);
        let lens = Self::buffer_lens(self.grid, batch * parts);
        let share = task_share(lens.iter().sum());
        let ([scratch], mut monitor) =
            Monitor::begin(workspace, Stage::Inverse, 1.0, [per_task(share, samples.count())])?;

        let tasks = samples
            .stack
            .axis_chunks_iter(Axis(0), batch)
            .zip(images.axis_chunks_iter_mut(Axis(0), batch));
        monitor.for_each_long(
            1.0,
            tasks,
            scratch,
            share,
            |(samples, mut images), scratch, pulse| {
                let (quadrants, scratch) = scratch.split_at_mut(lens[0]);
                let (lines, results) = scratch.split_at_mut(lens[1]);
                let shape = [images.dim().0 * parts, 4, side | 1, pitch::<T>(side)];
                let mut quadrants =
                    shaped::<T, _>(quadrants, shape).slice_move(s![.., .., ..side, ..side]);
                for r in (0..side).rev() {
                    self.peel(r, samples, layout, quadrants.view_mut(), lines, results);
                }
                pulse.beat(0.5)?;
                for (mut quadrants, image) in
                    quadrants.axis_chunks_iter_mut(Axis(0), parts).zip(images.outer_iter_mut())
                {
                    self.last_step(quadrants.view_mut(), results);
                    unfold(quadrants.view(), image);
                }
                Ok(pulse.beat(0.5)?)
            },
        )
    }

    /// Fills layer `r` of the quadrants, which are indexed `[part, 2 parity₀ + parity₁, t₀, t₁]`.
    fn peel(
        &self,
        r: usize,
        samples: ArrayView4<'_, Complex<T>>,
        layout: Layout,
        mut quadrants: ArrayViewMut4<'_, T>,
        lines: &mut [T],
        results: &mut [T],
    ) {
        let h = self.grid.n() / 2;
        let count = quadrants.dim().0;
        let parts = count / samples.dim().0;
        // A row is indexed [part, sector, parity across the side].
        let (even, odd) = lines.split_at_mut(lines.len() / 2);
        let mut lines = [even, odd].map(|buffer| padded_matrix(buffer, 4 * count, 2 * h + 1 - r));
        for part in 0..count {
            for (sector, samples) in
                samples.index_axis(Axis(0), part / parts).outer_iter().enumerate()
            {
                let rows = 4 * part + 2 * sector;
                let targets =
                    lines.each_mut().map(|lines| lines.slice_mut(s![rows..rows + 2, ..=h]));
                self.fold(r, samples, layout, part % parts, targets);
            }
        }

        let matrices = r.checked_sub(1).and_then(|index| self.layers.get(index));
        for (parity, lines) in lines.iter_mut().enumerate() {
            let mut sides = padded_matrix(results, 4 * count, r + 1);
            if let Some(matrices) = matrices {
                for (row, mut line) in lines.rows_mut().into_iter().enumerate() {
                    let border =
                        side_of(quadrants.view_mut(), row, parity, r).slice_move(s![r + 1..]);
                    line.slice_mut(s![h + 1..]).assign(&border);
                }
                let next = if parity == 0 {
                    Some(&matrices[1])
                } else {
                    r.checked_sub(2).map(|index| &self.layers[index][0])
                };
                let next = next.map_or(Lookahead::NONE, |matrix| Lookahead::of(matrix.view()));
                multiply_ahead(
                    sides.view_mut(),
                    Update::Replace,
                    lines.view(),
                    matrices[parity].view(),
                    next,
                );
            } else {
                sides.assign(&lines.slice(s![.., ..=r]));
            }
            for (row, side) in sides.rows().into_iter().enumerate() {
                // Sector 0 leaves the corner to sector 1.
                let len = r + row / 2 % 2;
                side_of(quadrants.view_mut(), row, parity, r)
                    .slice_move(s![..len])
                    .assign(&side.slice(s![..len]));
            }
        }
    }

    /// From the lines `±qr` of a sector to the polar points of one part. The targets are by parity
    /// along the side, and their two rows by parity across it.
    fn fold(
        &self,
        r: usize,
        sector: ArrayView2<'_, Complex<T>>,
        layout: Layout,
        part: usize,
        targets: [ArrayViewMut2<'_, T>; 2],
    ) {
        let h = self.grid.n() / 2;
        let centre = self.grid.centre(layout);
        let k = self.grid.q() * r;
        let plus = sector.row(centre + k);
        let minus = sector.row(if layout == Layout::Full { centre - k } else { k });
        let [plus, minus] = [&plus, &minus].map(|line| line.as_standard_layout());
        let [plus, minus, shifts] = [plus.view(), minus.view(), self.shifts.row(r)]
            .map(|line| &line.to_slice().expect("it is contiguous")[..=2 * h]);
        let [[cos_cos, sin_cos], [cos_sin, sin_sin]] = targets.map(|rows| {
            let mut rows = rows.into_outer_iter_mut();
            [(); 2].map(|()| {
                &mut rows.next().and_then(|row| row.into_slice()).expect("two rows")[..=h]
            })
        });
        // The spectrum of the real part is plus + conj(minus), and of the other -i (plus - conj(minus)).
        let (unit, mirror) = match (layout, part) {
            (Layout::Half, _) => (Complex::new(T::one(), T::zero()), [T::one(), T::one()]),
            (_, 0) => (Complex::new(T::one(), T::zero()), [T::one(), -T::one()]),
            _ => (-Complex::i(), [-T::one(), T::one()]),
        };
        simd::vectorize(
            #[inline(always)]
            || {
                for i in 0..=h {
                    let spectrum = |l: usize| {
                        let other = Complex::new(minus[l].re * mirror[0], minus[l].im * mirror[1]);
                        (plus[l] + other) * unit * shifts[l]
                    };
                    // The frequency is positive where the index is below h.
                    let sum = spectrum(h + i) + spectrum(h - i);
                    let difference = spectrum(h + i) - spectrum(h - i);
                    (cos_cos[i], sin_cos[i]) = (sum.re, -sum.im);
                    (cos_sin[i], sin_sin[i]) = (difference.im, difference.re);
                }
            },
        );
    }

    /// Turns the frequencies of each quadrant into pixels.
    fn last_step(&self, quadrants: ArrayViewMut4<'_, T>, scratch: &mut [T]) {
        let h = self.grid.n() / 2;
        for part in quadrants.into_outer_iter_mut() {
            for (index, mut quadrant) in part.into_outer_iter_mut().enumerate() {
                let mut halfway = padded_matrix(scratch, h + 1, h);
                multiply(
                    halfway.view_mut(),
                    Update::Replace,
                    quadrant.view(),
                    self.to_pixels[index % 2].view(),
                );
                multiply(
                    quadrant.slice_mut(s![..h, ..h]),
                    Update::Replace,
                    self.to_pixels[index / 2].t(),
                    halfway.view(),
                );
            }
        }
    }
}

/// The whole line of a quadrant that a row of the products stands for.
fn side_of<T>(
    quadrants: ArrayViewMut4<'_, T>,
    row: usize,
    along: usize,
    r: usize,
) -> ArrayViewMut1<'_, T> {
    let across = row % 2;
    let part = quadrants.index_axis_move(Axis(0), row / 4);
    match row / 2 % 2 {
        0 => part.index_axis_move(Axis(0), 2 * across + along).index_axis_move(Axis(0), r),
        _ => part.index_axis_move(Axis(0), 2 * along + across).index_axis_move(Axis(1), r),
    }
}

/// Undoes the parities, and joins the parts.
fn unfold<V: Scalar>(quadrants: ArrayView4<'_, V::Real>, mut image: ArrayViewMut2<'_, V>) {
    let h = image.nrows() / 2;
    let imaginary = V::Real::of((quadrants.dim().0 - 1) as f64);
    for (x, rows) in quadrants.axis_iter(Axis(2)).take(h).enumerate() {
        let row = |part: usize, index: usize| {
            &rows.slice_move(s![part, index, ..]).to_slice().expect("rows are contiguous")[..h]
        };
        let [re, im] = [0, rows.dim().0 - 1].map(|part| [0, 1, 2, 3].map(|index| row(part, index)));
        let (mut above, mut below) = image.multi_slice_mut((s![h + x, ..], s![h - 1 - x, ..]));
        for y in 0..h {
            let [a, b, c, d] = [0, 1, 2, 3]
                .map(|index| V::from_complex(Complex::new(re[index][y], im[index][y] * imaginary)));
            (above[h + y], above[h - 1 - y]) = ((a + c) + (b + d), (a + c) - (b + d));
            (below[h + y], below[h - 1 - y]) = ((a - c) + (b - d), (a - c) - (b - d));
        }
    }
}
