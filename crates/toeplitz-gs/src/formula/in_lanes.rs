//! Either form of the formula, with a right-hand side in each SIMD lane.
//!
//! The two forms take the same steps, but for what happens to a signal between two factors: the
//! circulant form twists it, and the triangular one cuts it off after `n` points.

use bytemuck::Zeroable;
use num_complex::Complex;
use ppft3d_primitives::lanes::Group;
use ppft3d_primitives::simd::cyclic::{
    Convolution, Split, four_point, load_four, multiply, store_four,
};
use ppft3d_primitives::simd::{Simd, WithSimd};
use ppft3d_primitives::{Real, Scalar, run_precompiled};

use super::{Entries, Generators, twists};
use crate::filter::lane_spectrum;

pub(crate) struct InLanes<T> {
    fft: Convolution<T>,
    /// Empty in the triangular form.
    twists: Vec<Complex<T>>,
    /// For each place of the spectrum, the gains of the two right factors, and of the two left ones.
    right: Vec<[Complex<T>; 2]>,
    left: Vec<[Complex<T>; 2]>,
}

impl<T: Real> InLanes<T> {
    /// The length of the FFTs at the order `n`.
    pub(crate) fn fft_len(n: usize) -> usize {
        if Convolution::<T>::length_for(n) == n {
            n
        } else {
            Convolution::<T>::length_for(2 * n - 1)
        }
    }

    /// The generators are those of the matrix divided by `unit`.
    pub(crate) fn new(generators: &Generators, unit: f64) -> Self {
        let n = generators.x.len();
        let len = Self::fft_len(n);
        let (terms, twists) = if len == n {
            (generators.circulant(), twists(n, n))
        } else {
            (generators.triangular(), vec![])
        };
        let exact = Convolution::new(len);
        let spectra = |factors: [Entries<'_>; 2], twists: &[crate::C64], scale: f64| {
            let twisted = |(place, entry): (isize, crate::C64)| {
                (place, twists.get(place as usize).map_or(entry, |twist| entry * twist) * scale)
            };
            let [first, second] =
                factors.map(|entries| lane_spectrum(&exact, entries.map(twisted)));
            first.into_iter().zip(second).map(Into::into).collect()
        };
        Self {
            fft: Convolution::new(len),
            right: spectra(terms.right, &[], 1.0),
            left: spectra(terms.left, &twists, unit.recip()),
            twists: twists.into_iter().map(Complex::from_c64).collect(),
        }
    }

    /// The circulant form works in its input and its output.
    pub(crate) fn scratch_len(&self) -> usize {
        if self.twists.is_empty() { 2 * Group::<T>::room(self.fft.len()) } else { 0 }
    }

    /// `x = A⁻¹ b` for a group. It overwrites `b`.
    pub(crate) fn apply(&self, b: Group<'_, T>, mut x: Group<'_, T>, mut scratch: &mut [T]) {
        if !self.twists.is_empty() {
            return run_precompiled!(Solve, T, Solve { plan: self, order: self.fft.len(), b, x });
        }
        let [mut padded_b, mut padded_x] =
            [(); 2].map(|()| b.another(self.fft.len(), &mut scratch));
        padded_b.copy_from(&b);
        let solve = Solve { plan: self, order: b.points(), b: padded_b, x: padded_x.reborrow() };
        run_precompiled!(Solve, T, solve);
        x.copy_from(&padded_x);
    }
}

/// Both groups have room for the length of the FFT.
struct Solve<'a, T> {
    plan: &'a InLanes<T>,
    order: usize,
    b: Group<'a, T>,
    x: Group<'a, T>,
}

impl<T: Real> WithSimd for Solve<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let InLanes { fft, twists, right, left } = self.plan;
        let first = &mut self.b.cells::<S>()[..fft.len()];
        let second = &mut self.x.cells::<S>()[..fft.len()];

        fft.forward_to_fours(simd, first);
        for ((first, second), gains) in fours(first, second, right) {
            let spectrum = four_point::<T, S, false>(load_four(simd, first));
            store_four(first, four_point::<T, S, true>(times(spectrum, gains, 0)));
            store_four(second, four_point::<T, S, true>(times(spectrum, gains, 1)));
        }
        for term in [&mut *second, &mut *first] {
            fft.inverse_from_fours(simd, term);
            term[self.order..].fill(Zeroable::zeroed());
            multiply::<T, S, false>(simd, term, twists);
            fft.forward_to_fours(simd, term);
        }
        for ((first, second), gains) in fours(first, second, left) {
            let [a, b, c, d] = times(four_point::<T, S, false>(load_four(simd, first)), gains, 0);
            let [e, f, g, h] = times(four_point::<T, S, false>(load_four(simd, second)), gains, 1);
            store_four(second, four_point::<T, S, true>([a + e, b + f, c + g, d + h]));
        }
        fft.inverse_from_fours(simd, second);
        multiply::<T, S, true>(simd, second, twists);
    }
}

type Gains<T> = [[Complex<T>; 2]; 4];

/// The blocks of four of two lines, with their gains.
#[inline(always)]
fn fours<'a, X, T>(
    first: &'a mut [X],
    second: &'a mut [X],
    gains: &'a [[Complex<T>; 2]],
) -> impl Iterator<Item = ((&'a mut [X; 4], &'a mut [X; 4]), &'a Gains<T>)> {
    first.as_chunks_mut().0.iter_mut().zip(second.as_chunks_mut().0).zip(gains.as_chunks().0)
}

#[inline(always)]
fn times<T: Real, S: Simd>(
    mut values: [Split<T, S>; 4],
    gains: &Gains<T>,
    term: usize,
) -> [Split<T, S>; 4] {
    for (value, gains) in values.iter_mut().zip(gains) {
        *value = value.times::<false>(gains[term]);
    }
    values
}
