//! The Cholesky factor of a definite matrix. It is never stored: Schur's recursion makes its
//! columns one after the other, and each is used at once.

use std::marker::PhantomData;

use ppft3d_primitives::simd::{self, Simd, Vector, WithSimd};
use ppft3d_primitives::{Real, Scalar, memory, scale};
use ppft3d_tasks::Crew;

use crate::batch::count_of;
use crate::definite::{self, Breakdown, Schur};
use crate::error::check_finite;
use crate::method::Scaled;
use crate::parts::{Block, Parts};
use crate::vectors::{norm, peak};
use crate::{C64, Error, Result};

/// The vectors that share one run of the recursion.
const TOGETHER: usize = 16;

/// The lower triangular `L`, with a positive diagonal, for which `L Lᴴ` is a given Toeplitz matrix;
/// from [`Toeplitz::cholesky`](crate::Toeplitz::cholesky).
///
/// It takes memory linear in the order `n`, and each vector takes O(n²) time, in `f64`.
///
/// ```
/// let covariance = toeplitz_gs::Toeplitz::symmetric(&[4.0, 2.0, 1.0])?;
/// let factor = covariance.cholesky()?;
/// // White noise becomes a draw with that covariance, and back.
/// let draw: Vec<f64> = factor.colour(&[1.0, 0.0, 0.0])?;
/// assert_eq!(draw, [2.0, 1.0, 0.5]);
/// assert_eq!(factor.whiten(&draw)?, [1.0, 0.0, 0.0]);
/// # Ok::<(), toeplitz_gs::Error>(())
/// ```
#[derive(Clone)]
pub struct Cholesky<S: Scalar> {
    matrix: Scaled,
    log_determinant: f64,
    scalar: PhantomData<S>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Action {
    Colour,
    Whiten,
}

impl<S: Scalar> Cholesky<S> {
    pub(crate) fn new(matrix: Scaled) -> Result<Self> {
        if !matrix.may_be_definite() {
            return Err(Error::NotPositiveDefinite { order: 1 });
        }
        let (mut schur, order) = (Schur::of(&matrix), matrix.column.len());
        let determinant = definite::determinant_by(&mut schur, order)
            .and_then(|determinant| {
                let predictor = norm(&Vec::<C64>::from_iter(schur.forward()));
                Breakdown::check_last(order, schur.pivot(), predictor, matrix.size())?;
                Ok(determinant)
            })
            .map_err(|breakdown| breakdown.explained(&matrix))?;
        let log_determinant = determinant.parts().1 + matrix.log_scale();
        Ok(Self { matrix, log_determinant, scalar: PhantomData })
    }

    /// The logarithm of the determinant of `L Lᴴ`, which is twice that of `L`.
    pub fn log_determinant(&self) -> S::Real {
        Real::of(self.log_determinant)
    }

    /// `L z`, for one vector or several laid end to end. It turns white noise into a draw whose
    /// covariance is the matrix.
    ///
    /// # Errors
    /// [`Error::InputLength`] unless `z` is a whole number of vectors.
    pub fn colour(&self, z: &[S]) -> Result<Vec<S>> {
        self.run(Action::Colour, z)
    }

    /// `L⁻¹ y`, for one vector or several laid end to end. It turns a draw into white noise, whose
    /// squared norm is `yᴴ (L Lᴴ)⁻¹ y`.
    ///
    /// # Errors
    /// [`Error::InputLength`] or [`Error::NotFinite`] for a bad `y`, and [`Error::LostAccuracy`] if
    /// the result overflows.
    pub fn whiten(&self, y: &[S]) -> Result<Vec<S>> {
        let whitened = self.run(Action::Whiten, y)?;
        if peak(&whitened).is_nan() {
            check_finite("right-hand side", y)?;
            return Err(Error::LostAccuracy { error: f64::INFINITY });
        }
        Ok(whitened)
    }

    /// The same as [`colour`](Self::colour).
    ///
    /// # Errors
    /// Those of `colour`.
    #[deprecated(note = "this is the product with `L` alone, now named `colour`")]
    pub fn multiply(&self, z: &[S]) -> Result<Vec<S>> {
        self.colour(z)
    }

    /// The same as [`whiten`](Self::whiten). It does not solve the system of the matrix.
    ///
    /// # Errors
    /// Those of `whiten`.
    #[deprecated(
        note = "this solves with `L` alone, and is now named `whiten`; for the whole matrix use `Toeplitz::solve`"
    )]
    pub fn solve(&self, y: &[S]) -> Result<Vec<S>> {
        self.whiten(y)
    }

    fn run(&self, action: Action, input: &[S]) -> Result<Vec<S>> {
        let n = self.matrix.column.len();
        count_of(n, input.len())?;
        let mut output: Vec<S> = memory::zeros(input.len())?;
        memory::probe::<C64>(input.len().min(TOGETHER * crate::threads().count() * n))?;
        let groups = input.chunks(TOGETHER * n).zip(output.chunks_mut(TOGETHER * n));
        Crew::bare(crate::threads()).for_each(groups, |(input, output), _| {
            let widened = |vector: &[S]| Parts::new(vector.iter().map(|entry| entry.to_c64()));
            let mut vectors: Vec<Parts> = input.chunks(n).map(widened).collect();
            substitute(&self.matrix, action, &mut vectors);
            for (vector, output) in vectors.iter().zip(output.chunks_mut(n)) {
                (0..n).for_each(|index| output[index] = S::from_c64(vector.at(index)));
            }
        });
        Ok(output)
    }
}

/// Replaces each vector by its product with `L` or with its inverse.
fn substitute(matrix: &Scaled, action: Action, vectors: &mut [Parts]) {
    let n = matrix.column.len();
    let root_of_scale = scale::power_of_two(matrix.exponent).sqrt();
    let mut schur = Schur::of(matrix).without_predictor();
    // A product is summed in place, so its input moves aside.
    let inputs: Vec<Parts> = match action {
        Action::Colour => {
            vectors.iter_mut().map(|vector| std::mem::replace(vector, Parts::zeros(n))).collect()
        }
        Action::Whiten => Vec::new(),
    };
    for k in 0..n {
        assert!(schur.raise_to(k + 1, |_, _| ()).is_ok(), "the same steps passed before");
        let pivot = schur.pivot();
        for (index, vector) in vectors.iter_mut().enumerate() {
            let entry = vector.at(k);
            let factor = match action {
                Action::Colour => inputs[index].at(k) * (root_of_scale / pivot.sqrt()),
                Action::Whiten => -entry / pivot,
            };
            simd::dispatch(AddColumn { schur: &schur, factor, vector, complex: matrix.complex });
            if action == Action::Whiten {
                vector.set(k, entry / (root_of_scale * pivot.sqrt()));
            }
        }
    }
}

/// Adds a multiple of the recursion's present column to the vector, from the diagonal down.
struct AddColumn<'a> {
    schur: &'a Schur,
    factor: C64,
    vector: &'a mut Parts,
    complex: bool,
}

impl WithSimd for AddColumn<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<I: Simd>(self, simd: I) {
        if self.complex { self.add::<I, true>(simd) } else { self.add::<I, false>(simd) }
    }
}

impl AddColumn<'_> {
    #[inline(always)]
    fn add<I: Simd, const COMPLEX: bool>(self, simd: I) {
        let lanes = Vector::<f64, I>::LANES;
        let start = self.schur.order() - 1;
        let len = (self.vector.len() - start).next_multiple_of(lanes);
        let column = self.schur.column(len);
        let [re, im] = self.vector.run_mut(start, len);
        let factor = Block::<I, COMPLEX>::splat(simd, self.factor);
        for block in 0..len / lanes {
            let at = block * lanes;
            let sum = Block::load(simd, [re, im], at);
            sum.add_product(factor, Block::load(simd, column, at)).store([re, im], at);
        }
    }
}

impl<S: Scalar> std::fmt::Debug for Cholesky<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Cholesky").field("order", &self.matrix.column.len()).finish_non_exhaustive()
    }
}
