//! The inverse of a definite block Toeplitz matrix, by the block form of the Gohberg–Semencul formula
//! (Gohberg and Heinig, 1974).
//!
//! Let `v` and `u` be the first and the last column of blocks of the inverse, each over a square root of
//! its block on the diagonal. With `L` the lower triangular block Toeplitz matrix of a first column, and
//! `Z` the shift by one block,
//!
//! ```text
//! A⁻¹ = L(v) L(v)ᴴ − L(Z u) L(Z u)ᴴ
//! ```
//!
//! The two factors side by side are one matrix with wide blocks, so a solve takes six FFTs a channel.

use bytemuck::cast_slice_mut;
use num_complex::Complex;
use ppft3d_primitives::{Real, Scalar, scale};

use super::covariance::Covariance;
use super::filter::BlockFilter;
use super::schur::BlockSchur;
use crate::batch::Batch;
use crate::refinement::{Refiner, System, Trial, USELESS};
use crate::vectors::peak;
use crate::{C64, Error, Result, Workspace};

/// The inverse of a block Toeplitz matrix, from
/// [`BlockToeplitz::factor_definite`](crate::BlockToeplitz::factor_definite).
///
/// With `n` blocks of `p × p` on a side, a solve takes O(p n log n + p² n). Where the formula alone is
/// not accurate to rounding, each solve refines itself and checks its own residual.
#[derive(Clone)]
pub struct BlockInverse<S: Scalar> {
    /// The matrix in the channels' units, with its norm, and the factors of its inverse.
    matrix: BlockFilter<S>,
    norm: f64,
    factors: BlockFilter<S>,
    order: usize,
    /// For each channel, `2^exponent` over its unit.
    scales: Vec<S::Real>,
    exponent: i32,
    refines: bool,
    log_determinant: S::Real,
}

impl<S: Scalar> BlockInverse<S> {
    pub(super) fn new(covariance: &Covariance) -> Result<Self> {
        let (channels, order) = (covariance.channels(), covariance.order());
        let (counts, exponents) = ([order / channels; 2], &covariance.exponents);
        let schur = BlockSchur::of(covariance)?;
        let generator = |lag: isize, a: usize, b: usize| match (lag, b.checked_sub(channels)) {
            (0.., None) => schur.first(lag as usize * channels + a, b),
            (1.., Some(b)) => schur.last((lag as usize - 1) * channels + a, b),
            _ => C64::ZERO,
        };
        let matrix =
            BlockFilter::new(counts, [channels; 2], &|lag, a, b| covariance.entry(lag, a, b))?;
        let total: f64 = exponents.iter().copied().map(f64::from).sum();
        let exponent = (total / channels as f64) as i32;
        let mut inverse = Self {
            norm: matrix.norm(),
            matrix,
            factors: BlockFilter::new(counts, [channels, 2 * channels], &generator)?,
            order,
            scales: exponents
                .iter()
                .map(|own| Real::of(scale::power_of_two(exponent - own)))
                .collect(),
            exponent,
            refines: false,
            log_determinant: schur
                .determinant
                .times_power_of_two::<S>(2.0 * total * counts[0] as f64)
                .1,
        };
        let Trial { refines, error } = Refiner(&inverse).try_out()?;
        inverse.refines = refines;
        if error <= USELESS { Ok(inverse) } else { Err(Error::LostAccuracy { error }) }
    }

    /// The logarithm of the matrix's determinant, which is positive. At the order `n`, and with `κ` the
    /// condition number once the diagonal is 1, it is within `n κ` times 1e-15.
    pub fn log_determinant(&self) -> S::Real {
        self.log_determinant
    }

    /// Solves `A x = b`, for one right-hand side or several laid end to end.
    ///
    /// # Errors
    /// [`Error::InputLength`] or [`Error::NotFinite`] for a bad `b`. [`Error::LostAccuracy`] if the
    /// solution overflows, or if refinement fails.
    pub fn solve(&self, b: &[S]) -> Result<Vec<S>> {
        self.batch().allocating(b, |x, workspace| self.solve_into(b, x, workspace))
    }

    /// As [`solve`](Self::solve), into `x`.
    ///
    /// # Errors
    /// Those of `solve`, and [`Error::OutputLength`].
    pub fn solve_into(&self, b: &[S], x: &mut [S], workspace: &mut Workspace) -> Result<()> {
        self.batch().run(b, x, workspace, &|b, x, scratch| self.solve_one(b, x, scratch)).map(drop)
    }

    fn solve_one(&self, b: &[S], x: &mut [S], scratch: &mut [Complex<S::Real>]) -> Result<f64> {
        let (copy, scratch) = scratch.split_at_mut(self.vector_room());
        let side = &mut cast_slice_mut(copy)[..self.order];
        side.copy_from_slice(b);
        self.change_units(side);
        if self.refines {
            Refiner(self).solve_to_rounding(side, x, scratch)?;
        } else {
            self.estimate(side, x, scratch);
        }
        self.change_units(x);
        if peak(x).is_nan() { Err(Error::LostAccuracy { error: f64::INFINITY }) } else { Ok(0.0) }
    }

    fn change_units(&self, vector: &mut [S]) {
        vector
            .iter_mut()
            .zip(self.scales.iter().cycle())
            .for_each(|(entry, &scale)| *entry = *entry * scale);
    }

    fn batch(&self) -> Batch {
        let scratch = self.vector_room() + Refiner(self).scratch_len();
        Batch {
            input: self.order,
            output: self.order,
            scratch,
            exponent: -2 * self.exponent,
            solves: true,
        }
    }

    fn vector_room(&self) -> usize {
        self.order.next_multiple_of(8)
    }
}

impl<S: Scalar> System<S> for BlockInverse<S> {
    fn order(&self) -> usize {
        self.order
    }

    fn norm(&self) -> f64 {
        self.norm
    }

    fn room(&self) -> usize {
        2 * self.vector_room() + self.factors.scratch_len()
    }

    fn product(&self, x: &[S], b: &mut [S], scratch: &mut [Complex<S::Real>]) {
        self.matrix.apply(false, x, b, scratch);
    }

    fn estimate(&self, b: &[S], x: &mut [S], scratch: &mut [Complex<S::Real>]) {
        let (between, scratch) = scratch.split_at_mut(2 * self.vector_room());
        let between = &mut cast_slice_mut::<_, S>(between)[..2 * self.order];
        self.factors.apply(true, b, between, scratch);
        let of_second_term = between.chunks_exact_mut(self.scales.len()).skip(1).step_by(2);
        of_second_term.flatten().for_each(|entry| *entry = -*entry);
        self.factors.apply(false, between, x, scratch);
    }
}

impl<S: Scalar> std::fmt::Debug for BlockInverse<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("BlockInverse")
            .field("order", &self.order)
            .field("channels", &self.scales.len())
            .finish_non_exhaustive()
    }
}
