//! `forward` and `radon`.

use anyhow::{Result, ensure};
use ndarray::Array4;
use ppft3d::{Complex, Forward, Layout, Real, Scalar};
use ppft3d_io::{Format, Writer};

use super::precision_advice;
use crate::args::{FromVolume, layout};
use crate::console::Console;
use crate::input::ObjectFile;
use crate::space::Space;
use crate::{output, resources};

pub(crate) fn forward<T: Real>(job: &FromVolume, half: bool, console: &Console) -> Result<()> {
    let file = ObjectFile::open(&job.input, &job.choice, job.planar, job.q)?;
    if !file.reader.element().is_complex() {
        return write_samples::<T>(job, &file, layout(half), console);
    }
    let object = if job.planar { "image" } else { "volume" };
    ensure!(
        !half,
        "{}: --half needs a real {object}, and this one is complex",
        job.input.display()
    );
    write_samples::<Complex<T>>(job, &file, Layout::Full, console)
}

fn write_samples<V: Scalar>(
    job: &FromVolume,
    file: &ObjectFile,
    layout: Layout,
    console: &Console,
) -> Result<()> {
    let space = file.space;
    let writer = create::<Complex<V::Real>>(job, space, layout)?;
    let working = space.object_bytes::<V>() + space.forward_bytes::<V::Real>();
    let held = space.sample_bytes::<Complex<V::Real>>(layout);
    let Space::Volume(grid) = space else {
        resources::require_memory(working + held, precision_advice::<V::Real>())?;
        let samples = space.forward(&file.load::<V>(console)?, layout, &mut console.workspace())?;
        return finish(writer, space, samples, console);
    };
    match writer.streams() {
        true => resources::require_memory(working, precision_advice::<V::Real>()),
        false => resources::require_memory(
            working + held,
            "; a .npy output is written plane by plane and needs less",
        ),
    }?;
    let volume = file.load::<V>(console)?;
    let mut samples = writer.samples(grid, layout)?;
    Forward::new(grid)?.forward_into(&volume, &mut samples, &mut console.workspace())?;
    console.busy("writing");
    Ok(samples.finish()?)
}

pub(crate) fn radon<T: Real>(job: &FromVolume, console: &Console) -> Result<()> {
    let file = ObjectFile::open(&job.input, &job.choice, job.planar, job.q)?;
    let run = if file.reader.element().is_complex() {
        write_values::<Complex<T>>
    } else {
        write_values::<T>
    };
    run(job, &file, console)
}

fn write_values<V: Scalar>(job: &FromVolume, file: &ObjectFile, console: &Console) -> Result<()> {
    let (space, layout) = (file.space, layout(!V::IS_COMPLEX));
    let writer = create::<V>(job, space, Layout::Full)?;
    // The values are larger than the object, which is gone by then, and no block of planes is needed.
    let arrays =
        space.sample_bytes::<Complex<V::Real>>(layout) + space.sample_bytes::<V>(Layout::Full);
    let plan = space.forward_bytes::<V::Real>() / if job.planar { 1 } else { 8 };
    resources::require_memory(arrays + plan, precision_advice::<V::Real>())?;
    let (least, flats, across) =
        if job.planar { (2, "lines", "along") } else { (3, "planes", "over") };
    if space.q() < least {
        console.note(format!(
            "with q below {least} the {flats} wrap around, so the values are not sums {across} single {flats}"
        ));
    }

    let mut workspace = console.workspace();
    let samples = space.forward(&file.load::<V>(console)?, layout, &mut workspace)?;
    let values = space.to_radon_values::<V>(samples.view(), &mut workspace)?;
    drop(samples);
    finish(writer, space, values, console)
}

/// A writer for an array of `X` with the shape of samples.
fn create<X: Scalar>(job: &FromVolume, space: Space, layout: Layout) -> Result<Writer> {
    let shape = space.sample_shape(layout);
    let writer = output::create::<X>(&job.output, &[&job.input], space.stored(&shape))?;
    let format = writer.format();
    let drops_imaginary = matches!(
        (format, space.stored(&shape).len()),
        (Format::Mrc | Format::Tiff | Format::Nifti, 3)
    );
    ensure!(
        !(X::IS_COMPLEX && drops_imaginary),
        "{}: {format} files cannot hold these complex values; use .npy, .npz, .mat or .h5",
        job.output.display()
    );
    Ok(writer)
}

fn finish<X: Scalar>(
    writer: Writer,
    space: Space,
    array: Array4<X>,
    console: &Console,
) -> Result<()> {
    console.busy("writing");
    let shape = space.stored(array.shape()).to_vec();
    writer.write(array.into_shape_with_order(shape)?, None)?;
    Ok(())
}
