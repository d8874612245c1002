//! The Toeplitz-NUFFT method: Algorithm 5, `ToeplitzResample`, of Averbuch, Shabat and Shkolnisky.
//!
//! With `A[j, k] = exp(i k xⱼ)`, the fit solves `(AᴴWA + λ²) α = AᴴW y`. The right-hand side is a NUFFT
//! of type 1, the matrix is Hermitian Toeplitz, and evaluating `α` is a NUFFT of type 2.
//!
//! A real polynomial has its modes in pairs, `±k`. With an even count the last cosine has no sine,
//! and would spoil the Toeplitz matrix. So its share is taken out of the values first.
//!
//! Every step is linear over the complex numbers, so two real lines can go through as one.

mod fit;
mod rows;
mod steps;

use nufft1d::Nufft;
use num_complex::Complex;
use ppft3d_primitives::lanes::{Group, Scales};
use ppft3d_primitives::memory::{ALIGNMENT, Aligned};
use ppft3d_primitives::{Angle, Real};

use crate::options::{Basis, Problem};
use crate::{Error, Result};
use fit::{NormalEquations, Unpaired};
use steps::{Step, Workspaces};

#[derive(Debug, Default)]
pub(crate) struct Scratch {
    pub(crate) memory: Aligned<u8>,
    workspaces: Workspaces,
}

/// A plan as exact as the precision allows.
fn nufft<T: Real>(points: &[Angle], modes: usize) -> Result<Nufft<T>> {
    Ok(Nufft::new(points, modes, Nufft::<T>::finest_tolerance())?)
}

/// A fit, an evaluation, or the one after the other.
pub(crate) struct Fast<T: Real> {
    fit: Option<NormalEquations<T>>,
    targets: Option<Nufft<T>>,
    basis: Basis,
    /// The exponentials between the two. An unpaired cosine takes two.
    modes: usize,
}

/// The way that some lines take through a plan.
pub(crate) struct Route<'a, T: Real> {
    plan: &'a Fast<T>,
    /// Those of the plan's steps, in lanes or for one line.
    fit: Option<[Step<'a, T>; 2]>,
    evaluation: Option<Step<'a, T>>,
    /// The complex lines that go together.
    pub(crate) lanes: usize,
    /// Whether each of them is two real ones.
    pub(crate) paired: bool,
}

impl<T: Real> Fast<T> {
    pub(crate) fn fit(problem: &Problem, targets: Option<&[Angle]>) -> Result<Self> {
        let modes = problem.modes + usize::from(problem.has_unpaired_cosine());
        Ok(Self {
            fit: Some(NormalEquations::new(problem)?),
            targets: targets.map(|targets| nufft(targets, modes)).transpose()?,
            basis: problem.basis,
            modes,
        })
    }

    pub(crate) fn evaluate(targets: &[Angle], modes: usize, basis: Basis) -> Result<Self> {
        let modes = if basis == Basis::Real { modes | 1 } else { modes };
        Ok(Self { fit: None, targets: Some(nufft(targets, modes)?), basis, modes })
    }

    pub(crate) fn condition_number(&self) -> Result<f64> {
        self.fit.as_ref().map_or(Ok(1.0), NormalEquations::condition_number)
    }

    /// With a line in each SIMD lane if every step gains by it, and otherwise line by line.
    pub(crate) fn route(&self, count: usize) -> Route<'_, T> {
        self.in_lanes(count).unwrap_or_else(|| Route {
            plan: self,
            fit: self
                .fit
                .as_ref()
                .map(|fit| [Step::Type1(&fit.sources), Step::Solve(&fit.inverse)]),
            evaluation: self.targets.as_ref().map(Step::Type2),
            lanes: 1,
            paired: false,
        })
    }

    fn in_lanes(&self, count: usize) -> Option<Route<'_, T>> {
        let paired = self.basis == Basis::Real;
        let fit = match &self.fit {
            None => None,
            Some(fit) => {
                let solve = Step::Solve(&fit.inverse).in_lanes(count, paired)?;
                Some([Step::Type1(&fit.sources).in_lanes(count, paired)?, solve])
            }
        };
        let evaluation = match &self.targets {
            None => None,
            Some(targets) => Some(Step::Type2(targets).in_lanes(count, paired)?),
        };
        let lanes = ppft3d_primitives::simd::lanes::<T>();
        Some(Route { plan: self, fit, evaluation, lanes, paired })
    }
}

impl<T: Real> Route<'_, T> {
    /// It overwrites `input`.
    pub(crate) fn apply(
        &self,
        mut input: Group<'_, T>,
        mut output: Group<'_, T>,
        scratch: &mut Scratch,
    ) -> Result<()> {
        if let Some(weights) = self.plan.fit.as_ref().and_then(|fit| fit.weights.as_ref()) {
            rows::weigh(&mut input, weights);
        }
        // A line alone is scaled by the solve, and one of its results shows a NaN or an overflow.
        let scales = (self.lanes > 1).then(|| Scales::balance(&mut input));
        self.map(input, output.reborrow(), scratch)?;
        let is_finite = scales.is_none_or(|scales| scales.restore(&mut output, 0))
            && output.rows().take(1).flatten().all(|part| part.is_finite());
        if is_finite { Ok(()) } else { Err(Error::ValueNotFinite) }
    }

    fn map(
        &self,
        mut input: Group<'_, T>,
        mut output: Group<'_, T>,
        scratch: &mut Scratch,
    ) -> Result<()> {
        let Fast { fit, basis, modes, .. } = self.plan;
        let Scratch { memory, workspaces } = scratch;
        let room = (2 * self.lanes * modes).next_multiple_of(ALIGNMENT);
        let mut memory = bytemuck::cast_slice_mut(memory.at_least(2 * room * size_of::<T>())?);
        let [moments, mut between] = [(); 2].map(|()| input.another(*modes, &mut memory));

        let coefficients = match (fit, &self.fit, basis, &self.evaluation) {
            (Some(fit), Some(steps), Basis::Complex, None) => {
                return Self::fit(fit, steps, input, moments, output, workspaces);
            }
            (Some(fit), Some(steps), ..) => {
                Self::fit(fit, steps, input, moments, between.reborrow(), workspaces)?;
                between
            }
            (.., Basis::Real, _) => {
                rows::to_exponentials(&input, &mut between);
                between
            }
            _ => input.reborrow(),
        };
        match &self.evaluation {
            Some(step) => step.apply(coefficients, output, workspaces)?,
            None => rows::to_cosines_and_sines(&coefficients, &mut output),
        }
        Ok(())
    }

    /// From weighted values to the coefficients of the exponentials.
    fn fit(
        fit: &NormalEquations<T>,
        [type1, solve]: &[Step<'_, T>; 2],
        values: Group<'_, T>,
        moments: Group<'_, T>,
        coefficients: Group<'_, T>,
        workspaces: &mut Workspaces,
    ) -> Result<()> {
        let (mut moments, _) = moments.split_at(fit.sources.modes());
        let Some(Unpaired { fit: of_cosine, dual, .. }) = &fit.unpaired else {
            type1.apply(values, moments.reborrow(), workspaces)?;
            return solve.apply(moments, coefficients, workspaces);
        };
        let share = rows::combination(&values, dual);
        let (lowest, rest) = coefficients.split_at(1);
        let (mut paired, highest) = rest.split_at(moments.points());
        type1.apply(values, moments.reborrow(), workspaces)?;
        solve.apply(moments, paired.reborrow(), workspaces)?;
        for (row, &mode) in paired.rows_mut().zip(of_cosine) {
            rows::add(row, -mode, &share);
        }
        for mut end in [lowest, highest] {
            end.parts().fill(T::zero());
            rows::add(end.parts(), Complex::from(T::of(0.5)), &share);
        }
        Ok(())
    }
}
