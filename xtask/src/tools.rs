//! Paths, and the other programs that the tasks run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

/// As `println!`, but if the reader has gone, the work goes on and its files are written.
macro_rules! say {
    ($($text:tt)*) => {{
        use std::io::Write;
        let _ = writeln!(std::io::stdout(), $($text)*);
    }};
}

/// The same for progress and remarks, which go to the standard error.
macro_rules! note {
    ($($text:tt)*) => {{
        use std::io::Write;
        let _ = writeln!(std::io::stderr(), $($text)*);
    }};
}

pub(crate) use {note, say};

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
    let words = [command.get_program()].into_iter().chain(command.get_args());
    let line = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    let status = command.status().with_context(|| format!("cannot start `{line}`"))?;
    ensure!(status.success(), "`{line}` failed: {status}");
    Ok(())
}

/// What a program prints, if it is there and succeeds.
pub(crate) fn answer(command: &mut Command) -> Option<String> {
    let output = command.output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

/// Replaces a file by a complete new one, or leaves it as it was.
pub(crate) fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    let write = || -> Result<()> {
        path.parent().map(std::fs::create_dir_all).transpose()?;
        let mut file = ppft3d_io::Replacement::create(path)?;
        std::io::Write::write_all(&mut file, bytes.as_ref())?;
        Ok(file.commit()?)
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

/// The result of `work` and its seconds.
pub(crate) fn clock<R, E>(work: impl FnOnce() -> Result<R, E>) -> Result<(R, f64), E> {
    let start = Instant::now();
    Ok((work()?, start.elapsed().as_secs_f64()))
}

/// Builds the `ppft3d` command and returns its path.
pub(crate) fn command() -> Result<PathBuf> {
    run(Command::new(env!("CARGO")).args(["build", "--release", "--quiet", "--bin", "ppft3d"]))?;
    Ok(target()?.join("release").join(format!("ppft3d{}", std::env::consts::EXE_SUFFIX)))
}

/// A path as a string of TOML.
pub(crate) fn quoted(path: &Path) -> String {
    Value::from(path.to_string_lossy()).to_string()
}

/// Writes a workspace that is not ours. With our profiles and versions, it can use again most of what
/// `cargo test` built.
pub(crate) fn outside_workspace(folder: &Path, manifest: &str) -> Result<()> {
    let ours = std::fs::read_to_string(root().join("Cargo.toml"))?;
    let profiles = &ours[ours.find("[profile").context("the workspace has no profiles")?..];
    write_workspace(folder, &[manifest, profiles].concat())
}

/// Writes a workspace that has only our versions of the dependencies.
pub(crate) fn write_workspace(folder: &Path, manifest: &str) -> Result<()> {
    std::fs::create_dir_all(folder)?;
    std::fs::write(folder.join("Cargo.toml"), manifest)?;
    std::fs::copy(root().join("Cargo.lock"), folder.join("Cargo.lock"))?;
    Ok(())
}

/// The manifest of a program outside the workspace that depends on these crates of ours.
pub(crate) fn program_manifest(name: &str, main: &Path, crates: &[&str]) -> String {
    let mut manifest = format!(
        "[workspace]\n[package]\nname = \"{name}\"\nedition = \"2024\"\n\
         [[bin]]\nname = \"{name}\"\npath = {}\n[dependencies]\n",
        quoted(main)
    );
    for name in crates {
        manifest += &format!("{name}.path = {}\n", quoted(&root().join("crates").join(name)));
    }
    manifest
}

/// What `cargo metadata` tells of each of our packages, by name.
pub(crate) fn packages() -> Result<BTreeMap<String, Value>> {
    let mut command = Command::new(env!("CARGO"));
    command.args(["metadata", "--no-deps", "--format-version", "1"]).current_dir(root());
    let metadata: Value = serde_json::from_slice(&command.output()?.stdout)?;
    let packages = metadata["packages"].as_array().context("cargo lists no packages")?;
    let named = |package: &Value| Some((package["name"].as_str()?.to_owned(), package.clone()));
    Ok(packages.iter().filter_map(named).collect())
}

/// A choice as it is written on the command line.
pub(crate) fn spelling(choice: &impl clap::ValueEnum) -> String {
    choice.to_possible_value().map_or_else(String::new, |value| value.get_name().to_owned())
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

pub(crate) fn available_bytes() -> usize {
    let bytes = memory_figure("/proc/meminfo", "MemAvailable:");
    bytes.and_then(|bytes| bytes.try_into().ok()).unwrap_or(usize::MAX)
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
