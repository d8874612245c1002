//! The normal equations of a fit: their Toeplitz matrix, its inverse and its condition number.

use ndarray::Array1;
use nufft1d::{Nufft, Sign};
use num_complex::Complex;
use ppft3d_primitives::{Angle, Real, Scalar};
use toeplitz_gs::{Inverse, Toeplitz};

use super::nufft;
use crate::condition::{self, condition_number};
use crate::dense::weigh;
use crate::options::Problem;
use crate::{Error, Result};

/// A fit whose bound on the error is larger has no digit that can be relied on.
const USELESS: f64 = 0.1;

pub(super) struct NormalEquations<T: Real> {
    /// `None` if all are 1.
    pub(super) weights: Option<Vec<T>>,
    pub(super) sources: Nufft<T>,
    pub(super) inverse: Inverse<Complex<T>>,
    pub(super) unpaired: Option<Unpaired<T>>,
}

/// The last cosine of a real polynomial with an even number of modes.
pub(super) struct Unpaired<T> {
    /// Its own fit by the other modes.
    pub(super) fit: Vec<Complex<T>>,
    /// The weighted sum of squares of what that leaves, with the penalty.
    energy: f64,
    /// What it leaves, over that energy. The product with weighted values is its coefficient.
    pub(super) dual: Vec<T>,
}

impl<T: Real> NormalEquations<T> {
    pub(super) fn new(problem: &Problem) -> Result<Self> {
        let Problem { points, weights, .. } = problem;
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
        let mut fit = Self {
            weights: weights
                .iter()
                .any(|&w| w != 1.0)
                .then(|| weights.iter().map(|&w| T::of(w)).collect()),
            sources: nufft(points, modes)?,
            inverse: inverse.map_err(|error| explain(error, problem.modes))?,
            unpaired: None,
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

    pub(super) fn condition_number(&self) -> Result<f64> {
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

pub(super) fn explain(error: toeplitz_gs::Error, modes: usize) -> Error {
    match error {
        toeplitz_gs::Error::OutOfMemory { bytes } => Error::OutOfMemory { bytes },
        toeplitz_gs::Error::NotFinite { .. } => Error::ValueNotFinite,
        _ => Error::IllConditioned { modes },
    }
}
