//! Builds the wheel, installs it, and checks it.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::tools;

const PACKAGE: &str = "crates/ppft3d-python";
const TOOLS: &str = "maturin mypy pytest ruff dask[array,distributed] astropy h5py hdf5plugin imagecodecs matplotlib mrcfile nibabel ppft-py scipy tifffile xarray zarr";

pub(crate) fn run() -> Result<()> {
    let python = install()?;
    tools::run(&mut module(&python, "ruff check"))?;
    tools::run(&mut module(&python, "ruff format --check"))?;
    let mypy = format!("mypy --config-file {PACKAGE}/pyproject.toml {PACKAGE}/python/ppft3d");
    tools::run(&mut module(&python, &mypy))?;
    let pytest = format!("pytest --quiet --doctest-modules --pyargs ppft3d {PACKAGE}/tests");
    let mut pytest = module(&python, &pytest);
    tools::run(pytest.env("PPFT3D_COMMAND", tools::command()?).env("MPLBACKEND", "agg"))
}

/// Builds the wheel, and returns the interpreter of an environment that has it and the tools.
pub(crate) fn install() -> Result<PathBuf> {
    let python = tools::environment("python-checks")?;
    tools::run(&mut module(&python, &format!("pip install --quiet {TOOLS}")))?;
    install_wheel(&python)?;
    Ok(python)
}

/// Builds the wheel with the maturin of an environment, and installs it there.
pub(crate) fn install_wheel(python: &Path) -> Result<()> {
    let wheels = tempfile::tempdir()?;
    let build = format!("maturin build --release --manifest-path {PACKAGE}/Cargo.toml --out");
    tools::run(module(python, &build).arg(wheels.path()))?;
    let wheel = std::fs::read_dir(wheels.path())?.next().context("maturin made no wheel")??.path();
    tools::run(module(python, "pip install --quiet --force-reinstall --no-deps").arg(wheel))
}

fn module(python: &Path, line: &str) -> Command {
    let mut command = Command::new(python);
    command.arg("-m").args(line.split(' '));
    command
}
