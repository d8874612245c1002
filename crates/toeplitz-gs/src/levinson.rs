//! Levinson's recursion for the first and last columns of an inverse, in `f64`.
//!
//! At order `k` the forward vector `a` and the backward vector `b` satisfy `T a = p e₀` and
//! `T b = p eₖ₋₁`, with `a₀ = bₖ₋₁ = 1`; `p` is the pivot. `b` grows to the left in its buffer, so
//! that the update pairs entries of equal index and vectorises.

use num_complex::Complex;
use ppft3d_primitives::Scalar;
use ppft3d_primitives::simd::{self, Simd, Vector, WithSimd};

use crate::error::check_finite;
use crate::fourier::unit;
use crate::parts::{Block, Parts};
use crate::{Error, Result};

type C64 = Complex<f64>;

/// The linear predictor of a stationary process; see [`durbin`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Predictor<S: Scalar> {
    /// `φ₁ … φₚ`, with which `x[t] ≈ Σ φₖ x[t − k]`.
    pub coefficients: Vec<S>,
    /// The reflection coefficients or partial autocorrelations: entry `k − 1` is the last
    /// coefficient of the predictor of order `k`. Some texts use the opposite sign.
    pub reflection: Vec<S>,
    /// The variance of the prediction's error.
    pub variance: S::Real,
}

/// Solves the Yule–Walker equations for the autocovariances `r₀ … rₚ`, by Durbin's recursion.
///
/// Their Hermitian Toeplitz matrix is positive definite if and only if `r₀ > 0` and every
/// reflection coefficient is below 1 in size. The result is checked against the equations.
///
/// ```
/// let predictor = toeplitz_gs::durbin(&[1.0, 0.5, 0.25])?;
/// assert_eq!((predictor.coefficients, predictor.variance), (vec![0.5, 0.0], 0.75));
/// # Ok::<(), toeplitz_gs::Error>(())
/// ```
pub fn durbin<S: Scalar>(autocovariance: &[S]) -> Result<Predictor<S>> {
    check_finite("autocovariance", autocovariance)?;
    let row: Vec<S> = autocovariance.iter().map(|entry| entry.conjugate()).collect();
    if row[0] != autocovariance[0] {
        return Err(Error::Diagonal);
    }
    let recursion = Recursion::run(autocovariance, &row)?;

    // Rows 1 to p of T a are zero.
    let scaled: Vec<C64> = autocovariance.iter().map(|r| r.to_c64() / recursion.unit).collect();
    let matrix = crate::Toeplitz::hermitian(&scaled)?;
    let residual = crate::fourier::norm(&matrix.multiply(&recursion.forward)?[1..]);
    let error = residual / (matrix.norm_bound() * crate::fourier::norm(&recursion.forward));
    if error.is_nan() || error > 1e-11 {
        return Err(recursion.blame(error));
    }
    let negated = |values: &[C64]| values.iter().map(|&value| S::from_c64(-value)).collect();
    Ok(Predictor {
        coefficients: negated(&recursion.forward[1..]),
        reflection: negated(&recursion.reflection),
        variance: ppft3d_primitives::Real::of(recursion.pivot.re * recursion.unit),
    })
}

/// The state at the last order, for the matrix divided by `unit`.
pub(crate) struct Recursion {
    pub(crate) unit: f64,
    pub(crate) forward: Vec<C64>,
    pub(crate) backward: Vec<C64>,
    /// It may be zero: the whole matrix is allowed to be singular.
    pub(crate) pivot: C64,
    reflection: Vec<C64>,
    /// The order and the size of the pivot that the next one exceeded most, and by what factor.
    dip: (usize, f64, f64),
}

impl Recursion {
    /// Runs the recursion on a square matrix of finite entries.
    pub(crate) fn run<S: Scalar>(column: &[S], row: &[S]) -> Result<Self> {
        let hermitian = column.iter().zip(row).all(|(c, r)| *c == r.conjugate());
        let unit = unit(column).max(unit(row));
        let scaled = |entry: &S| entry.to_c64() / unit;
        let rising = Parts::new(column.iter().rev().map(scaled));
        let row = Parts::new(row.iter().map(scaled));
        simd::dispatch(Kernel { rising, row, hermitian, complex: S::IS_COMPLEX, unit })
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
    /// The first column from the bottom up.
    rising: Parts,
    row: Parts,
    hermitian: bool,
    complex: bool,
    unit: f64,
}

impl WithSimd for Kernel {
    type Output = Result<Recursion>;

    #[inline(always)]
    fn with_simd<I: Simd>(self, simd: I) -> Result<Recursion> {
        let n = self.row.len();
        let one_at =
            |place: usize| Parts::new((0..n).map(|index| C64::from(f64::from(index == place))));
        let mut a = one_at(0);
        let mut b = one_at(n - 1);
        let mut pivot = self.row.at(0);
        let mut lost = C64::ZERO;
        let mut reflection = Vec::with_capacity(n);
        let mut dip = (0, 0.0, 0.0);
        let mut spill = [self.rising.at(n.saturating_sub(2)), self.row.at(1)];

        for order in 1..n {
            let size = pivot.norm();
            if size.is_nan() || size <= f64::EPSILON {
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

            // `pivot *= 1 − down up`, with the rounding carried along. It scales the whole inverse,
            // and would otherwise gather an error that grows as √n.
            let change = lost - (pivot + lost) * (down * up);
            let next = pivot + change;
            (pivot, lost) = (next, change - (next - pivot));
            reflection.push(down);
            if pivot.norm() / size > dip.2 {
                dip = (order, size, pivot.norm() / size);
            }
        }
        Ok(Recursion {
            unit: self.unit,
            forward: a.joined(),
            backward: b.joined(),
            pivot,
            reflection,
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
