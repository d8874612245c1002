//! The dense method, in real arithmetic.
//!
//! For an even number of modes, multiplying by `exp(ix/2)` centres them on zero. Centred modes
//! pair up into cosines and sines, so the matrix of the fit is real for any points, and acts on
//! the real and imaginary parts alike.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use ndarray::{Array1, Array2, Axis, s};
use num_complex::Complex;
use ppft3d_dense::{Cholesky, Update, multiply};
use ppft3d_primitives::angle::halved;
use ppft3d_primitives::arrays::{padded_matrix, pitch, zero_matrix};
use ppft3d_primitives::memory::{Aligned, as_complex};
use ppft3d_primitives::{Angle, Real, Scalar};

use crate::condition::{self, condition_number};
use crate::options::{Basis, Problem};
use crate::{Error, Result};

/// What one side of the matrix stands for.
enum Side<T> {
    /// Values at points, each with the factor that centres it or undoes that.
    Points(Vec<Complex<T>>),
    /// Coefficients. The matrix has the cosine of a pair at its lower index, the sine at the upper.
    Modes,
    /// Coefficients of the real basis, or values of a real polynomial.
    Plain,
}

/// A linear map of lines.
pub(crate) struct Dense<T> {
    input: Side<T>,
    matrix: Array2<T>,
    output: Side<T>,
}

impl<T: Real> Dense<T> {
    /// The fit, evaluated at `targets` if there are any, and its condition number.
    pub(crate) fn fit(problem: &Problem, targets: Option<&[Angle]>) -> Result<(Self, f64)> {
        let (mut matrix, condition) = pseudo_inverse(problem)?;
        if condition * ppft3d_primitives::epsilon::<T>() > 0.01 {
            return Err(Error::IllConditioned { modes: problem.modes });
        }
        let Problem { modes, basis: kind, .. } = *problem;
        if let Some(targets) = targets {
            matrix = product(&basis(targets, modes, kind)?, &matrix)?;
        } else if kind == Basis::Real {
            matrix *= &real_scales(modes).insert_axis(Axis(1));
        }
        let factor = |(&x, weight): (&Angle, &f64)| {
            let centring = if kind == Basis::Real { Complex::ONE } else { centring(x, modes) };
            Complex::from_c64(centring * weight.sqrt())
        };
        let input = Side::Points(problem.points.iter().zip(&problem.weights).map(factor).collect());
        let output = match (kind, targets) {
            (Basis::Real, _) => Side::Plain,
            (Basis::Complex, None) => Side::Modes,
            (Basis::Complex, Some(targets)) => uncentring(targets, modes),
        };
        Ok((Self::new(input, &matrix, output)?, condition))
    }

    pub(crate) fn evaluate(targets: &[Angle], modes: usize, kind: Basis) -> Result<Self> {
        let matrix = basis(targets, modes, kind)?;
        match kind {
            Basis::Complex => Self::new(Side::Modes, &matrix, uncentring(targets, modes)),
            Basis::Real => Self::new(Side::Plain, &(matrix / real_scales(modes)), Side::Plain),
        }
    }

    fn new(input: Side<T>, exact: &Array2<f64>, output: Side<T>) -> Result<Self> {
        let mut matrix = zero_matrix(exact.nrows(), exact.ncols())?;
        matrix.zip_mut_with(exact, |entry, &exact| *entry = T::of(exact));
        Ok(Self { input, matrix, output })
    }

    /// Maps `count` lines that lie end to end. It overwrites `input`.
    pub(crate) fn apply(
        &self,
        count: usize,
        input: &mut [Complex<T>],
        output: &mut [Complex<T>],
        memory: &mut Aligned<u8>,
    ) -> Result<()> {
        let (outputs, inputs) = self.matrix.dim();
        let pitch = pitch::<T>(2 * count);
        let memory: &mut [T] =
            bytemuck::cast_slice_mut(memory.at_least((inputs + outputs) * pitch * size_of::<T>())?);
        let (before, after) = memory.split_at_mut(inputs * pitch);

        for (index, line) in input.chunks_mut(inputs).enumerate() {
            match &self.input {
                Side::Plain => {}
                Side::Points(factors) => weigh(line, factors),
                Side::Modes => {
                    mix_pairs(line, |low, high| (high + low, (high - low) * Complex::i()))
                }
            }
            before
                .chunks_mut(pitch)
                .zip(line)
                .for_each(|(row, value)| as_complex(row)[index] = *value);
        }
        let lines = padded_matrix(before, inputs, 2 * count);
        multiply(
            padded_matrix(after, outputs, 2 * count),
            Update::Replace,
            self.matrix.view(),
            lines.view(),
        );
        for (index, line) in output.chunks_mut(outputs).enumerate() {
            after
                .chunks_mut(pitch)
                .zip(&mut *line)
                .for_each(|(row, value)| *value = as_complex(row)[index]);
            match &self.output {
                Side::Plain => {}
                Side::Points(factors) => weigh(line, factors),
                Side::Modes => {
                    mix_pairs(line, |cos, sin| (cos + sin * Complex::i(), cos - sin * Complex::i()))
                }
            }
        }
        Ok(())
    }
}

/// Multiplies by the factors. A factor of zero also wipes out a NaN.
pub(crate) fn weigh<T: Real, F: Scalar>(line: &mut [Complex<T>], factors: &[F])
where
    Complex<T>: std::ops::Mul<F, Output = Complex<T>>,
{
    for (value, &factor) in line.iter_mut().zip(factors) {
        *value = if factor.is_zero() { Complex::default() } else { *value * factor };
    }
}

/// Replaces each pair of entries that mirror each other by `mix` of them, over √2.
fn mix_pairs<T: Real>(
    line: &mut [Complex<T>],
    mix: impl Fn(Complex<T>, Complex<T>) -> (Complex<T>, Complex<T>),
) {
    let (lower, upper) = line.split_at_mut(line.len() / 2);
    for (low, high) in lower.iter_mut().zip(upper.iter_mut().rev()) {
        let (first, second) = mix(*low, *high);
        (*low, *high) = (first * T::of(FRAC_1_SQRT_2), second * T::of(FRAC_1_SQRT_2));
    }
}

fn centring(point: Angle, modes: usize) -> Complex<f64> {
    if modes.is_multiple_of(2) { halved(point).cis() } else { Complex::ONE }
}

fn uncentring<T: Real>(points: &[Angle], modes: usize) -> Side<T> {
    Side::Points(points.iter().map(|&x| Complex::from_c64(centring(x, modes).conj())).collect())
}

/// The real matrix of a basis at the points, indexed `[point, mode]`. Its columns are orthonormal
/// on a regular grid of as many points as modes.
fn basis(points: &[Angle], modes: usize, kind: Basis) -> Result<Array2<f64>> {
    let mut basis = zero_matrix(points.len(), modes)?;
    let scales = real_scales(modes);
    for (mut row, &point) in basis.rows_mut().into_iter().zip(points) {
        if kind == Basis::Real {
            for (index, (entry, scale)) in row.iter_mut().zip(&scales).enumerate() {
                let wave = (point * index.div_ceil(2) as i64).cis() * scale;
                *entry = if index == 0 || index % 2 == 1 { wave.re } else { wave.im };
            }
            continue;
        }
        row[modes / 2] = 1.0;
        for low in 0..modes / 2 {
            let wave = (halved(point) * (modes - 1 - 2 * low) as i64).cis() * SQRT_2;
            (row[low], row[modes - 1 - low]) = (wave.re, wave.im);
        }
    }
    Ok(basis)
}

/// The factors that normalise the real basis. The constant and an unpaired cosine need none.
fn real_scales(modes: usize) -> Array1<f64> {
    let is_paired = |index: usize| index > 0 && 2 * index.div_ceil(2) < modes;
    Array1::from_shape_fn(modes, |index| if is_paired(index) { SQRT_2 } else { 1.0 })
}

fn product(a: &Array2<f64>, b: &Array2<f64>) -> Result<Array2<f64>> {
    let mut result = zero_matrix(a.nrows(), b.ncols())?;
    multiply(result.view_mut(), Update::Replace, a.view(), b.view());
    Ok(result)
}

/// The pseudo-inverse of the weighted basis, and its condition number.
fn pseudo_inverse(problem: &Problem) -> Result<(Array2<f64>, f64)> {
    let failed = || Error::IllConditioned { modes: problem.modes };
    let modes = problem.modes;
    let points = problem.points.len();
    let mut columns = zero_matrix(modes, points + if problem.penalty > 0.0 { modes } else { 0 })?;
    let (mut measured, mut damped) = columns.view_mut().split_at(Axis(1), points);
    measured.assign(&basis(&problem.points, modes, problem.basis)?.t());
    measured *= &ndarray::aview1(&problem.weights).mapv(f64::sqrt);
    // Damping is a further equation for each coefficient, whose value is zero.
    damped.diag_mut().fill(problem.penalty.sqrt());
    if problem.penalty > 0.0 && problem.has_unpaired_cosine() {
        damped[[modes - 1, modes - 1]] *= FRAC_1_SQRT_2;
    }
    let factor = |columns: &Array2<f64>| {
        let mut gram = zero_matrix(modes, modes)?;
        multiply(gram.view_mut(), Update::Replace, columns.view(), columns.t());
        Cholesky::new(gram).map_err(|_| failed())
    };

    let first = factor(&columns)?;
    let divide = |vector: &Array1<f64>| {
        let mut quotient = vector.clone();
        first.solve(quotient.view_mut().insert_axis(Axis(1)));
        Ok(quotient)
    };
    let gram = |vector: &Array1<f64>| {
        let mut values = Array1::zeros(columns.ncols());
        columns
            .rows()
            .into_iter()
            .zip(vector)
            .for_each(|(row, &weight)| values.scaled_add(weight, &row));
        Ok(columns.dot(&values))
    };
    let condition = condition_number(modes, condition::STEPS, gram, divide)?;
    if condition.is_nan() || condition > condition::WORST {
        return Err(failed());
    }

    first.solve_lower(columns.view_mut());
    // One pass leaves the columns orthonormal only to κ²ε. A second takes that down to ε.
    if condition > 2.0 {
        factor(&columns)?.solve(columns.view_mut());
    }
    first.solve_upper(columns.view_mut());
    Ok((columns.slice_move(s![.., ..points]), condition))
}
