//! Chooses the cases, runs those that are due, and keeps the results.

mod bounds;
mod cases;
mod estimates;
mod files;
mod images;
pub(crate) mod lines;
mod process;
pub(crate) mod shapes;
mod suites;
mod timing;
pub(crate) mod tomography;
mod volumes;

use std::path::PathBuf;

use anyhow::Result;

pub(crate) use process::measure_here;
pub(crate) use suites::Suite;

use crate::record::{self, Case, Precision, Record, Setup};
use crate::report::format::time;

const LONG_SECONDS: f64 = 30.0;
const LONG_PLANNING_SECONDS: f64 = 10.0;

/// The rule for long cases, for a report to state.
pub(crate) fn long_cases() -> String {
    format!(
        "A case that takes more than {LONG_SECONDS} s in all, or {LONG_PLANNING_SECONDS} s to plan, has one round."
    )
}

#[derive(clap::Args, Default)]
pub(crate) struct Sweep {
    /// Measure only these suites [default: all; with --sizes, paper and volumes]
    #[arg(long, value_delimiter = ',')]
    pub(crate) suite: Vec<Suite>,
    /// Show what would be run, with its rough time and memory, and run nothing
    #[arg(long)]
    pub(crate) list: bool,
    /// The sides of the volumes [default: 32,64,128,256,512]
    #[arg(long, value_delimiter = ',')]
    pub(crate) sizes: Vec<usize>,
    /// Measure only these
    #[arg(long, value_delimiter = ',')]
    pub(crate) methods: Vec<record::Work>,
    /// Measure only in this precision
    #[arg(long)]
    pub(crate) precision: Option<Precision>,
    /// The threads of the 3D cases
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u16).range(1..))]
    pub(crate) threads: u16,
    /// Go through the cases this many times, for a machine whose speed drifts
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    pub(crate) rounds: u16,
    /// Small sizes and short runs, to end within two minutes
    #[arg(long)]
    pub(crate) quick: bool,
    /// Also measure other libraries, installed with pip into an environment under target/
    #[arg(long)]
    pub(crate) peers: bool,
    /// A volume of your own for the table of shapes; may be repeated
    #[arg(long, value_name = "FILE")]
    pub(crate) shape: Vec<PathBuf>,
    /// A folder in which to look for the measured scans and volumes that docs/benchmarks.md names
    #[arg(long, value_name = "DIR")]
    pub(crate) scans: Option<PathBuf>,
    /// Measure again what was already measured with this commit, machine and settings
    #[arg(long)]
    pub(crate) again: bool,
    /// Where the results are kept and resumed from [default: target/sweep.json]
    #[arg(long, value_name = "FILE")]
    pub(crate) out: Option<PathBuf>,
}

impl Sweep {
    pub(crate) fn run(&self) -> Result<()> {
        self.run_cases(&self.cases()?, &self.setup())
    }

    pub(crate) fn setup(&self) -> Setup {
        Setup::here(self.quick, self.threads.into(), self.main_precision())
    }

    pub(crate) fn run_cases(&self, cases: &[Case], setup: &Setup) -> Result<()> {
        let path = self.out.clone().map_or_else(record::default_path, Ok)?;
        let mut records = if path.exists() { record::load(&path)? } else { Vec::new() };
        if self.again {
            let is_chosen =
                |record: &Record| record.setup.is_like(setup) && cases.contains(&record.case);
            records.iter_mut().for_each(|record| record.superseded |= is_chosen(record));
        }
        let rounds = usize::from(self.rounds);
        let steps: Vec<(usize, &Case)> =
            (0..rounds).flat_map(|round| cases.iter().map(move |case| (round, case))).collect();
        let expected = |steps: &[(usize, &Case)], records: &[Record]| -> f64 {
            steps
                .iter()
                .map(|&(round, case)| self.expected_seconds(round, case, setup, records))
                .sum()
        };
        if self.list {
            self.print_list(cases, expected(&steps, &records));
            return Ok(());
        }

        // This shows at once if the results could not be saved.
        record::save(&path, &records)?;
        let python = process::install_peers(cases)?;
        for (index, &(round, case)) in steps.iter().enumerate() {
            if !is_due(round, &reusable(&records, case, setup)) {
                continue;
            }
            let left = time(Some(expected(&steps[index..], &records)));
            let place = format!(
                "round {} of {rounds}, case {} of {}",
                round + 1,
                index % cases.len() + 1,
                cases.len()
            );
            eprint!("[{place}, about {left} left] {case}: ");
            let measurement = process::measure(case, self.quick, python.as_deref())?;
            let seconds = measurement.time().map(|seconds| time(Some(seconds)));
            eprintln!("{}", measurement.skipped.clone().or(seconds).unwrap_or("done".into()));
            // An earlier try that was skipped holds no figures.
            let is_same = |old: &Record| old.case == *case && old.setup.is_like(setup);
            records.retain(|old| !(is_same(old) && old.measurement.skipped.is_some()));
            let (case, setup) = (case.clone(), setup.clone());
            records.push(Record { case, round, superseded: false, setup, measurement });
            record::save(&path, &records)?;
        }
        println!("The results are in {}", path.display());
        Ok(())
    }

    /// What an earlier round took, or else an estimate; and 0 if the round will not be run.
    fn expected_seconds(
        &self,
        round: usize,
        case: &Case,
        setup: &Setup,
        records: &[Record],
    ) -> f64 {
        let earlier = reusable(records, case, setup);
        let estimate = || estimates::seconds(case, process::budget(case, self.quick));
        match earlier.first() {
            Some(first) if is_due(round, &earlier) => {
                first.measurement.wall_seconds.unwrap_or_else(estimate)
            }
            None if round == 0 || estimate() <= LONG_SECONDS => estimate(),
            _ => 0.0,
        }
    }

    fn print_list(&self, cases: &[Case], total_seconds: f64) {
        println!("{:<10} {:>8} {:>9}  Case", "Suite", "A round", "Memory");
        let mut peak = 0.0_f64;
        for case in cases {
            let suite =
                Suite::ALL.into_iter().find(|suite| suite.holds(case, self.main_precision()));
            let seconds = estimates::seconds(case, process::budget(case, self.quick));
            let gigabytes = estimates::bytes(case, self.quick) / 1e9;
            let suite = suite.map(Suite::name).unwrap_or_default();
            println!("{suite:<10} {:>8} {gigabytes:>6.1} GB  {case}", time(Some(seconds)));
            peak = peak.max(gigabytes);
        }
        println!(
            "What is not yet measured of these {} cases takes roughly {:.0} minutes on two cores, and up to \
             {peak:.1} GB. A case is skipped if its memory is not there.",
            cases.len(),
            (total_seconds / 60.0).ceil()
        );
    }
}

/// The rounds of a case that need not be measured again.
fn reusable<'a>(records: &'a [Record], case: &Case, setup: &Setup) -> Vec<&'a Record> {
    let counts = |record: &&Record| {
        record.case == *case
            && record.setup.is_like(setup)
            && !record.superseded
            && record.measurement.skipped.is_none()
    };
    records.iter().filter(counts).collect()
}

/// Whether a case needs measuring in this round. Long cases, and those with no time, run once.
fn is_due(round: usize, earlier: &[&Record]) -> bool {
    let Some(Record { measurement: first, .. }) = earlier.first() else {
        return round == 0;
    };
    earlier.iter().all(|record| record.round != round)
        && first.time().is_some()
        && first.wall_seconds.is_none_or(|seconds| seconds <= LONG_SECONDS)
        && first.plan_seconds.is_none_or(|seconds| seconds <= LONG_PLANNING_SECONDS)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::record::Work;

    fn case() -> Case {
        Case::new(Work::Direct, 8, 2)
    }

    #[test]
    fn rounds_resume_and_leave_out_long_cases() {
        let [first, second] = [0, 1].map(|round| Record::example(case(), round, 1.0));
        let (mut long, mut untimed) = (first.clone(), first.clone());
        long.measurement.wall_seconds = Some(60.0);
        untimed.measurement.seconds = None;
        assert!(is_due(0, &[]) && is_due(1, &[&first]) && is_due(2, &[&first, &second]));
        assert!(!is_due(0, &[&first]) && !is_due(1, &[&first, &second]));
        assert!(!is_due(1, &[]) && !is_due(1, &[&long]) && !is_due(1, &[&untimed]));
    }

    #[test]
    fn results_are_reused_only_under_the_same_settings() {
        let records = [Record::example(case(), 0, 1.0)];
        let reused = |setup: Setup| reusable(&records, &case(), &setup).len();
        let same = Setup::example;
        assert_eq!(reused(Setup { date: Some("later".into()), command: None, ..same() }), 1);
        assert_eq!(reused(Setup { quick: Some(true), ..same() }), 0);
        assert_eq!(reused(Setup { simd: Some("scalar".into()), ..same() }), 0);
        assert_eq!(reused(Setup { commit: "other".into(), ..same() }), 0);
        assert_eq!(reused(Setup { cpu: "other".into(), ..same() }), 0);
    }

    #[test]
    fn resuming_loses_no_record_of_another_machine() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("sweep.json");
        let mut records = vec![Record::example(case(), 0, 1.0); 2];
        records[0].setup.cpu = "other".into();
        record::save(&path, &records).unwrap();
        let sweep = Sweep { rounds: 1, out: Some(path.clone()), ..Sweep::default() };
        sweep.run_cases(&[case()], &Setup::example()).unwrap();
        assert_eq!(record::load(&path).unwrap().len(), 2);
    }

    #[test]
    fn small_choices_stay_small() {
        let plain = || Sweep { threads: 2, ..Sweep::default() };
        for sweep in [Sweep { sizes: vec![32], ..plain() }, Sweep { quick: true, ..plain() }] {
            let cases = sweep.cases().unwrap();
            assert!(cases.iter().all(|case| estimates::bytes(case, sweep.quick) < 1e9));
        }
        let single =
            Sweep { precision: Some(Precision::F32), suite: vec![Suite::Paper], ..plain() };
        let double = Sweep { suite: vec![Suite::Paper], ..plain() };
        let double = double.cases().unwrap().into_iter().map(Case::single);
        assert_eq!(single.cases().unwrap(), Vec::from_iter(double));
    }
}
