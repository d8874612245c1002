//! Which files an input stands for.

use std::path::Path;

use same_file::is_same_file;

use crate::Format;
use crate::formats::series::Series;

/// Whether writing `output` would change what is read for `input`: it is that file under any name,
/// or one that it links to, or it would replace or join the pictures of that folder or pattern.
pub fn would_change(input: impl AsRef<Path>, output: impl AsRef<Path>) -> bool {
    let (input, output) = (input.as_ref(), output.as_ref());
    let is_same = |a: &Path, b: &Path| is_same_file(a, b).unwrap_or(false);
    let joins = |series: Series| {
        let whole = std::path::absolute(output).unwrap_or_default();
        whole.file_name().is_some_and(|name| series.takes(name))
            && whole.parent().is_some_and(|folder| is_same(folder, &series.folder))
    };
    // Only regular files can be replaced, and opening a pipe to compare it could block.
    let replaces = |file: &Path| file.is_file() && is_same(file, output);
    let linked = || Format::read(input).map(|(_, catalogue)| catalogue.files).unwrap_or_default();
    Series::at(input).is_some_and(joins)
        || (output.is_file() && (replaces(input) || linked().iter().any(|file| replaces(file))))
}
