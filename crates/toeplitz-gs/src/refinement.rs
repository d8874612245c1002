//! Iterative refinement: a solution is corrected by the solution for its residual.
//!
//! On a matrix with a few large eigenvalues and many tiny ones, such as a periodic covariance, the
//! formula leaks from the one kind into the other. The leak dies out over a few steps, but it also
//! magnifies the rounding of each fresh residual. So when refinement stalls, a correction becomes
//! several steps *deep*, and those steps update the residual instead of computing it afresh.

use num_complex::Complex;
use ppft3d_primitives::{Scalar, epsilon, memory};

use crate::vectors::{add, chirp, norm};
use crate::{Error, Result};

/// The backward error that counts as rounding, in units of the precision's epsilon.
const ROUNDING: f64 = 32.0;
/// In the same units: where refinement has nothing left to gain, and where a stall is accepted.
const PERFECT: f64 = 0.25;
const GOOD: f64 = 2.0;
const MOST_REFINEMENTS: usize = 30;
const DEEPEST: usize = 16;
/// A trial solution with a larger relative error has no digits worth returning.
pub(crate) const USELESS: f64 = 0.01;

/// A square matrix with an approximate inverse.
pub(crate) trait System<S: Scalar> {
    fn order(&self) -> usize;

    /// A bound on the norm of the matrix.
    fn norm(&self) -> f64;

    /// The scratch that the two below need.
    fn room(&self) -> usize;

    fn product(&self, x: &[S], b: &mut [S], scratch: &mut [Complex<S::Real>]);

    fn estimate(&self, b: &[S], x: &mut [S], scratch: &mut [Complex<S::Real>]);
}

/// Solves a system to rounding.
pub(crate) struct Refiner<'a, S>(pub(crate) &'a dyn System<S>);

/// How a system fared on a known solution.
pub(crate) struct Trial {
    /// Whether its solves must refine.
    pub(crate) refines: bool,
    /// The relative error, and at least 1 if refinement failed.
    pub(crate) error: f64,
}

/// The backward error that counts as rounding.
pub(crate) fn rounding<S: Scalar>() -> f64 {
    ROUNDING * epsilon::<S::Real>()
}

/// The vectors that refinement works in, and room for the formula or a product.
struct Scratch<'a, S: Scalar> {
    residual: &'a mut [S],
    step: &'a mut [S],
    image: &'a mut [S],
    rest: &'a mut [Complex<S::Real>],
}

impl<S: Scalar> Refiner<'_, S> {
    /// In complex values, as is the room for four vectors.
    pub(crate) fn scratch_len(&self) -> usize {
        self.vectors_len() + self.0.room()
    }

    fn vectors_len(&self) -> usize {
        (self.0.order() * if S::IS_COMPLEX { 4 } else { 2 }).next_multiple_of(8)
    }

    pub(crate) fn try_out(&self) -> Result<Trial> {
        let truth = chirp(self.0.order());
        let (mut b, mut x) = (memory::zeros(truth.len())?, memory::zeros(truth.len())?);
        let scratch = &mut memory::zeros(self.scratch_len())?;
        self.0.product(&truth, &mut b, scratch);

        // Right-hand sides can fare worse than these two, hence the margin.
        let on_truth = self.refine(&truth, &mut x, 0, scratch);
        let mut backward = self.refine(&b, &mut x, 0, scratch);
        let refines = on_truth.max(backward) > rounding::<S>() / 4.0;
        if refines {
            backward = self.refine(&b, &mut x, MOST_REFINEMENTS, scratch);
        }
        add(&mut x, -S::one(), &truth);
        let error = norm(&x) / norm(&truth);
        Ok(Trial {
            refines,
            error: if backward <= rounding::<S>() { error } else { error.max(1.0) },
        })
    }

    /// Returns the backward error.
    pub(crate) fn solve_to_rounding(
        &self,
        b: &[S],
        x: &mut [S],
        scratch: &mut [Complex<S::Real>],
    ) -> Result<f64> {
        let error = self.refine(b, x, MOST_REFINEMENTS, scratch);
        if error <= rounding::<S>() { Ok(error) } else { Err(Error::LostAccuracy { error }) }
    }

    /// Solves with up to `corrections`, and returns the backward error of the result.
    fn refine(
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

        self.0.estimate(b, x, scratch.rest);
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
        self.0.product(x, scratch.residual, scratch.rest);
        scratch.residual.iter_mut().zip(b).for_each(|(residual, &b)| *residual = b - *residual);
        let size = norm(b);
        if size == 0.0 { 0.0 } else { norm(scratch.residual) / (self.0.norm() * norm(x) + size) }
    }

    /// Adds to `x` the solution for the residual in the scratch.
    fn correct(&self, x: &mut [S], depth: usize, scratch: &mut Scratch<'_, S>) {
        let Scratch { residual, step, image, rest } = scratch;
        for done in 0..depth {
            if done > 0 {
                self.0.product(step, image, rest);
                add(residual, -S::one(), image);
            }
            self.0.estimate(residual, step, rest);
            add(x, S::one(), step);
        }
    }
}
