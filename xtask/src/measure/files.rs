//! The command, run as a user runs it on a real volume.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use ppft3d::{Forward, Grid, Inverse, Layout, Samples, Workspace};
use ppft3d_io::Writer;

use super::timer::Timer;
use crate::catalog::estimates::lack_of_memory;
use crate::record::{Case, Measurement, WHOLE};
use crate::tools::{self, clock};

fn output_of(command: &mut Command, threads: usize) -> Result<Vec<u8>> {
    let output = command.args(["--quiet", "--threads", &threads.to_string()]).output()?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Ok(output.stdout)
}

/// `forward --half` and `inverse --half` between `.npy` files, with their yardsticks.
pub(super) fn there_and_back(case: &Case, timer: &Timer) -> Result<Measurement> {
    let program = tools::command()?;
    let folder = tempfile::tempdir_in(tools::target()?)?;
    let path = |name: &str| folder.path().join(name);
    let grid = Grid::new(case.n, 3)?;
    let mut volume = testkit::gaussian::<f64, _>([case.n; 3], 1);
    Writer::create(path("volume.npy"))?.write(&volume, None)?;

    let run = |name: &str, input: &str, output: &str| {
        output_of(
            Command::new(&program).args([name, "--half"]).args([input, output].map(path)),
            case.threads,
        )
    };
    // Freeing a run's output does not count.
    let remove = || anyhow::Ok(clock(|| std::fs::remove_file(path("new.npy")))?.1);
    let by_command = |part, name, input| {
        timer.time_less(part, 0.0, &mut || run(name, input, "new.npy").and_then(|_| remove()))
    };
    run("forward", "volume.npy", "samples.npy")?;
    let forward_file = by_command(WHOLE, "forward", "volume.npy")?;
    let inverse_file = by_command("inverse_file", "inverse", "samples.npy")?;

    let mut workspace = Workspace::new();
    let mut samples = Samples::new(ppft3d::zeros(grid.shape(Layout::Half))?, Layout::Half)?;
    let plan = Forward::new(grid)?;
    plan.forward_into(&volume, &mut samples, &mut workspace)?;
    let yardstick = timer.time_less("yardstick", 0.5, &mut || {
        plan.forward_into(&volume, &mut samples, &mut workspace)?;
        std::fs::copy(path("samples.npy"), path("new.npy"))?;
        remove()
    })?;
    let plan = Inverse::new(grid)?;
    let inverse = timer
        .time("inverse", 0.5, || plan.inverse_into(&mut samples, &mut volume, &mut workspace))?;
    let others = [("inverse_file", inverse_file), ("yardstick", yardstick), ("inverse", inverse)];
    let extra =
        others.into_iter().filter_map(|(name, timing)| Some((name.into(), timing.seconds?)));
    Ok(Measurement { extra: extra.collect(), ..forward_file })
}

/// The time is that of making the planes, and `inverse` that of the inverse that reads them.
pub(super) fn roundtrip(case: &Case) -> Result<Measurement> {
    if let Some(skipped) = lack_of_memory(5 * size_of::<f64>() * case.n.pow(3)) {
        return Ok(skipped);
    }
    let mut command = Command::new(tools::command()?);
    command.args(["roundtrip", "--json", "--phantom", &case.n.to_string()]);
    let report: serde_json::Value =
        serde_json::from_slice(&output_of(&mut command, case.threads)?)?;
    let figure = |name: &str| report[name].as_f64().with_context(|| format!("there is no {name}"));
    Ok(Measurement {
        seconds: Some(figure("forward_seconds")?),
        runs: 1,
        error: Some(figure("relative_error")?),
        extra: [("inverse".into(), figure("inverse_seconds")?)].into(),
        ..Measurement::default()
    })
}
