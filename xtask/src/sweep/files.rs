//! The command, run as a user runs it on a real volume.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use ppft3d::{Forward, Grid, Inverse, Layout, Samples, Workspace};
use ppft3d_io::Writer;

use super::timing::{lack_of_memory, repeat_all};
use crate::record::{Case, Measurement};
use crate::tools;

fn output_of(command: &mut Command, threads: usize) -> Result<Vec<u8>> {
    let output = command.args(["--quiet", "--threads", &threads.to_string()]).output()?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Ok(output.stdout)
}

/// `forward --half` and `inverse --half` between `.npy` files, with their yardsticks.
pub(super) fn there_and_back(case: &Case, budget: f64) -> Result<Measurement> {
    let program = tools::command()?;
    let folder = tempfile::tempdir_in(tools::target()?)?;
    let path = |name: &str| folder.path().join(name);
    let grid = Grid::new(case.n, 3)?;
    let mut volume = testkit::gaussian::<f64, _>([case.n; 3], 1);
    Writer::create(path("volume.npy"))?.write(&volume, None)?;

    // Each run writes a new file, so that freeing the old one is not counted.
    let mut runs = 0;
    let mut fresh = || {
        runs += 1;
        path(&format!("{runs}.npy"))
    };
    let run = |name: &str, input: &str, output| {
        output_of(
            Command::new(&program).args([name, "--half"]).arg(path(input)).arg(output),
            case.threads,
        )
    };
    run("forward", "volume.npy", path("samples.npy"))?;
    let forward_file = repeat_all(0.0, || run("forward", "volume.npy", fresh()))?;
    let inverse_file = repeat_all(0.0, || run("inverse", "samples.npy", fresh()))?;
    let copy = repeat_all(0.0, || std::fs::copy(path("samples.npy"), fresh()))?;
    drop(folder);

    let mut workspace = Workspace::new();
    let mut samples = Samples::new(ppft3d::zeros(grid.shape(Layout::Half))?, Layout::Half)?;
    let plan = Forward::new(grid)?;
    let forward =
        repeat_all(budget / 2.0, || plan.forward_into(&volume, &mut samples, &mut workspace))?;
    let plan = Inverse::new(grid)?;
    let inverse =
        repeat_all(budget / 2.0, || plan.inverse_into(&mut samples, &mut volume, &mut workspace))?;
    let others = [
        ("inverse_file", inverse_file),
        ("copy", copy),
        ("forward", forward),
        ("inverse", inverse),
    ];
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
