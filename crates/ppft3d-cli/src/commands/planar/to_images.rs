//! `inverse`, `adjoint` and `iradon`.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use ndarray::{Array3, Array4, ArrayView3, Axis};
use ppft3d::planar::{Forward, Grid, Radon, Samples};
use ppft3d::{Complex, Layout, Real, Scalar};
use ppft3d_io::{Content, Reader};

use super::{bytes, image_bytes};
use crate::args::{Choice, Form, Mask, Solver, ToVolume, layout};
use crate::commands::precision_advice;
use crate::console::Console;
use crate::destination::{Destination, Doubts, rounding};
use crate::layout::advice_on;
use crate::resources;
use crate::status::Status;

#[derive(Clone, Copy)]
pub(super) enum Task<'a> {
    Inverse(Form, &'a Solver, &'a Mask),
    Adjoint(Form),
    InverseRadon(&'a Solver),
}

pub(super) fn run<T: Real>(job: &ToVolume, task: Task<'_>, console: &Console) -> Result<Status> {
    let reader = Choice::of(&job.variable).open(&job.input, Content::PlanarSamples)?;
    let is_real = match task {
        Task::Inverse(form, ..) | Task::Adjoint(form) => form.half || form.real,
        Task::InverseRadon(_) => !reader.element().is_complex(),
    };
    let run = if is_real { run_as::<T> } else { run_as::<Complex<T>> };
    run(Input { job, reader, console }, task)
}

fn run_as<V: Scalar>(input: Input<'_>, task: Task<'_>) -> Result<Status> {
    match task {
        Task::Inverse(form, solver, mask) => input.invert::<V>(layout(form.half), solver, mask),
        Task::Adjoint(form) => input.spread::<V>(layout(form.half)),
        Task::InverseRadon(solver) => input.invert_values::<V>(solver),
    }
}

/// A file of samples or Radon values, for one image or for a stack.
struct Input<'a> {
    job: &'a ToVolume,
    reader: Reader,
    console: &'a Console,
}

impl Input<'_> {
    fn invert<V: Scalar>(&self, layout: Layout, solver: &Solver, mask: &Mask) -> Result<Status> {
        let grid = self.grid(layout, "add --half")?;
        let destination = self.destination::<V>(grid, mask.mask.as_deref())?;
        self.require_memory::<V>(grid, layout, 1, solver.image_memory::<V>(grid, self.count()))?;
        self.console.busy("reading");
        let mask = read_mask(mask, grid.shape(layout))?;
        let array = match &mask {
            Some(mask) => read_masked(self.reader.clone(), mask, &self.job.input)?,
            None => read_stack(&self.reader)?,
        };
        let samples = Samples::new(&array, layout)?.trust_layout();
        let doubts =
            Doubts { rounding: rounding::<V>(&self.reader), advice: self.advice(&samples)? };
        self.recover::<V>(
            &samples,
            mask.as_ref().map(|mask| mask.view()),
            solver,
            doubts,
            destination,
        )
    }

    fn spread<V: Scalar>(&self, layout: Layout) -> Result<Status> {
        let grid = self.grid(layout, "add --half")?;
        let destination = self.destination::<V>(grid, None)?;
        self.require_memory::<V>(grid, layout, 1, 0)?;
        self.console.busy("reading");
        let array = read_stack(&self.reader)?;
        let samples = Samples::new(&array, layout)?.trust_layout();
        if let Some(advice) = self.advice(&samples)? {
            self.console.warning(advice);
        }
        let mut images = ppft3d::zeros::<V, _>([self.count(), grid.n(), grid.n()])?;
        Forward::new(grid)?.adjoint_into(&samples, &mut images, &mut self.console.workspace())?;
        destination.write(images, rounding::<V>(&self.reader), self.console)?;
        Ok(Status::Done)
    }

    fn invert_values<V: Scalar>(&self, solver: &Solver) -> Result<Status> {
        let grid = self.grid(Layout::Full, "these are not Radon values")?;
        let destination = self.destination::<V>(grid, None)?;
        self.require_memory::<V>(
            grid,
            Layout::Full,
            2,
            solver.image_memory::<V>(grid, self.count()),
        )?;
        self.console.busy("reading");
        let plan = Radon::<V>::new(grid)?;
        let array = plan.to_samples(&read_stack::<V>(&self.reader)?)?;
        let samples = Samples::new(&array, plan.layout())?.trust_layout();
        let doubts = Doubts { rounding: rounding::<V>(&self.reader), advice: None };
        self.recover::<V>(&samples, None, solver, doubts, destination)
    }

    fn recover<V: Scalar>(
        &self,
        samples: &Samples<'_, V::Real>,
        mask: Option<ArrayView3<'_, bool>>,
        solver: &Solver,
        doubts: Doubts,
        destination: Destination,
    ) -> Result<Status> {
        let (grid, console) = (samples.grid(), self.console);
        console.busy("planning");
        let (images, status) =
            solver.image_plan::<V>(grid, self.count(), mask)?.run(samples, console)?;
        let misfit = || Ok(Forward::new(grid)?.misfit(&images, samples)?.relative);
        let rounding = doubts.settle::<V>(solver, samples.layout(), misfit, console)?;
        destination.write(images, rounding, console)?;
        Ok(status)
    }

    /// The axis of the stack, if there is one.
    fn batch(&self) -> &[usize] {
        &self.reader.shape()[..self.reader.shape().len() - 3]
    }

    fn count(&self) -> usize {
        self.batch().iter().product()
    }

    fn grid(&self, layout: Layout, advice: &str) -> Result<Grid> {
        Grid::of_samples(self.reader.shape(), layout)
            .with_context(|| format!("{}: {advice}", self.job.input.display()))
    }

    fn destination<V: Scalar>(&self, grid: Grid, mask: Option<&Path>) -> Result<Destination> {
        Destination::new::<V>(self.job, &[self.batch(), &[grid.n(); 2]].concat(), mask)
    }

    /// For so many `copies` of the input, the images, and `solving` bytes or the check after that.
    fn require_memory<V: Scalar>(
        &self,
        grid: Grid,
        layout: Layout,
        copies: usize,
        solving: usize,
    ) -> Result<()> {
        let of_samples = |count, layout| bytes::<Complex<V::Real>>(count, &grid.shape(layout));
        let checking = Forward::<V::Real>::memory(grid) + of_samples(1, Layout::Full);
        let held = copies * of_samples(self.count(), layout) + image_bytes::<V>(grid, self.count());
        resources::require_memory(held + solving.max(checking), precision_advice::<V::Real>())
    }

    fn advice<T: Real>(&self, samples: &Samples<'_, T>) -> Result<Option<&'static str>> {
        let stored_real = !self.reader.element().is_complex();
        Ok(advice_on(samples.apparent_layout()?, samples.layout(), stored_real))
    }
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
