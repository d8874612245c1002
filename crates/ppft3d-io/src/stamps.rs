//! Tells whether the files of an array are still those that were opened.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use crate::ErrorKind;
use crate::error::{Fault, Outcome};

/// The size, the time of the last change, and where the system tells it, the file's number.
type Stamp = (u64, Option<SystemTime>, u64);

#[derive(Clone, Default)]
pub(crate) struct Stamps(Arc<[(PathBuf, Option<Stamp>)]>);

impl Stamps {
    pub(crate) fn of(files: impl IntoIterator<Item = PathBuf>) -> Self {
        Self(files.into_iter().map(|file| (file.clone(), stamp(&file))).collect())
    }

    /// Passes on the outcome of a read, unless a file has changed, which makes even a failure meaningless.
    pub(crate) fn vouch_for<T>(&self, outcome: Outcome<T>) -> Outcome<T> {
        let Some((file, _)) = self.0.iter().find(|(file, then)| stamp(file) != *then) else {
            return outcome;
        };
        let name = file.file_name().unwrap_or_default().display();
        Err(Fault::new(
            ErrorKind::Damaged,
            format!("{name} was changed, replaced or removed while it was being read"),
        ))
    }
}

/// A folder has none, since its time moves when an output is put there.
fn stamp(file: &Path) -> Option<Stamp> {
    let metadata = fs::metadata(file).ok().filter(fs::Metadata::is_file)?;
    #[cfg(unix)]
    let number = std::os::unix::fs::MetadataExt::ino(&metadata);
    #[cfg(not(unix))]
    let number = 0;
    Some((metadata.len(), metadata.modified().ok(), number))
}
