//! The generalised Schur algorithm of Ammar and Gragg, for Hermitian positive definite matrices.
//!
//! Write the vectors of Levinson's recursion as polynomials in `z`. Then `m` steps multiply the
//! pair `(a, z b)` by a matrix `[[A, B], [zᵐB*, zᵐA*]]`, where `*` reverses and conjugates. That
//! matrix depends only on `m` coefficients of the two series `T a` and `T b`. So the first half of
//! the steps is done on half of the coefficients, FFTs carry the series across it, and more FFTs
//! multiply the matrices of the two halves.

use num_complex::Complex;
use ppft3d_primitives::{Scalar, memory, simd, smooth_length};

use crate::determinant::Determinant;
use crate::formula::{Formula, Generators};
use crate::fourier::{Fourier, norm};
use crate::levinson::Pivot;
use crate::method::{Factors, Scaled};
use crate::{Error, Result, Toeplitz};

type C64 = Complex<f64>;

/// From this order on it is faster than Levinson's recursion.
pub(crate) const CROSSOVER: usize = 2048;
/// Up to this many steps are quicker one by one.
const LEAF: usize = 128;
const MOST_NEWTON_STEPS: usize = 6;

pub(crate) fn factor(matrix: &Scaled) -> Result<Factors> {
    if !matrix.hermitian || matrix.column[0].re <= 0.0 {
        return Err(Error::NotPositiveDefinite { order: 1 });
    }
    if matrix.complex {
        factor_column(&matrix.column)
    } else {
        factor_column(&narrowed::<f64>(&matrix.column))
    }
}

fn narrowed<W: Scalar>(values: &[C64]) -> Vec<W> {
    values.iter().map(|&value| W::from_c64(value)).collect()
}

fn factor_column<W: Scalar<Real = f64>>(column: &[W]) -> Result<Factors> {
    let steps = column.len() - 1;
    let halvings = steps.div_ceil(LEAF).next_power_of_two().ilog2();
    let leaf = smooth_length(steps.div_ceil(1 << halvings));
    let levels: Vec<Fourier<W>> =
        (1..=halvings).rev().map(|level| Fourier::new(leaf << level)).collect::<Result<_>>()?;

    let mut schur = Schur {
        order: 1,
        pivot: Pivot::new(column[0].to_c64()),
        determinant: Determinant::ONE,
        scratch: memory::zeros(levels.iter().map(Fourier::scratch_len).max().unwrap_or(0))?,
    };
    schur.determinant.multiply(schur.pivot.value());
    let [a, b] = schur.advance(&levels, [&column[1..], &column[..steps]])?;

    // The forward vector is A + zB.
    let mut x = a;
    x.resize(column.len(), W::zero());
    x[1..].iter_mut().zip(b).for_each(|(x, b)| *x += b);
    x[0] = W::one();
    x.iter_mut().for_each(|x| *x = *x * schur.pivot.value().re.recip());
    Ok(Factors { generators: polished(column, x)?, determinant: schur.determinant })
}

/// The state of the recursion that does not lie in the series.
struct Schur {
    order: usize,
    pivot: Pivot,
    determinant: Determinant,
    scratch: Vec<C64>,
}

impl Schur {
    /// Takes a step for each coefficient of the series, and returns `A` and `B`. The first of the
    /// `levels` holds that many coefficients, and each other one is half as long.
    fn advance<W: Scalar<Real = f64>>(
        &mut self,
        levels: &[Fourier<W>],
        series: [&[W]; 2],
    ) -> Result<[Vec<W>; 2]> {
        let steps = series[0].len();
        let Some((fourier, below)) = levels.split_first() else {
            return self.step_by_step(series);
        };
        let half = fourier.len() / 2;
        if steps <= half {
            return self.advance(below, series);
        }

        let [a, b] = self.advance(below, series.map(|series| &series[..half]))?;
        let first = self.spectra(fourier, [&a, &b])?;
        let mut carried = self.spectra(fourier, series)?;
        // The length is twice `half`, so the spectrum of z^half is ±1.
        mix(&mut carried, &first, fourier.len(), |sign, [e, f], [a, b]| {
            [(a * e + b * f) * sign, b.conj() * e + a.conj() * f]
        });
        let [e, f] = self.signals(fourier, carried, steps - half)?;

        let [c, d] = self.advance(below, [&e, &f])?;
        let mut product = self.spectra(fourier, [&c, &d])?;
        mix(&mut product, &first, fourier.len(), |sign, [c, d], [a, b]| {
            [c * a + d * b.conj() * sign, c * b + d * a.conj() * sign]
        });
        self.signals(fourier, product, steps)
    }

    fn step_by_step<W: Scalar<Real = f64>>(&mut self, series: [&[W]; 2]) -> Result<[Vec<W>; 2]> {
        let steps = series[0].len();
        let [mut e, mut f] = series.map(<[W]>::to_vec);
        // The lower row grows to the left, which multiplies it by z.
        let [mut a, mut b, mut c, mut d] = [(); 4].map(|()| vec![W::zero(); steps + 1]);
        a[0] = W::one();
        d[steps] = W::one();
        for step in 0..steps {
            let reflection = -e[step] * f[0].to_c64().re.recip();
            self.pivot.reflect(reflection.to_c64().norm_sqr().into());
            self.order += 1;
            let pivot = self.pivot.value();
            if pivot.is_nan() || pivot.re <= f64::EPSILON {
                return Err(Error::NotPositiveDefinite { order: self.order });
            }
            self.determinant.multiply(pivot);
            simd::vectorize(
                #[inline(always)]
                || {
                    rotate(reflection, &mut e[step..], &mut f);
                    rotate(reflection, &mut a, &mut c[steps - step..]);
                    rotate(reflection, &mut b, &mut d[steps - step..]);
                },
            );
        }
        a.truncate(steps);
        b.truncate(steps);
        Ok([a, b])
    }

    fn spectra<W: Scalar<Real = f64>>(
        &mut self,
        fourier: &Fourier<W>,
        signals: [&[W]; 2],
    ) -> Result<[Vec<C64>; 2]> {
        let mut spectra = [memory::zeros(fourier.bins())?, memory::zeros(fourier.bins())?];
        for (signal, spectrum) in signals.iter().zip(&mut spectra) {
            fourier.forward(signal, spectrum, &mut self.scratch);
        }
        Ok(spectra)
    }

    fn signals<W: Scalar<Real = f64>>(
        &mut self,
        fourier: &Fourier<W>,
        mut spectra: [Vec<C64>; 2],
        len: usize,
    ) -> Result<[Vec<W>; 2]> {
        let mut signals = [memory::zeros(len)?, memory::zeros(len)?];
        for (signal, spectrum) in signals.iter_mut().zip(&mut spectra) {
            fourier.inverse(spectrum, signal, &mut self.scratch);
        }
        Ok(signals)
    }
}

#[inline(always)]
fn rotate<W: Scalar>(reflection: W, upper: &mut [W], lower: &mut [W]) {
    for (upper, lower) in upper.iter_mut().zip(lower) {
        (*upper, *lower) = (*upper + reflection * *lower, *lower + reflection.conjugate() * *upper);
    }
}

/// Replaces each bin of two spectra by `rule((−1)^bin, theirs, the others') / len`.
fn mix(
    [first, second]: &mut [Vec<C64>; 2],
    [third, fourth]: &[Vec<C64>; 2],
    len: usize,
    rule: impl Fn(f64, [C64; 2], [C64; 2]) -> [C64; 2],
) {
    let scale = (len as f64).recip();
    simd::vectorize(
        #[inline(always)]
        || {
            let bins = first.iter_mut().zip(second).zip(third.iter().zip(fourth));
            for (bin, ((first, second), (&third, &fourth))) in bins.enumerate() {
                let sign = if bin % 2 == 0 { 1.0 } else { -1.0 };
                let mixed = rule(sign, [*first, *second], [third, fourth]);
                (*first, *second) = (mixed[0] * scale, mixed[1] * scale);
            }
        },
    );
}

/// The errors of an FFT are relative to the largest coefficient, which costs digits if the matrix
/// is ill-conditioned. Newton's method regains them: `x` is corrected by the inverse that it gives.
fn polished<W: Scalar<Real = f64>>(column: &[W], mut x: Vec<W>) -> Result<Generators> {
    let generators = |x: &[W]| Generators::hermitian(x.iter().map(|x| x.to_c64()).collect());
    let matrix = Toeplitz::hermitian(column)?;
    let rounding = f64::EPSILON * matrix.norm_bound();
    let mut previous = f64::INFINITY;
    for _ in 0..MOST_NEWTON_STEPS {
        let mut excess = matrix.multiply(&x)?;
        excess[0] -= W::one();
        let size = norm(&excess);
        if size.is_nan() || size <= rounding * norm(&x) || size > previous / 2.0 {
            break;
        }
        previous = size;
        let formula = Formula::new(&matrix.fourier, &generators(&x), 1.0)?;
        let mut correction = memory::zeros(x.len())?;
        formula.apply(&excess, &mut correction, &mut memory::zeros(formula.scratch_len())?);
        x.iter_mut().zip(correction).for_each(|(x, correction)| *x -= correction);
    }
    Ok(generators(&x))
}
