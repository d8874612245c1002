//! Paths, and the other programs that the tasks run.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

pub(crate) fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is inside the workspace")
}

/// Cargo's output folder, two levels above this program.
pub(crate) fn target() -> Result<PathBuf> {
    Ok(std::env::current_exe()?
        .ancestors()
        .nth(2)
        .context("xtask must be run through cargo")?
        .to_owned())
}

pub(crate) fn run(command: &mut Command) -> Result<()> {
    if command.get_current_dir().is_none() {
        command.current_dir(root());
    }
    let status = command.status().with_context(|| format!("cannot start {command:?}"))?;
    ensure!(status.success(), "{command:?} failed: {status}");
    Ok(())
}

/// Builds the `ppft3d` command and returns its path.
pub(crate) fn command() -> Result<PathBuf> {
    run(Command::new(env!("CARGO")).args(["build", "--release", "--quiet", "--bin", "ppft3d"]))?;
    Ok(target()?.join("release").join(format!("ppft3d{}", std::env::consts::EXE_SUFFIX)))
}

/// A path as a string of TOML.
pub(crate) fn quoted(path: &Path) -> String {
    serde_json::Value::from(path.to_string_lossy()).to_string()
}

/// Writes a workspace that is not ours. With our profiles and versions, it can use again most of what
/// `cargo test` built.
pub(crate) fn outside_workspace(folder: &Path, manifest: &str) -> Result<()> {
    let ours = std::fs::read_to_string(root().join("Cargo.toml"))?;
    let profiles = &ours[ours.find("[profile").context("the workspace has no profiles")?..];
    std::fs::create_dir_all(folder)?;
    std::fs::write(folder.join("Cargo.toml"), [manifest, profiles].concat())?;
    std::fs::copy(root().join("Cargo.lock"), folder.join("Cargo.lock"))?;
    Ok(())
}

/// A quiet cargo command for such a workspace.
pub(crate) fn cargo_in(folder: &Path, verb: &str) -> Result<Command> {
    let mut command = Command::new(env!("CARGO"));
    command.args([verb, "--quiet", "--target-dir"]).arg(target()?).current_dir(folder);
    Ok(command)
}

/// The interpreter of the virtual environment `name`, which is made if it is not there.
pub(crate) fn environment(name: &str) -> Result<PathBuf> {
    let folder = target()?.join(name);
    let python = folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    if !python.exists() {
        run(Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()))
            .args(["-m", "venv"])
            .arg(&folder))?;
    }
    Ok(python)
}

/// The size after `key` in one of Linux's tables of memory, in bytes.
pub(crate) fn memory_figure(table: &str, key: &str) -> Option<u64> {
    let text = std::fs::read_to_string(table).ok()?;
    let kilobytes: u64 = text
        .lines()
        .find_map(|line| line.strip_prefix(key))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()?;
    Some(1024 * kilobytes)
}
