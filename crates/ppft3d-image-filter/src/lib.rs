#![doc = include_str!("../README.md")]

use std::num::NonZeroU64;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use ndarray::{ArrayView2, s};
use num_complex::Complex;
use ppft3d_chirp::{ChirpZ, Progression};
use ppft3d_primitives::arrays::{pitch, zero_matrix};
use ppft3d_primitives::memory::{Aligned, OutOfMemory};
use ppft3d_primitives::run_precompiled;
use ppft3d_primitives::simd::cyclic::{Convolution, Split, Stored, transpose_tile};
use ppft3d_primitives::simd::{self, MAX_LANES, Register, Simd, Vector, WithSimd};
use ppft3d_primitives::{Angle, Real, Scalar};

/// A planned convolution of images of one shape.
#[derive(Debug)]
pub struct ImageFilter<T> {
    shape: [usize; 2],
    /// By axis.
    ffts: [Convolution<T>; 2],
    /// For each row, its twist.
    twists: Vec<Complex<T>>,
    /// For each column, the factor that turns the even frequencies into the odd ones.
    to_odd: Vec<Complex<T>>,
    /// `[vector of frequencies along axis 0, even or odd, frequency along axis 1, lane]`
    gains: Aligned<T>,
}

impl<T: Real> ImageFilter<T> {
    /// Plans for images of `r × c` pixels, given the kernel at the lags `|d₀| < r` and `|d₁| < c`.
    pub fn new(kernel: ArrayView2<'_, T>) -> Result<Self, OutOfMemory> {
        let shape = [kernel.nrows().div_ceil(2), kernel.ncols().div_ceil(2)];
        let lens = Self::fft_lens(shape);
        let ffts = lens.map(Convolution::new);
        let powers = |count: usize, parts: usize| {
            let root = Angle::from_turns(-1, NonZeroU64::new(parts as u64).expect("a length"));
            (0..count as i64).map(|index| Complex::from_c64((root * index).cis())).collect()
        };
        Ok(Self {
            shape,
            twists: powers(shape[0], 4 * lens[0]),
            to_odd: powers(shape[1], 2 * lens[1]),
            gains: gains(kernel, &ffts)?,
            ffts,
        })
    }

    /// From 32 on, every length is a whole number of vectors.
    fn fft_lens(shape: [usize; 2]) -> [usize; 2] {
        shape.map(|len| Convolution::<T>::length_for(len.max(32)))
    }

    /// The values of `T` that a plan for this shape holds.
    pub fn plan_len(shape: [usize; 2]) -> usize {
        Self::fft_lens(shape).into_iter().fold(2, usize::saturating_mul)
    }

    /// The scratch that a convolution needs. It must start on a cache line.
    pub fn scratch_len(shape: [usize; 2]) -> usize {
        let [down, across] = Self::fft_lens(shape);
        2 * down * Self::spectrum_pitch(shape) + 2 * MAX_LANES * down.max(2 * across)
    }

    /// It is odd, so that the tiles of a column do not share a few sets of the cache.
    fn spectrum_pitch(shape: [usize; 2]) -> usize {
        shape[1].next_multiple_of(MAX_LANES) + 1
    }

    /// Sets `result` to the convolution of `image`. Both start on a cache line, and their rows are
    /// [`pitch`] apart. What lies between the rows of `image` is ignored, and in `result` it is
    /// left or set to zero.
    pub fn apply(&self, image: &[T], result: &mut [T], scratch: &mut [T]) {
        run_precompiled!(Run, T, Run { plan: self, image, result, scratch });
    }
}

/// The kernel's spectrum, divided by the lengths of the FFTs and in their order.
fn gains<T: Real>(
    kernel: ArrayView2<'_, T>,
    ffts: &[Convolution<T>; 2],
) -> Result<Aligned<T>, OutOfMemory> {
    let [down, across] = [ffts[0].len(), ffts[1].len()];
    let lags = |count: usize| Progression { first: -(count as i64 / 2), step: 1, count };
    let twisted = Progression { first: 1, step: 4, count: down };
    let padded = Progression { first: 0, step: 1, count: 2 * across };
    let along_columns = ChirpZ::new(lags(kernel.nrows()), twisted, 4 * down as u64);
    let along_rows = ChirpZ::new(lags(kernel.ncols()), padded, 2 * across as u64);
    let longest = 2 * down.max(across);
    let mut scratch = Aligned::zeros(ChirpZ::<T>::scratch_len(longest, longest))?;
    let mut halfway = zero_matrix(down, kernel.ncols())?;
    along_columns.apply(kernel.t(), halfway.view_mut().reversed_axes(), &mut scratch);

    let lanes = simd::lanes::<T>();
    let scale = T::of(((2 * down * across) as f64).recip());
    let [rows, columns] = [ffts[0].frequencies(), ffts[1].frequencies()];
    let mut gains = Aligned::zeros(2 * down * across)?;
    let mut lines = zero_matrix(lanes, kernel.ncols())?;
    let mut spectra = zero_matrix(lanes, 2 * across)?;
    for (rows, gains) in rows.chunks(lanes).zip(gains.chunks_mut(2 * across * lanes)) {
        for (mut line, &row) in lines.rows_mut().into_iter().zip(rows) {
            line.assign(&halfway.row(row));
        }
        along_rows.apply(lines.view(), spectra.view_mut(), &mut scratch);
        let order = [0, 1].into_iter().flat_map(|odd| columns.iter().map(move |f| 2 * f + odd));
        for (vector, frequency) in gains.chunks_mut(lanes).zip(order) {
            for (gain, value) in vector.iter_mut().zip(spectra.slice(s![.., frequency])) {
                *gain = value.re * scale;
            }
        }
    }
    Ok(gains)
}

/// One convolution.
struct Run<'a, T> {
    plan: &'a ImageFilter<T>,
    image: &'a [T],
    result: &'a mut [T],
    scratch: &'a mut [T],
}

impl<T: Real> WithSimd for Run<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { plan, image, result, scratch } = self;
        let lanes = Vector::<T, S>::LANES;
        let columns = plan.shape[1];
        let down = &plan.ffts[0];
        // A row of `spectra` has a vector of frequencies along axis 0 for each column.
        let row_len = ImageFilter::<T>::spectrum_pitch(plan.shape);
        let scratch: &mut [Stored<T, S>] =
            cast_slice_mut(&mut scratch[..ImageFilter::<T>::scratch_len(plan.shape)]);
        let (spectra, cells) = scratch.split_at_mut(down.len() / lanes * row_len);
        let image: &[Register<T, S>] = cast_slice(image);
        let result: &mut [Register<T, S>] = cast_slice_mut(result);
        let pitch = pitch::<T>(columns) / lanes;

        for group in 0..columns.div_ceil(lanes) {
            let cells = &mut cells[..down.len()];
            for ((cell, row), twist) in cells.iter_mut().zip(image.chunks(pitch)).zip(&plan.twists)
            {
                let pixels = Vector::new(simd, row[group]);
                let re = pixels * Vector::splat(simd, twist.re);
                *cell = Split { re, im: pixels * Vector::splat(simd, twist.im) }.stored();
            }
            cells[plan.twists.len()..].fill(Zeroable::zeroed());
            down.forward(simd, cells);
            for (tile, row) in cells.chunks_exact(lanes).zip(spectra.chunks_exact_mut(row_len)) {
                transpose_tile::<T, S>(simd, tile, &mut row[group * lanes..]);
            }
        }

        let gains: &[Register<T, S>] = cast_slice(&plan.gains);
        for (row, gains) in
            spectra.chunks_exact_mut(row_len).zip(gains.chunks(2 * plan.ffts[1].len()))
        {
            plan.filter_rows(simd, &mut row[..columns], gains, cells);
            row[columns..].fill(Zeroable::zeroed());
        }

        for group in 0..columns.div_ceil(lanes) {
            let cells = &mut cells[..down.len()];
            for (tile, row) in cells.chunks_exact_mut(lanes).zip(spectra.chunks_exact(row_len)) {
                transpose_tile::<T, S>(simd, &row[group * lanes..], tile);
            }
            down.inverse(simd, cells);
            for ((cell, row), &twist) in
                cells.iter().zip(result.chunks_mut(pitch)).zip(&plan.twists)
            {
                row[group] = Split::load(simd, cell).times::<true>(twist).re.register;
            }
        }
    }
}

impl<T: Real> ImageFilter<T> {
    /// Convolves a vector of complex rows in place.
    #[inline(always)]
    fn filter_rows<S: Simd>(
        &self,
        simd: S,
        rows: &mut [Stored<T, S>],
        gains: &[Register<T, S>],
        cells: &mut [Stored<T, S>],
    ) {
        let len = self.ffts[1].len();
        let (even, odd) = cells[..2 * len].split_at_mut(len);
        for (((value, even), odd), &factor) in
            rows.iter().zip(&mut *even).zip(&mut *odd).zip(&self.to_odd)
        {
            *even = *value;
            *odd = Split::load(simd, value).times::<false>(factor).stored();
        }
        for (cells, gains) in cells.chunks_exact_mut(len).zip(gains.chunks_exact(len)) {
            cells[rows.len()..].fill(Zeroable::zeroed());
            self.ffts[1].filter_each(simd, cells, gains);
        }
        let (even, odd) = cells.split_at(len);
        for (((value, even), odd), &factor) in rows.iter_mut().zip(even).zip(odd).zip(&self.to_odd)
        {
            *value =
                (Split::load(simd, even) + Split::load(simd, odd).times::<true>(factor)).stored();
        }
    }
}
