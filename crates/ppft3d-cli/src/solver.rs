//! The inverse that `--method` names, for a volume or for a stack of images.

use anyhow::Result;
use ndarray::{Array3, ArrayView3, ArrayView4};
use ppft3d::{
    Grid, Inverse, LeastSquares, Method, Options, PlaneSource, Report, Scalar, Weights, Workspace,
    planar,
};

use crate::args::{MethodName, Solver};
use crate::console::Console;
use crate::status::Status;

/// A direct inverse `D`, or least squares `L`.
pub(crate) enum Plan<D, L> {
    Direct(D),
    LeastSquares(Box<L>, Options),
}

pub(crate) type VolumePlan<'m, V> = Plan<Inverse<<V as Scalar>::Real>, LeastSquares<'m, V>>;
pub(crate) type ImagePlan<V> = Plan<planar::Inverse<<V as Scalar>::Real>, planar::LeastSquares<V>>;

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

    fn least_squares<D, L>(&self, plan: L) -> Plan<D, L> {
        let mut options = Options::default().damping(self.damping.unwrap_or(0.0));
        options = self.tolerance.map_or(options, |tolerance| options.tolerance(tolerance));
        options = self.max_iterations.map_or(options, |limit| options.max_iterations(limit));
        Plan::LeastSquares(Box::new(plan), options)
    }

    /// The bytes of the plan and its workspace.
    pub(crate) fn memory<V: Scalar>(&self, grid: Grid, masked: bool) -> usize {
        match self.for_volume() {
            Some(method) => Inverse::memory::<V>(grid, method),
            None => LeastSquares::<V>::memory(grid, !masked),
        }
    }

    pub(crate) fn image_memory<V: Scalar>(&self, grid: planar::Grid, count: usize) -> usize {
        match self.for_images(grid, count) {
            Some(method) => planar::Inverse::<V::Real>::memory(grid, method, count),
            None => planar::LeastSquares::<V>::memory(grid, count),
        }
    }

    pub(crate) fn plan<'m, V: Scalar>(
        &self,
        grid: Grid,
        mask: Option<ArrayView4<'m, bool>>,
        workspace: &mut Workspace,
    ) -> Result<VolumePlan<'m, V>> {
        let weights = mask.map_or(Weights::Density, Weights::Mask);
        Ok(match self.for_volume() {
            Some(method) => Plan::Direct(Inverse::with_method(grid, method)?),
            None => self.least_squares(LeastSquares::new_in(grid, weights, workspace)?),
        })
    }

    pub(crate) fn image_plan<V: Scalar>(
        &self,
        grid: planar::Grid,
        count: usize,
        mask: Option<ArrayView3<'_, bool>>,
    ) -> Result<ImagePlan<V>> {
        let weights = mask.map_or(planar::Weights::Density, planar::Weights::Mask);
        Ok(match self.for_images(grid, count) {
            Some(method) => Plan::Direct(planar::Inverse::with_method(grid, method)?),
            None => self.least_squares(planar::LeastSquares::new(grid, weights)?),
        })
    }
}

impl<V: Scalar> VolumePlan<'_, V> {
    pub(crate) fn run(
        &self,
        samples: &mut dyn PlaneSource<V::Real>,
        workspace: &mut Workspace,
        console: &Console,
    ) -> Result<(Array3<V>, Status)> {
        let mut volume = ppft3d::zeros([samples.grid().n(); 3])?;
        let status = match self {
            Self::Direct(plan) => {
                plan.inverse_into(samples, &mut volume, workspace).map(|()| Status::Done)?
            }
            Self::LeastSquares(plan, options) => {
                status_of(plan.solve_in_place(samples, &mut volume, options, workspace)?, console)
            }
        };
        Ok((volume, status))
    }
}

impl<V: Scalar> ImagePlan<V> {
    pub(crate) fn run(
        self,
        samples: &planar::Samples<'_, V::Real>,
        console: &Console,
    ) -> Result<(Array3<V>, Status)> {
        let mut images = ppft3d::zeros([samples.count(), samples.grid().n(), samples.grid().n()])?;
        let workspace = &mut console.workspace();
        let status = match self {
            Self::Direct(plan) => {
                plan.inverse_into(samples, &mut images, workspace).map(|()| Status::Done)?
            }
            Self::LeastSquares(plan, options) => {
                status_of(plan.solve_in_place(samples, &mut images, &options, workspace)?, console)
            }
        };
        Ok((images, status))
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
