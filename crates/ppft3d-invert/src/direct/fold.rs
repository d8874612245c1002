//! From the complex planes of a layer to the real planes of each octant.
//!
//! The planes `±k` give the spectra of the real and of the imaginary part of the volume. With the
//! origin moved, each spectrum is `Σ I (cos − i sin)(cos − i sin)(cos − i sin)`. Sums and
//! differences of mirrored points pick the cosine or the sine along the two axes of the plane, and
//! what is left has the cosine along the third as its real part and the sine as its imaginary part,
//! up to a power of `i`.

use std::ops::Range;

use ndarray::{ArrayView1, ArrayViewMut1};
use num_complex::Complex;
use ppft3d_kernels::pitch;
use ppft3d_primitives::memory::as_complex;
use ppft3d_primitives::{Real, Scalar, simd};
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
        12 * pitch::<T>(2 * h + 1)
    }

    /// Fills one row of each octant's folded plane.
    pub(super) fn row<'a>(
        &self,
        r: usize,
        sector: usize,
        (plus, minus): PlanePair<'_, T>,
        row: usize,
        targets: impl ExactSizeIterator<Item = ArrayViewMut1<'a, T>>,
        scratch: &mut [T],
    ) {
        let h = self.h;
        let pitch = pitch::<T>(2 * self.h + 1);
        let (copies, spectra) = scratch.split_at_mut(4 * pitch);
        let (first_copy, second_copy) = as_complex(copies).split_at_mut(pitch);
        let parts = targets.len() / Octant::PER_PART;

        // `spectra` is indexed [sign of the row, part, real or imaginary, column]. The
        // frequency is positive where the index is below h.
        for (index, spectra) in
            [h - row, h + row].into_iter().zip(spectra.chunks_exact_mut(4 * pitch))
        {
            let plus = contiguous(plus.row(index), first_copy);
            let minus = minus.as_ref().map(|minus| contiguous(minus.row(index), second_copy));
            for (part, spectrum) in spectra.chunks_exact_mut(2 * pitch).take(parts).enumerate() {
                split_part(
                    part,
                    plus,
                    minus,
                    &self.shifts[r - self.first_layer][index..],
                    spectrum.split_at_mut(pitch),
                );
            }
        }
        for (index, target) in targets.enumerate() {
            let octant = Octant::at(index);
            let [rows, columns] = plane_axes(sector).map(|axis| octant.parity(axis));
            // The octant is the real part of the folded spectrum times i to this power.
            let power = rows + columns + octant.parity(sector);
            let sign = |negative: bool| T::of(if negative { -1.0 } else { 1.0 });
            let signs = [sign(power == 1 || power == 2), sign(rows == 1), sign(columns == 1)];
            let line = |far: bool| {
                let half = &spectra[usize::from(far) * 4 * pitch..];
                &half[(2 * octant.part() + power % 2) * pitch..][..=2 * h]
            };
            let target = target.into_slice().expect("rows are contiguous");
            mirror_sums(line(false), line(true), signs, target);
        }
    }
}

fn contiguous<'a, X: Copy>(row: ArrayView1<'a, X>, copy: &'a mut [X]) -> &'a [X] {
    row.to_slice().unwrap_or_else(|| {
        copy.iter_mut().zip(row).for_each(|(copy, value)| *copy = *value);
        &copy[..row.len()]
    })
}

/// Twice the spectrum of one part of the volume, times `shifts`.
fn split_part<T: Real>(
    part: usize,
    plus: &[Complex<T>],
    minus: Option<&[Complex<T>]>,
    shifts: &[Complex<T>],
    (re, im): (&mut [T], &mut [T]),
) {
    simd::vectorize(
        #[inline(always)]
        || match minus {
            None => shift(plus, plus, shifts, re, im, |a, _| a + a),
            Some(minus) if part == 0 => shift(plus, minus, shifts, re, im, |a, b| a + b.conj()),
            Some(minus) => {
                shift(plus, minus, shifts, re, im, |a, b| Complex::new(a.im + b.im, b.re - a.re))
            }
        },
    );
}

#[inline(always)]
fn shift<T: Real>(
    plus: &[Complex<T>],
    minus: &[Complex<T>],
    shifts: &[Complex<T>],
    re: &mut [T],
    im: &mut [T],
    combine: impl Fn(Complex<T>, Complex<T>) -> Complex<T>,
) {
    for (((plus, minus), shift), (re, im)) in
        plus.iter().zip(minus).zip(shifts).zip(re.iter_mut().zip(im))
    {
        Complex { re: *re, im: *im } = combine(*plus, *minus) * shift;
    }
}

/// Adds the four mirror images of each point, with a sign for all, one for the far row and one for
/// the far column.
fn mirror_sums<T: Real>(near: &[T], far: &[T], [all, row, column]: [T; 3], target: &mut [T]) {
    let len = target.len();
    let near_left = &near[..len];
    let near_right = &near[len - 1..][..len];
    let far_left = &far[..len];
    let far_right = &far[len - 1..][..len];
    simd::vectorize(
        #[inline(always)]
        || {
            let left = near_left.iter().rev().zip(far_left.iter().rev());
            for ((target, (&a, &b)), (&c, &d)) in
                target.iter_mut().zip(left).zip(near_right.iter().zip(far_right))
            {
                *target = all * ((a + row * b) + column * (c + row * d));
            }
        },
    );
}
