//! The inverse that `--method` names.

use anyhow::Result;
use ndarray::{Array3, ArrayView4};
use ppft3d::{
    Grid, Inverse, LeastSquares, Method, Options, PlaneSource, Report, Scalar, Weights, Workspace,
};

use crate::Status;
use crate::args::{MethodName, Solver};
use crate::console::Console;

pub(crate) enum Plan<'m, V: Scalar> {
    Direct(Inverse<V::Real>),
    LeastSquares(Box<LeastSquares<'m, V>>, Options),
}

impl Solver {
    /// `None` for least squares.
    fn direct_method(&self) -> Option<Method> {
        match self.method {
            MethodName::Direct => Some(Method::Direct),
            MethodName::ToeplitzNufft => Some(Method::ToeplitzNufft),
            MethodName::LeastSquares => None,
        }
    }

    pub(crate) fn options(&self) -> Options {
        let mut options = Options::default().damping(self.damping.unwrap_or(0.0));
        options = self.tolerance.map_or(options, |tolerance| options.tolerance(tolerance));
        self.max_iterations.map_or(options, |limit| options.max_iterations(limit))
    }

    /// The bytes of the plan and its workspace.
    pub(crate) fn memory<V: Scalar>(&self, grid: Grid, masked: bool) -> usize {
        match self.direct_method() {
            Some(method) => Inverse::memory::<V>(grid, method),
            None => LeastSquares::<V>::memory(grid, !masked),
        }
    }

    pub(crate) fn plan<'m, V: Scalar>(
        &self,
        grid: Grid,
        mask: Option<ArrayView4<'m, bool>>,
        workspace: &mut Workspace,
    ) -> Result<Plan<'m, V>> {
        if let Some(method) = self.direct_method() {
            return Ok(Plan::Direct(Inverse::with_method(grid, method)?));
        }
        let options = self.options();
        let weights = mask.map_or(Weights::Density, Weights::Mask);
        Ok(Plan::LeastSquares(Box::new(LeastSquares::new_in(grid, weights, workspace)?), options))
    }
}

impl<V: Scalar> Plan<'_, V> {
    pub(crate) fn run(
        &self,
        samples: &mut dyn PlaneSource<V::Real>,
        workspace: &mut Workspace,
        console: &Console,
    ) -> Result<(Array3<V>, Status)> {
        let mut volume = ppft3d::zeros([samples.grid().n(); 3])?;
        let report = match self {
            Self::Direct(plan) => {
                return Ok(plan
                    .inverse_into(samples, &mut volume, workspace)
                    .map(|()| (volume, Status::Done))?);
            }
            Self::LeastSquares(plan, options) => {
                plan.solve_in_place(samples, &mut volume, options, workspace)?
            }
        };
        Ok((volume, status_of(report, console)))
    }
}

/// Says how least squares went.
pub(crate) fn status_of(report: Report, console: &Console) -> Status {
    let summary =
        format!("the residual is {:.1e} after {} iterations", report.residual, report.iterations);
    if report.converged {
        console.remark(summary);
        return Status::Done;
    }
    console.warning(format!("least squares did not converge: {summary}. The result is the last iterate; raise --max-iterations, --tolerance or --damping"));
    Status::NotConverged
}
