//! Two files of results side by side.

use std::path::Path;

use anyhow::{Result, ensure};

use crate::record::{self, Record};
use crate::report::format::{MISSING, aligned, digits, error, time};
use crate::report::{Results, geometric_mean, range};
use crate::tools::say;

pub(crate) fn run(old: &Path, new: &Path) -> Result<()> {
    say!("{}", comparison(record::load(old)?, record::load(new)?)?.trim_end());
    Ok(())
}

/// Of a file with several set-ups, the last is compared.
fn comparison(old: Vec<Record>, new: Vec<Record>) -> Result<String> {
    let mut text = String::new();
    let mut sides = Vec::new();
    for (name, records) in [("Old", old), ("New", new)] {
        let mut all = Results::by_setup(records);
        let Some(last) = all.pop() else {
            anyhow::bail!("the {} file has no results", name.to_lowercase())
        };
        text += &format!("{name}: {}\n", last.summary());
        for other in all {
            text += &format!(
                "  left out, {} cases of an earlier set-up: {}\n",
                other.records.len(),
                other.summary()
            );
        }
        sides.push(last);
    }
    let (old, new) = (&sides[0], &sides[1]);

    let mut rows =
        vec![["Case", "Old", "New", "New ÷ old", "Old error", "New error"].map(String::from)];
    for Record { case, measurement: now, .. } in &new.records {
        let Some(before) = old.get(case) else { continue };
        let quotient = if before.is_cold() == now.is_cold() {
            between(&old.rounds.times(case), &new.rounds.times(case))
        } else {
            "one time is of a cold run".into()
        };
        let [before_time, time] = [before.time(), now.time()].map(time);
        rows.push([
            case.to_string(),
            before_time,
            time,
            quotient,
            error(before.error),
            error(now.error),
        ]);
    }
    ensure!(rows.len() > 1, "the two files have no case in common\n{text}");
    text += &format!("\n{}\n", aligned(&rows));
    text += "A time is the geometric mean of its rounds. A range runs from the fastest new round over the slowest\n\
        old one to the reverse, so a change is clear only if the range does not hold 1.\n\
        `cargo xtask versus` pairs two commits, and can tell a few per cent.\n";
    for (name, own, other) in [("old", old, new), ("new", new, old)] {
        for record in own.records.iter().filter(|record| other.get(&record.case).is_none()) {
            text += &format!("Only in the {name} file: {}\n", record.case);
        }
    }
    Ok(text)
}

/// The rounds of two runs are not paired, so the range is that of all pairs.
fn between(old: &[f64], new: &[f64]) -> String {
    let pairs: Vec<f64> = old.iter().flat_map(|old| new.iter().map(move |new| new / old)).collect();
    let Some(mean) = geometric_mean(&pairs) else { return MISSING.into() };
    let ends = |[low, high]: [f64; 2]| format!("{}–{}", digits(low, 2), digits(high, 2));
    format!("{}× ({})", digits(mean, 2), range(&pairs).map_or("one round".into(), ends))
}

#[test]
fn ratios_have_ranges_and_unmatched_cases_are_named() {
    use crate::record::{Case, Work};
    let record = |n, round, seconds| Record::example(Case::new(Work::Direct, n, 2), round, seconds);
    let old = vec![record(8, 0, 2.0), record(8, 1, 8.0), record(16, 0, 1.0)];
    let text = comparison(old.clone(), vec![record(8, 0, 2.0)]).unwrap();
    assert!(text.contains("4.0 s  2.0 s  0.50× (0.25–1.0)"), "{text}");
    assert!(text.contains("Only in the old file: direct, n = 16"));
    assert!(comparison(old, vec![record(32, 0, 1.0)]).is_err());
}
