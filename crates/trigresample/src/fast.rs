//! The Toeplitz-NUFFT method.
//!
//! With `A[j, k] = exp(i k xⱼ)`, the fit solves `(AᴴWA + λ²) α = AᴴW y`. The right-hand side is a NUFFT of
//! type 1, the matrix is Hermitian Toeplitz, and evaluating `α` is a NUFFT of type 2.
//!
//! A real polynomial has its modes in pairs, `±k`. With an even count the last cosine has no sine,
//! and would spoil the Toeplitz matrix. So its share is taken out of the values first.

use ndarray::Array1;
use nufft1d::{Nufft, Sign};
use num_complex::Complex;
use ppft3d_primitives::memory::Aligned;
use ppft3d_primitives::{Angle, Real, Scalar};
use toeplitz_gs::{Inverse, Toeplitz};

use crate::condition::{self, condition_number};
use crate::dense::weigh;
use crate::options::{Basis, Problem};
use crate::{Error, Result};

/// A fit whose bound on the error is larger has no digit that can be relied on.
const USELESS: f64 = 0.1;

#[derive(Debug, Default)]
pub(crate) struct Scratch {
    pub(crate) memory: Aligned<u8>,
    nufft: nufft1d::Workspace,
    toeplitz: toeplitz_gs::Workspace,
}

/// A plan as exact as the precision allows.
fn nufft<T: Real>(points: &[Angle], modes: usize) -> Result<Nufft<T>> {
    Ok(Nufft::new(points, modes, Nufft::<T>::finest_tolerance())?)
}

/// The fit, evaluated at the targets if there are any.
pub(crate) struct FastFit<T: Real> {
    /// `None` if all are 1.
    weights: Option<Vec<T>>,
    sources: Nufft<T>,
    inverse: Inverse<Complex<T>>,
    basis: Basis,
    unpaired: Option<Unpaired<T>>,
    targets: Option<Nufft<T>>,
}

/// The last cosine of a real polynomial with an even number of modes.
struct Unpaired<T> {
    /// Its own fit by the other modes.
    fit: Vec<Complex<T>>,
    /// The weighted sum of squares of what that leaves, with the penalty.
    energy: f64,
    /// What it leaves, over that energy. The product with weighted values is its coefficient.
    dual: Vec<T>,
}

/// From coefficients to values.
pub(crate) struct FastEvaluation<T> {
    plan: Nufft<T>,
    basis: Basis,
}

impl<T: Real> FastEvaluation<T> {
    pub(crate) fn new(targets: &[Angle], modes: usize, basis: Basis) -> Result<Self> {
        let modes = if basis == Basis::Real { modes | 1 } else { modes };
        Ok(Self { plan: nufft(targets, modes)?, basis })
    }

    pub(crate) fn apply(
        &self,
        line: &[Complex<T>],
        output: &mut [Complex<T>],
        scratch: &mut Scratch,
    ) -> Result<()> {
        if self.basis == Basis::Complex {
            return Ok(self.plan.type2_into(Sign::Plus, line, output, &mut scratch.nufft)?);
        }
        // The result is the real part, so the modes k ≥ 0 can stand for both signs.
        let memory = scratch.memory.at_least(self.plan.modes() * size_of::<Complex<T>>())?;
        let modes: &mut [Complex<T>] = bytemuck::cast_slice_mut(memory);
        let (negative, others) = modes.split_at_mut(line.len() / 2);
        negative.fill(Complex::default());
        others[0] = line[0];
        for (mode, pair) in others[1..].iter_mut().zip(line[1..].chunks(2)) {
            *mode = Complex::new(pair[0].re, pair.get(1).map_or(T::zero(), |sine| -sine.re));
        }
        Ok(self.plan.type2_into(Sign::Plus, modes, output, &mut scratch.nufft)?)
    }
}

impl<T: Real> FastFit<T> {
    pub(crate) fn new(problem: &Problem, targets: Option<&[Angle]>) -> Result<Self> {
        let Problem { points, weights, basis, .. } = problem;
        let has_unpaired = problem.has_unpaired_cosine();
        let modes = problem.modes - usize::from(has_unpaired);
        // Shifting the modes to start at 0 makes them the lags of the first column.
        let shifted = points
            .iter()
            .zip(weights)
            .map(|(&x, weight)| (x * -((modes / 2) as i64)).cis() * weight);
        let mut column =
            nufft::<f64>(points, modes)?.type1(Sign::Minus, &shifted.collect::<Vec<_>>())?;
        column[0] = (column[0].re + problem.penalty).into();
        let column: Vec<Complex<T>> = column.into_iter().map(Complex::from_c64).collect();
        let inverse = Toeplitz::hermitian(&column).and_then(|matrix| matrix.factor_definite());
        let all_modes = modes + 2 * usize::from(has_unpaired);
        let mut fit = Self {
            weights: weights
                .iter()
                .any(|&w| w != 1.0)
                .then(|| weights.iter().map(|&w| T::of(w)).collect()),
            sources: nufft(points, modes)?,
            inverse: inverse.map_err(|error| explain(error, problem.modes))?,
            basis: *basis,
            unpaired: None,
            targets: targets.map(|targets| nufft(targets, all_modes)).transpose()?,
        };
        if has_unpaired {
            fit.unpaired = Some(fit.unpaired_cosine(problem)?);
        }
        if fit.is_too_ill_conditioned()? {
            return Err(Error::IllConditioned { modes: problem.modes });
        }
        Ok(fit)
    }

    /// The error grows as the square of the condition number. Few fits are near the limit, and only
    /// those need more than a rough figure.
    fn is_too_ill_conditioned(&self) -> Result<bool> {
        let limit = condition::WORST.min((USELESS / ppft3d_primitives::epsilon::<T>()).sqrt());
        let is_below = |limit: f64, steps| Ok::<_, Error>(self.condition_in(steps)? <= limit);
        Ok(!is_below(limit / 8.0, condition::FEW_STEPS)? && !is_below(limit, condition::STEPS)?)
    }

    fn unpaired_cosine(&self, problem: &Problem) -> Result<Unpaired<T>> {
        let cosine = |&x: &Angle| Complex::from(T::of((x * (problem.modes / 2) as i64).cis().re));
        let mut rest: Vec<Complex<T>> = problem.points.iter().map(cosine).collect();
        let mut fit = vec![Complex::default(); self.sources.modes()];
        // A second pass makes what is left orthogonal to the other modes, however small it is.
        for _ in 0..2 {
            let mut weighted = rest.clone();
            weigh(&mut weighted, self.weights.as_deref().unwrap_or_default());
            let mut moments = self.sources.type1(Sign::Minus, &weighted)?;
            let penalty = T::of(problem.penalty);
            moments.iter_mut().zip(&fit).for_each(|(moment, fit)| *moment -= fit * penalty);
            let step =
                self.inverse.solve(&moments).map_err(|error| explain(error, problem.modes))?;
            let explained = self.sources.type2(Sign::Plus, &step)?;
            rest.iter_mut().zip(explained).for_each(|(rest, part)| rest.re -= part.re);
            fit.iter_mut().zip(step).for_each(|(fit, step)| *fit += step);
        }
        let squares =
            rest.iter().zip(&problem.weights).map(|(r, weight)| weight * r.re.widen().powi(2));
        let mean_square = 0.5 + fit.iter().map(|mode| mode.to_c64().norm_sqr()).sum::<f64>();
        let energy = squares.sum::<f64>() + problem.penalty * mean_square;
        if energy < 100.0 * ppft3d_primitives::epsilon::<T>() * problem.weights.iter().sum::<f64>()
        {
            return Err(Error::IllConditioned { modes: problem.modes });
        }
        Ok(Unpaired { fit, energy, dual: rest.iter().map(|r| r.re / T::of(energy)).collect() })
    }

    /// Maps one line. It overwrites `values`.
    pub(crate) fn apply(
        &self,
        values: &mut [Complex<T>],
        output: &mut [Complex<T>],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let modes = self.sources.modes();
        let margin = usize::from(self.unpaired.is_some());
        let memory = scratch.memory.at_least(2 * (modes + margin) * size_of::<Complex<T>>())?;
        let (moments, coefficients) = bytemuck::cast_slice_mut(memory).split_at_mut(modes);
        let paired = &mut coefficients[margin..][..modes];
        if let Some(weights) = &self.weights {
            weigh(values, weights);
        }
        self.sources.type1_into(Sign::Minus, values, moments, &mut scratch.nufft)?;
        self.inverse
            .solve_into(moments, paired, &mut scratch.toeplitz)
            .map_err(|error| explain(error, modes + margin))?;
        if let Some(Unpaired { fit, dual, .. }) = &self.unpaired {
            let terms =
                values.iter().zip(dual).map(|(value, dual)| value.re.widen() * dual.widen());
            let share = T::of(terms.sum());
            paired.iter_mut().zip(fit).for_each(|(paired, fit)| *paired -= fit * share);
            coefficients[0] = (share / T::of(2.0)).into();
            coefficients[modes + 1] = coefficients[0];
        }
        match (&self.targets, self.basis) {
            (Some(targets), _) => {
                targets.type2_into(Sign::Plus, coefficients, output, &mut scratch.nufft)?
            }
            (None, Basis::Complex) => output.copy_from_slice(coefficients),
            (None, Basis::Real) => cosines_and_sines(coefficients, output),
        }
        Ok(())
    }

    pub(crate) fn condition_number(&self) -> Result<f64> {
        self.condition_in(condition::STEPS)
    }

    fn condition_in(&self, steps: usize) -> Result<f64> {
        let modes = self.sources.modes();
        let order = modes + usize::from(self.unpaired.is_some());
        // A Hermitian matrix is a symmetric one on the real and imaginary parts.
        let through = |vector: &Array1<f64>, invert: bool| {
            let mut parts: Vec<T> = vector.iter().map(|&part| T::of(part)).collect();
            let vector: &mut [Complex<T>] = bytemuck::cast_slice_mut(&mut parts);
            self.normal_product(vector, invert).map_err(|error| explain(error, order))?;
            Ok(parts.iter().map(|part| part.widen()).collect())
        };
        condition_number(
            2 * order,
            steps,
            |vector| through(vector, false),
            |vector| through(vector, true),
        )
    }

    /// Multiplies by the matrix of the normal equations, or by its inverse. With an unpaired cosine
    /// that matrix is `Lᴴ diag(T, energy) L`, where `L` adds the cosine's fit to the other modes.
    fn normal_product(&self, vector: &mut [Complex<T>], invert: bool) -> toeplitz_gs::Result<()> {
        let (paired, last) = vector.split_at_mut(self.sources.modes());
        let through = |paired: &mut [Complex<T>]| {
            let image = if invert {
                self.inverse.solve(paired)
            } else {
                self.inverse.matrix().multiply(paired)
            };
            image.map(|image| paired.copy_from_slice(&image))
        };
        let (Some(Unpaired { fit, energy, .. }), [last]) = (&self.unpaired, last) else {
            return through(paired);
        };
        let overlap = |paired: &[Complex<T>]| {
            fit.iter().zip(paired).map(|(c, x)| c.conj() * x).sum::<Complex<T>>()
        };
        let add = |paired: &mut [Complex<T>], factor: Complex<T>| {
            paired.iter_mut().zip(fit).for_each(|(x, c)| *x += c * factor);
        };
        if invert {
            *last = (*last - overlap(paired)) / T::of(*energy);
            through(paired)?;
            add(paired, -*last);
        } else {
            add(paired, *last);
            through(paired)?;
            *last = *last * T::of(*energy) + overlap(paired);
        }
        Ok(())
    }
}

/// From the modes `−K … K` of a real polynomial to the real basis.
fn cosines_and_sines<T: Real>(modes: &[Complex<T>], output: &mut [Complex<T>]) {
    let middle = modes.len() / 2;
    output[0] = modes[middle];
    for (k, pair) in (1..).zip(output[1..].chunks_mut(2)) {
        let both = modes[middle + k] + modes[middle - k].conj();
        pair.iter_mut().zip([both.re, -both.im]).for_each(|(entry, part)| *entry = part.into());
    }
}

fn explain(error: toeplitz_gs::Error, modes: usize) -> Error {
    match error {
        toeplitz_gs::Error::OutOfMemory { bytes } => Error::OutOfMemory { bytes },
        toeplitz_gs::Error::NotFinite { .. } => Error::ValueNotFinite,
        _ => Error::IllConditioned { modes },
    }
}
