//! A long grid, as a matrix that is transformed in place, one cache-sized piece at a time.
//!
//! With `R` rows of `C` cells, write a cell as `j = j₁C + j₂` and a mode as `k = k₁ + R i`, where
//! `k₁` runs over the lowest `R` modes. Then `ωʲᵏ = ω_R^(j₁k₁) · ω^(j₂k₁) · ω_C^(j₂i)`: an FFT down
//! the columns, a twiddle, and an FFT across the rows. Both have a line in each SIMD lane. The
//! positive sign conjugates what goes in and what comes out.

use std::num::NonZeroU64;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use num_complex::Complex;
use ppft3d_primitives::memory::{self, Aligned};
use ppft3d_primitives::simd::cyclic::{Convolution, Split, Stored, transpose_tile};
use ppft3d_primitives::simd::{self, MAX_LANES, Simd, Vector, WithSimd};
use ppft3d_primitives::{Angle, Real, Scalar, run_precompiled};
use ppft3d_tasks::Crew;

use crate::kernel::Kernel;
use crate::{Result, Sign};

/// The rows in a task of the pass across, and the cells of each row in a task of the pass down.
const TASK_ROWS: usize = 32;
const TASK_CELLS: usize = 256;
/// The cells of each row that are fetched together. Fewer would waste the memory's bandwidth.
const STRIP_CELLS: usize = 32;
/// How many strided pieces ahead to prefetch.
const AHEAD: usize = 8;

pub(crate) struct TwoPass<T> {
    modes: usize,
    down: Convolution<T>,
    across: Convolution<T>,
    /// For each frequency, its place in the result of these FFTs.
    down_places: Vec<usize>,
    across_places: Vec<usize>,
    /// `ω^(j₂k₁)` for the first cell of each block, indexed `[block, row]`.
    block_twiddles: Vec<Complex<T>>,
    /// The same for the cells of the first block, indexed `[row, real or imaginary, lane]`.
    lane_twiddles: Aligned<T>,
    /// The reciprocal of the kernel's transform, indexed `[vector of rows, i, lane]`.
    corrections: Aligned<T>,
}

impl<T: Real> TwoPass<T> {
    pub(super) fn new(modes: usize, kernel: &Kernel) -> Result<Self> {
        let lanes = simd::lanes::<T>();
        let most_rows = ((2 * modes).isqrt() / 4).next_power_of_two().max(128);
        let shape = |rows: usize| (rows, Convolution::<T>::length_for((2 * modes).div_ceil(rows)));
        let (rows, columns) =
            std::cmp::min_by_key(shape(most_rows), shape(most_rows / 4 * 3), |(rows, columns)| {
                rows * columns
            });
        let cells = rows * columns;
        memory::probe::<Complex<T>>(2 * cells)?;

        let lowest = -((modes / 2) as i64);
        let root = Angle::from_turns(-1, NonZeroU64::new(cells as u64).expect("there are modes"));
        let twiddle = |cell: usize, row: usize| {
            Complex::<T>::from_c64((root * cell as i64 * (lowest + row as i64)).cis())
        };
        let mut block_twiddles = memory::zeros(cells / lanes)?;
        for (index, entry) in block_twiddles.iter_mut().enumerate() {
            *entry = twiddle(index / rows * lanes, index % rows);
        }
        let mut lane_twiddles = Aligned::zeros(2 * rows * lanes)?;
        for (row, parts) in lane_twiddles.chunks_mut(2 * lanes).enumerate() {
            for lane in 0..lanes {
                Complex { re: parts[lane], im: parts[lanes + lane] } = twiddle(lane, row);
            }
        }

        let depth = modes.div_ceil(rows);
        let mut corrections = Aligned::zeros(rows * depth)?;
        for k in 0..=modes / 2 {
            let correction = T::of(kernel.transform(k as f64 / cells as f64).recip());
            for index in [modes / 2 - k, modes / 2 + k].into_iter().filter(|&index| index < modes) {
                let row = index % rows;
                corrections[(row / lanes * depth + index / rows) * lanes + row % lanes] =
                    correction;
            }
        }
        let [down, across] = [rows, columns].map(Convolution::new);
        Ok(Self {
            modes,
            down_places: down.places(),
            across_places: across.places(),
            down,
            across,
            block_twiddles,
            lane_twiddles,
            corrections,
        })
    }

    pub(super) fn cells(&self) -> usize {
        self.down.len() * self.across.len()
    }

    pub(super) fn scratch_len(&self) -> usize {
        self.share() * crate::threads().count()
    }

    /// One thread's scratch. A spare entry keeps the lines of a strip in different sets of the cache.
    fn share(&self) -> usize {
        (STRIP_CELLS * (self.down.len() + 1)).max(simd::lanes::<T>() * self.across.len())
    }

    pub(super) fn to_modes(
        &self,
        sign: Sign,
        grid: &mut [Complex<T>],
        modes: &mut [Complex<T>],
        scratch: &mut [Complex<T>],
    ) {
        self.pass_down(sign, false, grid, scratch);
        let bands = grid.chunks(TASK_ROWS * self.across.len());
        let tasks = bands.zip(strips(modes, self.down.len(), TASK_ROWS)).enumerate();
        Crew::new(crate::threads(), scratch, self.share()).for_each(
            tasks,
            |(task, (band, modes)), line| {
                let first_row = task * TASK_ROWS;
                run_precompiled!(
                    Gather,
                    T,
                    Gather { plan: self, sign, first_row, band, modes, line }
                );
            },
        );
    }

    pub(super) fn to_grid(
        &self,
        sign: Sign,
        modes: &[Complex<T>],
        grid: &mut [Complex<T>],
        scratch: &mut [Complex<T>],
    ) {
        let tasks = grid.chunks_mut(TASK_ROWS * self.across.len()).enumerate();
        Crew::new(crate::threads(), scratch, self.share()).for_each(tasks, |(task, band), line| {
            let first_row = task * TASK_ROWS;
            run_precompiled!(Deal, T, Deal { plan: self, sign, first_row, band, modes, line });
        });
        self.pass_down(sign, true, grid, scratch);
    }

    fn pass_down(
        &self,
        sign: Sign,
        to_grid: bool,
        grid: &mut [Complex<T>],
        scratch: &mut [Complex<T>],
    ) {
        let tasks = strips(grid, self.across.len(), TASK_CELLS).into_iter().enumerate();
        Crew::new(crate::threads(), scratch, self.share()).for_each(
            tasks,
            |(task, rows), lines| {
                let first_cell = task * TASK_CELLS;
                run_precompiled!(
                    Down,
                    T,
                    Down { plan: self, sign, to_grid, first_cell, rows, lines }
                );
            },
        );
    }

    /// The corrections of the modes in the rows from `row` on, a vector for each `i`.
    #[inline(always)]
    fn corrections<S: Simd>(&self, row: usize) -> &[simd::Register<T, S>] {
        let depth = self.modes.div_ceil(self.down.len());
        cast_slice(&self.corrections[row * depth..][..depth * Vector::<T, S>::LANES])
    }
}

/// Cuts a matrix, whose last row may be short, into strips of `width` columns.
fn strips<X>(matrix: &mut [X], columns: usize, width: usize) -> Vec<Vec<&mut [X]>> {
    let rows = matrix.len().div_ceil(columns);
    let mut strips: Vec<_> =
        (0..columns.div_ceil(width)).map(|_| Vec::with_capacity(rows)).collect();
    for row in matrix.chunks_mut(columns) {
        strips.iter_mut().zip(row.chunks_mut(width)).for_each(|(strip, piece)| strip.push(piece));
    }
    strips
}

#[inline(always)]
fn prefetch<X>(first: *const X, count: usize) {
    for byte in (0..count * size_of::<X>()).step_by(memory::ALIGNMENT) {
        simd::prefetch(first.wrapping_byte_add(byte));
    }
}

/// The product with a real factor in each lane, conjugated for the positive sign.
#[inline(always)]
fn weighted<T: Real, S: Simd>(value: Split<T, S>, factor: Vector<T, S>, sign: Sign) -> Split<T, S> {
    signed(Split { re: value.re * factor, im: value.im * factor }, sign)
}

#[inline(always)]
fn signed<T: Real, S: Simd>(value: Split<T, S>, sign: Sign) -> Split<T, S> {
    if sign == Sign::Plus { value.conjugate() } else { value }
}

/// The FFT of a line in each lane. It is a kernel of its own so that it is compiled only once.
struct Lines<'a, T>(&'a Convolution<T>, &'a mut [T]);

impl<T: Real> WithSimd for Lines<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        self.0.forward(simd, cast_slice_mut(self.1));
    }
}

fn transform<T: Real>(fft: &Convolution<T>, lines: &mut [T]) {
    run_precompiled!(Lines, T, Lines(fft, lines));
}

/// The pass across, from the modes to a band of rows.
struct Deal<'a, T> {
    plan: &'a TwoPass<T>,
    sign: Sign,
    first_row: usize,
    band: &'a mut [Complex<T>],
    modes: &'a [Complex<T>],
    line: &'a mut [Complex<T>],
}

impl<T: Real> WithSimd for Deal<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { plan, modes, .. } = self;
        let lanes = Vector::<T, S>::LANES;
        let height = plan.down.len();
        let blocks = plan.across.len() / lanes;
        let line: &mut [Stored<T, S>] = cast_slice_mut(&mut self.line[..plan.across.len() * lanes]);
        let band: &mut [Stored<T, S>] = cast_slice_mut(self.band);
        for (rows, row) in band.chunks_mut(lanes * blocks).zip((self.first_row..).step_by(lanes)) {
            let corrections = plan.corrections::<S>(row);
            for (i, (entry, &correction)) in line.iter_mut().zip(corrections).enumerate() {
                let rest = modes.get(row + i * height..).unwrap_or_default();
                prefetch(rest.as_ptr().wrapping_add(2 * AHEAD * height), lanes + 1);
                let value = if rest.len() >= lanes {
                    Split::deinterleave(simd, rest)
                } else {
                    let mut padded = [Complex::default(); MAX_LANES];
                    padded[..rest.len()].copy_from_slice(rest);
                    Split::deinterleave(simd, &padded)
                };
                *entry = weighted(value, Vector::new(simd, correction), self.sign).stored();
            }
            line[corrections.len()..].fill(Zeroable::zeroed());
            transform::<T>(&plan.across, cast_slice_mut(line));

            let [mut tile, mut turned] = [[Stored::<T, S>::zeroed(); MAX_LANES]; 2];
            for (block, places) in plan.across_places.chunks_exact(lanes).enumerate() {
                for lane in 0..lanes {
                    tile[lane] = line[places[lane]];
                }
                transpose_tile::<T, S>(simd, &tile, &mut turned);
                for lane in 0..lanes {
                    rows[lane * blocks + block] = turned[lane];
                }
            }
        }
    }
}

/// The pass across, from a band of rows to its strip of the modes.
struct Gather<'a, T> {
    plan: &'a TwoPass<T>,
    sign: Sign,
    first_row: usize,
    band: &'a [Complex<T>],
    modes: Vec<&'a mut [Complex<T>]>,
    line: &'a mut [Complex<T>],
}

impl<T: Real> WithSimd for Gather<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let plan = self.plan;
        let lanes = Vector::<T, S>::LANES;
        let blocks = plan.across.len() / lanes;
        let line: &mut [Stored<T, S>] = cast_slice_mut(&mut self.line[..plan.across.len() * lanes]);
        let band: &[Stored<T, S>] = cast_slice(self.band);
        for (rows, row) in band.chunks(lanes * blocks).zip((0..).step_by(lanes)) {
            let mut tile = [Stored::<T, S>::zeroed(); MAX_LANES];
            for (block, turned) in line.chunks_exact_mut(lanes).enumerate() {
                for lane in 0..lanes {
                    tile[lane] = rows[lane * blocks + block];
                }
                transpose_tile::<T, S>(simd, &tile, turned);
            }
            transform::<T>(&plan.across, cast_slice_mut(line));

            let corrections = plan.corrections::<S>(self.first_row + row);
            for i in 0..self.modes.len() {
                if let Some(piece) = self.modes.get(i + 2 * AHEAD) {
                    prefetch(piece.as_ptr().wrapping_add(row), lanes + 1);
                }
                let value = Split::load(simd, &line[plan.across_places[i]]);
                let value = weighted(value, Vector::new(simd, corrections[i]), self.sign);
                let rest = self.modes[i].get_mut(row..).unwrap_or_default();
                if rest.len() >= lanes {
                    value.interleave(rest);
                } else {
                    let mut padded = [Complex::default(); MAX_LANES];
                    value.interleave(&mut padded);
                    rest.copy_from_slice(&padded[..rest.len()]);
                }
            }
        }
    }
}

/// The pass down and the twiddles, for one strip of the grid.
struct Down<'a, T> {
    plan: &'a TwoPass<T>,
    sign: Sign,
    to_grid: bool,
    first_cell: usize,
    rows: Vec<&'a mut [Complex<T>]>,
    lines: &'a mut [Complex<T>],
}

impl<T: Real> WithSimd for Down<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { plan, sign, to_grid, mut rows, .. } = self;
        let lanes = Vector::<T, S>::LANES;
        let height = rows.len();
        let pitch = height + 1;
        let lines: &mut [Stored<T, S>] = cast_slice_mut(&mut self.lines[..STRIP_CELLS * pitch]);
        let lane_twiddles: &[Stored<T, S>] = cast_slice(&plan.lane_twiddles);
        // On the side of the modes, a row stands for k₁, and the FFT knows that modulo its length.
        let shift = height - plan.modes / 2 % height;
        let residue =
            |row: usize| if row + shift >= height { row + shift - height } else { row + shift };

        for cell in (0..rows[0].len()).step_by(STRIP_CELLS) {
            let twiddles = &plan.block_twiddles[(self.first_cell + cell) / lanes * height..];
            for row in 0..height {
                prefetch(rows[(row + AHEAD).min(height - 1)][cell..].as_ptr(), STRIP_CELLS);
                let piece: &[Stored<T, S>] = cast_slice(&rows[row][cell..][..STRIP_CELLS]);
                for (block, value) in piece.iter().enumerate() {
                    let value = Split::load(simd, value);
                    if to_grid {
                        let value = value.times_each(Split::load(simd, &lane_twiddles[row]));
                        let value = value.times::<false>(twiddles[block * height + row]);
                        lines[block * pitch + residue(row)] = value.stored();
                    } else {
                        lines[block * pitch + row] = signed(value, sign).stored();
                    }
                }
            }
            for line in lines.chunks_mut(pitch) {
                transform::<T>(&plan.down, cast_slice_mut(&mut line[..height]));
            }
            for row in 0..height {
                prefetch(rows[(row + AHEAD).min(height - 1)][cell..].as_ptr(), STRIP_CELLS);
                let place = plan.down_places[if to_grid { row } else { residue(row) }];
                let piece: &mut [Stored<T, S>] =
                    cast_slice_mut(&mut rows[row][cell..][..STRIP_CELLS]);
                for (block, target) in piece.iter_mut().enumerate() {
                    let value = Split::load(simd, &lines[block * pitch + place]);
                    *target = if to_grid {
                        signed(value, sign).stored()
                    } else {
                        let value = value.times_each(Split::load(simd, &lane_twiddles[row]));
                        value.times::<false>(twiddles[block * height + row]).stored()
                    };
                }
            }
        }
    }
}
