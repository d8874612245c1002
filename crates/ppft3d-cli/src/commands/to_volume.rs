//! `inverse`, `adjoint` and `iradon`.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use ndarray::ArrayView4;
use ppft3d::{Complex, Layout, Real, Scalar};
use ppft3d_io::{Content, Reader};

use super::precision_advice;
use crate::args::{Choice, Form, Mask, Solver, ToVolume, layout};
use crate::console::Console;
use crate::destination::{Destination, Doubts, rounding};
use crate::resources;
use crate::samples::{self, Given};
use crate::space::Space;
use crate::status::Status;

#[derive(Clone, Copy)]
pub(crate) enum Task<'a> {
    Inverse(Form, &'a Solver, &'a Mask),
    Adjoint(Form),
    InverseRadon(&'a Solver),
}

pub(crate) fn run<T: Real>(job: &ToVolume, task: Task<'_>, console: &Console) -> Result<Status> {
    let choice = Choice::of(&job.variable);
    let reader = match job.planar {
        true => choice.open(&job.input, Content::PlanarSamples),
        false => choice.open_3d(&job.input, Content::Samples),
    }?;
    let (is_real, layout) = match task {
        Task::Inverse(form, ..) | Task::Adjoint(form) => {
            (form.half || form.real, layout(form.half))
        }
        Task::InverseRadon(_) => (!reader.element().is_complex(), Layout::Full),
    };
    let (path, shape) = (job.input.display(), reader.shape());
    let space = match (Space::of_samples(shape, job.planar, layout), task) {
        (Ok(space), _) => space,
        (Err(error), Task::InverseRadon(_)) => {
            return Err(error).context(format!("{path}: these are not Radon values"));
        }
        (Err(_), _) if layout == Layout::Full => {
            bail!("{path}: the shape {shape:?} is that of half samples; add --half")
        }
        (Err(error), _) => return Err(error).context(path.to_string()),
    };
    let run = if is_real { Input::run::<T> } else { Input::run::<Complex<T>> };
    run(&Input { job, reader, space, layout, console }, task)
}

/// A file of samples or Radon values.
struct Input<'a> {
    job: &'a ToVolume,
    reader: Reader,
    space: Space,
    layout: Layout,
    console: &'a Console,
}

impl Input<'_> {
    fn run<V: Scalar>(&self, task: Task<'_>) -> Result<Status> {
        match task {
            Task::Inverse(_, solver, mask) => self.invert::<V>(solver, mask),
            Task::Adjoint(_) => self.spread::<V>(),
            Task::InverseRadon(solver) => self.invert_values::<V>(solver),
        }
    }

    fn spread<V: Scalar>(&self) -> Result<Status> {
        let Self { space, layout, console, .. } = *self;
        let destination = Destination::new::<V>(self.job, space, None)?;
        self.require_memory::<V>(space.forward_bytes::<V::Real>())?;
        console.busy("reading");
        let mut object = ppft3d::zeros::<V, _>(space.object_shape())?;
        let work = |mut given: Given<'_, _>| {
            given
                .advice(self.job.planar && self.is_real())?
                .into_iter()
                .for_each(|advice| console.warning(advice));
            Ok(given.adjoint_into(&mut object, &mut console.workspace())?)
        };
        samples::with_file(space, &self.reader, layout, None, Box::new(work))?;
        destination.write(object, rounding::<V>(&self.reader), console)?;
        Ok(Status::Done)
    }

    fn invert<V: Scalar>(&self, solver: &Solver, option: &Mask) -> Result<Status> {
        let Self { space, layout, .. } = *self;
        let file = option.mask.as_deref().map(|path| self.open_mask(path, option)).transpose()?;
        let destination = Destination::new::<V>(self.job, space, option.mask.as_deref())?;
        let mask_bytes = file.as_ref().map_or(0, |file| file.shape().iter().product());
        self.require_memory::<V>(mask_bytes + solver.memory::<V>(space, file.is_some()))?;

        self.console.busy("reading");
        let mask = file.map(|file| samples::with_four_axes(file.read_mask()?)).transpose()?;
        let mask = mask.as_ref().map(|mask| mask.view());
        let work = |mut given: Given<'_, _>| {
            let advice = given.advice(self.is_real())?;
            self.recover::<V>(given, mask, solver, advice, destination)
        };
        samples::with_file(space, &self.reader, layout, mask, Box::new(work))
    }

    fn invert_values<V: Scalar>(&self, solver: &Solver) -> Result<Status> {
        let (space, layout) = (self.space, layout(!V::IS_COMPLEX));
        let destination = Destination::new::<V>(self.job, space, None)?;
        let solving = space.object_bytes::<V>() + solver.memory::<V>(space, false);
        let needed = space.sample_bytes::<Complex<V::Real>>(layout)
            + solving.max(space.sample_bytes::<V>(Layout::Full));
        resources::require_memory(needed, precision_advice::<V::Real>())?;

        self.console.busy("reading");
        let array = space.to_samples(
            samples::read_array::<V>(&self.reader)?.view(),
            &mut self.console.workspace(),
        )?;
        let work = |given: Given<'_, _>| self.recover::<V>(given, None, solver, None, destination);
        samples::with_array(space, array.view(), layout, Box::new(work))
    }

    fn recover<V: Scalar>(
        &self,
        mut given: Given<'_, V::Real>,
        mask: Option<ArrayView4<'_, bool>>,
        solver: &Solver,
        advice: Option<&'static str>,
        destination: Destination,
    ) -> Result<Status> {
        let console = self.console;
        console.busy("planning");
        let mut workspace = console.workspace();
        let plan = solver.plan::<V>(self.space, mask, &mut workspace)?;
        let (object, status) = plan.run(self.space, &mut given, &mut workspace, console)?;
        drop((plan, workspace));
        let doubts = Doubts { rounding: rounding::<V>(&self.reader), advice };
        let rounding =
            doubts.settle::<V>(solver, given.layout(), || given.misfit(&object), console)?;
        destination.write(object, rounding, console)?;
        Ok(status)
    }

    /// One mask serves all the images of a stack.
    fn open_mask(&self, path: &Path, option: &Mask) -> Result<Reader> {
        let shape = self.space.sample_shape(self.layout);
        let (content, shape, whose) = match self.space {
            Space::Volume(_) => (Content::Mask, &shape[..], "the samples' shape"),
            Space::Images { .. } => {
                (Content::PlanarMask, &shape[1..], "the shape of one image's samples,")
            }
        };
        let file = Choice::of(&option.mask_variable).open_with(path, content, "--mask-variable")?;
        ensure!(
            file.shape() == shape,
            "{}: the mask must have {whose} {shape:?}, not {:?}",
            path.display(),
            file.shape()
        );
        Ok(file)
    }

    /// Refuses a job that needs `working` bytes besides the object and the samples that it loads.
    fn require_memory<V: Scalar>(&self, working: usize) -> Result<()> {
        let loaded = self.space.sample_bytes::<Complex<V::Real>>(self.layout);
        let (held, advice) = match (self.job.planar, self.reader.streams()) {
            (true, _) => (loaded, precision_advice::<V::Real>()),
            (false, true) => (0, precision_advice::<V::Real>()),
            (false, false) => {
                (loaded, "; samples in a C-ordered .npy file are read plane by plane and need less")
            }
        };
        resources::require_memory(self.space.object_bytes::<V>() + held + working, advice)
    }

    fn is_real(&self) -> bool {
        !self.reader.element().is_complex()
    }
}
