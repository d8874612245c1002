//! Chooses the cases, runs each in a process of its own, and keeps the results.

mod bounds;
mod cases;
mod files;
mod images;
mod lines;
mod timing;
pub(crate) mod tomography;
mod volumes;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use ppft3d::Complex;

use crate::record::{self, Case, Measurement, Precision, Record, Work};
use crate::tools;

#[derive(clap::Args)]
pub(crate) struct Sweep {
    /// The sides of the volumes [default: 32,64,128,256,512]
    #[arg(long, value_delimiter = ',')]
    sizes: Vec<usize>,
    /// Measure only these
    #[arg(long, value_delimiter = ',')]
    methods: Vec<Work>,
    /// Measure only in this precision
    #[arg(long)]
    precision: Option<Precision>,
    /// The threads of the 3D cases
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u16).range(1..))]
    threads: u16,
    /// Go through the cases this many times, for a machine whose speed drifts
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// Small sizes and short runs, to end within two minutes
    #[arg(long)]
    quick: bool,
    /// Also measure other libraries, installed with pip into an environment under target/
    #[arg(long)]
    peers: bool,
    /// A volume of your own for the table of shapes; may be repeated
    #[arg(long, value_name = "FILE")]
    shape: Vec<PathBuf>,
    /// A folder with `tooth.h5` and `needle_aligned.npy`, for the quality of tomography
    #[arg(long, value_name = "DIR")]
    scans: Option<PathBuf>,
    /// Measure again what this commit has already measured on this processor
    #[arg(long)]
    again: bool,
    /// Where the results are kept and resumed from [default: target/sweep.json]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl Sweep {
    pub(crate) fn run(&self) -> Result<()> {
        let path = self.out.clone().map_or_else(record::default_path, Ok)?;
        let mut records = if path.exists() { record::load(&path)? } else { Vec::new() };
        let cpu = cpu();
        let commit = commit();
        let cases = self.cases()?;
        record::save(&path, &records)?;
        let python = self.peers.then(install_peers).transpose()?;

        let steps = (0..self.rounds.into())
            .flat_map(|round| cases.iter().enumerate().map(move |step| (round, step)));
        for (round, (index, case)) in steps {
            let counts = |record: &Record| {
                (&record.cpu, &record.commit) == (&cpu, &commit)
                    && record.measurement.skipped.is_none()
                    && !(self.again && round == 0)
            };
            let earlier = records.iter().filter(|record| record.case == *case && counts(record));
            if !is_due(round, &Vec::from_iter(earlier.map(|record| &record.measurement))) {
                continue;
            }
            let measurement = self.measure(case, python.as_deref())?;
            let outcome = measurement
                .skipped
                .clone()
                .or(measurement.seconds.map(|seconds| format!("{seconds:.3e} s")))
                .unwrap_or("done".into());
            let kind = if case.complex { "complex" } else { "real" };
            println!(
                "[round {}, {}/{}] {} n = {} {kind} {:?} × {}: {outcome}",
                round + 1,
                index + 1,
                cases.len(),
                case.work.name(),
                case.n,
                case.precision,
                case.threads
            );
            records.retain(|record| record.case != *case || counts(record));
            records.push(Record {
                case: case.clone(),
                round,
                cpu: cpu.clone(),
                commit: commit.clone(),
                measurement,
            });
            record::save(&path, &records)?;
        }
        println!("The results are in {}", path.display());
        Ok(())
    }

    fn measure(&self, case: &Case, python: Option<&Path>) -> Result<Measurement> {
        let mut command = Command::new(std::env::current_exe()?);
        command.arg("case");
        if case.work == Work::DirectAvx2 {
            command.env("PPFT3D_SIMD", "avx2");
        }
        if let Some(python) = python.filter(|_| case.work.is_peer()) {
            // ppft-py holds about four copies of the samples.
            let copies =
                if case.work == Work::PpftPy { 4 * 9 / (2 - usize::from(case.complex)) } else { 4 };
            let is_cubic = matches!(case.work, Work::PpftPy | Work::CartesianFft);
            if let Some(skipped) =
                timing::lack_of_memory(if is_cubic { copies * 16 * case.n.pow(3) } else { 0 })
            {
                return Ok(skipped);
            }
            command = Command::new(python);
            command.arg(tools::root().join("benches/peers/measure.py"));
            command.env("PPFT3D_SCRATCH", tools::target()?.join("peers"));
            // An inherited choice of kernels would slow NumPy's matrix product.
            command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
            command.envs(
                ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"]
                    .map(|name| (name, case.threads.to_string())),
            );
        }
        let budget = if self.quick { 0.2 } else { (case.n as f64 / 100.0).clamp(0.5, 2.0) };
        let output = command
            .arg(serde_json::to_string(case)?)
            .arg(budget.to_string())
            .stderr(Stdio::inherit())
            .output()?;
        if output.status.code().is_none() {
            return Ok(Measurement {
                skipped: Some(format!("killed, probably for lack of memory ({})", output.status)),
                ..Measurement::default()
            });
        }
        ensure!(output.status.success(), "{case:?} failed");
        let text = String::from_utf8(output.stdout)?;
        Ok(serde_json::from_str(text.lines().last().context("the case printed nothing")?)?)
    }
}

/// Whether a case needs measuring in this round. Long cases, and those with no time, run once.
fn is_due(round: usize, earlier: &[&Measurement]) -> bool {
    let Some(first) = earlier.first() else {
        return round == 0;
    };
    earlier.len() <= round
        && first.time().is_some()
        && first.seconds.is_none_or(|seconds| seconds <= timing::LONG_SECONDS)
}

/// Measures one of our own cases in this process.
pub(crate) fn measure_here(case: &str, budget: f64) -> Result<()> {
    let case: Case = serde_json::from_str(case)?;
    rayon::ThreadPoolBuilder::new().num_threads(case.threads).build_global()?;
    let mut measurement = match (case.work, case.precision, case.complex) {
        (Work::Condition, ..) => lines::condition(case.n)?,
        (Work::ChirpDense, ..) => lines::chirp(case.n, trigresample::Method::Dense, budget)?,
        (Work::ChirpFast, ..) => lines::chirp(case.n, trigresample::Method::ToeplitzNufft, budget)?,
        (Work::NufftType1 | Work::NufftType2 | Work::NufftType3, ..) => {
            lines::nufft(case.n, case.work, budget)?
        }
        (Work::Levinson, ..) => lines::factoring(case.n, toeplitz_gs::Method::Levinson, budget)?,
        (Work::Superfast, ..) => lines::factoring(case.n, toeplitz_gs::Method::Superfast, budget)?,
        (Work::Pivoted, ..) => lines::factoring(case.n, toeplitz_gs::Method::Pivoted, budget)?,
        (Work::PlanarForward | Work::PlanarInverse | Work::PlanarStack, ..) => {
            images::measure(&case, budget)?
        }
        (Work::Files, ..) => files::there_and_back(&case, budget)?,
        (Work::Roundtrip, ..) => files::roundtrip(&case)?,
        (Work::TomoTv | Work::TomoFbp, ..) => tomography::measure(&case, budget)?,
        (Work::Toeplitz, _, true) => lines::toeplitz::<Complex<f64>>(case.n, budget)?,
        (Work::Toeplitz, _, false) => lines::toeplitz::<f64>(case.n, budget)?,
        (_, Precision::F64, true) => volumes::measure::<Complex<f64>>(&case, budget)?,
        (_, Precision::F64, false) => volumes::measure::<f64>(&case, budget)?,
        (_, Precision::F32, true) => volumes::measure::<Complex<f32>>(&case, budget)?,
        (_, Precision::F32, false) => volumes::measure::<f32>(&case, budget)?,
    };
    bounds::check(&case, &measurement)?;
    measurement.peak_bytes = tools::memory_figure("/proc/self/status", "VmHWM:");
    println!("{}", serde_json::to_string(&measurement)?);
    Ok(())
}

fn install_peers() -> Result<PathBuf> {
    let python = tools::environment("python-peers")?;
    tools::run(Command::new(&python).arg("benches/peers/install.py"))?;
    crate::python::install_wheel(&python)?;
    Ok(python)
}

fn cpu() -> String {
    let text = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |key: &str| {
        text.lines().find(|line| line.starts_with(key)).and_then(|line| line.split(": ").nth(1))
    };
    let vectors = [("avx512f", "AVX-512"), ("avx2", "AVX2")]
        .into_iter()
        .find(|(flag, _)| field("flags").is_some_and(|flags| flags.contains(flag)));
    let name = field("model name").unwrap_or(std::env::consts::ARCH);
    match (field("cpu family"), field("model\t"), vectors) {
        (Some(family), Some(model), Some((_, vectors))) => {
            format!("{name} (family {family}, model {model}, {vectors})")
        }
        _ => name.into(),
    }
}

fn commit() -> String {
    let output = Command::new("git")
        .args(["describe", "--always", "--dirty"])
        .current_dir(tools::root())
        .output();
    output
        .ok()
        .filter(|output| output.status.success())
        .map_or("unknown".into(), |output| String::from_utf8_lossy(&output.stdout).trim().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounds_resume_and_leave_out_long_cases() {
        let [short, long, untimed] = [Some(1.0), Some(60.0), None]
            .map(|seconds| Measurement { seconds, ..Measurement::default() });
        assert!(is_due(0, &[]) && is_due(1, &[&short]) && is_due(2, &[&short, &short]));
        assert!(!is_due(0, &[&short]) && !is_due(1, &[&short, &short]));
        assert!(!is_due(1, &[]) && !is_due(1, &[&long]) && !is_due(1, &[&untimed]));
    }
}
