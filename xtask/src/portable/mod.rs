//! Checks each compiler and platform that the README names.

mod probe;
mod toolchain;
mod workspace;

use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use clap::{Args, ValueEnum};

use ppft3d_primitives::simd::Level;

use crate::tools::{self, answer, say};
use toolchain::{Source, Toolchain, Version};
use workspace::Workspace;

const ARM: &str = "aarch64-unknown-linux-gnu";
/// With musl a program links and runs without any 32-bit library of the system.
const NARROW: &str = "i686-unknown-linux-musl";
/// A minute of emulation: the SIMD code, and the tests that are nearest to their bounds.
const QUICK_ON_ARM: [&str; 2] = [
    "-p ppft3d-primitives -p ppft3d-chirp -p ppft3d-dense --tests",
    "-p toeplitz-gs --test toeplitz pivot",
];

/// The tests that are nearest to the kernels.
const QUICK_AT_LEVELS: [&str; 2] = [
    "--test dense --test sums --test toeplitz --test fits --test forward --test planar",
    "--test inverse --test least_squares --test tomography -- defining_sum agree gram projection:: reconstruction::",
];

#[derive(Args)]
pub(crate) struct Portable {
    /// Only these checks
    checks: Vec<Check>,
    /// Compile for each system, but run only a few of the tests of other platforms
    #[arg(long)]
    quick: bool,
    /// Where toolchains come from, in the order of preference
    #[arg(long, value_delimiter = ',', default_value = "rustup,conda-forge")]
    from: Vec<Source>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Check {
    /// Each package builds with the compiler that it declares, and the README names those
    Compilers,
    /// Everything builds with the oldest dependencies that the manifests allow
    Dependencies,
    /// Everything compiles for Windows, without a warning
    Windows,
    /// Everything compiles for macOS, without a warning
    Macos,
    /// A user's debug build runs on stacks of 512 KiB, at each SIMD level
    Stack,
    /// A user's debug build runs as WebAssembly, in Node
    Wasm,
    /// The tests pass with narrower vectors, and with none
    Levels,
    /// The tests pass on 32-bit x86
    X86,
    /// The tests pass on 64-bit ARM, under QEMU
    Arm,
}

struct Run {
    workspace: Workspace,
    sources: Vec<Source>,
    quick: bool,
    /// Where everything is built.
    folder: PathBuf,
    skipped: Vec<String>,
}

impl Portable {
    pub(crate) fn run(self) -> Result<()> {
        let mut run = Run {
            workspace: Workspace::read()?,
            sources: self.from,
            quick: self.quick,
            folder: tools::target()?.join("portable"),
            skipped: Vec::new(),
        };
        let checks = if self.checks.is_empty() { Check::value_variants() } else { &self.checks };
        let mut failed = Vec::new();
        for check in checks {
            let start = Instant::now();
            let outcome = match check {
                Check::Compilers => run.compilers(),
                Check::Dependencies => run.dependencies(),
                Check::Windows => run.compiles_for("x86_64-pc-windows-msvc"),
                Check::Macos => run.compiles_for("aarch64-apple-darwin"),
                Check::Stack => run.stack(),
                Check::Wasm => run.wasm(),
                Check::Levels => run.levels(),
                Check::X86 => run.x86(),
                Check::Arm => run.arm(),
            };
            let name = tools::spelling(check);
            match outcome {
                Ok(found) => say!("ok      {name}: {found} ({:.0?})", start.elapsed()),
                Err(error) => {
                    say!("FAILED  {name}: {error:#}");
                    failed.push(name);
                }
            }
        }
        run.skipped.iter().for_each(|what| say!("skipped {what}"));
        ensure!(failed.is_empty(), "these checks failed: {}", failed.join(", "));
        Ok(())
    }
}

impl Run {
    fn compilers(&mut self) -> Result<String> {
        let readme = std::fs::read_to_string(tools::root().join("README.md"))?;
        let mut names = Vec::new();
        for version in self.workspace.versions() {
            let name = format!("Rust {version}");
            ensure!(readme.contains(&name), "the README does not name {name}");
            if self.quick && self.workspace.beyond(version).is_empty() {
                self.skip(format!("{name} on this machine, by --quick; the other checks use it"));
                continue;
            }
            let mut command = self.strict_check(&self.toolchain(version, None)?)?;
            tools::run(command.arg("--locked"))?;
            if !self.quick {
                let mut command = self.toolchain(version, None)?.cargo(&self.folder)?;
                tools::run(command.args(["test", "--quiet"]).args(self.workspace.within(version)))?;
            }
            names.push(name);
        }
        Ok(names.join(" and "))
    }

    fn dependencies(&mut self) -> Result<String> {
        let copy = self.folder.join("oldest-dependencies");
        workspace::copy_to(&copy)?;
        let newest = *self.workspace.versions().last().expect("there are packages");
        let toolchain = self.toolchain(newest, None)?;
        let mut resolve = toolchain.cargo(&self.folder)?;
        resolve.args(["generate-lockfile", "--quiet", "-Zdirect-minimal-versions"]);
        // This lets a stable cargo take the flag. Nothing is compiled with it.
        tools::run(resolve.env("RUSTC_BOOTSTRAP", "1").current_dir(&copy))?;
        tools::run(self.strict_check(&toolchain)?.arg("--locked").current_dir(&copy))?;
        Ok("every requirement builds at its lowest".into())
    }

    fn compiles_for(&mut self, target: &str) -> Result<String> {
        let toolchain = self.widest(target)?.with_context(|| lacking(target))?;
        // criterion would need a C compiler for the target.
        let arguments = ["--locked", "--target", target, "--exclude", "benches"];
        tools::run(self.strict_check(&toolchain)?.args(arguments))?;
        Ok(format!("{target} compiles with Rust {}", toolchain.version))
    }

    fn levels(&mut self) -> Result<String> {
        let parts: &[&str] = if self.quick { &QUICK_AT_LEVELS } else { &["--tests"] };
        if self.quick {
            self.skip("the longest tests at the lower SIMD levels, by --quick".into());
        }
        // A plain `cargo test` is at the widest.
        let lower = [(Level::Avx2, "avx2"), (Level::Scalar, "scalar")].into_iter();
        let names =
            Vec::from_iter(lower.filter(|level| level.0 < Level::current()).map(|level| level.1));
        for name in &names {
            for part in parts {
                let mut command = Command::new(env!("CARGO"));
                command.args(["test", "--quiet"]).args(part.split(' ')).env("PPFT3D_SIMD", name);
                tools::run(&mut command)?;
            }
        }
        Ok(format!("the tests pass at {names:?}"))
    }

    fn x86(&mut self) -> Result<String> {
        let toolchain = if cfg!(all(target_os = "linux", target_arch = "x86_64")) && !self.quick {
            self.widest(NARROW)?
        } else {
            None
        };
        let Some(toolchain) = toolchain else {
            self.skip(format!("{NARROW}, which takes rustup on x86-64 Linux, and no --quick"));
            return Ok("left to the check of wasm, which has 32 bits too".into());
        };
        let mut command = self.test(&toolchain, NARROW, &[("LINKER", "rust-lld")])?;
        // A static program cannot be a module of Python, which has no tests in Rust.
        command.args(self.workspace.within(toolchain.version)).args(["--exclude", "ppft3d-python"]);
        tools::run(&mut command)?;
        Ok(format!("the tests pass with Rust {}", toolchain.version))
    }

    fn arm(&mut self) -> Result<String> {
        require("qemu-aarch64", "qemu-user")?;
        require("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu and libc6-dev-arm64-cross")?;
        let toolchain = self.widest(ARM)?.with_context(|| lacking(ARM))?;
        let programs = [("LINKER", "aarch64-linux-gnu-gcc"), ("RUNNER", "qemu-aarch64")];
        let parts = if self.quick {
            self.skip("most of the tests on ARM, by --quick".into());
            QUICK_ON_ARM.iter().map(|line| line.split(' ').collect()).collect()
        } else {
            vec![self.workspace.within(toolchain.version)]
        };
        for part in parts {
            let mut command = self.test(&toolchain, ARM, &programs)?;
            tools::run(command.args(part).env("QEMU_LD_PREFIX", "/usr/aarch64-linux-gnu"))?;
        }
        Ok(format!("the tests pass with Rust {}", toolchain.version))
    }

    /// Checks all code of the packages that `toolchain` should build, with warnings denied. A quick check leaves
    /// out the tests.
    fn strict_check(&self, toolchain: &Toolchain) -> Result<Command> {
        let mut command = toolchain.cargo(&self.folder.join("checks"))?;
        command
            .args(["check", "--quiet", "--all-features"])
            .args((!self.quick).then_some("--all-targets"));
        command.args(self.workspace.within(toolchain.version)).env("RUSTFLAGS", "-Dwarnings");
        Ok(command)
    }

    /// `cargo test` for another target, with the programs that link and run for it.
    fn test(&self, toolchain: &Toolchain, target: &str, roles: &[(&str, &str)]) -> Result<Command> {
        let mut command = toolchain.cargo(&self.folder)?;
        command.args(["test", "--quiet", "--locked", "--no-fail-fast", "--target", target]);
        let prefix = format!("CARGO_TARGET_{}", target.to_uppercase().replace('-', "_"));
        command.envs(roles.iter().map(|(role, program)| (format!("{prefix}_{role}"), program)));
        Ok(command)
    }

    fn toolchain(&self, version: Version, target: Option<&str>) -> Result<Toolchain> {
        Toolchain::fetch(&self.sources, version, target)?
            .with_context(|| format!("{} in {version}", lacking(target.unwrap_or("this machine"))))
    }

    /// The toolchain for `target` that builds the most packages. The others are noted as skipped.
    fn widest(&mut self, target: &str) -> Result<Option<Toolchain>> {
        for version in self.workspace.versions().into_iter().rev() {
            if let Some(toolchain) = Toolchain::fetch(&self.sources, version, Some(target))? {
                let beyond = self.workspace.beyond(toolchain.version).join(", ");
                if !beyond.is_empty() {
                    self.skip(format!("{beyond} on {target}: no toolchain is new enough"));
                }
                return Ok(Some(toolchain));
            }
        }
        Ok(None)
    }

    fn skip(&mut self, what: String) {
        if !self.skipped.contains(&what) {
            self.skipped.push(what);
        }
    }
}

fn lacking(target: &str) -> String {
    format!("neither rustup nor micromamba could fetch Rust for {target}")
}

fn require(program: &str, packages: &str) -> Result<()> {
    if answer(Command::new(program).arg("--version")).is_none() {
        bail!("{program} is not installed; on Debian, install {packages}");
    }
    Ok(())
}
