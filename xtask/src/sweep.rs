//! Runs the cases that are due, pairs those that a report compares, and keeps the results.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::catalog::{Choice, LONG_PLANNING_SECONDS, LONG_SECONDS, Outside, Suite, estimates};
use crate::pairing::requests;
use crate::process::Launcher;
use crate::record::{self, Case, Measurement, Outcome, Pairing, Record, Setup};
use crate::report::{self, format::time};
use crate::tools::{note, say};

#[derive(clap::Args, Default)]
pub(crate) struct Sweep {
    #[command(flatten)]
    pub(crate) choice: Choice,
    #[command(flatten)]
    pub(crate) outside: Outside,
    /// Show what would be run, with its rough time and memory, and run nothing
    #[arg(long)]
    pub(crate) list: bool,
    /// Go through the cases this many times, for the range of each time
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    pub(crate) rounds: u16,
    /// The time after which a ratio is left as uncertain as it is [default: 10; with --quick, 0]
    #[arg(long, value_name = "SECONDS")]
    pub(crate) budget: Option<u16>,
    /// Measure again what was already measured with this commit, machine and settings
    #[arg(long)]
    pub(crate) again: bool,
    /// Where the results are kept and resumed from [default: target/sweep.json]
    #[arg(long, value_name = "FILE")]
    pub(crate) out: Option<PathBuf>,
}

impl Sweep {
    pub(crate) fn run(&self) -> Result<()> {
        self.run_cases(&self.choice.cases(&self.outside)?, &self.choice.setup())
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
        let launcher = Launcher::here(cases, self.choice.quick)?;
        for (index, &(round, case)) in steps.iter().enumerate() {
            if !is_due(round, &reusable(&records, case, setup)) {
                continue;
            }
            let place = format!(
                "round {} of {rounds}, case {} of {}",
                round + 1,
                index % cases.len() + 1,
                cases.len()
            );
            let measurement = launcher.measure(case, estimates::budget(case, self.choice.quick))?;
            let left = time(Some(expected(&steps[index + 1..], &records).abs()));
            note!("[{place}, about {left} left] {case}: {}", summary(&measurement));
            // An earlier try that was skipped holds no figures.
            let is_same = |old: &Record| old.case == *case && old.setup.is_like(setup);
            records.retain(|old| !(is_same(old) && old.measurement.skipped.is_some()));
            let (case, setup) = (case.clone(), setup.clone());
            records.push(Record { case, round, superseded: false, setup, measurement });
            record::save(&path, &records)?;
        }
        self.pair(cases, setup, &launcher, &mut records, &path)?;
        say!("The results are in {}", path.display());
        Ok(())
    }

    /// Measures the ratios among `cases` that the pages show and that are not yet there.
    fn pair(
        &self,
        cases: &[Case],
        setup: &Setup,
        launcher: &Launcher,
        records: &mut [Record],
        path: &Path,
    ) -> Result<()> {
        let usable = cases.iter().flat_map(|case| reusable(records, case, setup));
        let wanted = report::unpaired(usable.cloned().collect());
        let usual = if self.choice.quick { 0.0 } else { requests::BUDGET_SECONDS };
        let budget = self.budget.map_or(usual, f64::from);
        for (number, request) in (1..).zip(&wanted) {
            let outcome = requests::measure(request, launcher, budget)?;
            let [above, below] = request.sides.clone();
            let found = match outcome {
                Outcome::Paired(estimate) => {
                    format!("{:.3} within {:.1}%", estimate.ratio, 100.0 * estimate.uncertainty())
                }
                Outcome::Apart(obstacle) => {
                    format!("not paired, for want of {obstacle:?}").to_lowercase()
                }
            };
            note!("[ratio {number} of {}] {above} ÷ {below}: {found}", wanted.len());
            let first = records.iter_mut().find(|record| is_reusable(record, &above.case, setup));
            let pairings = &mut first.expect("the request came from it").measurement.pairings;
            pairings.push(Pairing { part: above.part, against: below, outcome });
            record::save(path, records)?;
        }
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
        let estimate = || estimates::seconds(case, self.choice.quick);
        match earlier.first() {
            Some(first) if is_due(round, &earlier) => {
                first.measurement.wall_seconds.unwrap_or_else(estimate)
            }
            None if round == 0 || estimate() <= LONG_SECONDS => estimate(),
            _ => 0.0,
        }
    }

    fn print_list(&self, cases: &[Case], total_seconds: f64) {
        say!("{:<10} {:>8} {:>9}  Case", "Suite", "A round", "Memory");
        let mut peak = 0.0_f64;
        for case in cases {
            let suite = Suite::ALL
                .into_iter()
                .find(|suite| suite.holds(case, self.choice.main_precision()));
            let seconds = estimates::seconds(case, self.choice.quick);
            let gigabytes = estimates::bytes(case, self.choice.quick) / 1e9;
            let suite = suite.map(Suite::name).unwrap_or_default();
            say!("{suite:<10} {:>8} {gigabytes:>6.1} GB  {case}", time(Some(seconds)));
            peak = peak.max(gigabytes);
        }
        say!(
            "What is not yet measured of these {} cases takes roughly {:.0} minutes on two cores, and up to \
             {peak:.1} GB. A case is skipped if its memory is not there. Pairing the cases that a report \
             compares takes about as long again.",
            cases.len(),
            (total_seconds / 60.0).ceil()
        );
    }
}

/// Its time, or that of each of its settings.
fn summary(measurement: &Measurement) -> String {
    match (&measurement.skipped, &measurement.curve[..], measurement.seconds) {
        (Some(reason), ..) => reason.clone(),
        (None, [], None) => "done".into(),
        (None, [], seconds) => time(seconds),
        (None, curve, _) => {
            Vec::from_iter(curve.iter().map(|point| time(Some(point.1)))).join(", ")
        }
    }
}

/// The rounds of a case that need not be measured again.
fn reusable<'a>(records: &'a [Record], case: &Case, setup: &Setup) -> Vec<&'a Record> {
    records.iter().filter(|record| is_reusable(record, case, setup)).collect()
}

fn is_reusable(record: &Record, case: &Case, setup: &Setup) -> bool {
    record.case == *case
        && record.setup.is_like(setup)
        && !record.superseded
        && record.measurement.skipped.is_none()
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
    fn each_setting_has_its_own_time() {
        let curve = vec![(1e-6, 0.01), (1e-9, 0.02)];
        let measurement = Measurement { curve, ..Measurement::default() };
        assert_eq!((&*summary(&measurement), measurement.time()), ("10 ms, 20 ms", Some(0.02)));
    }
}
