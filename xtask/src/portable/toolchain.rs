//! Other compilers than the one that built us: from rustup, or else from conda-forge.

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use clap::ValueEnum;

use crate::tools::{self, answer};

/// Rust 1.x, by its x.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Version(u32);

impl Version {
    pub(super) fn parse(text: &str) -> Option<Self> {
        text.strip_prefix("1.")?.split('.').next()?.parse().ok().map(Self)
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "1.{}", self.0)
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Source {
    Rustup,
    /// By micromamba
    CondaForge,
}

pub(super) struct Toolchain {
    pub(super) version: Version,
    /// The folder of `cargo` and `rustc`.
    programs: PathBuf,
}

impl Toolchain {
    /// The compiler `version` with the standard library of `target`, from the first source that has it.
    /// conda-forge lacks some of these pairs, so for another target than the host a later one will do.
    pub(super) fn fetch(
        sources: &[Source],
        version: Version,
        target: Option<&str>,
    ) -> Result<Option<Self>> {
        for source in sources {
            let programs = match source {
                Source::Rustup => from_rustup(version, target),
                Source::CondaForge => from_conda_forge(version, target)?,
            };
            if let Some(programs) = programs {
                let banner = answer(Command::new(programs.join("rustc")).arg("--version"));
                let version = banner.and_then(|banner| Version::parse(banner.split(' ').nth(1)?));
                let version = version.context("rustc does not tell its version")?;
                return Ok(Some(Self { version, programs }));
            }
        }
        Ok(None)
    }

    /// Its cargo, which builds in `folder`. Nothing is left of the toolchain and flags that started us.
    pub(super) fn cargo(&self, folder: &Path) -> Result<Command> {
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let path = [self.programs.clone()].into_iter().chain(std::env::split_paths(&inherited));
        let mut command = Command::new(self.programs.join("cargo"));
        for name in ["CARGO", "CARGO_ENCODED_RUSTFLAGS", "RUSTFLAGS", "RUSTUP_TOOLCHAIN"] {
            command.env_remove(name);
        }
        command
            .env("PATH", std::env::join_paths(path)?)
            .env("RUSTC", self.programs.join("rustc"))
            .env("RUSTDOC", self.programs.join("rustdoc"))
            .env("CARGO_INCREMENTAL", "0")
            .env("CARGO_TARGET_DIR", folder.join(self.version.to_string()));
        Ok(command)
    }
}

fn from_rustup(version: Version, target: Option<&str>) -> Option<PathBuf> {
    let name = format!("{version}.0");
    let rustup = |line: &str| answer(Command::new("rustup").args(line.split(' ')));
    // What is there already needs no network.
    let has = |target| {
        rustup(&format!("target list --installed --toolchain {name}"))
            .is_some_and(|installed| installed.lines().any(|line| line == target))
    };
    let cargo = || rustup(&format!("which cargo --toolchain {name}"));
    if cargo().is_none() {
        rustup(&format!("toolchain install {name} --profile minimal --no-self-update"))?;
    }
    if let Some(target) = target.filter(|&target| !has(target)) {
        rustup(&format!("target add --toolchain {name} {target}"))?;
    }
    Some(Path::new(&cargo()?).parent()?.to_owned())
}

fn from_conda_forge(version: Version, target: Option<&str>) -> Result<Option<PathBuf>> {
    /// How many later releases may stand in.
    const LATER: u32 = 2;
    let host = answer(Command::new("rustc").args(["--print", "host-tuple"]));
    let host = host.context("rustc does not tell its host")?;
    let last = version.0 + if target.is_some() { LATER } else { 0 };
    for version in (version.0..=last).map(Version) {
        let name = format!("{version}-{}", target.unwrap_or(&host));
        let prefix = tools::target()?.join("toolchains").join(name);
        let done = prefix.join("complete");
        if !done.exists() {
            // Without their dependencies, which are a C compiler and a linker that we have.
            let mut command = Command::new("micromamba");
            command.args("create --yes --no-deps --override-channels -c conda-forge -p".split(' '));
            command.arg(&prefix).arg(format!("rust={version}.0"));
            let libraries = [&*host].into_iter().chain(target);
            if answer(command.args(libraries.map(|name| format!("rust-std-{name}={version}.0"))))
                .is_none()
            {
                continue;
            }
            std::fs::write(done, "")?;
        }
        return Ok(Some(prefix.join("bin")));
    }
    Ok(None)
}
