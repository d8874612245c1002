//! From the complex planes of a layer to the real planes of each octant.
//!
//! The planes `±k` give the spectra of the real and of the imaginary part of the volume. With the
//! origin moved, each spectrum is `Σ I (cos − i sin)(cos − i sin)(cos − i sin)`. Sums and
//! differences of mirrored points pick the cosine or the sine along the two axes of the plane, and
//! what is left has the cosine along the third as its real part and the sine as its imaginary part,
//! up to a power of `i`.

use std::ops::Range;

use ndarray::{ArrayView1, ArrayViewMut2};
use num_complex::Complex;
use ppft3d_primitives::arrays::pitch;
use ppft3d_primitives::memory::{ALIGNMENT, as_complex};
use ppft3d_primitives::simd::cyclic::Split;
use ppft3d_primitives::simd::{Portable, Simd, Vector, WithSimd, prefetch};
use ppft3d_primitives::{Real, Scalar, run_precompiled};
use ppgrid::Grid;

use super::octant::Octant;
use super::plane_axes;
use crate::onion::PlanePair;

pub(super) struct Fold<T> {
    h: usize,
    first_layer: usize,
    /// For each layer and each sum of a sample's two indices, the factor that moves the origin.
    /// It includes 1/2 for the parts, 1/4 for the folding and 1/8 for the final unfolding.
    shifts: Vec<Vec<Complex<T>>>,
}

impl<T: Real> Fold<T> {
    pub(super) fn new(grid: Grid, layers: Range<usize>) -> Self {
        let h = grid.n() / 2;
        let shift = |r: usize, sum: usize| {
            Complex::from_c64(
                grid.phase((grid.q() * r) as i64 * (3 * h as i64 - sum as i64)) / 64.0,
            )
        };
        Self {
            h,
            first_layer: layers.start,
            shifts: layers.map(|r| (0..=4 * h).map(|sum| shift(r, sum)).collect()).collect(),
        }
    }

    pub(super) fn scratch_len(h: usize) -> usize {
        8 * pitch::<T>(2 * h + 1)
    }

    /// Fills the same rows of each octant's folded plane, from the row `first` on.
    pub(super) fn rows(
        &self,
        r: usize,
        sector: usize,
        (plus, minus): PlanePair<'_, T>,
        first: usize,
        targets: &mut [ArrayViewMut2<'_, T>],
        scratch: &mut [T],
    ) {
        let h = self.h;
        let shifts = &self.shifts[r - self.first_layer];
        // Half samples are those of a real volume, whose plane -k adds nothing.
        let planes: [_; 2] = [Some(plus.view()), minus.as_ref().map(|minus| minus.view())];
        for offset in 0..targets[0].nrows() {
            let row = first + offset;
            let mut copies = as_complex(scratch).chunks_exact_mut(pitch::<T>(2 * h + 1));
            // The frequency is positive where the index is below h.
            let lines = [(h - row, -1), (h + row, 1)].map(|(index, onwards)| {
                let [plus, minus] = planes.map(|plane| {
                    let row = plane?.index_axis_move(ndarray::Axis(0), index);
                    Some(contiguous(row, copies.next().expect("there are four")))
                });
                let next = onwards * planes[0].map_or(0, |plane| plane.strides()[0]);
                Line { plus: plus.expect("it is there"), minus, shifts: &shifts[index..], next }
            });
            for (part, octants) in targets.chunks_exact_mut(Octant::PER_PART).enumerate() {
                let mut targets: [[[&mut [T]; 2]; 2]; 2] = Default::default();
                for (index, octant) in octants.iter_mut().enumerate() {
                    let parity = |axis| Octant::at(index).parity(axis);
                    let [rows, columns] = plane_axes(sector).map(parity);
                    targets[rows][columns][parity(sector)] =
                        octant.row_mut(offset).into_slice().expect("rows are contiguous");
                }
                run_precompiled!(Row, T, Row { lines, part, targets });
            }
        }
    }
}

fn contiguous<'a, X: Copy>(row: ArrayView1<'a, X>, copy: &'a mut [X]) -> &'a [X] {
    row.to_slice().unwrap_or_else(|| {
        copy.iter_mut().zip(row).for_each(|(copy, value)| *copy = *value);
        &copy[..row.len()]
    })
}

/// One row of the planes `±k`.
#[derive(Clone, Copy)]
struct Line<'a, T> {
    plus: &'a [Complex<T>],
    minus: Option<&'a [Complex<T>]>,
    shifts: &'a [Complex<T>],
    /// How far off the row lies that is folded next.
    next: isize,
}

impl<T: Real> Line<'_, T> {
    /// Twice the spectrum of one part of the volume, times the shifts, from the column `first` on.
    #[inline(always)]
    fn spectrum<S: Simd>(&self, simd: S, part: usize, first: usize) -> Split<T, S> {
        // Each part asks for the next row of one plane.
        let ahead = self.minus.filter(|_| part == 1).unwrap_or(self.plus);
        let ahead = ahead[first..].as_ptr().wrapping_offset(self.next);
        for bytes in (0..size_of::<Split<T, S>>()).step_by(ALIGNMENT) {
            prefetch(ahead.wrapping_byte_add(bytes));
        }

        let plus = Split::deinterleave(simd, &self.plus[first..]);
        let twice = match self.minus {
            None => plus + plus,
            Some(minus) => {
                let minus = Split::deinterleave(simd, &minus[first..]);
                match part {
                    0 => Split { re: plus.re + minus.re, im: plus.im - minus.im },
                    _ => Split { re: plus.im + minus.im, im: minus.re - plus.re },
                }
            }
        };
        twice.times_each(Split::deinterleave(simd, &self.shifts[first..]))
    }
}

/// The folding of one row for one part of the volume.
struct Row<'a, T> {
    /// At the positive and at the negative frequency.
    lines: [Line<'a, T>; 2],
    part: usize,
    /// By the parity along the plane's rows, along its columns, and across it.
    targets: [[[&'a mut [T]; 2]; 2]; 2],
}

impl<T: Real> WithSimd for Row<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let side = self.targets[0][0][0].len();
        let lanes = Vector::<T, S>::LANES;
        let whole = side / lanes * lanes;
        for first in (0..whole).step_by(lanes) {
            self.columns(simd, first);
        }
        for first in whole..side {
            self.columns(Portable, first);
        }
    }
}

impl<T: Real> Row<'_, T> {
    /// Fills one vector of each target, from the four mirror images of its points.
    #[inline(always)]
    fn columns<S: Simd>(&mut self, simd: S, first: usize) {
        let h = self.targets[0][0][0].len() - 1;
        let left = h + 1 - first - Vector::<T, S>::LANES;
        let [near, far] = &self.lines;
        let near_left = near.spectrum(simd, self.part, left).reversed();
        let far_left = far.spectrum(simd, self.part, left).reversed();
        let near_right = near.spectrum(simd, self.part, h + first);
        let far_right = far.spectrum(simd, self.part, h + first);

        for rows in 0..2 {
            let left = signed_sum(near_left, far_left, rows);
            let right = signed_sum(near_right, far_right, rows);
            for columns in 0..2 {
                let Split { re, im } = signed_sum(left, right, columns);
                // An octant is the real part of that sum times i to the sum of its parities.
                let zero = Vector::zero(simd);
                let real_parts = [re, zero - im, zero - re, im];
                for across in 0..2 {
                    let target = &mut self.targets[rows][columns][across][first..];
                    prefetch(target.as_ptr().wrapping_add(pitch::<T>(h + 1)));
                    real_parts[rows + columns + across].store(target);
                }
            }
        }
    }
}

#[inline(always)]
fn signed_sum<T: Real, S: Simd>(a: Split<T, S>, b: Split<T, S>, parity: usize) -> Split<T, S> {
    if parity == 0 { a + b } else { a - b }
}
