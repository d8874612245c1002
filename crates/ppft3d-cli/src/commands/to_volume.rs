//! `inverse`, `adjoint` and `iradon`.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndarray::{Array4, ArrayView4, ArrayViewMut3, Ix4, s};
use ppft3d::{Complex, Forward, Grid, Layout, Plane, PlaneSource, Radon, Real, Samples, Scalar};
use ppft3d_io::{Content, Reader};

use super::precision_advice;
use crate::args::{Choice, Form, Mask, Solver, ToVolume, layout};
use crate::console::Console;
use crate::destination::{Destination, Doubts, rounding};
use crate::input::{grid_of_samples, sample_bytes, volume_bytes};
use crate::layout::{AsStated, advice};
use crate::resources;
use crate::status::Status;

pub(crate) fn inverse<T: Real>(
    job: &ToVolume,
    form: Form,
    solver: &Solver,
    mask: &Mask,
    console: &Console,
) -> Result<Status> {
    let run =
        if form.half || form.real { invert_samples::<T> } else { invert_samples::<Complex<T>> };
    run(job, form, solver, mask, console)
}

pub(crate) fn adjoint<T: Real>(job: &ToVolume, form: Form, console: &Console) -> Result<()> {
    let run =
        if form.half || form.real { spread_samples::<T> } else { spread_samples::<Complex<T>> };
    run(job, layout(form.half), console)
}

pub(crate) fn inverse_radon<T: Real>(
    job: &ToVolume,
    solver: &Solver,
    console: &Console,
) -> Result<Status> {
    let reader = open(job)?;
    let run = if reader.element().is_complex() {
        invert_values::<Complex<T>>
    } else {
        invert_values::<T>
    };
    run(job, &reader, solver, console)
}

fn open(job: &ToVolume) -> Result<Reader> {
    Choice::of(&job.variable).open_3d(&job.input, Content::Samples)
}

/// Refuses a job that needs `working` bytes besides the volume and the samples that it loads.
fn require_memory<V: Scalar>(
    reader: &Reader,
    grid: Grid,
    layout: Layout,
    working: usize,
) -> Result<()> {
    let (held, advice) = match reader.streams() {
        true => (0, precision_advice::<V::Real>()),
        false => (
            sample_bytes::<Complex<V::Real>>(grid, layout),
            "; samples in a C-ordered .npy file are read plane by plane and need less",
        ),
    };
    resources::require_memory(volume_bytes::<V>(grid) + held + working, advice)
}

fn spread_samples<V: Scalar>(job: &ToVolume, layout: Layout, console: &Console) -> Result<()> {
    let reader = open(job)?;
    let grid = grid_of_samples(&job.input, &reader, layout)?;
    let destination = Destination::new::<V>(job, &[grid.n(); 3], None)?;
    require_memory::<V>(&reader, grid, layout, Forward::<V::Real>::memory(grid))?;
    console.busy("reading");
    let mut volume = ppft3d::zeros::<V, _>([grid.n(); 3])?;
    let mut samples = AsStated(reader.samples(layout)?);
    if let Some(advice) = advice(&mut samples, false)? {
        console.warning(advice);
    }
    Forward::new(grid)?.adjoint_into(&mut samples, &mut volume, &mut console.workspace())?;
    destination.write(volume, rounding::<V>(&reader), console)
}

fn invert_samples<V: Scalar>(
    job: &ToVolume,
    form: Form,
    solver: &Solver,
    mask: &Mask,
    console: &Console,
) -> Result<Status> {
    let mut reader = open(job)?;
    let layout = layout(form.half);
    let grid = grid_of_samples(&job.input, &reader, layout)?;
    let open_mask = |path: &Path| {
        let file =
            Choice::of(&mask.mask_variable).open_with(path, Content::Mask, "--mask-variable")?;
        ensure!(
            file.shape() == reader.shape(),
            "{}: the mask must have the samples' shape {:?}, not {:?}",
            path.display(),
            reader.shape(),
            file.shape()
        );
        Ok(file)
    };
    let mask_file = mask.mask.as_deref().map(open_mask).transpose()?;
    let destination = Destination::new::<V>(job, &[grid.n(); 3], mask.mask.as_deref())?;
    let mask_bytes = if mask_file.is_some() { sample_bytes::<bool>(grid, layout) } else { 0 };
    require_memory::<V>(
        &reader,
        grid,
        layout,
        mask_bytes + solver.memory::<V>(grid, mask_file.is_some()),
    )?;

    console.busy("reading");
    let mask: Option<Array4<bool>> =
        mask_file.map(|file| anyhow::Ok(file.read_mask()?.into_dimensionality()?)).transpose()?;
    if mask.is_some() {
        reader = reader.allow_non_finite();
    }
    let mut samples = AsStated(reader.samples(layout)?);
    let doubts = Doubts {
        rounding: rounding::<V>(&reader),
        advice: advice(&mut samples, !reader.element().is_complex())?,
    };
    if let Some(mask) = &mask {
        let mut checked =
            FiniteWhereMeasured { path: &job.input, samples: &mut samples, mask: mask.view() };
        return recover::<V>(&mut checked, Some(mask.view()), solver, doubts, destination, console);
    }
    recover::<V>(&mut samples, None, solver, doubts, destination, console)
}

fn invert_values<V: Scalar>(
    job: &ToVolume,
    reader: &Reader,
    solver: &Solver,
    console: &Console,
) -> Result<Status> {
    let grid = Grid::of_samples(reader.shape(), Layout::Full)
        .with_context(|| format!("{}: these are not Radon values", job.input.display()))?;
    let plan = Radon::<V>::new(grid)?;
    let destination = Destination::new::<V>(job, &[grid.n(); 3], None)?;
    let solving = volume_bytes::<V>(grid) + solver.memory::<V>(grid, false);
    let needed = sample_bytes::<Complex<V::Real>>(grid, plan.layout())
        + solving.max(sample_bytes::<V>(grid, Layout::Full));
    resources::require_memory(needed, precision_advice::<V::Real>())?;

    console.busy("reading");
    let mut samples = ppft3d::zeros(grid.shape(plan.layout()))?;
    plan.to_samples_into(
        &reader.read::<V>()?.into_dimensionality::<Ix4>()?,
        &mut samples,
        &mut console.workspace(),
    )?;
    recover::<V>(
        &mut Samples::new(samples, plan.layout())?.trust_layout(),
        None,
        solver,
        Doubts { rounding: rounding::<V>(reader), advice: None },
        destination,
        console,
    )
}

fn recover<V: Scalar>(
    samples: &mut dyn PlaneSource<V::Real>,
    mask: Option<ArrayView4<'_, bool>>,
    solver: &Solver,
    doubts: Doubts,
    destination: Destination,
    console: &Console,
) -> Result<Status> {
    console.busy("planning");
    let grid = samples.grid();
    let mut workspace = console.workspace();
    let (volume, status) =
        solver.plan::<V>(grid, mask, &mut workspace)?.run(samples, &mut workspace, console)?;
    drop(workspace);
    let layout = samples.layout();
    let misfit = || Ok(Forward::new(grid)?.misfit(&volume, samples)?.relative);
    let rounding = doubts.settle::<V>(solver, layout, misfit, console)?;
    destination.write(volume, rounding, console)?;
    Ok(status)
}

/// Samples in which NaN and infinity are errors only where the mask says that they were measured.
struct FiniteWhereMeasured<'a, T> {
    path: &'a Path,
    samples: &'a mut dyn PlaneSource<T>,
    mask: ArrayView4<'a, bool>,
}

impl<T: Real> PlaneSource<T> for FiniteWhereMeasured<'_, T> {
    fn grid(&self) -> Grid {
        self.samples.grid()
    }

    fn layout(&self) -> Layout {
        self.samples.layout()
    }

    fn read(
        &mut self,
        planes: &[Plane],
        mut values: ArrayViewMut3<'_, Complex<T>>,
    ) -> ppft3d::Result<()> {
        self.samples.read(planes, values.view_mut())?;
        for (&plane, values) in planes.iter().zip(values.outer_iter()) {
            let [sector, index] = self.grid().index(plane, self.layout())?;
            let measured = self.mask.slice(s![sector, index, .., ..]);
            if let Some(((l, j), _)) = values
                .indexed_iter()
                .find(|&(at, value)| !value.to_c64().is_finite() && measured[at])
            {
                let message = format!(
                    "{}: the value at {:?} is NaN or infinite, and the mask does not exclude it",
                    self.path.display(),
                    [sector, index, l, j]
                );
                return Err(ppft3d::Error::Stream(message.into()));
            }
        }
        Ok(())
    }
}
