//! Runs programs that were written against the first release, and loads the plan that it pickled.
//! They are not part of the project; `docs/architecture.md` describes them.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::{python, tools};

const CRATES: [&str; 6] =
    ["nufft1d", "ppft3d", "ppft3d-io", "ppgrid", "toeplitz-gs", "trigresample"];

const LOAD_PLAN: &str = "
import pickle, sys, numpy, ppft3d
plan = pickle.load(open(sys.argv[1], 'rb'))
volume = numpy.load(sys.argv[2])
assert (plan.n, plan.q) == (6, 2) and numpy.allclose(plan.forward(volume), ppft3d.ppft3(volume, q=2))
print('ok')";

/// The script interrupts the command, which would ignore that if we ran in a shell's background.
const RUN_INTERRUPTIBLY: &str = "
import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_DFL)
os.execv(sys.executable, [sys.executable, *sys.argv[1:]])";

pub(crate) fn run(programs: &Path, files: &Path) -> Result<()> {
    let programs = programs.canonicalize().with_context(|| programs.display().to_string())?;
    let files = files.canonicalize().with_context(|| files.display().to_string())?;
    says_ok("interface.rs", &mut outside_crate(&programs.join("interface.rs"))?)?;

    let python = python::install()?;
    let script = [programs.join("interface.py"), tools::command()?];
    says_ok("interface.py", Command::new(&python).args(["-c", RUN_INTERRUPTIBLY]).args(script))?;
    let stored = ["plan_n6_q2.pickle", "volume.npy"].map(|name| files.join(name));
    says_ok("the pickled plan", Command::new(&python).args(["-c", LOAD_PLAN]).args(stored))
}

/// The command that runs `main` as a crate outside the workspace.
fn outside_crate(main: &Path) -> Result<Command> {
    let quoted = |path: &Path| serde_json::to_string(&path.to_string_lossy());
    let mut manifest = format!(
        "[workspace]\n[package]\nname = \"released\"\nedition = \"2024\"\n\
         [[bin]]\nname = \"released\"\npath = {}\n[dependencies]\n",
        quoted(main)?
    );
    for name in CRATES {
        manifest +=
            &format!("{name}.path = {}\n", quoted(&tools::root().join("crates").join(name))?);
    }
    // With the same profiles and versions, most of what `cargo test` built is used again.
    let workspace = std::fs::read_to_string(tools::root().join("Cargo.toml"))?;
    manifest +=
        &workspace[workspace.find("[profile").context("the workspace has no profiles")?..];

    let folder = tools::target()?.join("released");
    std::fs::create_dir_all(&folder)?;
    std::fs::write(folder.join("Cargo.toml"), manifest)?;
    std::fs::copy(tools::root().join("Cargo.lock"), folder.join("Cargo.lock"))?;
    let mut command = Command::new(env!("CARGO"));
    command.args(["run", "--quiet", "--target-dir"]).arg(tools::target()?).current_dir(folder);
    Ok(command)
}

fn says_ok(name: &str, command: &mut Command) -> Result<()> {
    let output = command.output().with_context(|| format!("cannot start {command:?}"))?;
    let passed = output.status.success() && output.stdout.trim_ascii() == b"ok";
    ensure!(passed, "{name} failed:\n{}", String::from_utf8_lossy(&output.stderr));
    println!("ok      {name}");
    Ok(())
}
