//! Levinson's recursion for the first and last columns of an inverse, in `f64`.
//!
//! At order `k` the forward vector `a` and the backward vector `b` satisfy `T a = p e₀` and
//! `T b = p eₖ₋₁`, with `a₀ = bₖ₋₁ = 1`; `p` is the pivot. `b` grows to the left in its buffer, so
//! that the update pairs entries of equal index and vectorises.

use lanewise::Scalar;
use lanewise::simd::{self, Simd, Vector, WithSimd};
use num_complex::Complex;

use crate::error::check_finite;
use crate::fourier::unit;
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
        variance: lanewise::Real::of(recursion.pivot.re * recursion.unit),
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
        let (rising, row) =
            (Parts::new(column.iter().rev().map(scaled)), Parts::new(row.iter().map(scaled)));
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

/// Zeros after each vector, so that loops can run on to a whole number of blocks.
const PADDING: usize = 4 * simd::MAX_LANES;

/// A vector as its real and its imaginary parts.
struct Parts {
    re: Vec<f64>,
    im: Vec<f64>,
}

impl Parts {
    fn new(values: impl Iterator<Item = C64>) -> Self {
        let (re, im) = values.chain([C64::ZERO; PADDING]).map(|value| (value.re, value.im)).unzip();
        Self { re, im }
    }

    fn joined(&self) -> Vec<C64> {
        self.re
            .iter()
            .zip(&self.im)
            .take(self.re.len() - PADDING)
            .map(|(&re, &im)| C64::new(re, im))
            .collect()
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
        let n = self.row.re.len() - PADDING;
        let one_at =
            |place: usize| Parts::new((0..n).map(|index| C64::from(f64::from(index == place))));
        let (mut a, mut b) = (one_at(0), one_at(n - 1));
        let mut pivot = C64::new(self.row.re[0], self.row.im[0]);
        let (mut reflection, mut dip) = (Vec::with_capacity(n), (0, 0.0, 0.0));

        for order in 1..n {
            let size = pivot.norm();
            if size.is_nan() || size <= f64::EPSILON {
                return Err(Error::SingularMinor { order, pivot: size });
            }
            let start = n - 1 - order;
            let down = -self.dot(simd, (&self.rising, start), (&a, 0), order) / pivot;
            let up = if self.hermitian {
                down.conj()
            } else {
                -self.dot(simd, (&self.row, 1), (&b, start + 1), order) / pivot
            };
            self.update(&mut a, &mut b, start, down, up);
            pivot *= 1.0 - down * up;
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
    /// `Σ x[i] y[i]` over `len` entries from the given starts, after which `y` is zero.
    #[inline(always)]
    fn dot<I: Simd>(
        &self,
        simd: I,
        (x, i): (&Parts, usize),
        (y, j): (&Parts, usize),
        len: usize,
    ) -> C64 {
        let re = real_dot(simd, &x.re[i..], &y.re[j..], len);
        if !self.complex {
            return re.into();
        }
        C64::new(
            re - real_dot(simd, &x.im[i..], &y.im[j..], len),
            real_dot(simd, &x.re[i..], &y.im[j..], len)
                + real_dot(simd, &x.im[i..], &y.re[j..], len),
        )
    }

    /// `a += down b` and `b += up a` at once, with `b` read from `start` to its end.
    #[inline(always)]
    fn update(&self, a: &mut Parts, b: &mut Parts, start: usize, down: C64, up: C64) {
        let end = b.re.len() - PADDING;
        let real_parts = a.re.iter_mut().zip(&mut b.re[start..end]);
        if !self.complex {
            for (a, b) in real_parts {
                (*a, *b) = (*a + down.re * *b, *b + up.re * *a);
            }
            return;
        }
        for ((a_re, b_re), (a_im, b_im)) in
            real_parts.zip(a.im.iter_mut().zip(&mut b.im[start..end]))
        {
            let (a, b) = (C64::new(*a_re, *a_im), C64::new(*b_re, *b_im));
            C64 { re: *a_re, im: *a_im } = a + down * b;
            C64 { re: *b_re, im: *b_im } = b + up * a;
        }
    }
}

#[inline(always)]
fn real_dot<I: Simd>(simd: I, x: &[f64], y: &[f64], len: usize) -> f64 {
    let lanes = Vector::<f64, I>::LANES;
    let len = len.next_multiple_of(4 * lanes);
    let mut sums = [Vector::<f64, I>::zero(simd); 4];
    for (x, y) in x[..len].chunks_exact(4 * lanes).zip(y[..len].chunks_exact(4 * lanes)) {
        for (index, sum) in sums.iter_mut().enumerate() {
            *sum = sum.add_product(
                Vector::load(simd, &x[index * lanes..]),
                Vector::load(simd, &y[index * lanes..]),
            );
        }
    }
    ((sums[0] + sums[1]) + (sums[2] + sums[3])).sum()
}
