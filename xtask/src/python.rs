//! Builds the wheel, installs it, and checks it.

use std::process::Command;

use anyhow::{Context, Result};

use crate::tools;

const PACKAGE: &str = "crates/ppft3d-python";
const TOOLS: &str = "maturin mypy pytest ruff dask[array,distributed] h5py matplotlib mrcfile nibabel ppft-py scipy tifffile zarr";

pub(crate) fn run() -> Result<()> {
    let python = tools::environment("python-checks")?;
    let module = |line: &str| {
        let mut command = Command::new(&python);
        command.arg("-m").args(line.split(' '));
        command
    };
    tools::run(&mut module(&format!("pip install --quiet {TOOLS}")))?;
    tools::run(&mut module("ruff check"))?;
    tools::run(&mut module("ruff format --check"))?;
    tools::run(&mut module(&format!(
        "mypy --config-file {PACKAGE}/pyproject.toml {PACKAGE}/python/ppft3d"
    )))?;

    let wheels = tempfile::tempdir()?;
    tools::run(
        module(&format!("maturin build --release --manifest-path {PACKAGE}/Cargo.toml --out"))
            .arg(wheels.path()),
    )?;
    let wheel = std::fs::read_dir(wheels.path())?.next().context("maturin made no wheel")??.path();
    tools::run(module("pip install --quiet --force-reinstall --no-deps").arg(wheel))?;
    let mut pytest =
        module(&format!("pytest --quiet --doctest-modules --pyargs ppft3d {PACKAGE}/tests"));
    tools::run(pytest.env("PPFT3D_COMMAND", tools::command()?).env("MPLBACKEND", "agg"))
}
