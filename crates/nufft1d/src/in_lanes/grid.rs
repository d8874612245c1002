//! The step between the fine grid and the modes, with a line in each SIMD lane.
//!
//! The modes fill only half of the spectrum, so the outermost stage of the FFT is merged with the
//! division by the kernel's transform. What is left is an FFT of half the length for the even cells,
//! and one for the odd cells. Each leaves its cells in digit-reversed order.

use std::num::NonZeroU64;

use bytemuck::Zeroable;
use num_complex::Complex;
use ppft3d_primitives::lanes::Group;
use ppft3d_primitives::simd::cyclic::{Convolution, Split, four_point, load_four, store_four};
use ppft3d_primitives::simd::{Simd, Vector, WithSimd};
use ppft3d_primitives::{Angle, Real, Scalar, run_precompiled};

use crate::Sign;
use crate::direct::mode_numbers;
use crate::kernel::Kernel;

pub(super) struct Grid<T> {
    fft: Convolution<T>,
    /// For each mode `k`: the reciprocal of the kernel's transform, and that times `exp(−2πi k/cells)`.
    factors: Vec<(T, Complex<T>)>,
}

impl<T: Real> Grid<T> {
    /// The cells for this many modes.
    pub(super) fn cells_for(modes: usize) -> usize {
        2 * Convolution::<T>::length_for(modes.max(16))
    }

    pub(super) fn new(modes: usize, kernel: &Kernel) -> Self {
        let cells = Self::cells_for(modes);
        let step = Angle::from_turns(-1, NonZeroU64::new(cells as u64).expect("there are cells"));
        let factors = |k: i64| {
            let correction = kernel.transform(k.abs() as f64 / cells as f64).recip();
            (T::of(correction), Complex::from_c64((step * k).cis() * correction))
        };
        Self {
            fft: Convolution::new(cells / 2),
            factors: mode_numbers(modes).map(factors).collect(),
        }
    }

    /// For each cell, its place in a group.
    pub(super) fn places(&self) -> Vec<u32> {
        let half = self.fft.len();
        let both = |place: usize| [place as u32, (half + place) as u32];
        self.fft.places().into_iter().flat_map(both).collect()
    }

    /// It overwrites `cells`.
    pub(super) fn to_modes(&self, sign: Sign, cells: Group<'_, T>, modes: Group<'_, T>) {
        run_precompiled!(ToModes, T, ToModes { grid: self, sign, cells, modes });
    }

    pub(super) fn to_cells(&self, sign: Sign, modes: Group<'_, T>, cells: Group<'_, T>) {
        run_precompiled!(ToCells, T, ToCells { grid: self, sign, modes, cells });
    }

    /// For each mode in turn, its place in a line of the FFT. With `mirrored` the mode `k` stands
    /// at `−k`, and its factor is conjugated.
    #[inline(always)]
    fn modes(&self, mirrored: bool) -> impl Iterator<Item = (usize, T, Complex<T>)> {
        let half = self.fft.len() as isize;
        let direction = if mirrored { -1 } else { 1 };
        let sign = T::of(direction as f64);
        let lowest = -(self.factors.len() as isize / 2);
        (lowest..).zip(&self.factors).map(
            #[inline(always)]
            move |(k, &(even, odd))| {
                let k = direction * k;
                let place = if k < 0 { k + half } else { k };
                (place as usize, even, Complex::new(odd.re, odd.im * sign))
            },
        )
    }
}

struct ToModes<'a, T> {
    grid: &'a Grid<T>,
    sign: Sign,
    cells: Group<'a, T>,
    modes: Group<'a, T>,
}

impl<T: Real> WithSimd for ToModes<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let fft = &self.grid.fft;
        let cells = self.cells.cells::<S>();
        for half in cells.chunks_exact_mut(fft.len()) {
            for block in half.as_chunks_mut().0 {
                store_four(block, four_point::<T, S, true>(load_four(simd, block)));
            }
            fft.inverse_from_fours(simd, half);
        }
        let (even, odd) = cells.split_at(fft.len());
        let modes = self.modes.cells::<S>();
        let places = self.grid.modes(self.sign == Sign::Minus);
        for (mode, (place, of_even, of_odd)) in modes.iter_mut().zip(places) {
            let even = Split::<T, S>::load(simd, &even[place]);
            let odd = Split::load(simd, &odd[place]).times::<true>(of_odd);
            let factor = Vector::splat(simd, of_even);
            let (re, im) =
                (odd.re.add_product(even.re, factor), odd.im.add_product(even.im, factor));
            *mode = Split { re, im }.stored();
        }
    }
}

struct ToCells<'a, T> {
    grid: &'a Grid<T>,
    sign: Sign,
    modes: Group<'a, T>,
    cells: Group<'a, T>,
}

impl<T: Real> WithSimd for ToCells<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let fft = &self.grid.fft;
        let cells = self.cells.cells::<S>();
        let modes = self.modes.cells::<S>();
        let (even, odd) = cells.split_at_mut(fft.len());
        // This holds the places that no mode takes, with either sign.
        let gap = modes.len() / 2..=fft.len() - modes.len().div_ceil(2);
        even[gap.clone()].fill(Zeroable::zeroed());
        odd[gap].fill(Zeroable::zeroed());
        let places = self.grid.modes(self.sign == Sign::Plus);
        for (mode, (place, to_even, to_odd)) in modes.iter().zip(places) {
            let mode = Split::<T, S>::load(simd, mode);
            let factor = Vector::splat(simd, to_even);
            even[place] = Split { re: mode.re * factor, im: mode.im * factor }.stored();
            odd[place] = mode.times::<false>(to_odd).stored();
        }
        for half in [odd, even] {
            fft.forward_to_fours(simd, half);
            for block in half.as_chunks_mut().0 {
                store_four(block, four_point::<T, S, false>(load_four(simd, block)));
            }
        }
    }
}
