//! The step between the fine grid and the modes, one axis at a time and in place.
//!
//! A *pass* folds the halo onto the circle, transforms, and keeps only the modes, divided by the kernel's
//! transform; or it does the transpose of that. So each later axis skips the lines that are not wanted.

use std::sync::Arc;

use bytemuck::cast_slice_mut;
use nufft1d::Sign;
use num_complex::Complex;
use ppft3d_fft_plans::Fft;
use ppft3d_primitives::{Real, memory, simd};
use ppft3d_tasks::Crew;

use crate::Result;
use crate::grid::Grid;

/// The lines that are gathered together. They fill whole cache lines.
const STRIP: usize = 8;
/// It keeps the gathered lines from competing for the same sets of the cache.
const GAP: usize = 8;
/// The rows that a thread takes at a time, in two dimensions.
const TASK_ROWS: usize = 16;

pub(crate) struct Transform<T> {
    grid: Grid,
    /// Those that the grid has, from the last to the first.
    axes: Vec<Axis<T>>,
}

struct Axis<T> {
    minus: Arc<dyn Fft<T>>,
    plus: Arc<dyn Fft<T>>,
    cells: Side<T>,
    modes: Side<T>,
}

/// How the entries along an axis lie on the circle that is transformed.
struct Side<T> {
    first: usize,
    factors: Vec<T>,
}

impl<T: Real> Transform<T> {
    pub(crate) fn new(grid: &Grid) -> Result<Self> {
        let kernel = grid.shape.kernel();
        let axis = |axis: usize| {
            let (cells, half) = (grid.cells[axis], grid.modes[axis] / 2);
            // The FFT's tables are taken without a check.
            memory::probe::<[Complex<T>; 4]>(cells)?;
            let correction =
                |index: usize| kernel.transform(index.abs_diff(half) as f64 / cells as f64).recip();
            Ok(Axis {
                minus: ppft3d_fft_plans::forward(cells),
                plus: ppft3d_fft_plans::inverse(cells),
                cells: Side { first: 0, factors: vec![T::one(); grid.extent[axis]] },
                modes: Side {
                    first: (cells - half) % cells,
                    factors: (0..grid.modes[axis]).map(correction).map(T::of).collect(),
                },
            })
        };
        Ok(Self { grid: *grid, axes: (grid.first_axis..3).rev().map(axis).collect::<Result<_>>()? })
    }

    /// The scratch of a thread, in values of `T`.
    pub(crate) fn room(&self) -> usize {
        let of_axis = |(index, axis): (usize, &Axis<T>)| {
            let lines = if index == 0 { 1 } else { STRIP };
            let scratch =
                axis.minus.get_inplace_scratch_len().max(axis.plus.get_inplace_scratch_len());
            memory::total([memory::product([lines, axis.minus.len() + GAP]), scratch])
        };
        self.axes.iter().enumerate().map(of_axis).max().unwrap_or(0).saturating_mul(2)
    }

    /// It overwrites `cells`.
    pub(crate) fn to_modes(
        &self,
        sign: Sign,
        cells: &mut [Complex<T>],
        modes: &mut [Complex<T>],
        tasks: usize,
        crew: &mut Crew<T>,
    ) {
        let passes =
            Vec::from_iter(self.axes.iter().map(|axis| axis.pass(sign, &axis.cells, &axis.modes)));
        let (outer, inner) = passes.split_last().expect("there are axes");
        crew.for_each(cells.chunks_mut(self.inner_task_len()), |part, scratch| {
            self.along_rows(&inner[0], part, cast_slice_mut(scratch));
            if let Some(pass) = inner.get(1) {
                self.along_columns(pass, part, cast_slice_mut(scratch));
            }
        });
        self.along_first_axis(
            outer,
            (cells, self.grid.extent),
            (modes, self.grid.modes),
            tasks,
            crew,
        );
    }

    pub(crate) fn to_grid(
        &self,
        sign: Sign,
        modes: &[Complex<T>],
        cells: &mut [Complex<T>],
        tasks: usize,
        crew: &mut Crew<T>,
    ) {
        let passes =
            Vec::from_iter(self.axes.iter().map(|axis| axis.pass(sign, &axis.modes, &axis.cells)));
        let (outer, inner) = passes.split_last().expect("there are axes");
        self.along_first_axis(
            outer,
            (modes, self.grid.modes),
            (cells, self.grid.extent),
            tasks,
            crew,
        );
        crew.for_each(cells.chunks_mut(self.inner_task_len()), |part, scratch| {
            if let Some(pass) = inner.get(1) {
                self.along_columns(pass, part, cast_slice_mut(scratch));
            }
            self.along_rows(&inner[0], part, cast_slice_mut(scratch));
        });
    }

    /// A plane, or some rows of the only one.
    fn inner_task_len(&self) -> usize {
        self.grid.stride() * if self.grid.first_axis == 0 { 1 } else { TASK_ROWS }
    }

    fn along_rows(&self, pass: &Pass<T>, part: &mut [Complex<T>], scratch: &mut [Complex<T>]) {
        let (line, scratch) = scratch.split_at_mut(pass.fft.len());
        for row in part.chunks_exact_mut(self.grid.extent[2]) {
            pass.row(row, line, scratch);
        }
    }

    fn along_columns(&self, pass: &Pass<T>, plane: &mut [Complex<T>], scratch: &mut [Complex<T>]) {
        let (pitch, columns) = (self.grid.extent[2], self.grid.modes[2]);
        for first in (0..columns).step_by(STRIP) {
            let strip = first..columns.min(first + STRIP);
            pass.gather(
                strip.len(),
                plane.chunks_exact(pitch).map(|row| &row[strip.clone()]),
                scratch,
            );
            pass.scatter(scratch, plane.chunks_exact_mut(pitch).map(|row| &mut row[strip.clone()]));
        }
    }

    /// From one array to another, each with its shape. A task owns the same part of each layer of the target.
    fn along_first_axis(
        &self,
        pass: &Pass<T>,
        (source, source_shape): (&[Complex<T>], [usize; 3]),
        (target, target_shape): (&mut [Complex<T>], [usize; 3]),
        tasks: usize,
        crew: &mut Crew<T>,
    ) {
        let Grid { first_axis, modes: [_, rows, columns], .. } = self.grid;
        let across = columns.div_ceil(STRIP);
        let strips = if first_axis == 0 { rows * across } else { across };
        let layer_len = |shape: [usize; 3]| shape[first_axis + 1..].iter().product::<usize>();
        let place = |strip: usize, shape: [usize; 3]| {
            let (row, first) = (strip / across, strip % across * STRIP);
            row * shape[2] + first..row * shape[2] + columns.min(first + STRIP)
        };

        let together = strips.div_ceil(tasks);
        let firsts = (0..strips).step_by(together);
        let mut parts: Vec<Vec<&mut [Complex<T>]>> = firsts.clone().map(|_| Vec::new()).collect();
        for mut layer in target.chunks_exact_mut(layer_len(target_shape)) {
            for (part, first) in parts.iter_mut().zip(firsts.clone()).rev() {
                let origin = place(first, target_shape).start;
                part.push(layer.split_off_mut(origin..).expect("the strips lie in a layer"));
            }
        }
        crew.for_each(firsts.zip(parts), |(first, mut part), scratch| {
            let (origin, scratch) = (place(first, target_shape).start, cast_slice_mut(scratch));
            for strip in first..strips.min(first + together) {
                let (from, to) = (place(strip, source_shape), place(strip, target_shape));
                let layers = source.chunks_exact(layer_len(source_shape));
                pass.gather(from.len(), layers.map(|layer| &layer[from.clone()]), scratch);
                pass.scatter(
                    scratch,
                    part.iter_mut().map(|layer| &mut layer[to.start - origin..to.end - origin]),
                );
            }
        });
    }
}

impl<T> Axis<T> {
    fn pass<'a>(&'a self, sign: Sign, from: &'a Side<T>, to: &'a Side<T>) -> Pass<'a, T> {
        Pass { fft: if sign == Sign::Minus { &*self.minus } else { &*self.plus }, from, to }
    }
}

impl<T: Copy> Side<T> {
    /// The place of each entry on a circle of `len`, and its factor.
    fn entries(&self, len: usize) -> impl Iterator<Item = (usize, T)> {
        let next = move |&place: &usize| Some(if place + 1 == len { 0 } else { place + 1 });
        std::iter::successors(Some(self.first), next).zip(self.factors.iter().copied())
    }

    /// The same in runs that do not wrap: the first entry of each, its place, and the factors.
    fn runs(&self, len: usize) -> impl Iterator<Item = (usize, usize, &[T])> {
        let (head, tail) = self.factors.split_at(self.factors.len().min(len - self.first));
        let whole_turns = (head.len()..).step_by(len).zip(tail.chunks(len));
        [(0, self.first, head)]
            .into_iter()
            .chain(whole_turns.map(|(entry, factors)| (entry, 0, factors)))
    }
}

struct Pass<'a, T> {
    fft: &'a dyn Fft<T>,
    from: &'a Side<T>,
    to: &'a Side<T>,
}

impl<T: Real> Pass<'_, T> {
    fn row(&self, row: &mut [Complex<T>], line: &mut [Complex<T>], scratch: &mut [Complex<T>]) {
        line.fill(Complex::default());
        simd::vectorize(
            #[inline(always)]
            || {
                for (entry, place, factors) in self.from.runs(line.len()) {
                    for ((cell, value), &factor) in
                        line[place..].iter_mut().zip(&row[entry..]).zip(factors)
                    {
                        *cell += value * factor;
                    }
                }
                self.fft.process_with_scratch(line, scratch);
                for (entry, place, factors) in self.to.runs(line.len()) {
                    for ((value, cell), &factor) in
                        row[entry..].iter_mut().zip(&line[place..]).zip(factors)
                    {
                        *value = cell * factor;
                    }
                }
            },
        );
    }

    /// Transforms the `count` lines that cross `rows` into the scratch.
    fn gather<'r>(
        &self,
        count: usize,
        rows: impl Iterator<Item = &'r [Complex<T>]>,
        scratch: &mut [Complex<T>],
    ) {
        let (len, pitch) = (self.fft.len(), self.fft.len() + GAP);
        let (lines, scratch) = scratch.split_at_mut(count * pitch);
        lines.fill(Complex::default());
        for ((place, factor), row) in self.from.entries(len).zip(rows) {
            for (line, value) in row.iter().enumerate() {
                lines[line * pitch + place] += value * factor;
            }
        }
        for line in lines.chunks_exact_mut(pitch) {
            self.fft.process_with_scratch(&mut line[..len], scratch);
        }
    }

    fn scatter<'r>(&self, lines: &[Complex<T>], rows: impl Iterator<Item = &'r mut [Complex<T>]>) {
        let (len, pitch) = (self.fft.len(), self.fft.len() + GAP);
        for ((place, factor), row) in self.to.entries(len).zip(rows) {
            for (line, value) in row.iter_mut().enumerate() {
                *value = lines[line * pitch + place] * factor;
            }
        }
    }
}
