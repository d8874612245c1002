//! Errors that name the file and the cause.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The system refused to read or write.
    System,
    /// The file is cut short or contradicts itself.
    Damaged,
    /// The format, or this use of it, is not supported.
    Unsupported,
    /// The file does not hold what was asked for.
    WrongContent,
    /// Several variables fit, and none was named.
    SeveralVariables,
    /// The file holds a series of volumes, and no frame was chosen.
    SeveralFrames,
    /// A value is NaN or infinite, or out of the range of the precision.
    BadValue,
    /// The system refused an allocation.
    OutOfMemory,
    /// The file holds several channels, and none was chosen.
    SeveralChannels,
}

/// Why a file could not be read or written.
#[derive(Debug)]
pub struct Error {
    path: PathBuf,
    fault: Fault,
}

impl Error {
    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The kind of cause.
    pub fn kind(&self) -> ErrorKind {
        self.fault.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", printable(self.path.display()), self.fault.message)
    }
}

impl std::error::Error for Error {}

impl From<Error> for ppgrid::Error {
    fn from(error: Error) -> Self {
        Self::Stream(Box::new(error))
    }
}

/// An error that does not know its file yet.
#[derive(Debug)]
pub(crate) struct Fault {
    kind: ErrorKind,
    message: String,
}

pub(crate) type Outcome<T> = Result<T, Fault>;

impl Fault {
    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self { kind, message: printable(message) }
    }

    pub(crate) fn damaged(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Damaged, format!("the file is damaged: {cause}"))
    }

    pub(crate) fn cut_short(claimed: u64, held: u64) -> Self {
        let message = format!(
            "the file is cut short or damaged: its header calls for {claimed} bytes, but it holds {held}"
        );
        Self::new(ErrorKind::Damaged, message)
    }

    /// For what a link or a virtual dataset names.
    pub(crate) fn missing(what: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Damaged, format!("{what} is missing"))
    }

    pub(crate) fn unsupported(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Unsupported, message)
    }

    pub(crate) fn wrong_content(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::WrongContent, message)
    }

    /// Names the variable or the file of a folder that the fault is in.
    pub(crate) fn within(self, name: &str) -> Self {
        Self::new(self.kind, format!("{} (in {name})", self.message))
    }

    pub(crate) fn at(self, path: &Path) -> Error {
        Error { path: path.to_owned(), fault: self }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::new(ErrorKind::Damaged, "the file is cut short"),
            io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput => Self::damaged(error),
            _ => Self::new(ErrorKind::System, error),
        }
    }
}

impl From<ppgrid::Error> for Fault {
    fn from(error: ppgrid::Error) -> Self {
        let memory = matches!(error, ppgrid::Error::OutOfMemory { .. });
        Self::new(if memory { ErrorKind::OutOfMemory } else { ErrorKind::WrongContent }, error)
    }
}

/// Messages quote the names of files and from files, which must not break the line or steer a terminal.
fn printable(text: impl fmt::Display) -> String {
    text.to_string().replace(char::is_control, "\u{fffd}")
}

/// Runs `work` and puts `path` on its error.
pub(crate) fn on<T>(path: &Path, work: impl FnOnce() -> Outcome<T>) -> Result<T> {
    work().map_err(|fault| fault.at(path))
}
