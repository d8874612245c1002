//! The working tree against a commit, in turns.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde::Serialize;

use crate::catalog::{Choice, Outside};
use crate::pairing::Contest;
use crate::process::Launcher;
use crate::record::{Estimate, Side};
use crate::report::format::{MISSING, aligned, time};
use crate::tools::{self, note, say};

/// A smaller change can come from where the linker has put the code.
const MATTERS: f64 = 0.03;
/// A case is measured until its interval is within this share of its ratio, or the time is spent.
const UNCERTAINTY: f64 = 0.015;

#[derive(clap::Args)]
pub(crate) struct Versus {
    /// The old side: a commit, branch or tag
    #[arg(value_name = "REV")]
    revision: String,
    #[command(flatten)]
    choice: Choice,
    /// The mean time for a case. What the steady cases leave goes to the noisy ones.
    #[arg(long, value_name = "SECONDS", default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    budget: u16,
    /// Print an array of objects, one for each case
    #[arg(long)]
    json: bool,
    /// Exit with status 1 if any case is clearly slower
    #[arg(long)]
    fail_if_slower: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Verdict {
    Slower,
    Faster,
    Same,
    Unclear,
}

impl Verdict {
    fn of(&Estimate { ratio, interval: [low, high], .. }: &Estimate) -> Self {
        let is_within = |share: f64, ratio: f64| ratio.max(ratio.recip()) <= 1.0 + share;
        match is_within(MATTERS, ratio) {
            false if low > 1.0 => Self::Slower,
            false if high < 1.0 => Self::Faster,
            true if is_within(2.0 * MATTERS, low) && is_within(2.0 * MATTERS, high) => Self::Same,
            _ => Self::Unclear,
        }
    }
}

#[derive(Serialize)]
struct Finding {
    #[serde(flatten)]
    side: Side,
    #[serde(flatten)]
    estimate: Estimate,
    verdict: Verdict,
}

impl Versus {
    pub(crate) fn run(self) -> Result<()> {
        let mut cases = self.choice.cases(&Outside::default())?;
        cases.retain(|case| !case.sides().is_empty());
        ensure!(!cases.is_empty(), "none of these cases has a time that can be paired");
        let commit = resolve(&self.revision)?;
        let old = Launcher::of(build(&commit)?, self.choice.quick)?;
        let new = Launcher::here(&cases, self.choice.quick)?;
        if !old.can_serve {
            note!(
                "That commit cannot take turns, so whole processes do, which is slower and noisier."
            );
        }
        let (known, unknown): (Vec<_>, Vec<_>) =
            cases.iter().partition(|case| old.knows(case.work));
        unknown.iter().for_each(|case| note!("Left out, since that commit lacks it: {case}"));

        let sides: Vec<Side> = known.iter().flat_map(|case| case.sides()).collect();
        let mut contests: Vec<Contest> =
            sides.iter().map(|side| Contest::new([(&new, side), (&old, side)])).collect();
        let budget = f64::from(self.budget) * sides.len() as f64;
        note!(
            "Measuring {} cases, for about {} or their fewest turns",
            sides.len(),
            time(Some(budget))
        );
        while let Some(index) = neediest(&contests, budget) {
            contests[index].advance()?;
        }

        let mut findings = Vec::new();
        for (side, contest) in sides.iter().cloned().zip(&contests) {
            match contest.estimate() {
                Some(estimate) => {
                    findings.push(Finding { side, estimate, verdict: Verdict::of(&estimate) })
                }
                None => note!("Left out, since two of it do not fit in memory: {side}"),
            }
        }
        ensure!(!findings.is_empty(), "no case could be paired");
        if self.json {
            say!("{}", serde_json::to_string_pretty(&findings)?);
        } else {
            say!("New: the working tree\nOld: {commit}\n\n{}", table(&findings));
        }
        let slower = findings.iter().filter(|finding| finding.verdict == Verdict::Slower).count();
        ensure!(
            !self.fail_if_slower || slower == 0,
            "{slower} of {} cases are slower",
            findings.len()
        );
        Ok(())
    }
}

/// The contest that should have the next pair of processes. Each gets an estimate, whatever that takes.
/// Then a case that seems to have changed must prove it, and the least certain go first.
fn neediest(contests: &[Contest], budget: f64) -> Option<usize> {
    if let Some(young) = contests.iter().position(Contest::is_young) {
        return Some(young);
    }
    if contests.iter().map(|contest| contest.spent).sum::<f64>() >= budget {
        return None;
    }
    let need = |index: usize| {
        let estimate =
            contests[index].estimate().filter(|_| !contests[index].is_settled(UNCERTAINTY))?;
        // Few turns can agree by chance, and a single pair of processes shows nothing of its bias.
        let doubt = estimate.uncertainty() + MATTERS / estimate.processes as f64;
        Some((index, doubt + estimate.ratio.ln().abs().min(MATTERS)))
    };
    (0..contests.len()).filter_map(need).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, _)| index)
}

fn table(findings: &[Finding]) -> String {
    let header =
        ["Case", "Old", "New", "New ÷ old", "Interval", "Turns", "Verdict"].map(String::from);
    let row = |Finding { side, estimate, verdict }: &Finding| {
        let Estimate { ratio, interval: [low, high], seconds: [new, old], turns, .. } = *estimate;
        [
            side.to_string(),
            time(Some(old)),
            time(Some(new)),
            format!("{ratio:.3}"),
            format!("{low:.3}{MISSING}{high:.3}"),
            turns.to_string(),
            format!("{verdict:?}").to_lowercase(),
        ]
    };
    let rows: Vec<_> = [header].into_iter().chain(findings.iter().map(row)).collect();
    format!(
        "{}\nA case is slower or faster if it has changed by more than {:.0}% and its interval does not hold 1.",
        aligned(&rows),
        100.0 * MATTERS
    )
}

fn git() -> Command {
    let mut command = Command::new("git");
    command.current_dir(tools::root());
    command
}

fn resolve(revision: &str) -> Result<String> {
    let name = format!("{revision}^{{commit}}");
    tools::answer(git().args(["rev-parse", "--verify", "--short", "--end-of-options", &name]))
        .with_context(|| format!("git knows no commit `{revision}` here"))
}

/// Builds the xtask of a commit under `target/versus`, and returns its path.
fn build(commit: &str) -> Result<PathBuf> {
    let folder = tools::target()?.join("versus");
    let (source, target) = (folder.join("source"), folder.join("target"));
    note!("Building {commit} in {}", folder.display());
    unpack(commit, &source, &folder.join("index"))?;
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--release", "--package", "xtask", "--target-dir"]).arg(&target);
    tools::run(cargo.current_dir(source))?;
    Ok(target.join(format!("release/xtask{}", std::env::consts::EXE_SUFFIX)))
}

/// With an index of its own, git leaves the checkout alone. It rewrites only the files that differ from
/// the last commit here, so cargo builds only those again.
fn unpack(commit: &str, folder: &Path, index: &Path) -> Result<()> {
    std::fs::create_dir_all(folder)?;
    let mut command = git();
    command.env("GIT_INDEX_FILE", index).arg("--work-tree").arg(folder);
    tools::run(command.args(["read-tree", "--reset", "-u", "--no-sparse-checkout", commit]))
}

#[test]
fn a_verdict_needs_both_a_change_and_an_interval_that_shows_it() {
    use Verdict::*;
    let of = |[low, ratio, high]: [f64; 3]| {
        Verdict::of(&Estimate { interval: [low, high], ..Estimate::example(ratio) })
    };
    let clear = [[1.04, 1.06, 1.08], [0.9, 0.92, 0.95], [1.01, 1.02, 1.03]];
    assert_eq!(clear.map(of), [Slower, Faster, Same]);
    assert_eq!([[0.99, 1.06, 1.1], [0.9, 1.0, 1.1]].map(of), [Unclear; 2]);
}
