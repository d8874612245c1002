//! The paper's experiments, from nothing to a report.

use std::path::PathBuf;

use anyhow::{Result, bail};

use crate::catalog::{Choice, Outside, Suite};
use crate::record::{self, Precision};
use crate::report;
use crate::sweep::Sweep;
use crate::tools::{self, say};

/// The paper's largest size.
const LARGEST: usize = 512;

#[derive(clap::Args)]
pub(crate) struct Paper {
    /// The sides of the volumes: even, and at most 512
    #[arg(long, value_delimiter = ',', default_value = "32,64,128")]
    sizes: Vec<usize>,
    /// The precision of every experiment
    #[arg(long, default_value = "f64")]
    precision: Precision,
    /// The threads of the 3D experiments [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,
    /// Go through the experiments this many times, for the range of each time
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// The time after which a ratio is left as uncertain as it is
    #[arg(long, value_name = "SECONDS", default_value_t = 1)]
    budget: u16,
    /// Also run the NUFFT-based inversion on FINUFFT; it needs Python, and installs under target/
    #[arg(long)]
    peers: bool,
    /// The folder for report.html, results.json and results.csv [default: target/paper]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Paper {
    pub(crate) fn run(self) -> Result<()> {
        let is_allowed = |n: &usize| (2..=LARGEST).contains(n) && n.is_multiple_of(2);
        if let Some(n) = self.sizes.iter().find(|n| !is_allowed(n)) {
            bail!("a size must be even and from 2 to {LARGEST}, not {n}");
        }
        let folder =
            self.out.map_or_else(|| tools::target().map(|target| target.join("paper")), Ok)?;
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        // All that was ever measured into this folder. A run that is stopped goes on from it.
        let history = folder.join("history.json");
        let choice = Choice {
            suite: vec![Suite::Paper],
            sizes: self.sizes,
            precision: Some(self.precision),
            threads: self.threads.unwrap_or(cores.try_into().unwrap_or(u16::MAX)),
            ..Choice::default()
        };
        let (cases, setup) = (choice.cases(&Outside::with_peers(self.peers))?, choice.setup());
        let sweep = Sweep {
            choice,
            rounds: self.rounds,
            budget: Some(self.budget),
            out: Some(history.clone()),
            ..Sweep::default()
        };
        sweep.run_cases(&cases, &setup)?;

        let mut records = record::load(&history)?;
        records.retain(|record| {
            record.setup.is_like(&setup) && cases.contains(&record.case) && !record.superseded
        });
        let files = [
            ("results.json", record::to_json(&records)?),
            ("results.csv", record::csv::table(&records)?),
            ("report.html", report::paper_as_html(records)),
        ];
        for (name, text) in files {
            let path = folder.join(name);
            tools::write(&path, text)?;
            say!("Wrote {}", path.display());
        }
        Ok(())
    }
}
