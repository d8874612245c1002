//! The pages in `docs/`, and the data in `docs/data/` that they follow from: a file for each suite.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::page::File;
use super::{Results, headlines, pages, paper, write_files};
use crate::catalog::{Choice, Outside, Suite};
use crate::record::{self, Precision, Record, Work};
use crate::tools::{self, say};

/// The quality suite draws these while it measures.
const PICTURES: [&str; 3] = ["auto.png", "tomography.png", "truncation.png"];

fn data_path(root: &Path, suite: Suite) -> PathBuf {
    root.join(format!("docs/data/{}.json", suite.name()))
}

/// Whether these are the results of one sweep that had every case, at full length.
pub(super) fn is_whole(records: &[Record]) -> Result<bool> {
    let [results] = &Results::by_setup(records.to_vec())[..] else { return Ok(false) };
    let choice = Choice { threads: results.threads.try_into()?, ..Choice::default() };
    let is_there = |case: &record::Case| {
        records.iter().any(|record| record::Case { file: None, ..record.case.clone() } == *case)
    };
    Ok(is_fit(results) && choice.cases(&Outside::with_peers(true))?.iter().all(is_there))
}

fn is_fit(results: &Results) -> bool {
    results.setup.quick == Some(false) && results.precision == Precision::F64
}

/// Replaces the data of each suite that the last set-up of `records` has, and writes the pages.
pub(super) fn publish(root: &Path, records: Vec<Record>) -> Result<()> {
    let mut all = Results::by_setup(records);
    let last = all.pop().context("the sweep is empty")?;
    ensure!(
        is_fit(&last),
        "only results in f64 and without --quick are published, not those of {}",
        last.summary()
    );
    all.iter().for_each(|other| say!("Left out: the earlier results of {}", other.summary()));
    for suite in Suite::ALL {
        let is_held = |record: &&Record| suite.holds(&record.case, Precision::F64);
        let mut records: Vec<Record> = last.rounds.all().filter(is_held).cloned().collect();
        // The dense inverse is in two suites, and alone it stands for neither.
        if records.iter().all(|record| record.case.work == Work::Direct) {
            continue;
        }
        if suite == Suite::Paper {
            let sizes = last.sizes(Work::ToeplitzNufft);
            let is_extra =
                |case: &record::Case| case.threads != last.threads || !sizes.contains(&case.n);
            records.retain(|record| record.case.work != Work::Direct || !is_extra(&record.case));
        }
        records
            .iter_mut()
            .for_each(|record| record.case.file = record.case.file_name().map(PathBuf::from));
        record::save(&data_path(root, suite), &records)?;
        say!("Wrote {}", data_path(root, suite).display());
        for name in PICTURES.iter().filter(|_| suite == Suite::Quality) {
            let drawn = tools::target()?.join("peers").join(name);
            if drawn.exists() {
                tools::write(&root.join("docs/figures").join(name), std::fs::read(drawn)?)?;
            }
        }
    }
    write_files(root, &files(root)?)
}

/// Fails unless the pages are those that the data gives.
pub(super) fn check(root: &Path) -> Result<()> {
    let is_stale = |(path, text): &&File| read(&root.join(path)).ok().as_ref() != Some(text);
    let files = files(root)?;
    let stale: Vec<String> =
        files.iter().filter(is_stale).map(|(path, _)| path.display().to_string()).collect();
    ensure!(
        stale.is_empty(),
        "these do not follow from docs/data: {}; `cargo xtask report --refresh` writes them",
        stale.join(", ")
    );
    say!("All {} files follow from docs/data", files.len());
    Ok(())
}

/// Git may have given a file the line ends of Windows.
fn read(path: &Path) -> Result<String> {
    let text =
        std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(text.replace("\r\n", "\n"))
}

/// The pages, their figures and the README, with paths from the root.
pub(super) fn files(root: &Path) -> Result<Vec<File>> {
    let load = |suites: &[Suite]| -> Result<Vec<Results>> {
        let paths = suites.iter().map(|&suite| data_path(root, suite)).filter(|path| path.exists());
        Ok(Results::by_setup(
            paths.map(|path| record::load(&path)).collect::<Result<Vec<_>>>()?.concat(),
        ))
    };
    let (of_paper, others) = (load(&[Suite::Paper])?, load(&Suite::ALL[1..])?);
    let (of_paper, others) = (Vec::from_iter(&of_paper), Vec::from_iter(&others));
    let mut files = pages(&of_paper, &others, "benchmarks.md");
    files.push(("figures/peeling.svg".into(), paper::steps_of_the_peeling().svg));
    files.iter_mut().for_each(|(path, _)| *path = Path::new("docs").join(&path));
    let readme =
        headlines::rewritten(&read(&root.join("README.md"))?, &[of_paper, others].concat())?;
    files.push(("README.md".into(), readme));
    Ok(files)
}
