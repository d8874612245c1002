//! Iterative refinement: a solution is corrected by the solution for its residual.
//!
//! On a matrix with a few large eigenvalues and many tiny ones, such as a periodic covariance, the
//! formula leaks from the one kind into the other. The leak dies out over a few steps, but it also
//! magnifies the rounding of each fresh residual. So when refinement stalls, a correction becomes
//! several steps *deep*, and those steps update the residual instead of computing it afresh.

use num_complex::Complex;
use ppft3d_primitives::{Scalar, epsilon};

use super::Inverse;
use crate::vectors::{add, norm};
use crate::{Error, Result};

/// The backward error that counts as rounding, in units of the precision's epsilon.
const ROUNDING: f64 = 32.0;
/// In the same units: where refinement has nothing left to gain, and where a stall is accepted.
const PERFECT: f64 = 0.25;
const GOOD: f64 = 2.0;
pub(super) const MOST_REFINEMENTS: usize = 30;
const DEEPEST: usize = 16;

/// The vectors that refinement works in, and room for the formula or a product.
struct Scratch<'a, S: Scalar> {
    residual: &'a mut [S],
    step: &'a mut [S],
    image: &'a mut [S],
    rest: &'a mut [Complex<S::Real>],
}

impl<S: Scalar> Inverse<S> {
    pub(super) fn rounding() -> f64 {
        ROUNDING * epsilon::<S::Real>()
    }

    /// In complex values, as is the room for four vectors.
    pub(super) fn scratch_len(&self) -> usize {
        self.vectors_len() + self.formula.scratch_len().max(self.matrix.filter.scratch_len())
    }

    fn vectors_len(&self) -> usize {
        (self.matrix.column().len() * if S::IS_COMPLEX { 4 } else { 2 }).next_multiple_of(8)
    }

    /// Returns the backward error.
    pub(super) fn solve_to_rounding(
        &self,
        b: &[S],
        x: &mut [S],
        scratch: &mut [Complex<S::Real>],
    ) -> Result<f64> {
        let error = self.refine(b, x, MOST_REFINEMENTS, scratch);
        if error <= Self::rounding() { Ok(error) } else { Err(Error::LostAccuracy { error }) }
    }

    /// Solves with up to `corrections`, and returns the backward error of the result.
    pub(super) fn refine(
        &self,
        b: &[S],
        x: &mut [S],
        corrections: usize,
        scratch: &mut [Complex<S::Real>],
    ) -> f64 {
        let (vectors, rest) = scratch.split_at_mut(self.vectors_len());
        let mut vectors = bytemuck::cast_slice_mut::<_, S>(vectors).chunks_exact_mut(b.len());
        let [candidate, residual, step, image] =
            [(); 4].map(|()| vectors.next().expect("four fit"));
        let scratch = &mut Scratch { residual, step, image, rest };
        let epsilon = epsilon::<S::Real>();

        self.formula.apply(b, x, scratch.rest);
        let mut best = self.backward_error(b, x, scratch);
        let mut depth = 1;
        for _ in 0..corrections {
            if best <= PERFECT * epsilon {
                break;
            }
            candidate.copy_from_slice(x);
            self.correct(candidate, depth, scratch);
            let error = self.backward_error(b, candidate, scratch);
            let halved = error < best / 2.0;
            if error < best {
                x.copy_from_slice(candidate);
                best = error;
            }
            if !halved {
                if best <= GOOD * epsilon || depth == DEEPEST {
                    break;
                }
                depth *= 2;
                self.backward_error(b, x, scratch);
            }
        }
        best
    }

    /// Leaves the residual in the scratch.
    fn backward_error(&self, b: &[S], x: &[S], scratch: &mut Scratch<'_, S>) -> f64 {
        self.matrix.filter.apply(false, x, scratch.residual, scratch.rest);
        scratch.residual.iter_mut().zip(b).for_each(|(residual, &b)| *residual = b - *residual);
        let size = norm(b);
        if size == 0.0 { 0.0 } else { norm(scratch.residual) / (self.norm * norm(x) + size) }
    }

    /// Adds to `x` the solution for the residual in the scratch.
    fn correct(&self, x: &mut [S], depth: usize, scratch: &mut Scratch<'_, S>) {
        let Scratch { residual, step, image, rest } = scratch;
        for done in 0..depth {
            if done > 0 {
                self.matrix.filter.apply(false, step, image, rest);
                add(residual, -S::one(), image);
            }
            self.formula.apply(residual, step, rest);
            add(x, S::one(), step);
        }
    }
}
