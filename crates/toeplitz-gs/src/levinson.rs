//! Levinson's recursion for the first and last columns of an inverse, in `f64`.
//!
//! At order `k` the forward vector `a` and the backward vector `b` satisfy `T a = p e₀` and
//! `T b = p eₖ₋₁`, with `a₀ = bₖ₋₁ = 1`; `p` is the pivot. `b` grows to the left in its buffer, so
//! that the update pairs entries of equal index and vectorises.

use ppft3d_primitives::simd::{self, Simd, Vector, WithSimd};

use crate::determinant::Determinant;
use crate::formula::Generators;
use crate::method::{Factors, Scaled};
use crate::parts::{Block, Parts};
use crate::vectors::norm;
use crate::{C64, Error, Result, Toeplitz};

/// A pivot with its rounding carried along. It scales the whole inverse, and would otherwise
/// gather an error that grows as √n.
#[derive(Clone, Copy)]
pub(crate) struct Pivot {
    value: C64,
    lost: C64,
}

impl Pivot {
    #[inline(always)]
    pub(crate) fn new(value: C64) -> Self {
        Self { value, lost: C64::ZERO }
    }

    #[inline(always)]
    pub(crate) fn value(self) -> C64 {
        self.value
    }

    /// Multiplies by `1 − product`, where that is the product of the two reflection coefficients.
    #[inline(always)]
    pub(crate) fn reflect(&mut self, product: C64) {
        let change = self.lost - (self.value + self.lost) * product;
        let next = self.value + change;
        self.lost = change - (next - self.value);
        self.value = next;
    }
}

/// The state at the last order.
pub(crate) struct Recursion {
    pub(crate) forward: Vec<C64>,
    backward: Vec<C64>,
    /// It may be zero: the whole matrix is allowed to be singular.
    pub(crate) pivot: C64,
    pub(crate) reflection: Vec<C64>,
    determinant: Determinant,
    /// The order and the size of the pivot that the next one exceeded most, and by what factor.
    dip: (usize, f64, f64),
}

impl Recursion {
    pub(crate) fn run(matrix: &Scaled) -> Result<Self> {
        Self::run_above(matrix, f64::NEG_INFINITY)
    }

    /// Gives up as soon as the real part of a pivot falls to `floor`.
    pub(crate) fn run_above(matrix: &Scaled, floor: f64) -> Result<Self> {
        simd::dispatch(Kernel {
            floor,
            rising: Parts::new(matrix.column.iter().rev().copied()),
            row: Parts::new(matrix.row.iter().copied()),
            hermitian: matrix.hermitian,
            complex: matrix.complex,
        })
    }

    pub(crate) fn factors(&self) -> Result<Factors> {
        if self.pivot.is_nan() || self.pivot.norm() <= f64::EPSILON {
            return Err(Error::SingularMinor {
                order: self.forward.len(),
                pivot: self.pivot.norm(),
            });
        }
        let gain = self.pivot.inv();
        let generators = Generators {
            x: self.forward.iter().map(|a| a * gain).collect(),
            v: [&[C64::ZERO], &self.backward[..]].concat(),
        };
        Ok(Factors { generators, determinant: self.determinant })
    }

    /// The backward error of the two vectors. If it is small, the recursion was stable, however
    /// ill-conditioned the matrix is.
    pub(crate) fn backward_error(&self, scaled: &Scaled) -> Result<f64> {
        let matrix = Toeplitz::new(&scaled.column, &scaled.row)?;
        let error = |vector: &[C64], place: usize| -> Result<f64> {
            let mut image = matrix.multiply(vector)?;
            image[place] -= self.pivot;
            Ok(norm(&image) / (matrix.filter.norm() * norm(vector)))
        };
        Ok(error(&self.forward, 0)?.hypot(error(&self.backward, self.backward.len() - 1)?))
    }

    /// The cause of a relative error that is too large: a leading block whose pivot was far
    /// smaller than the next, or else the matrix as a whole.
    pub(crate) fn blame(&self, error: f64) -> Error {
        match self.dip {
            (order, pivot, rebound) if rebound > 1e4 => Error::SingularMinor { order, pivot },
            _ => Error::LostAccuracy { error },
        }
    }
}

struct Kernel {
    floor: f64,
    /// The first column from the bottom up.
    rising: Parts,
    row: Parts,
    hermitian: bool,
    complex: bool,
}

impl WithSimd for Kernel {
    type Output = Result<Recursion>;

    #[inline(always)]
    fn with_simd<I: Simd>(self, simd: I) -> Result<Recursion> {
        let n = self.row.len();
        let (mut a, mut b) = (Parts::zeros(n), Parts::zeros(n));
        a.set(0, C64::ONE);
        b.set(n - 1, C64::ONE);
        let mut carried = Pivot::new(self.row.at(0));
        let mut pivot = carried.value();
        let mut determinant = Determinant::ONE;
        determinant.multiply(pivot);
        let mut reflection = Vec::with_capacity(n);
        let mut dip = (0, 0.0, 0.0);
        let mut spill = [self.rising.at(n.saturating_sub(2)), self.row.at(1)];

        for order in 1..n {
            let size = pivot.norm();
            if size.is_nan() || size <= f64::EPSILON || pivot.re <= self.floor {
                return Err(Error::SingularMinor { order, pivot: size });
            }
            let down = -spill[0] / pivot;
            let up = if self.hermitian { down.conj() } else { -spill[1] / pivot };
            spill = match (self.complex, self.hermitian) {
                (true, true) => self.step::<I, true, true>(simd, &mut a, &mut b, order, [down, up]),
                (true, false) => {
                    self.step::<I, true, false>(simd, &mut a, &mut b, order, [down, up])
                }
                (false, true) => {
                    self.step::<I, false, true>(simd, &mut a, &mut b, order, [down, up])
                }
                (false, false) => {
                    self.step::<I, false, false>(simd, &mut a, &mut b, order, [down, up])
                }
            };

            carried.reflect(down * up);
            pivot = carried.value();
            determinant.multiply(pivot);
            reflection.push(down);
            if pivot.norm() / size > dip.2 {
                dip = (order, size, pivot.norm() / size);
            }
        }
        Ok(Recursion {
            forward: a.joined(),
            backward: b.joined(),
            pivot,
            reflection,
            determinant,
            dip,
        })
    }
}

impl Kernel {
    /// Raises the order by one: `a += down b` and `b += up a`. The same pass finds what the new
    /// vectors spill into the next order, which is the last entry of `T a` and the first of `T b`.
    #[inline(always)]
    fn step<I: Simd, const COMPLEX: bool, const HERMITIAN: bool>(
        &self,
        simd: I,
        a: &mut Parts,
        b: &mut Parts,
        order: usize,
        [down, up]: [C64; 2],
    ) -> [C64; 2] {
        let lanes = Vector::<f64, I>::LANES;
        let start = a.len() - 1 - order;
        let len = (order + 1).next_multiple_of(lanes);
        let [a_re, a_im] = a.run_mut(0, len);
        let [b_re, b_im] = b.run_mut(start, len);
        // After the last step there is no next order, and the spill is not used.
        let last_row = self.rising.run(start.saturating_sub(1), len);
        let first_row = self.row.run(1, len);
        let down = Block::<I, COMPLEX>::splat(simd, down);
        let up = Block::splat(simd, up);
        let mut spill = [Block::<I, COMPLEX>::splat(simd, C64::ZERO); 2];
        for block in 0..len / lanes {
            let at = block * lanes;
            let a = Block::load(simd, [a_re, a_im], at);
            let b = Block::load(simd, [b_re, b_im], at);
            let (a, b) = (a.add_product(down, b), b.add_product(up, a));
            a.store([a_re, a_im], at);
            b.store([b_re, b_im], at);
            spill[0] = spill[0].add_product(Block::load(simd, last_row, at), a);
            if !HERMITIAN {
                spill[1] = spill[1].add_product(Block::load(simd, first_row, at), b);
            }
        }
        [spill[0].sum(), spill[1].sum()]
    }
}
