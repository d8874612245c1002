//! What a sweep writes and a report reads. `docs/benchmarks.md` lists the keys.

pub(crate) mod csv;
mod setup;
mod work;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

pub(crate) use setup::Setup;
pub(crate) use work::Work;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Precision {
    F64,
    F32,
}

impl Precision {
    pub(crate) fn name(self) -> &'static str {
        if self == Self::F32 { "f32" } else { "f64" }
    }

    pub(crate) fn epsilon(self) -> f64 {
        if self == Self::F32 { f32::EPSILON.into() } else { f64::EPSILON }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Case {
    pub(crate) work: Work,
    pub(crate) n: usize,
    pub(crate) complex: bool,
    pub(crate) precision: Precision,
    pub(crate) threads: usize,
    /// For a shape, the user's own volume; for the errors of tomography and registration, the folder of measured data.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) file: Option<PathBuf>,
}

impl Case {
    /// A complex case in `f64`.
    pub(crate) fn new(work: Work, n: usize, threads: usize) -> Self {
        Self { work, n, complex: true, precision: Precision::F64, threads, file: None }
    }

    pub(crate) fn real(self) -> Self {
        Self { complex: false, ..self }
    }

    pub(crate) fn single(self) -> Self {
        Self { precision: Precision::F32, ..self }
    }

    /// The name of its file, without the folder.
    pub(crate) fn file_name(&self) -> Option<String> {
        Some(self.file.as_deref()?.file_name()?.to_string_lossy().into_owned())
    }
}

impl std::fmt::Display for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { work, n, precision, threads, .. } = self;
        let kind = if self.complex { "complex" } else { "real" };
        let plural = if *threads == 1 { "" } else { "s" };
        write!(
            f,
            "{}, n = {n}, {kind} {}, {threads} thread{plural}",
            work.name(),
            precision.name()
        )?;
        self.file_name().map_or(Ok(()), |name| write!(f, ", {name}"))
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Measurement {
    /// Why there are no figures.
    pub(crate) skipped: Option<String>,
    pub(crate) plan_seconds: Option<f64>,
    /// The first run, which touches fresh memory.
    pub(crate) cold_seconds: Option<f64>,
    /// The median of the `runs` that follow it.
    pub(crate) seconds: Option<f64>,
    pub(crate) runs: usize,
    pub(crate) error: Option<f64>,
    pub(crate) peak_bytes: Option<u64>,
    /// Pairs of an error and a time, one for each setting.
    pub(crate) curve: Vec<(f64, f64)>,
    pub(crate) extra: BTreeMap<String, f64>,
    /// The time of the whole process.
    pub(crate) wall_seconds: Option<f64>,
    /// A peer's name and version.
    pub(crate) library: Option<String>,
}

impl Measurement {
    /// What the rounds of a case are ranked by: its time, or the total of its curve.
    pub(crate) fn time(&self) -> Option<f64> {
        self.curve.iter().map(|&(_, seconds)| seconds).reduce(|a, b| a + b).or(self.seconds)
    }

    /// Whether its time is that of its first run, as 0.2.0 gave for a long case.
    pub(crate) fn is_cold(&self) -> bool {
        self.seconds.is_some() && self.seconds == self.cold_seconds
    }
}

/// One round of one case.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    #[serde(flatten)]
    pub(crate) case: Case,
    /// From 0. Cases that are compared run back to back in each round.
    pub(crate) round: usize,
    /// Whether `--again` has measured it anew.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) superseded: bool,
    #[serde(flatten)]
    pub(crate) setup: Setup,
    #[serde(flatten)]
    pub(crate) measurement: Measurement,
}

pub(crate) fn default_path() -> Result<PathBuf> {
    Ok(crate::tools::target()?.join("sweep.json"))
}

pub(crate) fn load(path: &Path) -> Result<Vec<Record>> {
    let parse = || -> Result<_> {
        Ok(serde_json::from_str(std::fs::read_to_string(path)?.trim_start_matches('\u{feff}'))?)
    };
    parse().with_context(|| format!("cannot read the sweep in {}", path.display()))
}

/// A JSON array with a record on each line.
pub(crate) fn to_json(records: &[Record]) -> Result<String> {
    let lines: Vec<String> = records.iter().map(serde_json::to_string).collect::<Result<_, _>>()?;
    Ok(format!("[\n{}\n]\n", lines.join(",\n")))
}

pub(crate) fn save(path: &Path, records: &[Record]) -> Result<()> {
    if let Some(folder) = path.parent() {
        std::fs::create_dir_all(folder)
            .with_context(|| format!("cannot make {}", folder.display()))?;
    }
    let mut file = ppft3d_io::Replacement::create(path)?;
    std::io::Write::write_all(&mut file, to_json(records)?.as_bytes())?;
    Ok(file.commit()?)
}

#[cfg(test)]
impl Record {
    /// A warm time, measured under [`Setup::example`].
    pub(crate) fn example(case: Case, round: usize, seconds: f64) -> Self {
        let measurement =
            Measurement { seconds: Some(seconds), error: Some(1e-15), ..Measurement::default() };
        Self { case, round, superseded: false, setup: Setup::example(), measurement }
    }
}
