//! The passes of the linear convolution of a cube with a kernel whose spectrum is real.
//!
//! Along each axis it is negacyclic, of length `2p ≥ 2n`, so its frequencies are `±(4j + 1) / 4p`.
//! The positive ones are an FFT of length `p` after a twist. The negative ones are the same FFT of
//! the conjugate, so nothing is padded, and an even kernel needs one set of gains for all signs.

use std::num::NonZeroU64;
use std::slice::Chunks;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use num_complex::Complex;
use ppft3d_primitives::arrays::pitch;
use ppft3d_primitives::memory::ALIGNMENT;
use ppft3d_primitives::run_precompiled;
use ppft3d_primitives::simd::cyclic::{Convolution, Split, Stored, transpose_tile};
use ppft3d_primitives::simd::{self, MAX_LANES, Register, Simd, Vector, WithSimd};
use ppft3d_primitives::{Angle, Real, Scalar};

/// The planned passes for cubes of one side `n`.
///
/// They work on *split rows*: `n` real parts, and from [`imaginary_start`](Self::imaginary_start)
/// on `n` imaginary parts. Rows are [`row_len`](Self::row_len) apart, and all buffers start on a
/// cache line.
#[derive(Debug)]
pub(crate) struct VolumeFilter<T> {
    fft: Convolution<T>,
    /// `exp(−2πi x / 4p)` for each voxel of a line.
    twists: Vec<Complex<T>>,
}

impl<T: Real> VolumeFilter<T> {
    /// Plans for cubes of side `n`.
    pub(crate) fn new(n: usize) -> Self {
        let p = Self::fft_len(n);
        let root = Angle::from_turns(-1, NonZeroU64::new(4 * p as u64).expect("a length"));
        let twists = (0..n as i64).map(|x| Complex::from_c64((root * x).cis())).collect();
        Self { fft: Convolution::new(p), twists }
    }

    /// The length `p`, which is a whole number of vectors, and the same in both precisions.
    pub(crate) fn fft_len(n: usize) -> usize {
        if n <= MAX_LANES { MAX_LANES } else { Convolution::<T>::length_for(n.max(2 * MAX_LANES)) }
    }

    /// The `j` of the frequency at each place of a spectrum.
    pub(crate) fn frequencies(&self) -> Vec<usize> {
        self.fft.frequencies()
    }

    /// Where a `p × p` block of gains keeps the one for these places along a slab's two axes.
    pub(crate) fn gain_index(&self) -> impl Fn(usize, usize) -> usize + Copy + use<T> {
        let lanes = simd::lanes::<T>();
        let p = self.fft.len();
        move |row, column| (row & !(lanes - 1)) * p + column * lanes + (row & (lanes - 1))
    }

    /// Where the imaginary parts start in a split row.
    pub(crate) fn imaginary_start(n: usize) -> usize {
        n.next_multiple_of(MAX_LANES)
    }

    /// The distance between split rows.
    pub(crate) fn row_len(n: usize) -> usize {
        pitch::<T>(2 * Self::imaginary_start(n))
    }

    /// The scratch that each pass needs.
    pub(crate) fn scratch_len(n: usize) -> usize {
        4 * Self::fft_len(n) * (Self::imaginary_start(n) + 1 + MAX_LANES)
    }

    /// Replaces the first `n` of `p` split rows by the positive frequencies of their columns.
    pub(crate) fn forward_columns(&self, rows: &mut [T], scratch: &mut [T]) {
        run_precompiled!(Run, T, Run { plan: self, pass: Pass::Forward, rows, scratch });
    }

    /// The adjoint of [`forward_columns`](Self::forward_columns).
    pub(crate) fn inverse_columns(&self, rows: &mut [T], scratch: &mut [T]) {
        run_precompiled!(Run, T, Run { plan: self, pass: Pass::Inverse, rows, scratch });
    }

    /// Convolves a slab of `n` split rows in place, without scaling. The blocks of `gains` are
    /// indexed by whether the frequency along each of its axes is negative. Meanwhile it fetches
    /// the `next` slab into the cache.
    pub(crate) fn filter_slab(
        &self,
        rows: &mut [T],
        gains: [[&[T]; 2]; 2],
        next: &[T],
        scratch: &mut [T],
    ) {
        run_precompiled!(
            Run,
            T,
            Run { plan: self, pass: Pass::Slab { gains, next }, rows, scratch }
        );
    }
}

enum Pass<'a, T> {
    Forward,
    Inverse,
    Slab { gains: [[&'a [T]; 2]; 2], next: &'a [T] },
}

struct Run<'a, T> {
    plan: &'a VolumeFilter<T>,
    pass: Pass<'a, T>,
    rows: &'a mut [T],
    scratch: &'a mut [T],
}

/// Split rows, seen as vectors. A *group* is one vector's worth of columns.
struct Rows<'a, T: Real, S: Simd> {
    simd: S,
    registers: &'a mut [Register<T, S>],
    pitch: usize,
    imaginary: usize,
}

impl<T: Real, S: Simd> Rows<'_, T, S> {
    #[inline(always)]
    fn get(&self, row: usize, group: usize) -> Split<T, S> {
        let at = row * self.pitch + group;
        Split::load(self.simd, &[self.registers[at], self.registers[at + self.imaginary]])
    }

    #[inline(always)]
    fn set(&mut self, row: usize, group: usize, value: Split<T, S>) {
        let at = row * self.pitch + group;
        [self.registers[at], self.registers[at + self.imaginary]] = value.stored();
    }
}

impl<T: Real> WithSimd for Run<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { plan, pass, rows, scratch } = self;
        let lanes = Vector::<T, S>::LANES;
        let n = plan.twists.len();
        let mut rows = Rows::<T, S> {
            simd,
            registers: cast_slice_mut(rows),
            pitch: VolumeFilter::<T>::row_len(n) / lanes,
            imaginary: VolumeFilter::<T>::imaginary_start(n) / lanes,
        };
        let scratch: &mut [Stored<T, S>] =
            cast_slice_mut(&mut scratch[..VolumeFilter::<T>::scratch_len(n)]);
        match pass {
            Pass::Forward => plan.forward(&mut rows, &mut scratch[..plan.fft.len()]),
            Pass::Inverse => plan.inverse(&mut rows, &mut scratch[..plan.fft.len()]),
            Pass::Slab { gains, next } => plan.slab(&mut rows, gains, next, scratch),
        }
    }
}

impl<T: Real> VolumeFilter<T> {
    #[inline(always)]
    fn groups<S: Simd>(&self) -> std::ops::Range<usize> {
        0..self.twists.len().div_ceil(Vector::<T, S>::LANES)
    }

    #[inline(always)]
    fn forward<S: Simd>(&self, rows: &mut Rows<'_, T, S>, cells: &mut [Stored<T, S>]) {
        for group in self.groups::<S>() {
            for (x, (cell, &twist)) in cells.iter_mut().zip(&self.twists).enumerate() {
                *cell = rows.get(x, group).times::<false>(twist).stored();
            }
            cells[self.twists.len()..].fill(Zeroable::zeroed());
            self.fft.forward(rows.simd, cells);
            for (place, cell) in cells.iter().enumerate() {
                rows.set(place, group, Split::load(rows.simd, cell));
            }
        }
    }

    #[inline(always)]
    fn inverse<S: Simd>(&self, rows: &mut Rows<'_, T, S>, cells: &mut [Stored<T, S>]) {
        for group in self.groups::<S>() {
            for (place, cell) in cells.iter_mut().enumerate() {
                *cell = rows.get(place, group).stored();
            }
            self.fft.inverse(rows.simd, cells);
            for (x, (cell, &twist)) in cells.iter().zip(&self.twists).enumerate() {
                rows.set(x, group, Split::load(rows.simd, cell).times::<true>(twist));
            }
        }
    }

    #[inline(always)]
    fn slab<S: Simd>(
        &self,
        rows: &mut Rows<'_, T, S>,
        [positive, negative]: [[&[T]; 2]; 2],
        next: &[T],
        scratch: &mut [Stored<T, S>],
    ) {
        let simd = rows.simd;
        let lanes = Vector::<T, S>::LANES;
        let n = self.twists.len();
        let p = self.fft.len();
        // A row of `spectra` has a vector of frequencies for each column. Its length is odd, so
        // that the tiles of a column do not share a few sets of the cache.
        let row_len = Self::imaginary_start(n) + 1;
        let (cells, spectra) = scratch.split_at_mut(2 * p);
        let spectra = &mut spectra[..2 * p / lanes * row_len];

        // A line at a time, so that the arithmetic need not wait.
        let mut gains_ahead = positive[0].chunks(ALIGNMENT / size_of::<T>());
        let mut rows_ahead = next.chunks(ALIGNMENT / size_of::<T>());
        let fetch =
            |lines: &mut Chunks<'_, T>| lines.next().map(|line| simd::prefetch(line.as_ptr()));

        for group in self.groups::<S>() {
            self.spread::<S>(
                cells,
                #[inline(always)]
                |y| {
                    fetch(&mut gains_ahead);
                    rows.get(y, group)
                },
            );
            for line in cells.chunks_exact_mut(p) {
                self.fft.forward(simd, line);
            }
            for (tile, row) in cells.chunks_exact(lanes).zip(spectra.chunks_exact_mut(row_len)) {
                transpose_tile::<T, S>(simd, tile, &mut row[group * lanes..]);
            }
        }

        // The second half holds conjugates, which swaps the signs along the other axis too.
        let halves = spectra.chunks_exact_mut(p / lanes * row_len);
        for (half, gains) in halves.zip([positive, [negative[1], negative[0]]]) {
            for (index, row) in half.chunks_exact_mut(row_len).enumerate() {
                self.spread::<S>(
                    cells,
                    #[inline(always)]
                    |z| Split::load(simd, &row[z]),
                );
                for (line, gains) in cells.chunks_exact_mut(p).zip(gains) {
                    let gains: &[Register<T, S>] = cast_slice(gains);
                    self.fft.filter_each(simd, line, &gains[index * p..][..p]);
                }
                self.collect(
                    simd,
                    cells,
                    #[inline(always)]
                    |z, value| {
                        fetch(&mut rows_ahead);
                        row[z] = value.stored();
                    },
                );
                row[n..].fill(Zeroable::zeroed());
            }
        }

        for group in self.groups::<S>() {
            for (tile, row) in cells.chunks_exact_mut(lanes).zip(spectra.chunks_exact(row_len)) {
                transpose_tile::<T, S>(simd, &row[group * lanes..], tile);
            }
            for line in cells.chunks_exact_mut(p) {
                self.fft.inverse(simd, line);
            }
            self.collect(
                simd,
                cells,
                #[inline(always)]
                |y, value| {
                    fetch(&mut rows_ahead);
                    rows.set(y, group, value);
                },
            );
        }
    }

    /// Fills the two halves of `cells` with a twisted line and with its twisted conjugate.
    #[inline(always)]
    fn spread<S: Simd>(
        &self,
        cells: &mut [Stored<T, S>],
        mut line: impl FnMut(usize) -> Split<T, S>,
    ) {
        let (plain, conjugated) = cells.split_at_mut(self.fft.len());
        let pairs = plain.iter_mut().zip(&mut *conjugated);
        for (x, ((plain, conjugated), &twist)) in pairs.zip(&self.twists).enumerate() {
            let value = line(x);
            *plain = value.times::<false>(twist).stored();
            *conjugated = value.conjugate().times::<false>(twist).stored();
        }
        plain[self.twists.len()..].fill(Zeroable::zeroed());
        conjugated[self.twists.len()..].fill(Zeroable::zeroed());
    }

    /// The adjoint of [`Self::spread`].
    #[inline(always)]
    fn collect<S: Simd>(
        &self,
        simd: S,
        cells: &[Stored<T, S>],
        mut store: impl FnMut(usize, Split<T, S>),
    ) {
        let (plain, conjugated) = cells.split_at(self.fft.len());
        let pairs = plain.iter().zip(conjugated);
        for (x, ((plain, conjugated), &twist)) in pairs.zip(&self.twists).enumerate() {
            let second = Split::load(simd, conjugated).times::<true>(twist).conjugate();
            store(x, Split::load(simd, plain).times::<true>(twist) + second);
        }
    }
}
