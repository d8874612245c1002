//! What a report shows of results that were measured in different ways.

use super::*;
use crate::catalog::{Choice, Outside};
use crate::record::{Case, Estimate, Obstacle, Outcome, Pairing, Precision, Setup, WHOLE};

fn record(work: Work, n: usize, seconds: f64) -> Record {
    Record::example(Case::new(work, n, 2), 0, seconds)
}

fn text_of(records: Vec<Record>) -> String {
    let is_page = |(path, _): &File| path.extension().is_some_and(|extension| extension == "md");
    pages_of(records).into_iter().filter(is_page).map(|(_, text)| text).collect()
}

fn whole_sweep() -> Vec<Record> {
    let cases = Choice { threads: 2, ..Choice::default() }.cases(&Outside::with_peers(true));
    cases.unwrap().into_iter().map(|case| Record::example(case, 0, 1.0)).collect()
}

#[test]
fn every_result_is_shown() {
    let mut one_thread = Record::example(Case::new(Work::Direct, 32, 1), 0, 0.0031);
    one_thread.setup.sweep_threads = Some(1);
    let stray = Record::example(Case::new(Work::Toeplitz, 77, 3), 0, 0.0059);
    let lone = [
        (Work::Direct, 32, 0.0023),
        (Work::Direct, 250, 0.47),
        (Work::Forward, 254, 0.67),
        (Work::PpftPy, 64, 7.1),
        (Work::Adjoint, 18, 8.3),
    ];
    let records = lone.map(|(work, n, seconds)| record(work, n, seconds));
    let text = text_of([&records[..], &[stray, one_thread]].concat());
    for time in ["2.3 ms", "470 ms", "670 ms", "7.1 s", "8.3 s", "5.9 ms", "3.1 ms"] {
        assert!(text.contains(time), "{time} is missing from {text}");
    }
}

#[test]
fn no_ratio_crosses_set_ups_or_sets_cold_against_warm() {
    let [dense, fast] = [record(Work::Direct, 32, 1.0), record(Work::ToeplitzNufft, 32, 7.9)];
    let has_ratio =
        |fast: Record| text_of(vec![dense.clone(), fast]).contains("about 8× (not paired)");
    assert!(has_ratio(fast.clone()));
    let same = Setup::example;
    for setup in [
        Setup { cpu: "other".into(), ..same() },
        Setup { commit: "other".into(), ..same() },
        Setup { simd: Some("scalar".into()), ..same() },
        Setup { quick: Some(true), ..same() },
    ] {
        assert!(!has_ratio(Record { setup, ..fast.clone() }));
    }
    let mut cold = fast;
    cold.measurement.cold_seconds = cold.measurement.seconds;
    assert!(!has_ratio(cold));
}

#[test]
fn a_ratio_is_that_of_its_pairing_or_says_that_it_has_none() {
    let [ours, theirs] = [record(Work::Forward, 128, 0.1), record(Work::PpftPy, 128, 4.4)];
    let text = |outcome| {
        // It is kept the other way up than it is shown.
        let mut ours = ours.clone();
        let pairing = Pairing { part: WHOLE.into(), against: theirs.case.whole(), outcome };
        ours.measurement.pairings.push(pairing);
        text_of(vec![ours, theirs.clone()])
    };
    assert!(text(Outcome::Paired(Estimate::example(0.04))).contains("| 25.0× (24.3–25.5) |"));
    assert!(text(Outcome::Apart(Obstacle::Time)).contains("| about 40× (too long to pair) |"));
    assert!(text(Outcome::Apart(Obstacle::Memory)).contains("| about 40× (too large to pair) |"));
}

#[test]
fn once_its_requests_are_met_a_page_has_only_paired_and_possible_ratios() {
    let mut records = whole_sweep();
    for own in records.iter_mut().map(|record| &mut record.measurement) {
        let parts = ["yardstick", "outliers", "fft_seconds", "inverse", "inverse_file"];
        own.extra.extend(parts.map(|part| (part.into(), 1.0)));
        own.curve = vec![(1e-9, 1.0)];
    }
    let requests = unpaired(records.clone());
    assert!(requests.len() > 100 && text_of(records.clone()).contains("(not paired)"));
    let met = |ratio: &dyn Fn(&Request) -> f64| {
        let mut records = records.clone();
        for request in &requests {
            let [above, against] = request.sides.clone();
            let outcome = Outcome::Paired(Estimate::example(ratio(request)));
            let own = records.iter_mut().find(|record| record.case == above.case).unwrap();
            own.measurement.pairings.push(Pairing { part: above.part, against, outcome });
        }
        assert!(unpaired(records.clone()).is_empty());
        text_of(records)
    };
    let text =
        met(&|request| 1.5_f64.clamp(*request.possible.start(), 0.9 * request.possible.end()));
    assert!(!text.contains("(not paired)") && !text.contains("too noisy"));

    let noisy = |text: String| {
        Vec::from_iter(text.lines().filter(|line| line.contains("too noisy")).map(String::from))
            .concat()
    };
    let too_large = noisy(met(&|request| (1.3 * request.possible.end()).min(1e9)));
    assert!(["| Inverse |", "| 128 |", "| 1000000, 1 |"].iter().all(|row| too_large.contains(row)));
    assert!(noisy(met(&|_| 0.57)).contains("| `outliers` |"));
}

#[test]
fn the_number_of_a_round_costs_nothing() {
    let late = |work| Record::example(Case::new(work, 32, 2), usize::MAX, 1.0);
    assert!(text_of(vec![late(Work::Direct), late(Work::ToeplitzNufft)]).contains("about 1×"));
}

#[test]
fn the_report_tells_what_was_run_in_either_precision() {
    for precision in [Precision::F64, Precision::F32] {
        let choice = Choice {
            suite: vec![Suite::Paper],
            sizes: vec![32],
            precision: Some(precision),
            threads: 2,
            ..Choice::default()
        };
        let measured = |case: Case| {
            let mut record = Record::example(case, 0, 1.0);
            record.setup.sweep_precision = Some(precision);
            record.setup.command = Some("cargo xtask paper --out '<b>|*'".into());
            record.measurement.extra.insert("largest".into(), 26.0);
            record
        };
        let html = paper_as_html(
            choice.cases(&Outside::default()).unwrap().into_iter().map(measured).collect(),
        );
        assert!(
            (1..=13).all(|number| html.contains(&format!("<strong>Figure {number}.</strong>")))
        );
        assert!(html.contains("<strong>Table 1.</strong>") && !html.contains("Other and skipped"));
        assert!(html.contains("<code>cargo xtask paper --out '&lt;b&gt;|*'</code>"));
        assert!(
            html.contains("1 of <code>nufftnd</code>")
                && !html.contains("FINUFFT")
                && !html.contains("src=")
        );
        assert!(html.contains("<td>26</td><td>32</td><td><strong>no</strong>"));
    }
}

#[test]
fn only_a_whole_sweep_is_published_unasked() {
    let whole = whole_sweep();
    assert!(published::is_whole(&whole).unwrap() && !published::is_whole(&whole[1..]).unwrap());
    let mut quick = whole;
    quick.iter_mut().for_each(|record| record.setup.quick = Some(true));
    assert!(!published::is_whole(&quick).unwrap());
}

#[test]
fn one_suite_is_published_without_the_others_and_a_changed_figure_is_noticed() {
    let root = tempfile::tempdir().unwrap();
    std::fs::copy(tools::root().join("README.md"), root.path().join("README.md")).unwrap();
    let forward = [record(Work::Forward, 128, 0.18), record(Work::PpftPy, 128, 4.8)];
    published::publish(root.path(), forward.into()).unwrap();
    let mut later = record(Work::PlanarForward, 256, 0.0021);
    later.setup.commit = "later".into();
    published::publish(root.path(), vec![later]).unwrap();
    published::check(root.path()).unwrap();

    let read = |name: &str| std::fs::read_to_string(root.path().join(name)).unwrap();
    assert!(["180 ms", "2.1 ms"].iter().all(|time| read("docs/performance.md").contains(time)));
    std::fs::write(root.path().join("README.md"), read("README.md").replace("30×", "40×")).unwrap();
    assert!(published::check(root.path()).unwrap_err().to_string().contains("README.md"));
}
