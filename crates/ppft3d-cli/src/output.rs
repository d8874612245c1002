//! Prepares an output before the work starts.

use std::path::Path;

use anyhow::{Result, ensure};
use ppft3d::Scalar;
use ppft3d_io::{Format, Writer};

use crate::console::Console;
use crate::{resources, signals};

/// Refuses an output that is one of the inputs, under any name.
pub(crate) fn check_distinct(output: &Path, inputs: &[&Path]) -> Result<()> {
    // Only a regular file can be an input, and opening a pipe to compare it could block.
    let is_same =
        |input: &Path| output.is_file() && same_file::is_same_file(input, output).unwrap_or(false);
    // In a folder of slices, a TIFF output would replace a slice or become one.
    let joins = |input: &Path| {
        let is_tiff = output
            .extension()
            .is_some_and(|end| end.eq_ignore_ascii_case("tif") || end.eq_ignore_ascii_case("tiff"));
        let folder =
            std::path::absolute(output).ok().and_then(|path| Some(path.parent()?.to_owned()));
        is_tiff
            && input.is_dir()
            && folder.is_some_and(|folder| same_file::is_same_file(input, folder).unwrap_or(false))
    };
    ensure!(
        !inputs.iter().any(|input| is_same(input) || joins(input)),
        "{}: the output would overwrite an input or join its slices; choose another name",
        output.display()
    );
    Ok(())
}

/// A writer that is known to have room for an array of this shape.
pub(crate) fn create<V: Scalar>(
    output: &Path,
    inputs: &[&Path],
    shape: &[usize],
) -> Result<Writer> {
    check_distinct(output, inputs)?;
    let writer = signals::guarded(|| Writer::create(output), Writer::temporary_path)?;
    resources::require_disk(output, writer.temporary_path(), writer.check::<V>(shape)?)?;
    Ok(writer)
}

/// Says what other programs will make of an output in the precision `T`.
pub(crate) fn remark_on<T>(format: Format, console: &Console) {
    if format == Format::Tiff && size_of::<T>() == 8 {
        console.note("ImageJ, ITK and Pillow cannot open a TIFF of 64 bits; --precision f32 writes one that they can");
    }
}
