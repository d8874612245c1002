//! The 3D transform.

use ppft3d::ndarray::{ArrayView3, ArrayView4, ArrayViewMut3, ArrayViewMut4};
use ppft3d::{
    Complex, Forward, Grid, Inverse, Layout, LeastSquares, Method, Options, Radon, Real, Report,
    Result, Samples, Scalar, Weights, Workspace,
};

use crate::source::{Given, Verdict};
use crate::space::{Factors, Plan, Space, with_axes};

pub(crate) struct Volumes;

impl Space for Volumes {
    fn sample_shape(n: usize, q: usize, layout: Layout) -> Result<Vec<usize>> {
        Ok(Grid::new(n, q)?.shape(layout).to_vec())
    }

    fn grid_of_samples(shape: &[usize], layout: Layout) -> Result<(usize, usize)> {
        Grid::of_samples(shape, layout).map(|grid| (grid.n(), grid.q()))
    }

    fn plan<T: Real>(n: usize, q: usize, kind: &str) -> Result<Plan> {
        let grid = Grid::new(n, q)?;
        Ok(match kind {
            "forward" => Plan::of(Forward::<T>::new(grid)?),
            "dense" => Plan::of(Inverse::<T>::with_method(grid, Method::Direct)?),
            _ => Plan::of(Inverse::<T>::with_method(grid, Method::ToeplitzNufft)?),
        })
    }

    fn prefers_dense(_: usize, _: usize, _: usize) -> Result<bool> {
        Ok(true)
    }

    fn forward<V: Scalar>(
        plan: &Plan,
        object: ArrayView3<'_, V>,
        samples: ArrayViewMut4<'_, Complex<V::Real>>,
        layout: Layout,
        workspace: &mut Workspace,
    ) -> Result<()> {
        plan.typed::<Forward<V::Real>>()?.forward_into(
            object,
            &mut Samples::new(samples, layout)?,
            workspace,
        )
    }

    fn backward<V: Scalar>(
        plan: &Plan,
        samples: Given<'_, V::Real>,
        object: ArrayViewMut3<'_, V>,
        workspace: &mut Workspace,
    ) -> Result<Verdict> {
        let mut samples = samples.planes()?;
        let verdict = Verdict::on(samples.apparent_layout()?, samples.layout());
        match plan.typed::<Inverse<V::Real>>() {
            Ok(inverse) => inverse.inverse_into(&mut *samples, object, workspace)?,
            Err(_) => {
                plan.typed::<Forward<V::Real>>()?.adjoint_into(&mut *samples, object, workspace)?
            }
        }
        Ok(verdict)
    }

    fn misfit<V: Scalar>(
        plan: &Plan,
        object: ArrayView3<'_, V>,
        samples: Given<'_, V::Real>,
    ) -> Result<f64> {
        Ok(plan.typed::<Forward<V::Real>>()?.misfit(object, &mut *samples.planes()?)?.relative)
    }

    fn least_squares<V: Scalar>(
        samples: Given<'_, V::Real>,
        factors: Factors<'_, V::Real>,
        options: &Options,
        object: ArrayViewMut3<'_, V>,
        workspace: &mut Workspace,
    ) -> Result<(Report, Verdict)> {
        let mut samples = samples.planes()?;
        let verdict = Verdict::on(samples.apparent_layout()?, samples.layout());
        let weights = match factors {
            Factors::Density => Weights::Density,
            Factors::Mask(mask) => Weights::Mask(with_axes(mask)?),
            Factors::Custom(custom) => Weights::Custom(with_axes(custom)?),
        };
        let plan = LeastSquares::<V>::new_in(samples.grid(), weights, workspace)?;
        Ok((plan.solve_in_place(&mut *samples, object, options, workspace)?, verdict))
    }

    fn to_values<V: Scalar>(
        samples: ArrayView4<'_, Complex<V::Real>>,
        values: ArrayViewMut4<'_, V>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        Radon::<V>::new(Grid::of_samples(values.shape(), Layout::Full)?)?
            .to_values_into(samples, values, workspace)
    }

    fn to_samples<V: Scalar>(
        values: ArrayView4<'_, V>,
        samples: ArrayViewMut4<'_, Complex<V::Real>>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        Radon::<V>::new(Grid::of_samples(values.shape(), Layout::Full)?)?
            .to_samples_into(values, samples, workspace)
    }
}
