//! Runs `xtask/probe` as a user's debug build: on small stacks, and as WebAssembly.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::{Run, require};
use crate::tools;

/// Half of what the main thread has on Windows, and what any other has on macOS.
const STACK_BYTES: usize = 512 << 10;
const WASM: &str = "wasm32-unknown-unknown";
const CRATES: [&str; 6] =
    ["nufft1d", "nufftnd", "ppft3d", "ppft3d-primitives", "toeplitz-gs", "trigresample"];

impl Run {
    pub(super) fn stack(&mut self) -> Result<String> {
        let toolchain = self.toolchain(self.workspace.oldest(), None)?;
        let folder = self.write_probe()?;
        let mut build = toolchain.cargo(&self.folder)?;
        tools::run(build.args(["build", "--quiet"]).current_dir(&folder))?;
        let program = self.folder.join(format!("{}/debug/probe", toolchain.version));
        let mut levels = Vec::new();
        for ceiling in ["avx512", "avx2", "scalar"] {
            let mut command = Command::new(&program);
            command.env("PPFT3D_SIMD", ceiling).env("RUST_MIN_STACK", STACK_BYTES.to_string());
            levels.push(level_of(&mut command)?);
        }
        levels.dedup();
        if cfg!(target_arch = "x86_64") && levels.len() < 3 {
            self.skip(format!("the stack above {}, which this processor lacks", levels[0]));
        }
        Ok(format!("a debug build runs in {} KiB: {}", STACK_BYTES >> 10, levels.join(", ")))
    }

    pub(super) fn wasm(&mut self) -> Result<String> {
        require("node", "nodejs")?;
        let toolchain = self.toolchain(self.workspace.oldest(), Some(WASM))?;
        let folder = self.write_probe()?;
        let module = self.folder.join(format!("{}/{WASM}/debug/probe.wasm", toolchain.version));
        if self.quick {
            self.skip("WebAssembly without SIMD, by --quick".into());
        }
        let levels = &[('-', "scalar"), ('+', "simd128")][usize::from(self.quick)..];
        for &(sign, expected) in levels {
            let flags =
                format!("-Ctarget-feature={sign}simd128 -Clink-arg=-zstack-size={STACK_BYTES}");
            let mut build = toolchain.cargo(&self.folder)?;
            build.args(["build", "--quiet", "--target", WASM]).current_dir(&folder);
            tools::run(build.env("RUSTFLAGS", flags))?;
            let script = tools::root().join("xtask/probe/run.mjs");
            let level = level_of(Command::new("node").arg(script).arg(&module))?;
            ensure!(level == expected, "the level is {level}, and not {expected}");
        }
        Ok(format!("a debug build runs, by Rust {}", toolchain.version))
    }

    /// It has none of our profiles.
    fn write_probe(&self) -> Result<PathBuf> {
        let folder = self.folder.join("probe");
        let main = tools::root().join("xtask/probe/main.rs");
        let manifest = tools::program_manifest("probe", &main, &CRATES);
        // Debug information changes no stack frame, and takes a third of the build.
        tools::write_workspace(&folder, &format!("{manifest}[profile.dev]\ndebug = false\n"))?;
        Ok(folder)
    }
}

/// The probe prints the SIMD level that it ran at.
fn level_of(probe: &mut Command) -> Result<String> {
    let output = probe.output().with_context(|| format!("cannot start {probe:?}"))?;
    let [said, complained] = [&output.stdout, &output.stderr].map(|s| String::from_utf8_lossy(s));
    ensure!(output.status.success(), "the probe failed, {}:\n{said}{complained}", output.status);
    Ok(said.trim().to_owned())
}
