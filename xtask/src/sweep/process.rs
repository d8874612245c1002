//! One case in a process of its own, from the outside and from the inside.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use ppft3d::{Complex, Scalar};

use super::{bounds, estimates, files, images, lines, timing, tomography, volumes};
use crate::record::{Case, Measurement, Precision, Work};
use crate::tools;

/// The seconds for which a short run is repeated.
pub(super) fn budget(case: &Case, quick: bool) -> f64 {
    if quick { 0.2 } else { (case.n as f64 / 100.0).clamp(0.5, 1.0) }
}

pub(super) fn measure(case: &Case, quick: bool, python: Option<&Path>) -> Result<Measurement> {
    let mut command = Command::new(std::env::current_exe()?);
    command.arg("case").args(quick.then_some("--quick"));
    if case.work == Work::DirectAvx2 {
        command.env("PPFT3D_SIMD", "avx2");
    }
    if let Some(python) = python.filter(|_| case.work.is_peer()) {
        if let Some(skipped) = timing::lack_of_memory(estimates::bytes(case, quick) as usize) {
            return Ok(skipped);
        }
        command = Command::new(python);
        command.arg(tools::root().join("benches/peers/measure.py"));
        let scratch = tools::target()?.join("peers");
        std::fs::create_dir_all(&scratch)?;
        command.env("PPFT3D_SCRATCH", scratch);
        if case.work == Work::CommandFbp {
            command.env("PPFT3D_COMMAND", tools::command()?);
        }
        // An inherited choice of kernels would slow NumPy's matrix product.
        command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
        let threads = case.threads.to_string();
        command.envs(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"].map(|name| (name, &threads)));
    }
    command.arg(serde_json::to_string(case)?).arg(budget(case, quick).to_string());
    let (output, seconds) = timing::clock(|| command.stderr(Stdio::inherit()).output())?;
    if output.status.code().is_none() {
        let reason = format!("killed, probably for lack of memory ({})", output.status);
        return Ok(Measurement { skipped: Some(reason), ..Measurement::default() });
    }
    ensure!(output.status.success(), "this case failed: {case}");
    let text = String::from_utf8(output.stdout)?;
    let measurement =
        serde_json::from_str(text.lines().last().context("the case printed nothing")?)?;
    Ok(Measurement { wall_seconds: Some(seconds), ..measurement })
}

/// Installs what the cases of other libraries need, and returns their interpreter if there are any.
pub(super) fn install_peers(cases: &[Case]) -> Result<Option<PathBuf>> {
    let peers = || cases.iter().map(|case| case.work).filter(|work| work.is_peer());
    if peers().next().is_none() {
        return Ok(None);
    }
    println!("Installing the other libraries under {}", tools::target()?.display());
    let python = tools::environment("python-peers")?;
    tools::run(
        Command::new(&python).arg("benches/peers/install.py").args(peers().map(Work::name)),
    )?;
    let uses_our_wheel = |work: Work| {
        matches!(work, Work::PythonForward | Work::PythonBatch)
            || work as u8 >= Work::PythonFbp as u8
    };
    if peers().any(uses_our_wheel) {
        crate::python::install_wheel(&python)?;
    }
    Ok(Some(python))
}

/// Measures one of our own cases in this process, and prints the result.
pub(crate) fn measure_here(case: &str, budget: f64, quick: bool) -> Result<()> {
    let case: Case = serde_json::from_str(case)?;
    rayon::ThreadPoolBuilder::new().num_threads(case.threads).build_global()?;
    let mut measurement = match (case.precision, case.complex) {
        (Precision::F64, true) => measure_as::<Complex<f64>>(&case, budget, quick)?,
        (Precision::F64, false) => measure_as::<f64>(&case, budget, quick)?,
        (Precision::F32, true) => measure_as::<Complex<f32>>(&case, budget, quick)?,
        (Precision::F32, false) => measure_as::<f32>(&case, budget, quick)?,
    };
    bounds::check(&case, &measurement)?;
    measurement.peak_bytes = tools::memory_figure("/proc/self/status", "VmHWM:");
    println!("{}", serde_json::to_string(&measurement)?);
    Ok(())
}

fn measure_as<V: Scalar>(case: &Case, budget: f64, quick: bool) -> Result<Measurement> {
    use toeplitz_gs::Method::{Levinson, Pivoted, Superfast};
    use trigresample::Method::{Dense, ToeplitzNufft};
    let n = case.n;
    match case.work {
        Work::Condition => lines::condition(n),
        Work::ChirpDense => lines::chirp::<V::Real>(n, Dense, budget),
        Work::ChirpFast => lines::chirp::<V::Real>(n, ToeplitzNufft, budget),
        Work::NufftType1 | Work::NufftType2 | Work::NufftType3 => {
            lines::nufft(n, case.work, budget)
        }
        Work::NufftBatch => lines::nufft_batch::<V::Real>(n, budget),
        Work::Toeplitz => lines::toeplitz::<V>(n, 1, budget),
        Work::ToeplitzBatch => lines::toeplitz::<V>(n, lines::BATCH, budget),
        Work::Levinson => lines::factoring(n, Levinson, budget),
        Work::Superfast => lines::factoring(n, Superfast, budget),
        Work::Pivoted => lines::factoring(n, Pivoted, budget),
        Work::PlanarForward | Work::PlanarInverse | Work::PlanarStack => {
            images::measure(case, budget)
        }
        Work::Files => files::there_and_back(case, budget),
        Work::Roundtrip => files::roundtrip(case),
        Work::TomoTv | Work::TomoFbp => tomography::measure(case, budget),
        _ => volumes::measure::<V>(case, budget, quick),
    }
}
