//! A file that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Fault, on};
use crate::write_behind::{Output, WriteBehind};
use crate::{ErrorKind, Result};

/// A temporary file beside its destination. It takes the destination's name on
/// [`commit`](Self::commit), and is removed if it is dropped before that.
#[derive(Debug)]
pub struct Replacement {
    pub(crate) path: PathBuf,
    /// `path` with its links followed.
    destination: PathBuf,
    temporary: NamedTempFile,
    behind: WriteBehind,
}

impl Replacement {
    /// Creates the temporary file, which shows whether the destination can be written. If that
    /// exists, its permissions are kept.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let refusal =
            |cause| Fault::new(ErrorKind::System, format!("cannot write here: {cause}")).at(path);
        Self::beside(path).map_err(refusal)
    }

    fn beside(path: &Path) -> io::Result<Self> {
        // Any other error is one that the rename would meet, such as a name that is too long.
        let existing = match fs::metadata(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            found => Some(found?),
        };
        let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        if names_folder || existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return Err(io::Error::other("it is not a regular file"));
        }
        if existing.as_ref().is_some_and(|metadata| metadata.permissions().readonly()) {
            return Err(io::Error::other("the file is read-only"));
        }
        let destination = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = destination.parent().unwrap_or(Path::new("."));
        let create = |name: &Path| File::options().write(true).create_new(true).open(name);
        let temporary =
            tempfile::Builder::new().prefix(".ppft3d-").suffix(".part").make_in(folder, create)?;
        if let Some(metadata) = existing {
            temporary.as_file().set_permissions(metadata.permissions())?;
        }
        Ok(Self { path: path.to_owned(), destination, temporary, behind: WriteBehind::default() })
    }

    /// The temporary file, for a signal handler to remove.
    pub fn temporary_path(&self) -> &Path {
        self.temporary.path()
    }

    pub(crate) fn file(&self) -> Output<'_> {
        self.behind.over(self.temporary.as_file())
    }

    /// Puts the file in the destination's place.
    pub fn commit(self) -> Result<()> {
        on(&self.path, || {
            // Some file systems report a full disk only here, and the old file must outlast that.
            self.behind.finish(self.temporary.as_file())?;
            self.temporary.persist(&self.destination).map_err(|failure| failure.error)?;
            Ok(())
        })
    }
}

impl Write for Replacement {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file().flush()
    }
}
