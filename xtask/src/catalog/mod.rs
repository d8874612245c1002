//! Which cases there are, and the options that choose among them.

mod cases;
pub(crate) mod estimates;
pub(crate) mod shapes;
mod suites;

use std::path::PathBuf;

pub(crate) use suites::Suite;

use crate::record::{Precision, Setup, Work};

/// The vectors in a batch. `benches/peers/lines.py` has the same.
pub(crate) const BATCH: usize = 128;

/// A case that takes longer than this in all has one round.
pub(crate) const LONG_SECONDS: f64 = 30.0;
/// So has one that takes longer than this to plan.
pub(crate) const LONG_PLANNING_SECONDS: f64 = 10.0;

/// A choice among our own cases.
#[derive(clap::Args, Default)]
pub(crate) struct Choice {
    /// Measure only these suites [default: all; with --sizes, paper and volumes]
    #[arg(long, value_delimiter = ',')]
    pub(crate) suite: Vec<Suite>,
    /// The sides of the volumes [default: 32,64,128,256,512]
    #[arg(long, value_delimiter = ',')]
    pub(crate) sizes: Vec<usize>,
    /// Measure only these
    #[arg(long, value_delimiter = ',')]
    pub(crate) methods: Vec<Work>,
    /// Measure only in this precision
    #[arg(long)]
    pub(crate) precision: Option<Precision>,
    /// The threads of the 3D cases
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u16).range(1..))]
    pub(crate) threads: u16,
    /// Small sizes and short runs, to end within two minutes
    #[arg(long)]
    pub(crate) quick: bool,
}

/// The cases that need something from outside the workspace.
#[derive(clap::Args, Default)]
pub(crate) struct Outside {
    /// Also measure other libraries, installed with pip into an environment under target/
    #[arg(long)]
    pub(crate) peers: bool,
    /// A volume of your own for the table of shapes; may be repeated
    #[arg(long, value_name = "FILE")]
    pub(crate) shape: Vec<PathBuf>,
    /// A folder in which to look for the measured scans and volumes that docs/benchmarks.md names
    #[arg(long, value_name = "DIR")]
    pub(crate) scans: Option<PathBuf>,
}

impl Outside {
    pub(crate) fn with_peers(peers: bool) -> Self {
        Self { peers, ..Self::default() }
    }
}

impl Choice {
    pub(crate) fn main_precision(&self) -> Precision {
        self.precision.unwrap_or(Precision::F64)
    }

    pub(crate) fn setup(&self) -> Setup {
        Setup::here(self.quick, self.threads.into(), self.main_precision())
    }
}

/// The slices and the views that go with a side. `benches/peers/tomography.py` has the same.
pub(crate) fn scan_of(n: usize) -> (usize, usize) {
    match n {
        ..=256 => (32, 77),
        257..=1024 => (16, 900),
        1025..=2048 => (2, 1800),
        _ => (2, 3600),
    }
}

/// The modes along each axis, for the clouds of points in two, three and one dimensions.
pub(crate) const CLOUDS: [usize; 3] = [300, 80, 1000];
/// Each kind of work on a cloud: ours, FINUFFT's and ducc0's.
pub(crate) const CLOUD_WORKS: [[Work; 3]; 3] = [
    [Work::CloudType1, Work::FinufftCloudType1, Work::Ducc0CloudType1],
    [Work::CloudType2, Work::FinufftCloudType2, Work::Ducc0CloudType2],
    [Work::CloudOnce, Work::FinufftCloudOnce, Work::Ducc0CloudOnce],
];

/// The dimensions and the points that go with so many modes. `benches/peers/clouds.py` has the same.
pub(crate) fn cloud_of(n: usize) -> (usize, usize) {
    match n {
        ..=16 => (3, 10_000),
        17..=80 => (3, 400_000),
        81..=300 => (2, 500_000),
        _ => (1, 3_000_000),
    }
}

#[test]
fn small_choices_stay_small() {
    let plain = || Choice { threads: 2, ..Choice::default() };
    let cases = |choice: &Choice| choice.cases(&Outside::default()).unwrap();
    for choice in [Choice { sizes: vec![32], ..plain() }, Choice { quick: true, ..plain() }] {
        assert!(cases(&choice).iter().all(|case| estimates::bytes(case, choice.quick) < 1e9));
    }
    let double = || Choice { suite: vec![Suite::Paper], ..plain() };
    let narrowed = cases(&double()).into_iter().map(crate::record::Case::single);
    let single = Choice { precision: Some(Precision::F32), ..double() };
    assert_eq!(cases(&single), Vec::from_iter(narrowed));
}
