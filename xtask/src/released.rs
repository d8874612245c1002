//! Runs programs that were written against the earlier releases, and opens the files that those stored.
//! They are not part of the project; `docs/architecture.md` describes them.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::{conformance, python, tools};

const CRATES: [&str; 6] =
    ["nufft1d", "ppft3d", "ppft3d-io", "ppgrid", "toeplitz-gs", "trigresample"];

const LOAD_PLANS: &str = "
import os, pickle, sys, numpy, ppft3d
os.chdir(sys.argv[1])
plan, volume = pickle.load(open('released/plan_n6_q2.pickle', 'rb')), numpy.load('released/volume.npy')
assert (plan.n, plan.q) == (6, 2) and numpy.allclose(plan.forward(volume), ppft3d.ppft3(volume, q=2))
plan, image = pickle.load(open('released2/plan2_n8.pickle', 'rb')), numpy.load('released2/image.npy')
assert plan.n == 8 and numpy.allclose(plan.forward(image), numpy.load('released2/samples2d.npy'))
print('ok')";

/// The script interrupts the command, which would ignore that if we ran in a shell's background.
const RUN_INTERRUPTIBLY: &str = "
import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_DFL)
os.execv(sys.executable, [sys.executable, *sys.argv[1:]])";

pub(crate) fn run(programs: &Path, data: &Path) -> Result<()> {
    let programs = programs.canonicalize().with_context(|| programs.display().to_string())?;
    // It may be named by the folder of the first release's files.
    let data = data.parent().filter(|_| data.join("volume.npy").exists()).unwrap_or(data);
    let data = data.canonicalize().with_context(|| data.display().to_string())?;
    says_ok("interface.rs", &mut outside_crate(&programs.join("interface.rs"))?)?;

    let python = python::install()?;
    let script = [programs.join("interface.py"), tools::command()?];
    says_ok("interface.py", Command::new(&python).args(["-c", RUN_INTERRUPTIBLY]).args(script))?;
    says_ok("the pickled plans", Command::new(&python).args(["-c", LOAD_PLANS]).arg(&data))?;
    conformance::of_releases(&data)
}

/// The command that runs `main` as a crate outside the workspace.
fn outside_crate(main: &Path) -> Result<Command> {
    let folder = tools::target()?.join("released");
    tools::outside_workspace(&folder, &tools::program_manifest("released", main, &CRATES))?;
    tools::cargo_in(&folder, "run")
}

fn says_ok(name: &str, command: &mut Command) -> Result<()> {
    let output = command.output().with_context(|| format!("cannot start {command:?}"))?;
    let passed = output.status.success() && output.stdout.trim_ascii() == b"ok";
    ensure!(passed, "{name} failed:\n{}", String::from_utf8_lossy(&output.stderr));
    println!("ok      {name}");
    Ok(())
}
