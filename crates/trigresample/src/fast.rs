//! The Toeplitz-NUFFT method.
//!
//! With `A[j, k] = exp(i k xⱼ)`, the fit solves `AᴴWA α = AᴴW y`. The right-hand side is a NUFFT of
//! type 1, the matrix is Hermitian Toeplitz, and evaluating `α` is a NUFFT of type 2.

use ndarray::Array1;
use nufft1d::{Nufft, Sign};
use num_complex::Complex;
use ppft3d_primitives::memory::Aligned;
use ppft3d_primitives::{Angle, Real, Scalar};
use toeplitz_gs::{Inverse, Toeplitz};

use crate::condition::condition_number;
use crate::dense::weigh;
use crate::options::Problem;
use crate::{Error, Result};

#[derive(Debug, Default)]
pub(crate) struct Scratch {
    pub(crate) memory: Aligned<u8>,
    pub(crate) nufft: nufft1d::Workspace,
    toeplitz: toeplitz_gs::Workspace,
}

/// A plan as exact as the precision allows.
pub(crate) fn nufft<T: Real>(points: &[Angle], modes: usize) -> Result<Nufft<T>> {
    Ok(Nufft::new(points, modes, Nufft::<T>::finest_tolerance())?)
}

/// The fit, evaluated at the targets if there are any.
pub(crate) struct FastFit<T: Real> {
    /// `None` if all are 1.
    weights: Option<Vec<T>>,
    sources: Nufft<T>,
    inverse: Inverse<Complex<T>>,
    targets: Option<Nufft<T>>,
}

impl<T: Real> FastFit<T> {
    pub(crate) fn new(problem: &Problem, targets: Option<&[Angle]>) -> Result<Self> {
        let Problem { points, weights, modes } = problem;
        // Shifting the modes to start at 0 makes them the lags of the first column.
        let shifted = points
            .iter()
            .zip(weights)
            .map(|(&x, weight)| (x * -((modes / 2) as i64)).cis() * weight);
        let mut column =
            nufft::<f64>(points, *modes)?.type1(Sign::Minus, &shifted.collect::<Vec<_>>())?;
        column[0].im = 0.0;
        let column: Vec<Complex<T>> = column.into_iter().map(Complex::from_c64).collect();
        let inverse = Toeplitz::hermitian(&column).and_then(|matrix| matrix.factor());
        Ok(Self {
            weights: weights
                .iter()
                .any(|&w| w != 1.0)
                .then(|| weights.iter().map(|&w| T::of(w)).collect()),
            sources: nufft(points, *modes)?,
            inverse: inverse.map_err(|error| explain(error, *modes))?,
            targets: targets.map(|targets| nufft(targets, *modes)).transpose()?,
        })
    }

    /// Maps one line. It overwrites `values`.
    pub(crate) fn apply(
        &self,
        values: &mut [Complex<T>],
        output: &mut [Complex<T>],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let modes = self.sources.modes();
        let memory = scratch.memory.at_least(2 * modes * size_of::<Complex<T>>())?;
        let (moments, coefficients) = bytemuck::cast_slice_mut(memory).split_at_mut(modes);
        if let Some(weights) = &self.weights {
            weigh(values, weights);
        }
        self.sources.type1_into(Sign::Minus, values, moments, &mut scratch.nufft)?;
        self.inverse
            .solve_into(moments, coefficients, &mut scratch.toeplitz)
            .map_err(|error| explain(error, modes))?;
        match &self.targets {
            Some(targets) => {
                targets.type2_into(Sign::Plus, coefficients, output, &mut scratch.nufft)?
            }
            None => output.copy_from_slice(coefficients),
        }
        Ok(())
    }

    pub(crate) fn condition_number(&self) -> Result<f64> {
        let modes = self.sources.modes();
        // A Hermitian matrix is a symmetric one on the real and imaginary parts.
        let through = |vector: &Array1<f64>, invert: bool| {
            let parts: Vec<T> = vector.iter().map(|&part| T::of(part)).collect();
            let vector: &[Complex<T>] = bytemuck::cast_slice(&parts);
            let image = if invert {
                self.inverse.solve(vector)
            } else {
                self.inverse.matrix().multiply(vector)
            };
            let image = image.map_err(|error| explain(error, modes))?;
            Ok(image.iter().flat_map(|z| [z.re.widen(), z.im.widen()]).collect())
        };
        condition_number(2 * modes, |vector| through(vector, false), |vector| through(vector, true))
    }
}

fn explain(error: toeplitz_gs::Error, modes: usize) -> Error {
    match error {
        toeplitz_gs::Error::OutOfMemory { bytes } => Error::OutOfMemory { bytes },
        toeplitz_gs::Error::NotFinite { .. } => Error::ValueNotFinite,
        _ => Error::IllConditioned { modes },
    }
}
