//! The three-dimensional cases, all with `q = 3`.

use std::collections::BTreeMap;

use anyhow::Result;
use ndarray::{Array2, Array3, ArrayView3, ArrayViewMut3, Axis, Ix3, s};
use ppft3d::{
    Complex, Forward, Generator, Grid, Inverse, Layout, LeastSquares, Method, Options, Plane,
    PlaneSink, PlaneSource, Real, Samples, Scalar, Weights, Workspace, relative_error,
};
use ppft3d_io::{Content, Reader, Selection};

use super::timer::Timer;
use crate::catalog::estimates::{lack_of_memory, room_for_samples};
use crate::catalog::shapes::Shape;
use crate::record::{Case, Measurement, WHOLE, Work};
use crate::tools::clock;

pub(super) fn measure<V: Scalar>(case: &Case, timer: &Timer, quick: bool) -> Result<Measurement> {
    let grid = Grid::new(case.n, 3)?;
    let layout = if V::IS_COMPLEX { Layout::Full } else { Layout::Half };
    let method =
        if case.work == Work::ToeplitzNufft { Method::ToeplitzNufft } else { Method::Direct };
    let cube = case.n.pow(3) * size_of::<V>();
    let sample_bytes = grid.shape(layout).iter().product::<usize>() * size_of::<Complex<V::Real>>();
    let working = match case.work {
        Work::Forward | Work::Adjoint => Forward::<V::Real>::memory(grid),
        Work::LeastSquares | Work::NoisyLeastSquares => LeastSquares::<V>::memory(grid, true),
        _ => Inverse::memory::<V>(grid, method),
    };
    if let Some(skipped) = lack_of_memory(2 * cube + working + Generator::<V>::memory(grid)) {
        return Ok(skipped);
    }
    let streamed = 2 * cube + working + sample_bytes > room_for_samples(quick);

    let volume = ppft3d::pad_to_cube(&match (&case.file, case.work) {
        (Some(file), _) => Reader::open(file, Content::Volume, &Selection::default())?
            .read()?
            .into_dimensionality::<Ix3>()?,
        (None, Work::Shape) => {
            Shape::of_size(case.n).voxels().mapv(|inside| V::from_c64(f64::from(inside).into()))
        }
        _ => testkit::gaussian::<V, _>([case.n; 3], 1),
    })?;
    let (forward, planning) = clock(|| Forward::new(grid))?;
    let mut stored = if streamed {
        None
    } else {
        Some(Samples::new(ppft3d::zeros(grid.shape(layout))?, layout)?)
    };
    let mut measurement = if case.work == Work::Forward {
        Measurement {
            plan_seconds: Some(planning),
            ..to_samples(&forward, &volume, layout, stored, timer)?
        }
    } else {
        let mut generator = forward.generator(&volume, layout)?;
        let source: &mut dyn PlaneSource<V::Real> = match &mut stored {
            Some(samples) => {
                forward.forward_into(&volume, samples, &mut Workspace::new())?;
                if let Some(mut values) =
                    samples.as_array_mut().filter(|_| case.work == Work::NoisyLeastSquares)
                {
                    let noise = testkit::gaussian::<Complex<V::Real>, _>(values.raw_dim(), 2);
                    values.scaled_add(
                        Complex::from(V::Real::of(0.01 * (case.n as f64).powf(1.5))),
                        &noise,
                    );
                }
                samples
            }
            None => &mut generator,
        };
        to_volume(case.work, method, &forward, &volume, Fed { source, seconds: 0.0 }, timer)?
    };
    measurement.extra.insert("streamed".into(), streamed.into());
    Ok(measurement)
}

/// The error is that of one plane against the defining sum.
fn to_samples<V: Scalar>(
    forward: &Forward<V::Real>,
    volume: &Array3<V>,
    layout: Layout,
    mut stored: Option<Samples<ndarray::OwnedRepr<Complex<V::Real>>>>,
    timer: &Timer,
) -> Result<Measurement> {
    let grid = forward.grid();
    let mut workspace = Workspace::new();
    let plane = Plane { sector: 1, k: grid.n() as isize + 1 };
    let mut sieve = Sieve { grid, layout, plane, kept: Array2::zeros([grid.n() + 1; 2]) };
    let sink: &mut dyn PlaneSink<V::Real> =
        if let Some(samples) = &mut stored { samples } else { &mut sieve };
    let timing = timer.time(WHOLE, 1.0, || forward.forward_into(volume, sink, &mut workspace))?;
    if let Some(samples) = stored {
        sieve.kept.assign(&samples.into_array().slice(s![
            1,
            grid.index(plane, layout)?[1],
            ..,
            ..
        ]));
    }
    let truth = testkit::plane_by_definition(volume, 3, 1, plane.k as i64);
    Ok(Measurement { error: Some(relative_error(&sieve.kept, &truth)?), ..timing })
}

fn to_volume<V: Scalar>(
    work: Work,
    method: Method,
    forward: &Forward<V::Real>,
    truth: &Array3<V>,
    mut fed: Fed<'_, V::Real>,
    timer: &Timer,
) -> Result<Measurement> {
    let grid = forward.grid();
    let mut workspace = Workspace::new();
    let mut result = ppft3d::zeros::<V, _>([grid.n(); 3])?;
    let mut measurement = match work {
        Work::Adjoint => {
            return timer.time_less(WHOLE, 1.0, &mut || {
                Ok(forward
                    .adjoint_into(&mut fed, &mut result, &mut workspace)
                    .map(|()| fed.take())?)
            });
        }
        Work::LeastSquares | Work::NoisyLeastSquares => {
            let (solver, planning) =
                timer.plan(|| LeastSquares::<V>::new(grid, Weights::Density))?;
            let mut iterations = 0;
            let timing = timer.time_less(WHOLE, 1.0, &mut || {
                result.fill(V::zero());
                iterations = solver
                    .solve_in_place(&mut fed, &mut result, &Options::default(), &mut workspace)?
                    .iterations;
                Ok(fed.take())
            })?;
            let error = Some(relative_error(&result, truth)?);
            let mut extra = BTreeMap::from([
                ("iterations".into(), iterations as f64),
                ("workspace_bytes".into(), workspace.bytes() as f64),
            ]);
            if work == Work::LeastSquares {
                // It goes on from its result until rounding stops it.
                let options = Options::default().tolerance(0.0).max_iterations(iterations);
                let _ = solver.solve_in_place(&mut fed, &mut result, &options, &mut workspace)?;
                extra.insert("error_at_rounding".into(), relative_error(&result, truth)?);
            }
            return Ok(Measurement { plan_seconds: Some(planning), error, extra, ..timing });
        }
        _ => {
            let (inverse, planning) = timer.plan(|| Inverse::with_method(grid, method))?;
            let timing = timer.time_less(WHOLE, 1.0, &mut || {
                Ok(inverse
                    .inverse_into(&mut fed, &mut result, &mut workspace)
                    .map(|()| fed.take())?)
            })?;
            let check = timer.time_less("check_seconds", 0.0, &mut || {
                Ok(Forward::new(grid)?.misfit(&result, &mut fed).map(|_| fed.take())?)
            })?;
            let extra = check
                .seconds
                .map(|seconds| ("check_seconds".into(), seconds))
                .into_iter()
                .collect();
            Measurement { plan_seconds: Some(planning), extra, ..timing }
        }
    };
    measurement.extra.insert("workspace_bytes".into(), workspace.bytes() as f64);
    Ok(Measurement { error: Some(relative_error(&result, truth)?), ..measurement })
}

/// A source that counts the time spent making planes. Copying from an array counts as work.
struct Fed<'a, T> {
    source: &'a mut dyn PlaneSource<T>,
    seconds: f64,
}

impl<T> Fed<'_, T> {
    fn take(&mut self) -> f64 {
        std::mem::take(&mut self.seconds)
    }
}

impl<T: Real> PlaneSource<T> for Fed<'_, T> {
    fn grid(&self) -> Grid {
        self.source.grid()
    }

    fn layout(&self) -> Layout {
        self.source.layout()
    }

    fn read(
        &mut self,
        planes: &[Plane],
        values: ArrayViewMut3<'_, Complex<T>>,
    ) -> ppft3d::Result<()> {
        let ((), seconds) = clock(|| self.source.read(planes, values))?;
        self.seconds += if self.source.as_array().is_some() { 0.0 } else { seconds };
        Ok(())
    }

    fn announce(&mut self, planes: &[Plane]) {
        self.source.announce(planes);
    }

    fn as_array(&self) -> Option<ndarray::ArrayView4<'_, Complex<T>>> {
        self.source.as_array()
    }
}

/// A sink that keeps one plane and lets the others go.
struct Sieve<T> {
    grid: Grid,
    layout: Layout,
    plane: Plane,
    kept: Array2<Complex<T>>,
}

impl<T: Real> PlaneSink<T> for Sieve<T> {
    fn grid(&self) -> Grid {
        self.grid
    }

    fn layout(&self) -> Layout {
        self.layout
    }

    fn write(
        &mut self,
        planes: &[Plane],
        values: ArrayView3<'_, Complex<T>>,
    ) -> ppft3d::Result<()> {
        if let Some(index) = planes.iter().position(|&plane| plane == self.plane) {
            self.kept.assign(&values.index_axis(Axis(0), index));
        }
        Ok(())
    }
}
