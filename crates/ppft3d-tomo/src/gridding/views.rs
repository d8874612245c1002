//! The first pass: from the projections to the samples of their spectra.
//!
//! A *bundle* is as many views as a vector has lanes, and neighbours in angle. Two bundles share an
//! FFT, as its real and imaginary parts. The samples are indexed `[bundle, k, part, lane]`.

use std::f64::consts::PI;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use num_complex::Complex;
use ppft3d_primitives::memory::Aligned;
use ppft3d_primitives::simd::cyclic::{Convolution, Split, Stored};
use ppft3d_primitives::simd::{self, MAX_LANES, Simd, Vector, WithSimd};
use ppft3d_primitives::{Real, run_precompiled};
use rayon::prelude::*;

use super::{Fill, Radii, places, with_scratch};
use crate::Result;
use crate::geometry::Setup;

/// The line on which a view's samples lie.
pub(super) struct Line {
    view: usize,
    /// The frequency for a radius of 1, along axes 0 and 1 of the image. The first is not negative.
    pub(super) direction: [f64; 2],
    /// Whether that is opposite to the detector's direction, so that the samples are conjugated.
    pub(super) is_reversed: bool,
}

pub(super) struct Views<T> {
    /// In the order of the bundles.
    pub(super) lines: Vec<Line>,
    pub(super) radii: Radii,
    columns: usize,
    fft: Convolution<T>,
    /// For each `k`, the places of the frequencies `k` and `−k` after the FFT.
    places: Vec<[usize; 2]>,
    /// As the samples: the gain, the quadrature, and the phase that puts the origin on the axis.
    factors: Aligned<T>,
}

impl<T: Real> Views<T> {
    pub(super) fn new(
        setup: &Setup,
        radii: Radii,
        gain: &(dyn Fn(usize, usize) -> f64 + Sync),
    ) -> Result<Self> {
        let line = |view: usize| {
            let (sin, cos) = setup.angles[view].sin_cos();
            let is_reversed = sin > 0.0;
            Line {
                view,
                direction: if is_reversed { [sin, -cos] } else { [-sin, cos] },
                is_reversed,
            }
        };
        let mut lines: Vec<Line> = (0..setup.views()).map(line).collect();
        lines.sort_by(|a, b| a.direction[1].total_cmp(&b.direction[1]));

        let lanes = simd::lanes::<T>();
        let mut factors = Aligned::zeros(Self::spectra_len(lines.len(), radii))?;
        let bundles =
            factors.par_chunks_mut(2 * lanes * radii.count()).zip(lines.par_chunks(lanes));
        bundles.for_each(|(factors, lines)| {
            for (lane, &Line { view, .. }) in lines.iter().enumerate() {
                let turn = Complex::cis(2.0 * PI * origin(setup, view) / radii.period as f64);
                // The half belongs to taking the two bundles apart.
                let mut phase = Complex::from(0.5);
                for (k, factor) in factors.chunks_exact_mut(2 * lanes).enumerate() {
                    let value = phase * (gain(view, k) * radii.quadrature(k));
                    (factor[lane], factor[lanes + lane]) = (T::of(value.re), T::of(value.im));
                    phase *= turn;
                }
            }
        });

        let fft = Convolution::new(radii.period);
        let of = places(&fft);
        let places =
            (0..radii.count()).map(|k| [of[k], of[(radii.period - k) % radii.period]]).collect();
        Ok(Self { lines, radii, columns: setup.columns, fft, places, factors })
    }

    pub(super) fn spectra_len(views: usize, radii: Radii) -> usize {
        2 * views.next_multiple_of(2 * simd::lanes::<T>()) * radii.count()
    }

    pub(super) fn factors_len(&self) -> usize {
        self.factors.len()
    }

    pub(super) fn transform(&self, fill: &Fill<'_, T>, spectra: &mut [T]) -> Result<()> {
        let lanes = simd::lanes::<T>();
        let pair_len = 4 * lanes * self.radii.count();
        let pitch = ppft3d_primitives::arrays::pitch::<T>(self.columns);
        let cells_len = 2 * lanes * self.fft.len();
        let pairs = self
            .lines
            .chunks(2 * lanes)
            .zip(self.factors.chunks(pair_len))
            .zip(spectra.chunks_mut(pair_len));
        with_scratch(
            pairs,
            cells_len + 2 * lanes * pitch,
            |((lines, factors), spectra), scratch: &mut [T]| {
                let (cells, projections) = scratch.split_at_mut(cells_len);
                for (line, projection) in lines.iter().zip(projections.chunks_mut(pitch)) {
                    fill(line.view, &mut projection[..self.columns]);
                }
                projections[lines.len() * pitch..].fill(T::zero());
                run_precompiled!(
                    Pair,
                    T,
                    Pair { plan: self, projections, cells, factors, spectra }
                );
            },
        )
    }
}

/// The column on which the pixel `⌊len/2⌋` of both axes falls.
fn origin(setup: &Setup, view: usize) -> f64 {
    let (sin, cos) = setup.angles[view].sin_cos();
    let [down, across] = setup.shape.map(|len| if len.is_multiple_of(2) { 0.5 } else { 0.0 });
    setup.centers[view] + across * cos - down * sin
}

/// The work on two bundles.
struct Pair<'a, T> {
    plan: &'a Views<T>,
    /// One after the other, each padded with zeros to whole vectors.
    projections: &'a [T],
    cells: &'a mut [T],
    factors: &'a [T],
    spectra: &'a mut [T],
}

impl<T: Real> WithSimd for Pair<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { plan, projections, cells, factors, spectra } = self;
        let lanes = Vector::<T, S>::LANES;
        let pitch = projections.len() / (2 * lanes);
        let cells: &mut [Stored<T, S>] = cast_slice_mut(cells);
        let (filled, rest) = cells.split_at_mut(plan.columns.next_multiple_of(lanes));
        for (first, tile) in (0..).step_by(lanes).zip(filled.chunks_exact_mut(lanes)) {
            for part in 0..2 {
                let mut square = [Vector::<T, S>::zero(simd); MAX_LANES];
                for (lane, row) in square[..lanes].iter_mut().enumerate() {
                    *row =
                        Vector::load(simd, &projections[(part * lanes + lane) * pitch + first..]);
                }
                simd::transpose(&mut square);
                for (cell, column) in tile.iter_mut().zip(&square) {
                    cell[part] = column.register;
                }
            }
        }
        rest.fill(Zeroable::zeroed());
        plan.fft.forward(simd, cells);

        let count = plan.places.len();
        let (of_first, of_second) = cast_slice::<T, Stored<T, S>>(factors).split_at(count);
        let (first, second) = cast_slice_mut::<T, Stored<T, S>>(spectra).split_at_mut(count);
        for (k, &[plus, minus]) in plan.places.iter().enumerate() {
            let (z, mirror) =
                (Split::<T, S>::load(simd, &cells[plus]), Split::load(simd, &cells[minus]));
            let of_real = Split { re: z.re + mirror.re, im: z.im - mirror.im };
            let of_imaginary = Split { re: z.im + mirror.im, im: mirror.re - z.re };
            first[k] = of_real.times_each(Split::load(simd, &of_first[k])).stored();
            second[k] = of_imaginary.times_each(Split::load(simd, &of_second[k])).stored();
        }
    }
}
