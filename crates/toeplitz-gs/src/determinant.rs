//! A product of pivots, kept as a phase and a logarithm so that it cannot overflow.

use num_complex::Complex;
use ppft3d_primitives::{Real, Scalar};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Determinant {
    phase: Complex<f64>,
    logarithm: f64,
    /// What rounding has taken from the logarithm.
    lost: f64,
}

impl Determinant {
    pub(crate) const ONE: Self = Self { phase: Complex::ONE, logarithm: 0.0, lost: 0.0 };

    pub(crate) fn multiply(&mut self, pivot: Complex<f64>) {
        let size = pivot.norm();
        self.phase *= pivot / size;
        self.scale(size);
    }

    /// Multiplies by a positive pivot.
    pub(crate) fn scale(&mut self, pivot: f64) {
        let term = pivot.ln() + self.lost;
        let next = self.logarithm + term;
        self.lost = term - (next - self.logarithm);
        self.logarithm = next;
    }

    /// That of a triangular matrix with this diagonal.
    pub(crate) fn triangular(diagonal: Complex<f64>, order: usize) -> Self {
        let mut determinant = Self::ONE;
        (0..order).for_each(|_| determinant.multiply(diagonal));
        determinant
    }

    /// The [`parts`](Self::parts) of its product with `2^exponent`, for a matrix of `S`.
    pub(crate) fn times_power_of_two<S: Scalar>(self, exponent: f64) -> (S, S::Real) {
        let (phase, logarithm) = self.parts();
        let sign = if S::IS_COMPLEX { phase } else { phase.re.signum().into() };
        (S::from_c64(sign), Real::of(logarithm + exponent * std::f64::consts::LN_2))
    }

    /// The sign, of size 1, and the logarithm of the magnitude.
    pub(crate) fn parts(self) -> (Complex<f64>, f64) {
        (self.phase / self.phase.norm(), self.logarithm + self.lost)
    }
}
