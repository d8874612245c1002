//! Which compiler each package declares, and a copy of the sources.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};

use super::toolchain::Version;
use crate::tools;

pub(super) struct Workspace(BTreeMap<String, Version>);

impl Workspace {
    pub(super) fn read() -> Result<Self> {
        let declared = tools::packages()?.into_iter().map(|(name, package)| {
            let version = package["rust_version"].as_str().and_then(Version::parse);
            let version = version.with_context(|| format!("{name} declares no rust-version"))?;
            Ok((name, version))
        });
        Ok(Self(declared.collect::<Result<_>>()?))
    }

    /// The declared versions, from the oldest on.
    pub(super) fn versions(&self) -> Vec<Version> {
        let mut versions: Vec<Version> = self.0.values().copied().collect();
        versions.sort();
        versions.dedup();
        versions
    }

    pub(super) fn oldest(&self) -> Version {
        self.versions()[0]
    }

    /// The packages that declare a later compiler than this.
    pub(super) fn beyond(&self, version: Version) -> Vec<&str> {
        self.0.iter().filter(|(_, own)| **own > version).map(|(name, _)| name.as_str()).collect()
    }

    /// The arguments that choose all the others.
    pub(super) fn within(&self, version: Version) -> Vec<&str> {
        let excluded = self.beyond(version).into_iter().flat_map(|name| ["--exclude", name]);
        ["--workspace"].into_iter().chain(excluded).collect()
    }
}

/// Copies what cargo needs, without the lock file.
pub(super) fn copy_to(folder: &Path) -> Result<()> {
    if folder.exists() {
        std::fs::remove_dir_all(folder)?;
    }
    std::fs::create_dir_all(folder)?;
    let parts = ["Cargo.toml", "benches", "crates", "xtask"];
    parts.iter().try_for_each(|part| copy(&tools::root().join(part), &folder.join(part)))
}

fn copy(from: &Path, to: &Path) -> Result<()> {
    if !from.is_dir() {
        return Ok(std::fs::copy(from, to).map(drop)?);
    }
    std::fs::create_dir(to)?;
    for entry in std::fs::read_dir(from)? {
        let name = entry?.file_name();
        copy(&from.join(&name), &to.join(&name))?;
    }
    Ok(())
}
