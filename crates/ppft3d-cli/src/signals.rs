//! Leaves no temporary file behind when the process is told to stop.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

static TEMPORARY: Mutex<Option<PathBuf>> = Mutex::new(None);

pub(crate) fn install() -> Result<(), ctrlc::Error> {
    keeping_ignored_signals(|| {
        ctrlc::set_handler(|| {
            let temporary = TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner);
            if let Some(path) = &*temporary {
                // It is gone already if the output was finished.
                std::fs::remove_file(path).ok();
            }
            std::process::exit(130);
        })
    })
}

/// Creates something that owns a temporary file, with no moment at which a signal would miss it.
pub(crate) fn guarded<X, E>(
    create: impl FnOnce() -> Result<X, E>,
    path_of: impl FnOnce(&X) -> &Path,
) -> Result<X, E> {
    let mut temporary = TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner);
    let created = create()?;
    *temporary = Some(path_of(&created).to_owned());
    Ok(created)
}

/// Under `nohup` a hang-up stays ignored. A limit on file size becomes a write error, not a kill.
#[cfg(unix)]
#[allow(unsafe_code)]
fn keeping_ignored_signals<R>(install: impl FnOnce() -> R) -> R {
    // SAFETY: ignoring a signal installs no code of ours.
    let ignore = |signal| unsafe { libc::signal(signal, libc::SIG_IGN) };
    ignore(libc::SIGXFSZ);
    let was_ignored = ignore(libc::SIGHUP) == libc::SIG_IGN;
    let outcome = install();
    if was_ignored {
        ignore(libc::SIGHUP);
    }
    outcome
}

#[cfg(not(unix))]
fn keeping_ignored_signals<R>(install: impl FnOnce() -> R) -> R {
    install()
}
