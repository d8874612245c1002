//! `forward` and `radon`.

use anyhow::{Result, ensure};
use ppft3d::{Complex, Forward, Layout, Radon, Real, Samples, Scalar};

use super::precision_advice;
use crate::args::{FromVolume, layout};
use crate::console::Console;
use crate::input::{VolumeFile, sample_bytes, volume_bytes};
use crate::{output, resources};

pub(crate) fn forward<T: Real>(job: &FromVolume, half: bool, console: &Console) -> Result<()> {
    let file = VolumeFile::open(&job.input, &job.choice, job.q)?;
    if file.reader.element().is_complex() {
        ensure!(
            !half,
            "{}: --half needs a real volume, and this one is complex",
            job.input.display()
        );
        return write_samples::<Complex<T>>(job, &file, Layout::Full, console);
    }
    write_samples::<T>(job, &file, layout(half), console)
}

fn write_samples<V: Scalar>(
    job: &FromVolume,
    file: &VolumeFile,
    layout: Layout,
    console: &Console,
) -> Result<()> {
    let grid = file.grid;
    let writer =
        output::create::<Complex<V::Real>>(&job.output, &[&job.input], &grid.shape(layout))?;
    let (held, advice) = match writer.streams() {
        true => (0, precision_advice::<V::Real>()),
        false => (
            sample_bytes::<Complex<V::Real>>(grid, layout),
            "; a .npy output is written plane by plane and needs less",
        ),
    };
    resources::require_memory(
        volume_bytes::<V>(grid) + Forward::<V::Real>::memory(grid) + held,
        advice,
    )?;

    let volume = file.load::<V>(console)?;
    let mut samples = writer.samples(grid, layout)?;
    Forward::new(grid)?.forward_into(&volume, &mut samples, &mut console.workspace())?;
    console.busy("writing");
    Ok(samples.finish()?)
}

pub(crate) fn radon<T: Real>(job: &FromVolume, console: &Console) -> Result<()> {
    let file = VolumeFile::open(&job.input, &job.choice, job.q)?;
    if file.reader.element().is_complex() {
        write_values::<Complex<T>>(job, &file, console)
    } else {
        write_values::<T>(job, &file, console)
    }
}

fn write_values<V: Scalar>(job: &FromVolume, file: &VolumeFile, console: &Console) -> Result<()> {
    let grid = file.grid;
    let layout = layout(!V::IS_COMPLEX);
    let writer = output::create::<V>(&job.output, &[&job.input], &grid.shape(Layout::Full))?;
    let needed =
        sample_bytes::<Complex<V::Real>>(grid, layout) + sample_bytes::<V>(grid, Layout::Full);
    resources::require_memory(
        needed + Forward::<V::Real>::memory(grid) / 8,
        precision_advice::<V::Real>(),
    )?;
    if grid.q() < 3 {
        console.note(
            "with q below 3 the planes wrap around, so the values are not sums over single planes",
        );
    }

    let mut samples = Samples::new(ppft3d::zeros(grid.shape(layout))?, layout)?;
    let mut workspace = console.workspace();
    Forward::new(grid)?.forward_into(&file.load::<V>(console)?, &mut samples, &mut workspace)?;
    let mut values = ppft3d::zeros::<V, _>(grid.shape(Layout::Full))?;
    Radon::new(grid)?.to_values_into(&samples.into_array(), &mut values, &mut workspace)?;
    console.busy("writing");
    writer.write(values, None)?;
    Ok(())
}
