//! The inverse that `--method` names, for a volume or for a stack of images.

use anyhow::Result;
use ndarray::{Array3, ArrayView4, Axis};
use ppft3d::{Inverse, LeastSquares, Method, Options, Report, Scalar, Weights, Workspace, planar};

use crate::args::{MethodName, Solver};
use crate::console::Console;
use crate::samples::Given;
use crate::space::Space;
use crate::status::Status;

pub(crate) enum Plan<'m, V: Scalar> {
    Direct(Inverse<V::Real>),
    LeastSquares(Box<LeastSquares<'m, V>>, Options),
    PlanarDirect(Box<planar::Inverse<V::Real>>),
    PlanarLeastSquares(Box<planar::LeastSquares<V>>, Options),
}

impl Solver {
    /// The library's name for a direct method, of these two, and `None` for least squares.
    fn direct<M>(&self, usual: M, toeplitz_nufft: M) -> Option<M> {
        match self.method {
            MethodName::Direct => Some(usual),
            MethodName::ToeplitzNufft => Some(toeplitz_nufft),
            MethodName::LeastSquares => None,
        }
    }

    fn for_volume(&self) -> Option<Method> {
        self.direct(Method::Direct, Method::ToeplitzNufft)
    }

    fn for_images(&self, grid: planar::Grid, count: usize) -> Option<planar::Method> {
        self.direct(planar::Method::for_stack(grid, count), planar::Method::ToeplitzNufft)
    }

    fn options(&self) -> Options {
        let mut options = Options::default().damping(self.damping.unwrap_or(0.0));
        options = self.tolerance.map_or(options, |tolerance| options.tolerance(tolerance));
        self.max_iterations.map_or(options, |limit| options.max_iterations(limit))
    }

    /// The bytes of the plan and its workspace, or of the check after them.
    pub(crate) fn memory<V: Scalar>(&self, space: Space, masked: bool) -> usize {
        let [count, ..] = space.object_shape();
        match space {
            Space::Volume(grid) => match self.for_volume() {
                Some(method) => Inverse::memory::<V>(grid, method),
                None => LeastSquares::<V>::memory(grid, !masked),
            },
            Space::Images { grid, .. } => match self.for_images(grid, count) {
                Some(method) => {
                    let one = Space::Images { grid, count: None };
                    let check = one.forward_bytes::<V::Real>()
                        + 2 * one.sample_bytes::<V::Real>(ppft3d::Layout::Full);
                    planar::Inverse::<V::Real>::memory(grid, method, count).max(check)
                }
                None => planar::LeastSquares::<V>::memory(grid, count),
            },
        }
    }

    pub(crate) fn plan<'m, V: Scalar>(
        &self,
        space: Space,
        mask: Option<ArrayView4<'m, bool>>,
        workspace: &mut Workspace,
    ) -> Result<Plan<'m, V>> {
        Ok(match space {
            Space::Volume(grid) => match self.for_volume() {
                Some(method) => Plan::Direct(Inverse::with_method(grid, method)?),
                None => {
                    let weights = mask.map_or(Weights::Density, Weights::Mask);
                    Plan::LeastSquares(
                        LeastSquares::new_in(grid, weights, workspace)?.into(),
                        self.options(),
                    )
                }
            },
            Space::Images { grid, count } => match self.for_images(grid, count.unwrap_or(1)) {
                Some(method) => {
                    Plan::PlanarDirect(planar::Inverse::with_method(grid, method)?.into())
                }
                None => {
                    let mask = mask.map(|mask| mask.index_axis_move(Axis(0), 0));
                    let weights = mask.map_or(planar::Weights::Density, planar::Weights::Mask);
                    Plan::PlanarLeastSquares(
                        planar::LeastSquares::new(grid, weights)?.into(),
                        self.options(),
                    )
                }
            },
        })
    }
}

impl<V: Scalar> Plan<'_, V> {
    pub(crate) fn run(
        &self,
        space: Space,
        given: &mut Given<'_, V::Real>,
        workspace: &mut Workspace,
        console: &Console,
    ) -> Result<(Array3<V>, Status)> {
        let mut object = ppft3d::zeros(space.object_shape())?;
        let report = match (self, given) {
            (Self::Direct(plan), Given::Planes(planes)) => {
                plan.inverse_into(*planes, &mut object, workspace).map(|()| None)
            }
            (Self::PlanarDirect(plan), Given::Lines(lines)) => {
                plan.inverse_into(lines, &mut object, workspace).map(|()| None)
            }
            (Self::LeastSquares(plan, options), Given::Planes(planes)) => {
                plan.solve_in_place(*planes, &mut object, options, workspace).map(Some)
            }
            (Self::PlanarLeastSquares(plan, options), Given::Lines(lines)) => {
                plan.solve_in_place(lines, &mut object, options, workspace).map(Some)
            }
            _ => unreachable!("the plan and the samples are of one space"),
        }?;
        Ok((object, report.map_or(Status::Done, |report| status_of(report, console))))
    }
}

/// Says how least squares went.
fn status_of(report: Report, console: &Console) -> Status {
    let summary =
        format!("the residual is {:.1e} after {} iterations", report.residual, report.iterations);
    if report.converged {
        console.remark(summary);
        return Status::Done;
    }
    console.warning(format!("least squares did not converge: {summary}. The result is the last iterate; raise --max-iterations, --tolerance or --damping"));
    Status::NotConverged
}
