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
    let mut manifest = format!(
        "[workspace]\n[package]\nname = \"released\"\nedition = \"2024\"\n\
         [[bin]]\nname = \"released\"\npath = {}\n[dependencies]\n",
        tools::quoted(main)
    );
    for name in CRATES {
        let path = tools::root().join("crates").join(name);
        manifest += &format!("{name}.path = {}\n", tools::quoted(&path));
    }
    let folder = tools::target()?.join("released");
    tools::outside_workspace(&folder, &manifest)?;
    tools::cargo_in(&folder, "run")
}

fn says_ok(name: &str, command: &mut Command) -> Result<()> {
    let output = command.output().with_context(|| format!("cannot start {command:?}"))?;
    let passed = output.status.success() && output.stdout.trim_ascii() == b"ok";
    ensure!(passed, "{name} failed:\n{}", String::from_utf8_lossy(&output.stderr));
    println!("ok      {name}");
    Ok(())
}
