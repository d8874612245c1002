//! `inverse`, `adjoint` and `iradon`.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use ndarray::{Array3, Array4, ArrayView3, Axis};
use ppft3d::planar::{Forward, Grid, Inverse, LeastSquares, Method, Radon, Samples, Weights};
use ppft3d::{Complex, Layout, Options, Real, Scalar};
use ppft3d_io::{Content, Reader};

use super::{bytes, image_bytes};
use crate::args::{Choice, Form, Mask, MethodName, Solver, ToVolume, layout};
use crate::commands::precision_advice;
use crate::console::Console;
use crate::destination::{Destination, rounding, warn_of_misfit};
use crate::layout::advice_on;
use crate::solver::status_of;
use crate::{Status, resources};

#[derive(Clone, Copy)]
pub(super) enum Task<'a> {
    Inverse(Form, &'a Solver, &'a Mask),
    Adjoint(Form),
    InverseRadon(&'a Solver),
}

/// The inverse that `--method` names.
pub(super) enum Plan<V: Scalar> {
    Direct(Inverse<V::Real>),
    LeastSquares(Box<LeastSquares<V>>, Options),
}

impl<V: Scalar> Plan<V> {
    /// `None` for least squares.
    fn direct_method(solver: &Solver, grid: Grid, count: usize) -> Option<Method> {
        match solver.method {
            MethodName::Direct => Some(Method::for_stack(grid, count)),
            MethodName::ToeplitzNufft => Some(Method::ToeplitzNufft),
            MethodName::LeastSquares => None,
        }
    }

    pub(super) fn memory(solver: &Solver, grid: Grid, count: usize) -> usize {
        match Self::direct_method(solver, grid, count) {
            Some(method) => Inverse::<V::Real>::memory(grid, method, count),
            None => LeastSquares::<V>::memory(grid, count),
        }
    }

    pub(super) fn new(
        solver: &Solver,
        grid: Grid,
        count: usize,
        mask: Option<ArrayView3<'_, bool>>,
    ) -> Result<Self> {
        if let Some(method) = Self::direct_method(solver, grid, count) {
            return Ok(Self::Direct(Inverse::with_method(grid, method)?));
        }
        let plan = LeastSquares::new(grid, mask.map_or(Weights::Density, Weights::Mask))?;
        Ok(Self::LeastSquares(Box::new(plan), solver.options()))
    }

    pub(super) fn run(
        self,
        samples: &Samples<'_, V::Real>,
        console: &Console,
    ) -> Result<(Array3<V>, Status)> {
        let mut images = blank(samples)?;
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

fn blank<V: Scalar>(samples: &Samples<'_, V::Real>) -> Result<Array3<V>> {
    Ok(ppft3d::zeros([samples.count(), samples.grid().n(), samples.grid().n()])?)
}

pub(super) fn run<T: Real>(job: &ToVolume, task: Task<'_>, console: &Console) -> Result<Status> {
    let reader = Choice::of(&job.variable).open(&job.input, Content::PlanarSamples)?;
    let is_real = match task {
        Task::Inverse(form, ..) | Task::Adjoint(form) => form.half || form.real,
        Task::InverseRadon(_) => !reader.element().is_complex(),
    };
    let run = if is_real { recover::<T> } else { recover::<Complex<T>> };
    run(job, task, reader, console)
}

fn recover<V: Scalar>(
    job: &ToVolume,
    task: Task<'_>,
    reader: Reader,
    console: &Console,
) -> Result<Status> {
    let (stored, solver, mask) = match task {
        Task::Inverse(form, solver, mask) => (layout(form.half), Some(solver), Some(mask)),
        Task::Adjoint(form) => (layout(form.half), None, None),
        Task::InverseRadon(solver) => (Layout::Full, Some(solver), None),
    };
    let is_radon = matches!(task, Task::InverseRadon(_));
    let grid = Grid::of_samples(reader.shape(), stored).with_context(|| {
        let advice = if is_radon { "these are not Radon values" } else { "add --half" };
        format!("{}: {advice}", job.input.display())
    })?;
    let batch = &reader.shape()[..reader.shape().len() - 3];
    let count = batch.iter().product();
    let destination = Destination::new::<V>(
        job,
        &[batch, &[grid.n(); 2]].concat(),
        mask.and_then(|mask| mask.mask.as_deref()),
    )?;
    let one_set = bytes::<Complex<V::Real>>(1, &grid.shape(Layout::Full));
    let checking = Forward::<V::Real>::memory(grid) + one_set;
    let working = solver.map_or(0, |solver| Plan::<V>::memory(solver, grid, count)).max(checking);
    let held = bytes::<Complex<V::Real>>(count, &grid.shape(stored)) * if is_radon { 2 } else { 1 };
    resources::require_memory(
        held + image_bytes::<V>(grid, count) + working,
        precision_advice::<V::Real>(),
    )?;

    console.busy("reading");
    let mut rounding = rounding::<V>(&reader);
    let stored_real = !reader.element().is_complex();
    let mask = mask.map(|mask| read_mask(mask, grid.shape(stored))).transpose()?.flatten();
    let (array, layout) = match &mask {
        _ if is_radon => {
            let plan = Radon::<V>::new(grid)?;
            (plan.to_samples(&read_stack::<V>(&reader)?)?, plan.layout())
        }
        Some(mask) => (read_masked(reader, mask, &job.input)?, stored),
        None => (read_stack(&reader)?, stored),
    };
    let samples = Samples::new(&array, layout)?.trust_layout();
    let advice = advice_on(samples.apparent_layout()?, layout, stored_real).filter(|_| !is_radon);

    console.busy("planning");
    let (images, status) = match solver {
        Some(solver) => Plan::<V>::new(solver, grid, count, mask.as_ref().map(|mask| mask.view()))?
            .run(&samples, console)?,
        None => {
            let mut images = blank(&samples)?;
            Forward::new(grid)?.adjoint_into(&samples, &mut images, &mut console.workspace())?;
            (images, Status::Done)
        }
    };
    if solver.is_some_and(|solver| solver.method != MethodName::LeastSquares) {
        console.busy("checking");
        let misfit = Forward::new(grid)?.misfit(&images, &samples)?.relative;
        warn_of_misfit::<V>(misfit, rounding, layout, advice, console);
    } else {
        advice.into_iter().for_each(|advice| console.warning(advice));
        rounding = rounding.max(10.0 * solver.and_then(|solver| solver.tolerance).unwrap_or(0.0));
    }
    destination.write(images, rounding, console)?;
    Ok(status)
}

fn read_stack<X: Scalar>(reader: &Reader) -> Result<Array4<X>> {
    let array = reader.read::<X>()?;
    let stack = if array.ndim() == 3 { array.insert_axis(Axis(0)) } else { array };
    Ok(stack.into_dimensionality()?)
}

fn read_mask(option: &Mask, shape: [usize; 3]) -> Result<Option<Array3<bool>>> {
    let Some(path) = &option.mask else { return Ok(None) };
    let file = Choice::of(&option.mask_variable).open_with(
        path,
        Content::PlanarMask,
        "--mask-variable",
    )?;
    ensure!(
        file.shape() == shape,
        "{}: the mask must have the shape of one image's samples, {shape:?}, not {:?}",
        path.display(),
        file.shape()
    );
    Ok(Some(file.read_mask()?.into_dimensionality()?))
}

/// NaN and infinity are errors only where the mask says that they were measured.
fn read_masked<T: Real>(
    reader: Reader,
    mask: &Array3<bool>,
    path: &Path,
) -> Result<Array4<Complex<T>>> {
    let stack = read_stack::<Complex<T>>(&reader.allow_non_finite())?;
    for ((image, sector, line, l), value) in stack.indexed_iter() {
        if !value.to_c64().is_finite() && mask[[sector, line, l]] {
            bail!(
                "{}: the value at {:?} of image {image} is NaN or infinite, and the mask does not exclude it",
                path.display(),
                [sector, line, l]
            );
        }
    }
    Ok(stack)
}
