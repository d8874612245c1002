//! Schur's recursion in its mixed form, for Hermitian positive definite matrices, in `f64`.
//!
//! It carries the images `e = T a` and `f = T b` of Levinson's two vectors along, so it takes no
//! inner products, which cancel on a smooth covariance. With the reflection coefficient `ρ`, a step is
//!
//! ```text
//! f ← z f + ρ̄ e        e ← (1 − |ρ|²) e + ρ f
//! ```
//!
//! where `z` shifts by one entry. That the second update uses the new `f` makes it about as stable
//! as a dense Cholesky factorisation (Bojanczyk, Brent, de Hoog and Sweet, 1995). Each `f` is a
//! column of that factor, times the root of the pivot.
//!
//! `a` and `b` take Levinson's plain step, which keeps each exactly the mirror image of the other.
//! Then their rounding is that of some other Toeplitz matrix, which the inverse's formula needs.

use ppft3d_primitives::Scalar;
use ppft3d_primitives::simd::{self, Simd, Vector, WithSimd};

use super::Breakdown;
use crate::C64;
use crate::formula::Generators;
use crate::method::Scaled;
use crate::parts::{Block, PADDING, Parts};

pub(crate) struct Schur {
    /// `a` and `e`, each with an entry for each row of the matrix.
    upper: Parts,
    /// `b`, which grows to the left, and `f` from the pivot on.
    lower: Parts,
    /// Where `e` and `f` begin in those.
    images: usize,
    n: usize,
    order: usize,
    complex: bool,
    /// Whether `a` and `b` are kept up.
    predicts: bool,
}

impl Schur {
    /// At order 1, for the matrix with this first column. The first entry must be positive.
    #[inline]
    pub(crate) fn new(column: impl ExactSizeIterator<Item = C64>, complex: bool) -> Self {
        let n = column.len();
        let images = (n + PADDING).next_multiple_of(PADDING);
        let (mut upper, mut lower) = (Parts::zeros(images + n), Parts::zeros(images + n));
        for (index, entry) in column.enumerate() {
            upper.set(images + index, entry);
            lower.set(images + index, entry);
        }
        upper.set(0, C64::ONE);
        lower.set(n - 1, C64::ONE);
        Self { upper, lower, images, n, order: 1, complex, predicts: true }
    }

    pub(crate) fn of(matrix: &Scaled) -> Self {
        Self::new(matrix.column.iter().copied(), matrix.complex)
    }

    /// Halves the work, for a caller that wants only pivots and [`columns`](Self::column).
    pub(crate) fn without_predictor(self) -> Self {
        Self { predicts: false, ..self }
    }

    #[inline(always)]
    pub(crate) fn order(&self) -> usize {
        self.order
    }

    #[inline(always)]
    pub(crate) fn pivot(&self) -> f64 {
        self.lower.at(self.images).re
    }

    /// The real and imaginary parts of `f` from the pivot on, and of whatever follows it up to `len`.
    #[inline(always)]
    pub(crate) fn column(&self, len: usize) -> [&[f64]; 2] {
        self.lower.run(self.images, len)
    }

    /// The vector `a`.
    pub(crate) fn forward<W: Scalar>(&self) -> impl Iterator<Item = W> {
        (0..self.order).map(|index| W::from_c64(self.upper.at(index)))
    }

    /// The entries of `e` and of `f` that the remaining steps depend on.
    pub(crate) fn series<W: Scalar>(&self) -> [Vec<W>; 2] {
        let series = |parts: &Parts, start: usize| {
            (0..self.n - self.order).map(|index| W::from_c64(parts.at(start + index))).collect()
        };
        [series(&self.upper, self.images + self.order), series(&self.lower, self.images)]
    }

    /// Those of the leading block that has been reached.
    pub(crate) fn generators(&self) -> Generators {
        Generators::hermitian(self.forward().map(|a: C64| a / self.pivot()).collect())
    }

    /// Steps to `order`, and gives `record` each reflection coefficient with the pivot after it.
    pub(crate) fn raise_to(
        &mut self,
        order: usize,
        mut record: impl FnMut(C64, f64),
    ) -> Result<(), Breakdown> {
        self.run(order, &mut record)
    }

    fn run(&mut self, order: usize, record: &mut dyn FnMut(C64, f64)) -> Result<(), Breakdown> {
        simd::dispatch(Steps { schur: self, order, record })
    }

    #[inline(always)]
    fn step<I: Simd, const COMPLEX: bool>(&mut self, simd: I) -> C64 {
        let lanes = Vector::<f64, I>::LANES;
        let Self { images, n, order, .. } = *self;
        let reflection = -self.upper.at(images + order) / self.pivot();
        let size = if COMPLEX { reflection.norm_sqr().sqrt() } else { reflection.re.abs() };
        let cosine_squared = Vector::splat(simd, (1.0 - size) * (1.0 + size));
        let down = Block::<I, COMPLEX>::splat(simd, reflection);
        let up = Block::<I, COMPLEX>::splat(simd, reflection.conj());

        let len = (n - order).next_multiple_of(lanes);
        let runs = [self.upper.run_mut(images + order, len), self.lower.run_mut(images, len)];
        Block::update_pairs(
            simd,
            runs,
            #[inline(always)]
            |e, f| {
                let f = f.add_product(up, e);
                (e.scaled(cosine_squared).add_product(down, f), f)
            },
        );
        if COMPLEX {
            self.lower.set(images, self.pivot().into());
        }
        if self.predicts {
            let len = (order + 1).next_multiple_of(lanes);
            Block::update_pairs(
                simd,
                [self.upper.run_mut(0, len), self.lower.run_mut(n - 1 - order, len)],
                #[inline(always)]
                |a, b| (a.add_product(down, b), b.add_product(up, a)),
            );
        }
        self.order += 1;
        reflection
    }
}

struct Steps<'a> {
    schur: &'a mut Schur,
    order: usize,
    record: &'a mut dyn FnMut(C64, f64),
}

impl WithSimd for Steps<'_> {
    type Output = Result<(), Breakdown>;

    #[inline(always)]
    fn with_simd<I: Simd>(self, simd: I) -> Self::Output {
        let Self { schur, order, record } = self;
        while schur.order < order {
            let reflection = if schur.complex {
                schur.step::<I, true>(simd)
            } else {
                schur.step::<I, false>(simd)
            };
            record(reflection, Breakdown::check(schur.order, schur.pivot())?);
        }
        Ok(())
    }
}
