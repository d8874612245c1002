//! The last pass: transforms along the columns of the grid, and divides by the kernel's transform.
//!
//! The rows have the frequencies `g + ½`, and only the real part is wanted, so a row may be replaced
//! by its conjugate at `−g − ½`. Done for the odd `g`, that leaves the frequencies `2f + ½`: one FFT
//! of half the length, and a twist.

use std::f64::consts::PI;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use ndarray::{ArrayViewMut2, Axis, aview1};
use num_complex::Complex;
use ppft3d_primitives::simd::cyclic::{Convolution, Split, Stored};
use ppft3d_primitives::simd::{self, MAX_LANES, Simd, Vector, WithSimd};
use ppft3d_primitives::{Real, Scalar, run_precompiled};

use super::rows::{PAD, Rows};
use super::{outputs, with_scratch};
use crate::Result;

/// The columns of one task. They fill a few cache lines of each row of the image.
const STRIP: usize = 2 * MAX_LANES;

pub(super) struct Columns<T> {
    fft: Convolution<T>,
    /// For each row of the grid, its frequency `f` and whether it is conjugated.
    inputs: Vec<(usize, bool)>,
    /// For each row of the image, its place after the FFT, and its twist and correction.
    outputs: Vec<(usize, Complex<T>)>,
    /// For each column of the image, and zeros up to a whole strip.
    corrections: Vec<T>,
    band_len: usize,
}

impl<T: Real> Columns<T> {
    pub(super) fn new(shape: [usize; 2], rows: &Rows<T>) -> Self {
        let cells = Rows::<T>::cells(shape);
        let fft = Convolution::new(cells[0] / 2);
        let input = |row: usize| {
            let g = row as isize - PAD as isize;
            let is_odd = g % 2 != 0;
            let f = if is_odd { -(g + 1) / 2 } else { g / 2 };
            (f.rem_euclid(fft.len() as isize) as usize, is_odd)
        };
        let output = |(offset, place): (isize, usize)| {
            let twist = Complex::cis(PI * offset as f64 / cells[0] as f64);
            (place, Complex::from_c64(twist * rows.table.correction(offset, cells[0])))
        };
        // The frequency 0 lies in the middle of a row, which alternates the signs.
        let correction = |column: usize| {
            let offset = column as isize - shape[1] as isize / 2;
            T::of(
                rows.table.correction(offset, cells[1]) * if offset % 2 == 0 { 1.0 } else { -1.0 },
            )
        };
        let mut corrections: Vec<T> = (0..shape[1]).map(correction).collect();
        corrections.resize(shape[1].next_multiple_of(STRIP), T::zero());
        Self {
            inputs: (0..Rows::<T>::count(shape)).map(input).collect(),
            outputs: outputs(&fft, shape[0]).map(output).collect(),
            corrections,
            band_len: Rows::<T>::band_len(shape[1]),
            fft,
        }
    }

    pub(super) fn transform(&self, halfway: &[T], mut image: ArrayViewMut2<'_, T>) -> Result<()> {
        let cells_len = 2 * simd::lanes::<T>() * self.fft.len();
        let strips = (0..).step_by(STRIP).zip(image.axis_chunks_iter_mut(Axis(1), STRIP));
        with_scratch(
            strips,
            cells_len + STRIP * self.outputs.len(),
            |(first, mut strip), scratch: &mut [T]| {
                let (cells, pixels) = scratch.split_at_mut(cells_len);
                let width = strip.ncols();
                run_precompiled!(
                    Strip,
                    T,
                    Strip { plan: self, columns: first..first + width, halfway, cells, pixels }
                );
                for (mut row, pixels) in
                    strip.rows_mut().into_iter().zip(pixels.chunks_exact(STRIP))
                {
                    match row.as_slice_mut() {
                        Some(row) => row.copy_from_slice(&pixels[..width]),
                        None => row.assign(&aview1(&pixels[..width])),
                    }
                }
            },
        )
    }
}

/// The work on one strip.
struct Strip<'a, T> {
    plan: &'a Columns<T>,
    columns: std::ops::Range<usize>,
    halfway: &'a [T],
    cells: &'a mut [T],
    /// `[row, column of the strip]`
    pixels: &'a mut [T],
}

impl<T: Real> WithSimd for Strip<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { plan, columns, halfway, cells, pixels } = self;
        let lanes = Vector::<T, S>::LANES;
        let cells: &mut [Stored<T, S>] = cast_slice_mut(cells);
        let halfway: &[Stored<T, S>] = cast_slice(halfway);
        let band_len = plan.band_len / (2 * lanes);
        for first in columns.clone().step_by(lanes) {
            cells.fill(Zeroable::zeroed());
            for (band, inputs) in halfway.chunks(band_len).zip(plan.inputs.chunks(lanes)) {
                for (row, &(f, is_conjugated)) in band[first..].iter().zip(inputs) {
                    simd::prefetch(std::ptr::from_ref(row).wrapping_add(4 * band_len));
                    let value = Split::<T, S>::load(simd, row);
                    let value = if is_conjugated { value.conjugate() } else { value };
                    cells[f] = (Split::load(simd, &cells[f]) + value).stored();
                }
            }
            plan.fft.forward(simd, cells);
            let corrections = Vector::load(simd, &plan.corrections[first..]);
            for (row, &(place, factor)) in pixels.chunks_exact_mut(STRIP).zip(&plan.outputs) {
                let value = Split::<T, S>::load(simd, &cells[place]).times::<false>(factor).re;
                (value * corrections).store(&mut row[first - columns.start..]);
            }
        }
    }
}
