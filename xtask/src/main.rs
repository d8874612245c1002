//! The project's own tasks. Run them as `cargo xtask <task>`.

// `println!` panics on a closed pipe.
#![deny(clippy::print_stdout, clippy::print_stderr)]

mod catalog;
mod compare;
mod conformance;
mod measure;
mod packages;
mod pairing;
mod paper;
mod portable;
mod process;
mod python;
mod record;
mod released;
mod report;
mod sweep;
mod tools;
mod versus;

use std::path::PathBuf;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Repeat the paper's experiments, and write a report
    Paper(paper::Paper),
    /// Time the working tree against a commit, in turns
    Versus(versus::Versus),
    /// Set two files of results side by side
    Compare {
        #[arg(value_name = "OLD.json")]
        old: PathBuf,
        #[arg(value_name = "NEW.json")]
        new: PathBuf,
    },
    /// Check the command against reference results and real files
    Conformance {
        /// The folder that holds `matlab`, `public` and the other sets
        #[arg(value_name = "DIR")]
        data: PathBuf,
    },
    /// Package the crates, and run their examples from outside with each as the only dependency
    Packages,
    /// Check the compilers and platforms that the README names
    Portable(portable::Portable),
    /// Build the Python package in an environment of its own, and run ruff, mypy and pytest
    Python,
    /// Run programs that were written against the earlier releases, and open the files that those stored
    Released {
        /// The folder that holds `interface.rs` and `interface.py`
        #[arg(default_value = "../shared/released")]
        programs: PathBuf,
        /// The folder that holds `released`, `released2` and `released3`
        #[arg(default_value = "../shared/data")]
        data: PathBuf,
    },
    /// Measure time, memory and error, each case in its own process
    Sweep(sweep::Sweep),
    /// Turn a sweep's results into a page with figures
    Report(report::Report),
    /// Measure one case and print the result
    #[command(hide = true)]
    Case(measure::Measure),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Paper(paper) => paper.run(),
        Task::Versus(versus) => versus.run(),
        Task::Compare { old, new } => compare::run(&old, &new),
        Task::Conformance { data } => conformance::run(&data),
        Task::Packages => packages::run(),
        Task::Portable(portable) => portable.run(),
        Task::Python => python::run(),
        Task::Released { programs, data } => released::run(&programs, &data),
        Task::Sweep(sweep) => sweep.run(),
        Task::Report(report) => report.run(),
        Task::Case(case) => case.run(),
    }
}
