//! The three steps that the other crates take for us, for one line or for a group.

use bytemuck::cast_slice_mut;
use nufft1d::{Nufft, Sign};
use num_complex::Complex;
use ppft3d_primitives::Real;
use ppft3d_primitives::lanes::{Group, GroupMap};
use ppft3d_primitives::memory::Aligned;
use toeplitz_gs::Inverse;

use super::fit::explain;
use crate::Result;

#[derive(Debug, Default)]
pub(super) struct Workspaces {
    nufft: nufft1d::Workspace,
    toeplitz: toeplitz_gs::Workspace,
    lanes: Aligned<u8>,
}

pub(super) enum Step<'a, T: Real> {
    Type1(&'a Nufft<T>),
    Solve(&'a Inverse<Complex<T>>),
    Type2(&'a Nufft<T>),
    /// One of those for a group.
    InLanes(Box<dyn GroupMap<T> + 'a>),
}

impl<T: Real> Step<'_, T> {
    /// The same step for groups, unless `count` lines are better taken one by one.
    pub(super) fn in_lanes(self, count: usize, paired: bool) -> Option<Self> {
        Some(Self::InLanes(match self {
            Self::Type1(plan) => Box::new(plan.type1_in_lanes(Sign::Minus, count, paired)?),
            Self::Solve(inverse) => Box::new(inverse.solve_in_lanes(count, paired)?),
            Self::Type2(plan) => Box::new(plan.type2_in_lanes(Sign::Plus, count, paired)?),
            Self::InLanes(map) => map,
        }))
    }

    /// It may overwrite `input`.
    pub(super) fn apply(
        &self,
        input: Group<'_, T>,
        output: Group<'_, T>,
        memory: &mut Workspaces,
    ) -> Result<()> {
        match self {
            Self::Type1(plan) => {
                plan.type1_into(Sign::Minus, input.line(), output.line(), &mut memory.nufft)?
            }
            Self::Solve(inverse) => inverse
                .solve_into(input.line(), output.line(), &mut memory.toeplitz)
                .map_err(|error| explain(error, inverse.matrix().column().len()))?,
            Self::Type2(plan) => {
                plan.type2_into(Sign::Plus, input.line(), output.line(), &mut memory.nufft)?
            }
            Self::InLanes(map) => {
                let scratch = memory.lanes.at_least(map.scratch_len() * size_of::<T>())?;
                map.apply(input, output, cast_slice_mut(scratch));
            }
        }
        Ok(())
    }
}
