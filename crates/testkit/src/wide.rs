//! Symmetric Toeplitz systems in about 32 digits, for matrices on which a dense solve in `f64` is
//! itself inexact.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// The unevaluated sum of two doubles.
#[derive(Clone, Copy, Default)]
struct Wide(f64, f64);

impl Wide {
    #[inline(always)]
    fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let added = high - a;
        Self(high, (a - (high - added)) + (b - added))
    }
}

impl From<f64> for Wide {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self(value, 0.0)
    }
}

impl Add for Wide {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let Self(high, low) = Self::sum(self.0, other.0);
        Self::sum(high, low + (self.1 + other.1))
    }
}

impl Neg for Wide {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0, -self.1)
    }
}

impl Sub for Wide {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let high = self.0 * other.0;
        Self(high, self.0.mul_add(other.0, -high) + (self.0 * other.1 + self.1 * other.0))
    }
}

impl Div for Wide {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        let first = self.0 / other.0;
        Self::sum(first, (self - other * first.into()).0 / other.0)
    }
}

/// What [`wide_levinson`] finds, rounded to `f64`.
pub struct Exact {
    /// The logarithm of the determinant's size.
    pub log_determinant: f64,
    /// The coefficients that predict a value from all the earlier ones.
    pub predictor: Vec<f64>,
    /// `T⁻¹ b`
    pub solution: Vec<f64>,
    /// `L⁻¹ b`, where `L` is the Cholesky factor.
    pub whitened: Vec<f64>,
}

/// Levinson's recursion on the symmetric matrix with this first column, and a right-hand side.
pub fn wide_levinson(column: &[f64], b: &[f64]) -> Exact {
    let lagged = |vector: &[Wide]| {
        let lags = column[1..=vector.len()].iter().rev();
        vector.iter().zip(lags).fold(Wide::default(), |sum, (&v, &c)| sum + v * c.into())
    };
    let mut pivot = Wide::from(column[0]);
    let (mut forward, mut solution) = (vec![Wide::from(1.0)], Vec::new());
    let (mut logarithms, mut whitened) = (Vec::new(), Vec::new());
    for &side in b {
        if !solution.is_empty() {
            let reflection = -lagged(&forward) / pivot;
            forward.push(Wide::default());
            let pairs = forward.iter().zip(forward.iter().rev());
            forward = pairs.map(|(&a, &mirror)| a + reflection * mirror).collect();
            pivot = pivot - pivot * reflection * reflection;
        }
        let innovation = Wide::from(side) - lagged(&solution);
        let share = innovation / pivot;
        solution.push(Wide::default());
        solution.iter_mut().zip(forward.iter().rev()).for_each(|(x, &a)| *x = *x + share * a);
        logarithms.push(pivot.0.abs().ln().into());
        whitened.push(innovation.0 / pivot.0.sqrt());
    }
    Exact {
        log_determinant: crate::sum(logarithms).re,
        predictor: forward[1..].iter().map(|a| -a.0).collect(),
        solution: solution.iter().map(|x| x.0).collect(),
        whitened,
    }
}
