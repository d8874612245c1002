//! Prepares an output before the work starts.

use std::path::Path;

use anyhow::{Result, ensure};
use ppft3d::Scalar;
use ppft3d_io::Writer;

use crate::{resources, signals};

/// Refuses an output that is one of the inputs, under any name.
pub(crate) fn check_distinct(output: &Path, inputs: &[&Path]) -> Result<()> {
    // Only a regular file can be an input, and opening a pipe to compare it could block.
    let is_same =
        |input: &&Path| output.is_file() && same_file::is_same_file(input, output).unwrap_or(false);
    ensure!(
        !inputs.iter().any(is_same),
        "{}: the output would overwrite an input; choose another name",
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
