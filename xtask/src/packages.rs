//! Tries each crate as someone would who has only its package.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::tools::{self, say};

/// These are programs, which `conformance` and `python` try.
const PROGRAMS: [&str; 2] = ["ppft3d-cli", "ppft3d-python"];

struct Package {
    name: String,
    folder: PathBuf,
}

pub(crate) fn run() -> Result<()> {
    let outside = tools::target()?.join("outside");
    if outside.exists() {
        std::fs::remove_dir_all(&outside)?;
    }
    let packages = unpack(&outside.join("packages"))?;
    let mut manifest =
        "[workspace]\nresolver = \"3\"\nmembers = [\"packages/*\", \"users/*\"]\n[patch.crates-io]\n"
            .to_owned();
    let mut programs = Vec::new();
    for package in &packages {
        manifest += &format!("{}.path = {}\n", package.name, tools::quoted(&package.folder));
        programs.extend(write_user(package, &outside.join("users"))?);
    }
    tools::outside_workspace(&outside, &manifest)?;

    tools::run(tools::cargo_in(&outside, "check")?.args(["--workspace", "--all-targets"]))?;
    say!("ok      the tests of {} packages build", packages.len());
    for program in programs {
        let mut command = tools::cargo_in(&outside, "run")?;
        tools::run(command.args(["--bin", &program]).stdout(std::process::Stdio::null()))?;
        say!("ok      {program}");
    }
    Ok(())
}

/// Packages the libraries, and unpacks them into `folder`.
fn unpack(folder: &Path) -> Result<Vec<Package>> {
    let archives = tools::target()?.join("package");
    if archives.exists() {
        std::fs::remove_dir_all(&archives)?;
    }
    let mut command = Command::new(env!("CARGO"));
    command.args(["package", "--quiet", "--workspace", "--no-verify", "--allow-dirty"]);
    for name in PROGRAMS.iter().chain(&["benches", "xtask"]) {
        command.args(["--exclude", name]);
    }
    tools::run(&mut command)?;

    std::fs::create_dir_all(folder)?;
    let mut packages = Vec::new();
    for archive in files_in(&archives, "crate")? {
        tools::run(Command::new("tar").arg("-xmzf").arg(&archive).arg("-C").arg(folder))?;
        let versioned = stem(&archive);
        let (name, _) = versioned.rsplit_once('-').context("a package has a version")?;
        packages.push(Package { name: name.to_owned(), folder: folder.join(&versioned) });
    }
    Ok(packages)
}

/// Writes a crate whose only dependency is the package, with a program for each of its examples
/// and for each block of Rust in its README. Returns their names.
fn write_user(Package { name, folder }: &Package, users: &Path) -> Result<Vec<String>> {
    let readme = std::fs::read_to_string(folder.join("README.md")).unwrap_or_default();
    let blocks = readme.split("```rust\n").skip(1).filter_map(|rest| rest.split("```").next());
    let mut programs: Vec<(String, String)> = (1..)
        .zip(blocks)
        .map(|(i, code)| (format!("{name}-readme-{i}"), code.to_owned()))
        .collect();
    for example in files_in(&folder.join("examples"), "rs")? {
        programs.push((format!("{name}-{}", stem(&example)), std::fs::read_to_string(&example)?));
    }
    if programs.is_empty() {
        return Ok(Vec::new());
    }

    let user = users.join(name);
    std::fs::create_dir_all(user.join("src/bin"))?;
    let manifest = format!(
        "[package]\nname = \"uses-{name}\"\nedition = \"2024\"\n[dependencies]\n{name} = \"*\"\n"
    );
    std::fs::write(user.join("Cargo.toml"), manifest)?;
    for (program, code) in &programs {
        std::fs::write(user.join(format!("src/bin/{program}.rs")), code)?;
    }
    Ok(programs.into_iter().map(|(program, _)| program).collect())
}

/// In order of their names; none if there is no such folder.
fn files_in(folder: &Path, extension: &str) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).into_iter().flatten() {
        files.push(entry?.path());
    }
    files.retain(|file| file.extension().is_some_and(|found| found == extension));
    files.sort();
    Ok(files)
}

fn stem(file: &Path) -> String {
    file.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
