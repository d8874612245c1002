//! The second pass: spreads the samples onto the grid, and transforms along its rows.
//!
//! The image is real, so half of the grid is enough. Its row `r` has the frequency
//! `2π (r − PAD + ½) / cells` along axis 0. A *band* is as many rows as a vector has lanes. It is
//! spread and transformed while it is in the cache, so the grid is never held whole. The result,
//! *halfway* to the image, is indexed `[band, vector of columns, row, part, column]`.

use std::f64::consts::TAU;

use bytemuck::{Zeroable, cast_slice_mut};
use ppft3d_primitives::simd::cyclic::{Convolution, Split, Stored, transpose_tile};
use ppft3d_primitives::simd::{self, MAX_LANES, Simd, Vector, WithSimd};
use ppft3d_primitives::{Real, run_precompiled};

use super::table::{POINT, Table};
use super::views::Views;
use super::{fft_len, outputs, with_scratch};
use crate::Result;

/// The rows and the columns on each side that the kernel can reach beyond the spectrum.
pub(super) const PAD: usize = 4;

/// A view's samples on the grid: sample `k` lies at `origin + k · step`.
struct Track<T> {
    step: [i64; 2],
    /// −1 if the samples are to be conjugated.
    sign: T,
}

pub(super) struct Rows<T> {
    pub(super) table: Table<T>,
    fft: Convolution<T>,
    origin: [i64; 2],
    tracks: Vec<Track<T>>,
    samples: usize,
    /// For each column of the image, its place after the FFT.
    places: Vec<usize>,
}

impl<T: Real> Rows<T> {
    pub(super) fn new(shape: [usize; 2], views: &Views<T>, table: Table<T>) -> Self {
        let cells = Self::cells(shape);
        let step = |direction: f64, cells: usize| {
            let cells_per_sample = views.radii.radius(1) * direction * cells as f64 / TAU;
            (cells_per_sample * f64::from(POINT).exp2()).round() as i64
        };
        let tracks = views.lines.iter().map(|line| Track {
            // A step above zero can be divided by.
            step: [step(line.direction[0], cells[0]).max(1), step(line.direction[1], cells[1])],
            sign: if line.is_reversed { -T::one() } else { T::one() },
        });
        let fft = Convolution::new(cells[1]);
        Self {
            origin: [PAD as f64 - 0.5, (PAD + cells[1] / 2) as f64].map(Table::<T>::fixed),
            tracks: tracks.collect(),
            samples: views.radii.count(),
            places: outputs(&fft, shape[1]).map(|(_, place)| place).collect(),
            table,
            fft,
        }
    }

    /// The cells of the whole grid along each axis.
    pub(super) fn cells(shape: [usize; 2]) -> [usize; 2] {
        [2 * fft_len(shape[0]), fft_len(2 * shape[1])]
    }

    /// The rows that are spread onto.
    pub(super) fn count(shape: [usize; 2]) -> usize {
        Self::cells(shape)[0] / 2 + 2 * PAD
    }

    pub(super) fn halfway_len(shape: [usize; 2]) -> usize {
        Self::count(shape).div_ceil(simd::lanes::<T>()) * Self::band_len(shape[1])
    }

    /// The values of a band of the result. One vector more than it needs keeps the bands out of each
    /// other's sets of the cache.
    pub(super) fn band_len(columns: usize) -> usize {
        let lanes = simd::lanes::<T>();
        2 * lanes * (columns.next_multiple_of(lanes) + 1)
    }

    pub(super) fn transform(&self, spectra: &[T], halfway: &mut [T]) -> Result<()> {
        let lanes = simd::lanes::<T>();
        let bands = (0..).step_by(lanes).zip(halfway.chunks_mut(Self::band_len(self.places.len())));
        with_scratch(
            bands,
            2 * lanes * (self.fft.len() + 2 * PAD),
            |(first_row, result), cells: &mut [T]| {
                run_precompiled!(Band, T, Band { plan: self, first_row, spectra, cells, result });
            },
        )
    }

    /// The samples of a track that reach a band.
    #[inline(always)]
    fn reaching(&self, track: &Track<T>, first_row: usize, lanes: usize) -> std::ops::Range<usize> {
        let first_from = |row: i64| {
            let distance = ((row << POINT) - self.origin[0]).max(0) as u64;
            distance.div_ceil(track.step[0] as u64).min(self.samples as u64) as usize
        };
        first_from(first_row as i64 + 1 - Table::<T>::WIDTH as i64)
            ..first_from((first_row + lanes) as i64)
    }
}

/// The work on one band.
struct Band<'a, T> {
    plan: &'a Rows<T>,
    first_row: usize,
    spectra: &'a [T],
    cells: &'a mut [T],
    result: &'a mut [T],
}

impl<T: Real> WithSimd for Band<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { plan, first_row, spectra, cells, result } = self;
        let lanes = Vector::<T, S>::LANES;
        let cells: &mut [Stored<T, S>] = cast_slice_mut(cells);
        cells.fill(Zeroable::zeroed());
        for (tracks, bundle) in
            plan.tracks.chunks(lanes).zip(spectra.chunks(2 * lanes * plan.samples))
        {
            for (lane, track) in tracks.iter().enumerate() {
                spread(simd, plan, track, first_row, (bundle, lane), cells);
            }
        }

        // The spectrum is periodic, so what fell beyond one end belongs to the other.
        let len = plan.fft.len();
        for (beyond, within) in
            (0..PAD).flat_map(|cell| [(cell, len + cell), (PAD + len + cell, PAD + cell)])
        {
            cells[within] = (Split::<T, S>::load(simd, &cells[within])
                + Split::load(simd, &cells[beyond]))
            .stored();
        }
        let cells = &mut cells[PAD..PAD + len];
        plan.fft.forward(simd, cells);

        let result: &mut [Stored<T, S>] = cast_slice_mut(result);
        let mut tile: [Stored<T, S>; MAX_LANES] = Zeroable::zeroed();
        for (places, rows) in plan.places.chunks(lanes).zip(result.chunks_exact_mut(lanes)) {
            for (column, &place) in tile.iter_mut().zip(places) {
                *column = cells[place];
            }
            transpose_tile::<T, S>(simd, &tile, rows);
        }
    }
}

/// Adds the samples of the view in one lane of a bundle to a band. The kernel along axis 0 is a
/// vector, with zeros in the rows that a sample does not reach.
#[inline(always)]
fn spread<T: Real, S: Simd>(
    simd: S,
    plan: &Rows<T>,
    track: &Track<T>,
    first_row: usize,
    (bundle, lane): (&[T], usize),
    cells: &mut [Stored<T, S>],
) {
    let lanes = Vector::<T, S>::LANES;
    let width = Table::<T>::WIDTH;
    let kernel = &plan.table.values[..];
    let reaching = plan.reaching(track, first_row, lanes);
    let mut place = [0, 1].map(|axis| plan.origin[axis] + reaching.start as i64 * track.step[axis]);
    let lane = lane % lanes;
    for sample in
        bundle[2 * lanes * reaching.start..2 * lanes * reaching.end].chunks_exact(2 * lanes)
    {
        let (row, down) = Table::<T>::locate(place[0], lanes);
        let (column, across) = Table::<T>::locate(place[1], lanes);
        let down = Vector::load(simd, &kernel[down + first_row - row..]);
        let re = down * Vector::splat(simd, sample[lane]);
        let im = down * Vector::splat(simd, sample[lanes + lane] * track.sign);
        for (cell, &weight) in cells[column..][..width].iter_mut().zip(&kernel[across..][..width]) {
            let (sum, weight) = (Split::<T, S>::load(simd, cell), Vector::splat(simd, weight));
            *cell =
                Split { re: sum.re.add_product(re, weight), im: sum.im.add_product(im, weight) }
                    .stored();
        }
        place = [place[0] + track.step[0], place[1] + track.step[1]];
    }
}
