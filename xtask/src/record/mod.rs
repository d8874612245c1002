//! What a sweep writes and a report reads. `docs/benchmarks.md` lists the keys.

pub(crate) mod csv;
mod pairing;
mod setup;
mod work;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

pub(crate) use pairing::{Estimate, Obstacle, Outcome, PLANNING, Pairing, Side, WHOLE};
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

    pub(crate) fn part(&self, part: &str) -> Side {
        Side { case: self.clone(), part: part.into() }
    }

    pub(crate) fn whole(&self) -> Side {
        self.part(WHOLE)
    }

    /// Its parts that time our own code, and can be run again and again.
    pub(crate) fn sides(&self) -> Vec<Side> {
        let parts: &[&str] = match self.work {
            Work::Condition | Work::Roundtrip | Work::NufftInverse => &[],
            Work::CloudType1 | Work::CloudType2 | Work::CloudOnce => &["0"],
            Work::NufftType1 | Work::NufftType2 | Work::NufftType3 => &["0", "2"],
            Work::NufftBatch => &[WHOLE, "type2_seconds"],
            Work::Toeplitz | Work::BlockToeplitz => &[WHOLE, PLANNING],
            Work::Files => &[WHOLE, "inverse_file"],
            _ => &[WHOLE],
        };
        parts.iter().map(|part| self.part(part)).collect()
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
    /// The ratios in which it stands above the line. The first round of a case has them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) pairings: Vec<Pairing>,
}

impl Measurement {
    /// The one time that stands for it. Of a curve it is that of the last and finest setting.
    pub(crate) fn time(&self) -> Option<f64> {
        self.seconds.or(self.curve.last().map(|&(_, seconds)| seconds))
    }

    /// The time of a [part](Side::part).
    pub(crate) fn seconds_of(&self, part: &str) -> Option<f64> {
        match part {
            WHOLE => self.seconds,
            PLANNING => self.plan_seconds,
            _ => self.setting(part).map(|(_, seconds)| seconds).or(self.extra.get(part).copied()),
        }
    }

    /// The error and the time of a part that is a place in the curve.
    pub(crate) fn setting(&self, part: &str) -> Option<(f64, f64)> {
        self.curve.get(part.parse::<usize>().ok()?).copied()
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
    /// From 0.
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
        let text = std::fs::read_to_string(path)?;
        let mut records: Vec<Record> = serde_json::from_str(text.trim_start_matches('\u{feff}'))?;
        records.iter().try_for_each(check)?;
        records.iter_mut().for_each(upgrade);
        Ok(records)
    };
    parse().with_context(|| format!("cannot read the sweep in {}", path.display()))
}

/// Refuses what no sweep can have measured, and what no chart could show.
fn check(Record { case, measurement: own, .. }: &Record) -> Result<()> {
    ensure!((1..=1 << 30).contains(&case.n) && case.threads > 0, "there is no such case: {case}");
    let times = [own.seconds, own.plan_seconds, own.cold_seconds].into_iter().flatten();
    for seconds in times.chain(own.curve.iter().map(|point| point.1)) {
        ensure!((0.0..1e9).contains(&seconds), "{seconds} s is no time for {case}");
    }
    Ok(())
}

/// Up to 0.3.0, the two terms of the yardstick of `forward --half` were timed apart.
fn upgrade(record: &mut Record) {
    let extra = &mut record.measurement.extra;
    if let (Some(forward), Some(copy)) = (extra.get("forward"), extra.get("copy")) {
        extra.insert("yardstick".into(), forward + copy);
    }
}

pub(crate) fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    Some((values.get(values.len() / 2)? + values[(values.len() - 1) / 2]) / 2.0)
}

/// A JSON array with a record on each line.
pub(crate) fn to_json(records: &[Record]) -> Result<String> {
    let lines: Vec<String> = records.iter().map(serde_json::to_string).collect::<Result<_, _>>()?;
    Ok(format!("[\n{}\n]\n", lines.join(",\n")))
}

pub(crate) fn save(path: &Path, records: &[Record]) -> Result<()> {
    crate::tools::write(path, to_json(records)?)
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

#[test]
fn a_file_keeps_every_digit_and_an_absurd_one_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sweep.json");
    let record = |seconds: f64| Record::example(Case::new(Work::Direct, 8, 2), 0, seconds.abs());
    let mut records: Vec<Record> = testkit::gaussian_vec(200, 1).into_iter().map(record).collect();
    save(&path, &records).unwrap();
    assert_eq!(to_json(&load(&path).unwrap()).unwrap(), to_json(&records).unwrap());
    records[7].measurement.seconds = Some(-1.0);
    save(&path, &records).unwrap();
    assert!(format!("{:#}", load(&path).unwrap_err()).contains("-1 s is no time"));
}
