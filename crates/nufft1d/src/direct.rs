//! The transforms summed term by term in `f64`, with exact phases: slow, and right to rounding.

use num_complex::Complex;
use ppft3d_primitives::{Angle, Real, Scalar, memory};

#[cfg(doc)]
use crate::Error;
use crate::error::check_length;
use crate::point::{check_reals, product};
use crate::{Point, Result, Sign, angles};

/// `f(k) = Σⱼ values[j] exp(±i k points[j])` for `modes` modes.
///
/// # Errors
/// [`Error::PointNotFinite`], or [`Error::Length`] unless there is a value for each point.
pub fn type1<T: Real>(
    points: &[impl Point],
    sign: Sign,
    values: &[Complex<T>],
    modes: usize,
) -> Result<Vec<Complex<T>>> {
    check_length("input", points.len(), values.len())?;
    let angles = angles(points)?;
    let mut output = memory::zeros(modes)?;
    for (result, k) in output.iter_mut().zip(mode_numbers(modes)) {
        *result = sum(sign, values, angles.iter().map(|&angle| (angle * k).cis()));
    }
    Ok(output)
}

/// `cⱼ = Σₖ modes[k] exp(±i k points[j])`.
///
/// # Errors
/// [`Error::PointNotFinite`].
pub fn type2<T: Real>(
    points: &[impl Point],
    sign: Sign,
    modes: &[Complex<T>],
) -> Result<Vec<Complex<T>>> {
    let at = |angle: Angle| sum(sign, modes, mode_numbers(modes.len()).map(|k| (angle * k).cis()));
    Ok(angles(points)?.into_iter().map(at).collect())
}

/// `fₖ = Σⱼ values[j] exp(±i frequencies[k] points[j])`.
///
/// # Errors
/// Those of [`type1`], [`Error::FrequencyNotFinite`], or [`Error::Span`] if a product overflows.
pub fn type3<T: Real>(
    points: &[f64],
    sign: Sign,
    values: &[Complex<T>],
    frequencies: &[f64],
) -> Result<Vec<Complex<T>>> {
    check_length("input", points.len(), values.len())?;
    check_reals(points, frequencies)?;
    let at = |&s: &f64| sum(sign, values, points.iter().map(|&x| product(s, x).cis()));
    Ok(frequencies.iter().map(at).collect())
}

/// The phases `exp(+i …)` of a small problem, row by row.
pub(crate) struct Table(Vec<Complex<f64>>);

impl Table {
    pub(crate) fn new(angles: impl Iterator<Item = Angle>) -> Self {
        Self(angles.map(Angle::cis).collect())
    }

    /// The product of the matrix with `input`.
    pub(crate) fn sum_rows<T: Real>(
        &self,
        sign: Sign,
        input: &[Complex<T>],
        output: &mut [Complex<T>],
    ) {
        for (row, result) in output.iter_mut().enumerate() {
            *result = sum(sign, input, self.0[row * input.len()..].iter().copied());
        }
    }

    /// The product of its transpose with `input`.
    pub(crate) fn sum_columns<T: Real>(
        &self,
        sign: Sign,
        input: &[Complex<T>],
        output: &mut [Complex<T>],
    ) {
        let columns = output.len();
        for (column, result) in output.iter_mut().enumerate() {
            *result = sum(sign, input, self.0.iter().copied().skip(column).step_by(columns));
        }
    }
}

/// The modes in the order in which they are stored.
pub(crate) fn mode_numbers(modes: usize) -> impl Iterator<Item = i64> {
    (-((modes / 2) as i64)..).take(modes)
}

/// Kahan's compensated sum of the values times the phases, which are conjugated for `Minus`.
fn sum<T: Real>(
    sign: Sign,
    values: &[Complex<T>],
    phases: impl Iterator<Item = Complex<f64>>,
) -> Complex<T> {
    let (mut total, mut excess) = (Complex::ZERO, Complex::ZERO);
    for (value, phase) in values.iter().zip(phases) {
        let term = value.to_c64() * if sign == Sign::Plus { phase } else { phase.conj() } - excess;
        let next = total + term;
        (total, excess) = (next, (next - total) - term);
    }
    Complex::from_c64(total)
}
