//! What a sweep writes and a report reads.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

/// What is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Work {
    Forward,
    Adjoint,
    Direct,
    DirectAvx2,
    ToeplitzNufft,
    LeastSquares,
    NoisyLeastSquares,
    Files,
    Roundtrip,
    PlanarForward,
    PlanarInverse,
    PlanarStack,
    Shape,
    Condition,
    ChirpDense,
    ChirpFast,
    NufftType1,
    NufftType2,
    NufftType3,
    Toeplitz,
    Levinson,
    Superfast,
    Pivoted,
    TomoTv,
    TomoFbp,
    /// From here on they run in Python.
    PpftPy,
    PlanarPpftPy,
    PythonForward,
    PythonBatch,
    CartesianFft,
    BatchFft,
    PlanarFft,
    PlanarStackFft,
    MatrixProduct,
    FinufftInverse,
    FinufftType1,
    FinufftType2,
    FinufftType3,
    Ducc0Type1,
    Ducc0Type2,
    ScipyToeplitz,
    ScipyDefinite,
    Svmbir,
    AstraSirt,
    AstraFbp,
    TomoQuality,
}

impl Work {
    pub(crate) fn is_peer(self) -> bool {
        self as u8 >= Self::PpftPy as u8
    }

    /// The name on the command line.
    pub(crate) fn name(self) -> String {
        self.to_possible_value().expect("none is hidden").get_name().into()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Precision {
    F64,
    F32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Case {
    pub(crate) work: Work,
    pub(crate) n: usize,
    pub(crate) complex: bool,
    pub(crate) precision: Precision,
    pub(crate) threads: usize,
    /// For a shape, the user's own volume; for the quality of tomography, the folder of measured scans.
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
    /// A peer's name and version.
    pub(crate) library: Option<String>,
}

impl Measurement {
    /// What the rounds of a case are ranked by: its time, or the total of its curve.
    pub(crate) fn time(&self) -> Option<f64> {
        self.curve.iter().map(|&(_, seconds)| seconds).reduce(|a, b| a + b).or(self.seconds)
    }
}

/// One round of one case.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    #[serde(flatten)]
    pub(crate) case: Case,
    /// From 0. Cases that are compared run back to back in each round.
    pub(crate) round: usize,
    pub(crate) cpu: String,
    pub(crate) commit: String,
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

pub(crate) fn save(path: &Path, records: &[Record]) -> Result<()> {
    let mut file = ppft3d_io::Replacement::create(path)?;
    std::io::Write::write_all(&mut file, &serde_json::to_vec_pretty(records)?)?;
    Ok(file.commit()?)
}
