//! The generalised Schur algorithm of Ammar and Gragg, for Hermitian positive definite matrices.
//!
//! Write the vectors of Levinson's recursion as polynomials in `z`. Then `m` steps multiply the
//! pair `(a, z b)` by a *transfer matrix* `[[A, B], [zᵐB*, zᵐA*]]`, where `*` reverses and
//! conjugates. That matrix depends only on `m` coefficients of the two series `T a` and `T b`. So
//! the first half of the steps is done on half of the coefficients, FFTs carry the series across
//! it, and more FFTs multiply the matrices of the two halves.
//!
//! An FFT's error is relative to the norm, so the halving is only as good as the [`growth`] of its
//! transfer matrices is small. On a smooth covariance nearly all the growth is in the first steps.
//! Those are taken one by one, as many as it needs.

use ppft3d_primitives::{Scalar, memory, simd, smooth_length};

use super::schur::Schur;
use super::{Breakdown, MOST_GROWTH, Outcome, growth};
use crate::determinant::Determinant;
use crate::formula::{Formula, Generators};
use crate::fourier::Fourier;
use crate::levinson::Pivot;
use crate::method::{Factors, Scaled};
use crate::vectors::{add, converted, norm};
use crate::{C64, Error, Result, Toeplitz};

/// From this order on it is faster than Levinson's recursion.
pub(crate) const CROSSOVER: usize = 2048;
/// Up to this many steps are quicker one by one.
const LEAF: usize = 128;
const MOST_NEWTON_STEPS: usize = 6;

/// Why the halving stopped.
enum Stop {
    Growth,
    Breakdown(Breakdown),
    Failure(Error),
}

impl<E: Into<Error>> From<E> for Stop {
    fn from(error: E) -> Self {
        Self::Failure(error.into())
    }
}

pub(super) fn factor(matrix: &Scaled) -> Outcome {
    if matrix.complex { factor_as::<C64>(matrix) } else { factor_as::<f64>(matrix) }
}

fn factor_as<W: Scalar<Real = f64>>(matrix: &Scaled) -> Outcome {
    let n = matrix.column.len();
    let mut start = Schur::of(matrix);
    let mut determinant = Determinant::ONE;
    determinant.scale(start.pivot());
    while start.order() < n {
        match Halving::finish::<W>(&start, determinant) {
            Ok((x, determinant)) => {
                let generators = polished(&converted(&matrix.column)?, x)?;
                return Ok(Ok(Factors { generators, determinant }));
            }
            Err(Stop::Failure(error)) => return Err(error),
            Err(Stop::Breakdown(breakdown)) => return Ok(Err(breakdown)),
            Err(Stop::Growth) => {}
        }
        let order = (4 * start.order()).max(LEAF).min(n);
        if let Err(breakdown) = start.raise_to(order, |_, pivot| determinant.scale(pivot)) {
            return Ok(Err(breakdown));
        }
    }
    Ok(Ok(Factors { generators: start.generators(), determinant }))
}

/// The state of the recursion that does not lie in the series.
struct Halving {
    order: usize,
    pivot: Pivot,
    determinant: Determinant,
    scratch: Vec<C64>,
}

impl Halving {
    /// Takes the steps that `start` has left. Returns the first column of the inverse.
    fn finish<W: Scalar<Real = f64>>(
        start: &Schur,
        determinant: Determinant,
    ) -> Result<(Vec<W>, Determinant), Stop> {
        let [e, f] = start.series::<W>();
        let halvings = e.len().div_ceil(LEAF).next_power_of_two().ilog2();
        let leaf = smooth_length(e.len().div_ceil(1 << halvings));
        let levels: Vec<Fourier<W>> =
            (1..=halvings).rev().map(|level| Fourier::new(leaf << level)).collect::<Result<_>>()?;
        let mut halving = Self {
            order: start.order(),
            pivot: Pivot::new(start.pivot().into()),
            determinant,
            scratch: memory::zeros(levels.iter().map(Fourier::scratch_len).max().unwrap_or(0))?,
        };
        let transfer = halving.advance(&levels, [&e, &f])?;
        let mut x = halving.carried_forward(&start.forward().collect::<Vec<W>>(), transfer)?;
        x[0] = W::one();
        x.iter_mut().for_each(|x| *x = *x * halving.pivot.value().re.recip());
        Ok((x, halving.determinant))
    }

    /// The forward vector after the steps of a transfer matrix: `A a + B z a*`.
    fn carried_forward<W: Scalar<Real = f64>>(
        &mut self,
        forward: &[W],
        [mut a, b]: [Vec<W>; 2],
    ) -> Result<Vec<W>> {
        let order = forward.len() + a.len();
        if forward.len() == 1 {
            a.push(W::zero());
            add(&mut a[1..], W::one(), &b);
            return Ok(a);
        }
        let mirrored = forward.iter().rev().map(|entry| entry.conjugate());
        let backward: Vec<W> = [W::zero()].into_iter().chain(mirrored).collect();
        let fourier = Fourier::new(order)?;
        self.scratch = memory::zeros(fourier.scratch_len())?;
        let transfer = self.spectra(&fourier, [&a, &b])?;
        let mut vectors = self.spectra(&fourier, [forward, &backward])?;
        mix(&mut vectors, &transfer, fourier.len(), |_, [forward, backward], [a, b]| {
            [a * forward, b * backward]
        });
        let [mut sum, second] = self.signals(&fourier, vectors, order)?;
        add(&mut sum, W::one(), &second);
        Ok(sum)
    }

    /// Takes a step for each coefficient of the series, and returns `A` and `B`. The first of the
    /// `levels` holds that many coefficients, and each other one is half as long.
    fn advance<W: Scalar<Real = f64>>(
        &mut self,
        levels: &[Fourier<W>],
        series: [&[W]; 2],
    ) -> Result<[Vec<W>; 2], Stop> {
        let before = self.pivot.value().re;
        let transfer = match levels {
            [] => self.step_by_step(series).map_err(Stop::Breakdown)?,
            [fourier, below @ ..] if series[0].len() <= fourier.len() / 2 => {
                return self.advance(below, series);
            }
            [fourier, below @ ..] => self.in_halves(fourier, below, series)?,
        };
        let size = norm(&transfer[0]).hypot(norm(&transfer[1]));
        let is_mild = growth(size, before, self.pivot.value().re) <= MOST_GROWTH;
        if is_mild { Ok(transfer) } else { Err(Stop::Growth) }
    }

    fn in_halves<W: Scalar<Real = f64>>(
        &mut self,
        fourier: &Fourier<W>,
        below: &[Fourier<W>],
        series: [&[W]; 2],
    ) -> Result<[Vec<W>; 2], Stop> {
        let steps = series[0].len();
        let half = fourier.len() / 2;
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
        Ok(self.signals(fourier, product, steps)?)
    }

    fn step_by_step<W: Scalar<Real = f64>>(
        &mut self,
        series: [&[W]; 2],
    ) -> Result<[Vec<W>; 2], Breakdown> {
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
            self.determinant.scale(Breakdown::check(self.order, self.pivot.value().re)?);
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
    let matrix = Toeplitz::hermitian(column)?;
    let excess_of = |x: &[W]| -> Result<Vec<W>> {
        let mut excess = matrix.multiply(x)?;
        excess[0] -= W::one();
        Ok(excess)
    };
    let rounding = f64::EPSILON * matrix.filter.norm();
    let mut excess = excess_of(&x)?;
    let mut generators = Generators::hermitian(converted(&x)?);
    for _ in 0..MOST_NEWTON_STEPS {
        if norm(&excess) <= rounding * norm(&x) {
            break;
        }
        let formula = Formula::new(&matrix.filter.fourier, &generators, 1.0)?;
        let mut correction = memory::zeros(x.len())?;
        formula.apply(&excess, &mut correction, &mut memory::zeros(formula.scratch_len())?);
        add(&mut x, -W::one(), &correction);
        let next = excess_of(&x)?;
        let halved = norm(&next) <= norm(&excess) / 2.0;
        if !halved {
            break;
        }
        (excess, generators) = (next, Generators::hermitian(converted(&x)?));
    }
    Ok(generators)
}
