//! Paths, and the other programs that the tasks run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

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
