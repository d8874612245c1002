//! Runs programs that were written against the earlier releases, and opens the files that those stored.
//! They are not part of the project; `docs/architecture.md` describes them.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::tools::{self, say};
use crate::{conformance, python};

const CRATES: [&str; 6] =
    ["nufft1d", "ppft3d", "ppft3d-io", "ppgrid", "toeplitz-gs", "trigresample"];

/// The Cargo features that a released manifest may name.
const FEATURES: [(&str, &str); 4] = [
    ("nufft1d", "rayon"),
    ("ppft3d", "default forward invert iterative planar radon register tomo"),
    ("toeplitz-gs", "rayon"),
    ("trigresample", "rayon"),
];

const LOAD_PICKLES: &str = "
import os, pickle, sys, numpy, ppft3d
os.chdir(sys.argv[1])
plan, volume = pickle.load(open('released/plan_n6_q2.pickle', 'rb')), numpy.load('released/volume.npy')
assert (plan.n, plan.q) == (6, 2) and numpy.allclose(plan.forward(volume), ppft3d.ppft3(volume, q=2))
plan, image = pickle.load(open('released2/plan2_n8.pickle', 'rb')), numpy.load('released2/image.npy')
assert plan.n == 8 and numpy.allclose(plan.forward(image), numpy.load('released2/samples2d.npy'))
report, warned, fit = (pickle.load(open(f'released3/{name}.pickle', 'rb')) for name in ('report', 'warnings', 'fit'))
assert abs(report.center - 17) < 0.1 and len(report.findings) == 2 and 'center' in report.chosen
assert report == pickle.loads(pickle.dumps(report)) and all(str(finding) for finding in report.findings)
assert [type(warning) for warning in warned] == [ppft3d.tomo.ScanWarning, ppft3d.RegistrationWarning]
assert all(repr(stored) for stored in (report, fit, *warned))
assert isinstance(fit, ppft3d.LstsqResult) and fit.converged and numpy.allclose(fit.volume, image)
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
    features_remain()?;
    says_ok("interface.rs", &mut outside_crate(&programs.join("interface.rs"))?)?;

    let python = python::install()?;
    let script = [programs.join("interface.py"), tools::command()?];
    says_ok("interface.py", Command::new(&python).args(["-c", RUN_INTERRUPTIBLY]).args(script))?;
    says_ok("the pickles", Command::new(&python).args(["-c", LOAD_PICKLES]).arg(&data))?;
    conformance::of_releases(&data)
}

fn features_remain() -> Result<()> {
    let packages = tools::packages()?;
    for (name, features) in FEATURES {
        let package = packages.get(name).with_context(|| format!("{name} is gone"))?;
        for feature in features.split(' ') {
            ensure!(package["features"][feature].is_array(), "{name} lost its feature {feature}");
        }
    }
    let default = &packages["ppft3d"]["features"]["default"];
    let mut parts = FEATURES[1].1.split(' ').skip(1);
    let is_default = |part| default.as_array().is_some_and(|all| all.iter().any(|one| one == part));
    ensure!(parts.all(is_default), "the default features of ppft3d shrank to {default}");
    say!("ok      the features");
    Ok(())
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
    say!("ok      {name}");
    Ok(())
}
