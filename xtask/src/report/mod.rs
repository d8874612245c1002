//! Turns results into pages.

mod axis;
mod chart;
pub(crate) mod format;
mod headlines;
mod page;
mod paper;
mod published;
mod results;
mod rounds;
mod sections;
mod svg;
#[cfg(test)]
mod tests;
mod timed;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

pub(crate) use results::Results;
pub(crate) use rounds::{geometric_mean, range};
pub(crate) use timed::Request;

use crate::catalog::{LONG_PLANNING_SECONDS, LONG_SECONDS, Suite};
use crate::record::{self, Record, Work};
use crate::tools::{self, say};
use format::{MISSING, error, escape, time};
use page::{File, Page};

#[derive(clap::Args)]
#[group(skip)]
pub(crate) struct Report {
    /// The sweep's results [default: target/sweep.json]
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,
    /// The folder for performance.md, experiments.md and figures/ [default: docs for a whole sweep,
    /// and otherwise target/report]
    #[arg(long, value_name = "DIR", group = "place")]
    out: Option<PathBuf>,
    /// Replace the data in docs/data of the suites that these results have, and write the docs' pages
    #[arg(long, group = "place")]
    publish: bool,
    /// Write the docs' pages and the README's table again from docs/data
    #[arg(long, group = "place", conflicts_with = "input")]
    refresh: bool,
    /// Fail unless those follow from docs/data
    #[arg(long, group = "place", conflicts_with = "input")]
    check: bool,
}

impl Report {
    pub(crate) fn run(&self) -> Result<()> {
        let root = tools::root();
        if self.check {
            return published::check(root);
        }
        if self.refresh {
            return write_files(root, &published::files(root)?);
        }
        let records = record::load(&self.input.clone().map_or_else(record::default_path, Ok)?)?;
        ensure!(!records.is_empty(), "the sweep is empty");
        if self.publish || self.out.is_none() && published::is_whole(&records)? {
            return published::publish(root, records);
        }
        let folder = match &self.out {
            Some(folder) => folder.clone(),
            None => {
                say!("This is not one whole sweep, so the docs are left as they are.");
                tools::target()?.join("report")
            }
        };
        let superseded = records.iter().filter(|record| record.superseded).count();
        if superseded > 0 {
            say!("Left out: {superseded} measurements that --again has superseded.");
        }
        write_files(&folder, &pages_of(records))
    }
}

/// The report on the paper's cases as one document.
pub(crate) fn paper_as_html(records: Vec<Record>) -> String {
    let all = Results::by_setup(records);
    let (all, mut page) = (Vec::from_iter(&all), Page::default());
    paper::write(&all, &mut page);
    rest(&all, &mut page);
    page.html(paper::TITLE)
}

/// The ratios that the pages would show of these records, and that were never paired.
pub(crate) fn unpaired(records: Vec<Record>) -> Vec<Request> {
    let requests = |results: Results| {
        pages(&[&results], &[&results], "");
        headlines::table(&[&results]);
        results.unpaired.take()
    };
    Results::by_setup(records).into_iter().flat_map(requests).collect()
}

/// How the figures of either page come about.
fn method() -> String {
    format!(
        "- Each case has its own process. A round's time is the median of its warm runs, with the plan and the output already \
         there. A time shown is the geometric mean of the rounds. A case that takes more than {LONG_SECONDS} s in all, or \
         {LONG_PLANNING_SECONDS} s to plan, has one round.\n\
         - A ratio is measured by itself: the two sides take turns, so that the machine's drift cancels. It is the median over the \
         turns, with its 95% interval, and can differ from the quotient of the times beside it. A ratio that was not paired is \
         that quotient, and has one digit.\n\
         - An error is ‖result − truth‖₂ / ‖truth‖₂."
    )
}

/// The pages of one file, with its latest set-up first.
fn pages_of(records: Vec<Record>) -> Vec<File> {
    let all = Results::by_setup(records);
    let all = Vec::from_iter(all.iter().rev());
    let is_of_paper = |r: &&Results| {
        r.records.iter().any(|record| {
            record.case.work != Work::Direct && Suite::Paper.holds(&record.case, r.precision)
        })
    };
    pages(&Vec::from_iter(all.iter().copied().filter(is_of_paper)), &all, "")
}

/// `manual` is a link to the page on running benchmarks, if there is one beside them.
fn pages(of_paper: &[&Results], others: &[&Results], manual: &str) -> Vec<File> {
    let mut experiments = Page::default();
    paper::write(of_paper, &mut experiments);

    let mut page = Page::default();
    let method = method();
    let how = if manual.is_empty() {
        String::new()
    } else {
        format!(" [Benchmarks]({manual}) says how to measure them again.")
    };
    page.text(&format!(
        "# Performance\n\n`cargo xtask report` wrote this page and [the paper's experiments](experiments.md) from measured results.{how}\n\n\
         - 3D and 2D cases have the usual q and Gaussian random data, and 1D cases one thread. All are in f64 unless marked.\n\
         {method}\n\
         - Where the samples do not fit in memory, the forward transform drops its planes, and other cases read planes that are \
         made on demand, whose time is subtracted."
    ));
    for (number, results) in (1..).zip(others) {
        page.credit.clear();
        page.section(
            &if others.len() > 1 { format!("Set-up {number}") } else { "Set-up".into() },
            "",
        );
        page.table(
            &["Item", "This run"],
            results.facts().into_iter().map(|(name, value)| vec![name.into(), value]),
        );
        if others.len() > 1 {
            page.credit = format!("This is set-up {number}.");
        }
        sections::write(results, &mut page);
    }
    page.credit.clear();
    let is_only_of_paper = |r: &&Results| !others.iter().any(|other| std::ptr::eq(*other, *r));
    rest(&Vec::from_iter(of_paper.iter().copied().filter(is_only_of_paper)), &mut experiments);
    rest(others, &mut page);
    [experiments.files("experiments.md"), page.files("performance.md")].concat()
}

/// Every result that has found no place above, so that none is hidden.
fn rest(all: &[&Results], page: &mut Page) {
    for results in all {
        let whose = if all.len() > 1 {
            format!("Of {}.", escape(&results.summary()))
        } else {
            String::new()
        };
        page.section("Other and skipped cases", &whose);
        let row = |Record { case, measurement, .. }: &Record| {
            let reason = measurement.skipped.as_deref().map_or(MISSING.into(), escape);
            vec![
                escape(&case.to_string()),
                time(measurement.time()),
                error(measurement.error),
                reason,
            ]
        };
        page.table(
            &["Case", "Time", "Error", "Why it was skipped"],
            results.not_shown().into_iter().map(row),
        );
    }
}

fn write_files(folder: &Path, files: &[File]) -> Result<()> {
    for (path, text) in files {
        let path = folder.join(path);
        tools::write(&path, text)?;
        if path.extension().is_some_and(|extension| extension == "md") {
            say!("Wrote {}", path.display());
        }
    }
    Ok(())
}
