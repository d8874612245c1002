//! `reconstruct`.

use std::path::Path;

use anyhow::{Result, anyhow};
use ndarray::{ArrayView3, Axis};
use ppft3d::Real;
use ppft3d::tomo::{self, Driver, Finding, Geometry, Job, Options, Survey};
use ppft3d_io::{Content, SlabWriter, Writer};

use crate::args::tomography::{MethodName, Reconstruct, Setting};
use crate::console::{self, Console};
use crate::tomography::files::{ScanFiles, Stack};
use crate::tomography::report::{self, Report};
use crate::tomography::{Blocks, settings};
use crate::{output, resources};

pub(crate) fn run<T: Real>(args: &Reconstruct, console: &Console) -> Result<()> {
    let input = args.choice.open(&args.input, Content::Stack)?;
    let degrees = args.angles.of(&input, console)?;
    let files = ScanFiles::open(input, &args.preparation)?;
    // Errors of the library name the input, unless they come from a file and name that already.
    Steps { args, degrees, files, console }.run::<T>().map_err(|error| {
        match error.downcast_ref::<tomo::Error>() {
            Some(tomo::Error::Stream(_)) | None => error,
            Some(_) => anyhow!("{}: {error}", args.input.display()),
        }
    })
}

struct Steps<'a> {
    args: &'a Reconstruct,
    degrees: Vec<f64>,
    files: ScanFiles,
    console: &'a Console,
}

impl Steps<'_> {
    fn run<T: Real>(mut self) -> Result<()> {
        let settings = self.settings::<T>()?;
        let job = self.job::<T>(&settings)?;
        let writer = output::create::<T>(&self.args.output, &inputs(self.args), &self.shape(&job))?;
        let output_bytes = writer.check::<T>(&self.shape(&job))?;
        fit_in_memory(job, &Survey::default(), &writer, Blocks::Small)?;
        self.unpack::<T>(&writer, output_bytes)?;

        self.console.busy("surveying");
        let (mut job, mut chosen) = (self.job::<T>(&settings)?, None);
        if self.args.auto {
            let (tuned, options) = job.auto()?;
            output::require_room::<T>(&self.args.output, &writer, &self.shape(&tuned))?;
            (job, chosen) = (tuned, Some(options));
        }
        let survey = job.survey()?;
        self.tell_levels(&survey);
        report::tell(&survey.findings, self.console);
        let method = self.args.method.method;
        let job = fit_in_memory(job, &survey, &writer, Blocks::of(method, self.files.is_packed()))?;

        self.console.busy("planning");
        let (driver, shape) = (job.driver(&survey)?, &self.shape(&job));
        let misfit = driver.misfit(&mut self.console.workspace())?;
        let format = writer.format();
        let mut sink =
            writer.slabs::<T>(shape, 0, self.files.volume_geometry(job.voxel_size()).as_ref())?;
        let findings = [survey.findings, self.write(&driver, &mut sink)?].concat();
        self.console.clear();

        let report = Report {
            shape,
            center: driver.center(),
            lean: survey.lean,
            weight: (method != MethodName::Fbp).then_some(survey.weight),
            curvature: (method == MethodName::Mbir).then_some(survey.curvature),
            misfit,
            chosen,
            findings,
        };
        // A failure to print must leave an existing output as it was.
        if self.args.json { report.print_json() } else { report.print() }?;

        self.console.busy("writing");
        if sink.finish()?.geometry_lost.is_some() {
            self.console.note(format!(
                "this {format} file cannot record the pixel size; MRC, TIFF, NIfTI and HDF5 do"
            ));
        }
        output::remark_on::<T>(format, self.console);
        Ok(())
    }

    /// That of the output.
    fn shape<T: Real>(&self, job: &Job<'_, T>) -> Vec<usize> {
        job.volume_shape()[usize::from(self.files.is_sinogram())..].to_vec()
    }

    fn settings<T: Real>(&self) -> Result<(Geometry, Options)> {
        let columns = self.files.scan::<T>(&self.args.preparation).shape()[2];
        Ok((
            settings::geometry(self.args, &self.degrees, columns)?,
            settings::options(&self.args.method)?,
        ))
    }

    fn job<T: Real>(&self, (geometry, options): &(Geometry, Options)) -> Result<Job<'_, T>> {
        Ok(Job::new(self.files.scan(&self.args.preparation), geometry, options)?)
    }

    /// For a few rows, the two or three passes over the input are cheaper than a copy of it all.
    fn unpack<T: Real>(&mut self, writer: &Writer, output_bytes: u64) -> Result<()> {
        let rows = self.files.scan::<T>(&self.args.preparation).shape()[1];
        if matches!(self.args.preparation.rows.as_deref(), Some(&[first, last]) if 16 * (last - first) < rows)
        {
            return Ok(());
        }
        let beside = writer.temporary_path();
        let room = resources::disk_room(beside).unwrap_or(u64::MAX).saturating_sub(output_bytes);
        self.files.unpack(beside.parent().unwrap_or(Path::new(".")), room, self.console)
    }

    fn tell_levels(&self, survey: &Survey) {
        let describe = |fields: &Option<Stack>, kind: &str, level: f64| match fields
            .as_ref()
            .map(Stack::count)
        {
            None => console::figure(level),
            Some(1) => format!("the {kind} field"),
            Some(count) => format!("the mean of {count} {kind} fields"),
        };
        if self.files.flats.is_some() || survey.open_beam.is_some() {
            self.console.note(format!(
                "taking the logarithm, with {} as the open beam and {} as the dark level",
                describe(&self.files.flats, "flat", survey.open_beam.unwrap_or_default()),
                describe(&self.files.darks, "dark", survey.background)
            ));
        } else if self.args.preparation.background == Some(Setting::Auto) {
            let level = console::figure(survey.background);
            self.console.note(format!("subtracting the level of the edges, {level}"));
        }
    }

    fn write<T: Real>(
        &self,
        driver: &Driver<'_, T>,
        sink: &mut SlabWriter<T>,
    ) -> Result<Vec<Finding>> {
        let is_image = self.files.is_sinogram();
        let write = |slices: ArrayView3<'_, T>| {
            let slices = slices.into_dyn();
            sink.write(if is_image { slices.index_axis_move(Axis(0), 0) } else { slices })
                .map_err(|error| tomo::Error::Stream(error.to_string()))
        };
        let findings = driver.stream(write, &mut self.console.workspace())?;
        report::tell(&findings, self.console);
        Ok(findings)
    }
}

fn inputs(args: &Reconstruct) -> Vec<&Path> {
    let others = [
        &args.angles.angles,
        &args.centers,
        &args.preparation.flat,
        &args.preparation.dark,
        &args.method.support,
    ];
    others.into_iter().flatten().chain([&args.input]).map(|path| path.as_path()).collect()
}

/// Gives the job the largest blocks that there is room for, or refuses if not even the smallest fit.
fn fit_in_memory<'a, T: Real>(
    job: Job<'a, T>,
    survey: &Survey,
    writer: &Writer,
    blocks: Blocks,
) -> Result<Job<'a, T>> {
    let (held, advice) = match writer.streams_slabs() {
        true => (0, "; fewer --threads or a larger --bin need less"),
        false => (
            job.volume_shape().iter().product::<usize>() * size_of::<T>(),
            "; an MRC, .npy, HDF5 or TIFF output is written a block at a time and needs less",
        ),
    };
    // These move the last digits, so they are the library's own wherever those fit.
    if blocks == Blocks::Overlapping
        && job.memory(survey)?.saturating_add(held) <= resources::memory_room() / 4 * 3
    {
        return Ok(job);
    }
    let job = job.block_bytes(0);
    let least = job.memory(survey)?.saturating_add(held);
    resources::require_memory(least, advice)?;
    Ok(job.block_bytes(blocks.bytes(least)))
}
