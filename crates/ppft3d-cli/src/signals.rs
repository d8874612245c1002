//! Leaves no temporary file behind when the process is told to stop.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

const INTERRUPTED: i32 = 130;

static TEMPORARY: Mutex<Option<PathBuf>> = Mutex::new(None);

/// Removes the temporary file. While the result is held, no other can be made.
fn clean_up() -> MutexGuard<'static, Option<PathBuf>> {
    let temporary = TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(path) = &*temporary {
        // It is gone already if the output was finished.
        std::fs::remove_file(path).ok();
    }
    temporary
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

#[cfg(not(unix))]
pub(crate) fn install() -> Result<(), ctrlc::Error> {
    ctrlc::set_handler(|| {
        let _held = clean_up();
        std::process::exit(INTERRUPTED);
    })
}

#[cfg(unix)]
pub(crate) use unix::install;

#[cfg(unix)]
#[allow(unsafe_code)]
mod unix {
    use std::io::IsTerminal;

    use libc::{SIG_DFL, SIG_IGN, SIGINT, c_int, sigset_t};

    /// What terminals, `kill` and batch systems send.
    const STOPS: [c_int; 8] = [
        SIGINT,
        libc::SIGTERM,
        libc::SIGHUP,
        libc::SIGQUIT,
        libc::SIGXCPU,
        libc::SIGALRM,
        libc::SIGUSR1,
        libc::SIGUSR2,
    ];

    /// Blocks the signals, and has one thread wait for them. Call it before any other is started.
    pub(crate) fn install() -> std::io::Result<()> {
        // SAFETY: the set is initialised before it is used, and no handler of ours is installed.
        let set = unsafe {
            // A limit on file size then becomes a write error, not a kill.
            libc::signal(libc::SIGXFSZ, SIG_IGN);
            let mut set: sigset_t = std::mem::zeroed();
            libc::sigemptyset(&mut set);
            for signal in STOPS {
                // One that was inherited as ignored, as under `nohup`, stays so.
                let mut action: libc::sigaction = std::mem::zeroed();
                libc::sigaction(signal, std::ptr::null(), &mut action);
                if action.sa_sigaction != SIG_IGN {
                    libc::sigaddset(&mut set, signal);
                }
            }
            libc::pthread_sigmask(libc::SIG_BLOCK, &set, std::ptr::null_mut());
            set
        };
        std::thread::Builder::new().stack_size(256 << 10).spawn(move || stop(&set)).map(drop)
    }

    fn stop(set: &sigset_t) {
        let is_ctrl_c = wait(set);
        let _held = super::clean_up();
        if is_ctrl_c {
            // A shell leaves its loop only if the command dies of the signal.
            // SAFETY: this restores the default action and takes it.
            unsafe {
                libc::signal(SIGINT, SIG_DFL);
                libc::pthread_sigmask(libc::SIG_UNBLOCK, set, std::ptr::null_mut());
                libc::raise(SIGINT);
            }
        }
        std::process::exit(super::INTERRUPTED);
    }

    /// Waits for a signal, and says whether it is the terminal's interrupt. One from the program
    /// that started us is not, since that program expects the exit status.
    #[cfg(target_os = "linux")]
    fn wait(set: &sigset_t) -> bool {
        // SAFETY: the set is initialised, the call fills `info`, and a sent signal has a sender.
        unsafe {
            let mut info: libc::siginfo_t = std::mem::zeroed();
            while libc::sigwaitinfo(set, &mut info) < 0 {}
            let on_terminal = std::io::stderr().is_terminal() && info.si_pid() != libc::getppid();
            info.si_signo == SIGINT && (info.si_code == libc::SI_KERNEL || on_terminal)
        }
    }

    #[cfg(not(target_os = "linux"))]
    fn wait(set: &sigset_t) -> bool {
        let mut signal = 0;
        // SAFETY: the set is initialised.
        while unsafe { libc::sigwait(set, &mut signal) } != 0 {}
        signal == SIGINT && std::io::stderr().is_terminal()
    }
}
