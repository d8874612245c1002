//! Writes the performance page from a sweep's results.

mod figure;
mod images;
mod lines;
mod page;
mod paper;
mod peers;
mod rounds;
mod tomography;
mod uses;

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::record::{self, Case, Measurement, Record, Work};
use crate::tools;
use page::Page;
use rounds::{Ratio, Rounds};

#[derive(clap::Args)]
pub(crate) struct Report {
    /// The sweep's results [default: target/sweep.json]
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,
    /// The folder for performance.md, experiments.md and figures/ [default: docs]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Report {
    pub(crate) fn run(&self) -> Result<()> {
        let records = record::load(&self.input.clone().map_or_else(record::default_path, Ok)?)?;
        let threads =
            records.iter().map(|record| record.case.threads).max().context("the sweep is empty")?;
        let rounds = Rounds::new(records);
        let results = Results { records: rounds.medians(), rounds, threads };
        let folder = self.out.clone().unwrap_or(tools::root().join("docs"));

        let mut experiments = Page::new(folder.clone(), "experiments.md")?;
        paper::write(&results, &mut experiments)?;
        experiments.save()?;

        let mut page = Page::new(folder.clone(), "performance.md")?;
        method(&results, &mut page);
        tomography::write(&results, &mut page, &folder)?;
        peers::write(&results, &mut page)?;
        uses::write(&results, &mut page);
        images::write(&results, &mut page);
        lines::write(&results, &mut page)?;
        page.section("Skipped cases", "");
        let skipped = results.records.iter().filter_map(|Record { case, measurement, .. }| {
            let kind = if case.complex { "complex" } else { "real" };
            Some(vec![
                format!("`{}`, {kind}", case.work.name()),
                case.n.to_string(),
                measurement.skipped.clone()?,
            ])
        });
        page.table(&["Case", "n", "Reason"], skipped);
        page.save()
    }
}

struct Results {
    /// The median round of each case.
    records: Vec<Record>,
    rounds: Rounds,
    /// Those of the 3D cases.
    threads: usize,
}

impl Results {
    fn case(&self, work: Work, n: usize) -> Case {
        Case::new(work, n, self.threads)
    }

    fn get(&self, case: &Case) -> Option<&Measurement> {
        self.records.iter().find(|record| record.case == *case).map(|record| &record.measurement)
    }

    fn seconds(&self, case: &Case) -> Option<f64> {
        self.get(case)?.seconds
    }

    /// The time of one case over that of another.
    fn ratio(&self, above: &Case, below: &Case) -> Option<Ratio> {
        self.rounds.ratio(&[above, below], |pair| Some(pair[0].seconds? / pair[1].seconds?))
    }

    fn planning(&self, case: &Case) -> Option<f64> {
        self.get(case)?.plan_seconds
    }

    fn error(&self, case: &Case) -> Option<f64> {
        self.get(case)?.error
    }

    fn extra(&self, case: &Case, name: &str) -> Option<f64> {
        self.get(case)?.extra.get(name).copied()
    }

    /// The sizes at which `work` was tried, less the two that stand only for awkward ones.
    fn sizes(&self, work: Work) -> BTreeSet<usize> {
        let cases = self.records.iter().map(|record| &record.case);
        cases
            .filter(|case| case.work == work && ![250, 254].contains(&case.n))
            .map(|case| case.n)
            .collect()
    }
}

fn method(results: &Results, page: &mut Page) {
    let rounds = &results.rounds;
    let all = |field: fn(&Record) -> Option<&str>| {
        let names: BTreeSet<&str> = results.records.iter().filter_map(field).collect();
        if names.is_empty() {
            "none".into()
        } else {
            page::escape(&Vec::from_iter(names).join(", "))
        }
    };
    let streamed = results
        .records
        .iter()
        .filter(|record| record.measurement.extra.get("streamed") == Some(&1.0));
    let streamed: BTreeSet<String> = streamed.map(|record| record.case.n.to_string()).collect();
    page.text(&format!(
        "# Performance\n\n\
         `cargo xtask sweep --peers --rounds {}` measured these figures, and `cargo xtask report` wrote this page and \
         [the paper's experiments](experiments.md).\n\n\
         - Processor: {}. Commit: {}. Other libraries: {}.\n\
         - 3D and 2D cases use {} threads, the usual q and Gaussian random data, and 1D cases one thread. All are in f64 unless marked.\n\
         - Each case has its own process. A time is the median of warm runs, with the plan and the output already there; \
         a run of more than 25 s is made once. An error is ‖result − truth‖₂ / ‖truth‖₂.\n\
         - Cases that are compared run one after the other. {}",
        rounds.count(),
        all(|record| Some(&record.cpu)),
        all(|record| Some(&record.commit)),
        all(|record| record.measurement.library.as_deref()),
        results.threads,
        rounds.spread().map_or("On a shared machine their ratio is still uncertain.".into(), |[typical, worst]| {
            format!(
                "A time is from its case's median round. The machine's speed drifts: a case's slowest round took \
                 typically {typical:.1} times as long as its fastest, and at worst {worst:.1} times. So a ratio is taken \
                 within each round, and shown as the median and the range of those. A case of more than 25 s has one round, and a sweep that was resumed in part has fewer for some others."
            )
        }),
    ));
    if !streamed.is_empty() {
        page.text(&format!(
            "At n = {} the samples do not fit in memory beside the rest. There the forward transform hands its planes to a sink that \
             drops them. The other cases read planes that the forward transform makes on demand, and that time is subtracted.",
            Vec::from_iter(streamed).join(", "),
        ));
    }
}
