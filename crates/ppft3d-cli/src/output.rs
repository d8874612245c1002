//! Prepares an output before the work starts.

use std::path::Path;

use anyhow::{Result, ensure};
use ppft3d::Scalar;
use ppft3d_io::{Format, Writer, Written};

use crate::console::Console;
use crate::{resources, signals};

/// Refuses an output that would change one of the inputs.
pub(crate) fn check_distinct(output: &Path, inputs: &[&Path]) -> Result<()> {
    ensure!(
        !inputs.iter().any(|input| ppft3d_io::would_change(input, output)),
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
    require_room::<V>(output, &writer, shape)?;
    Ok(writer)
}

pub(crate) fn require_room<V: Scalar>(
    output: &Path,
    writer: &Writer,
    shape: &[usize],
) -> Result<()> {
    resources::require_disk(output, writer.temporary_path(), writer.check::<V>(shape)?)
}

/// Says what other programs will make of an output in the precision `T`.
pub(crate) fn remark_on<T>(format: Format, console: &Console) {
    if format == Format::Tiff && size_of::<T>() == 8 {
        console.note("ImageJ, ITK and Pillow cannot open a TIFF of 64 bits; --precision f32 writes one that they can");
    }
}

/// Says what an output could not keep of the geometry of `source`.
pub(crate) fn warn_of_geometry(format: Format, written: &Written, source: &str, console: &Console) {
    if let Some(what) = written.geometry_lost {
        console.warning(format!(
            "this {format} file cannot express {what} of {source}; a .nii output keeps all of it"
        ));
    }
    let reversed = (0..3).filter(|&axis| written.reversed[axis]).map(|axis| axis.to_string());
    if let Some(axes) = reversed.reduce(|a, b| a + " and " + &b) {
        console.warning(format!("MRC cannot express an axis that runs backwards, so the volume is stored reversed along axis {axes}, and keeps its place in space"));
    }
}
