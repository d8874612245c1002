//! The results of one set-up. Every figure of a page comes from one of these, so no ratio can cross
//! machines, commits or settings.

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::format::escape;
use super::rounds::Rounds;
use super::timed::{Request, Timed};
use crate::record::{Case, Measurement, Outcome, Precision, Record, Setup, Side, Work};

pub(crate) struct Results {
    /// One for each case, with its typical figures.
    pub(crate) records: Vec<Record>,
    pub(crate) rounds: Rounds,
    pub(super) setup: Setup,
    /// Those of the 3D cases.
    pub(super) threads: usize,
    /// That of the paper's cases.
    pub(super) precision: Precision,
    /// The cases whose figures a page has taken.
    shown: RefCell<Vec<Case>>,
    /// The ratios that a page has asked for, and that were never paired.
    pub(super) unpaired: RefCell<Vec<Request>>,
}

impl Results {
    /// In the order in which each set-up was last used. What `--again` has superseded is left out.
    pub(crate) fn by_setup(records: Vec<Record>) -> Vec<Self> {
        let mut groups: Vec<Vec<Record>> = Vec::new();
        for record in records.into_iter().filter(|record| !record.superseded) {
            let place = groups.iter().position(|group| group[0].setup.is_like(&record.setup));
            let mut group = place.map_or_else(Vec::new, |place| groups.remove(place));
            group.push(record);
            groups.push(group);
        }
        groups.into_iter().map(Self::new).collect()
    }

    fn new(records: Vec<Record>) -> Self {
        let setup = records[0].setup.clone();
        let most_threads = records.iter().map(|record| record.case.threads).max();
        let rounds = Rounds::new(records);
        Self {
            records: rounds.typical(),
            threads: setup.sweep_threads.or(most_threads).unwrap_or(1),
            precision: setup.sweep_precision.unwrap_or(Precision::F64),
            shown: RefCell::default(),
            unpaired: RefCell::default(),
            rounds,
            setup,
        }
    }

    /// A complex case in `f64`, on the sweep's threads.
    pub(super) fn of(&self, work: Work, n: usize) -> Timed<'_> {
        Timed::new(self, Case::new(work, n, self.threads))
    }

    /// The same on one thread.
    pub(super) fn alone(&self, work: Work, n: usize) -> Timed<'_> {
        self.of(work, n).on(1)
    }

    pub(crate) fn get(&self, case: &Case) -> Option<&Measurement> {
        self.shown.borrow_mut().push(case.clone());
        self.peek(case)
    }

    fn peek(&self, case: &Case) -> Option<&Measurement> {
        self.records.iter().find(|record| record.case == *case).map(|record| &record.measurement)
    }

    /// The cases that were skipped, or that no page has asked for.
    pub(super) fn not_shown(&self) -> Vec<&Record> {
        let shown = self.shown.borrow();
        let is_left = |record: &&Record| {
            record.measurement.skipped.is_some() || !shown.contains(&record.case)
        };
        self.records.iter().filter(is_left).collect()
    }

    /// How the first side did against the second, whichever of them keeps that.
    pub(super) fn pairing(&self, [above, below]: &[Side; 2]) -> Option<Outcome> {
        let kept = |own: &Side, other: &Side| {
            let mut pairings = self.peek(&own.case)?.pairings.iter();
            Some(pairings.find(|kept| kept.part == own.part && kept.against == *other)?.outcome)
        };
        kept(above, below).or(kept(below, above).map(|outcome| match outcome {
            Outcome::Paired(estimate) => Outcome::Paired(estimate.reciprocal()),
            apart => apart,
        }))
    }

    pub(super) fn request(&self, request: Request) {
        let mut unpaired = self.unpaired.borrow_mut();
        let is_same = |old: &Request| request.sides.iter().all(|side| old.sides.contains(side));
        if self.pairing(&request.sides).is_none() && !unpaired.iter().any(is_same) {
            unpaired.push(request);
        }
    }

    /// The sizes at which `work` was tried.
    pub(super) fn sizes(&self, work: Work) -> BTreeSet<usize> {
        self.records
            .iter()
            .filter(|record| record.case.work == work)
            .map(|record| record.case.n)
            .collect()
    }

    /// The machine, the commit and the settings in one line of plain text.
    pub(crate) fn summary(&self) -> String {
        let Setup { cpu, simd, commit, quick, .. } = &self.setup;
        let simd = simd.as_ref().map_or(String::new(), |level| format!(" at {level}"));
        let quick = if *quick == Some(true) { ", quick" } else { "" };
        let plural = if self.threads == 1 { "" } else { "s" };
        format!(
            "{cpu}{simd}, commit {commit}, {} thread{plural}, {}{quick}",
            self.threads,
            self.precision.name()
        )
    }

    /// All that is known of the set-up, as names and Markdown. What was not recorded is left out.
    pub(super) fn facts(&self) -> Vec<(&'static str, String)> {
        let distinct = |field: &dyn Fn(&Record) -> Option<String>, separator: &str| {
            let values: BTreeSet<String> = self.rounds.all().filter_map(field).collect();
            (!values.is_empty()).then(|| Vec::from_iter(values).join(separator))
        };
        let setup = &self.setup;
        let code = |record: &Record| {
            Some(format!("<code>{}</code>", escape(record.setup.command.as_ref()?)))
        };
        let drift = |[typical, worst]: [f64; 2]| {
            format!(
                "; a case's slowest took typically {typical:.1} times as long as its fastest, and at worst {worst:.1}"
            )
        };
        let facts = [
            ("Command", distinct(&code, "<br>")),
            ("Processor", Some(escape(&setup.cpu))),
            ("Cores", setup.cores.map(|cores| cores.to_string())),
            ("Memory", setup.memory_gb.map(|gigabytes| format!("{gigabytes} GB"))),
            ("SIMD level", setup.simd.as_deref().map(escape)),
            ("Compiler", setup.compiler.as_deref().map(escape)),
            ("Commit", Some(escape(&setup.commit))),
            ("Date", distinct(&|record| record.setup.date.as_deref().map(escape), ", ")),
            (
                "Other libraries",
                distinct(&|record| record.measurement.library.as_deref().map(escape), ", "),
            ),
            ("Threads", Some(self.threads.to_string())),
            (
                "Rounds",
                Some(format!(
                    "{}{}",
                    self.rounds.count(),
                    self.rounds.spread().map(drift).unwrap_or_default()
                )),
            ),
        ];
        facts.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    }
}
