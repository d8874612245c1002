//! What a report shows of results that were measured in different ways.

use super::*;
use crate::record::{Case, Precision, Setup};
use crate::sweep::Sweep;

fn record(work: Work, n: usize, seconds: f64) -> Record {
    Record::example(Case::new(work, n, 2), 0, seconds)
}

fn text_of(records: Vec<Record>) -> String {
    let is_page = |(path, _): &File| path.extension().is_some_and(|extension| extension == "md");
    pages_of(records).into_iter().filter(is_page).map(|(_, text)| text).collect()
}

fn only(records: Vec<Record>) -> Results {
    Results::by_setup(records).remove(0)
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
    let has_ratio = |fast: Record| text_of(vec![dense.clone(), fast]).contains("7.9×");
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
fn a_ratio_agrees_with_its_times_and_lies_inside_its_range() {
    let [ours, theirs] = [Work::Forward, Work::PpftPy].map(|work| Case::new(work, 128, 2));
    let times = [(0.12, 4.8), (0.18, 7.2), (0.2, 4.6)].into_iter().enumerate();
    let rounds = times.flat_map(|(round, (a, b))| {
        [Record::example(ours.clone(), round, a), Record::example(theirs.clone(), round, b)]
    });
    let results = only(rounds.collect());
    let ratio = results.ratio(&theirs, &ours).unwrap();
    assert_eq!(ratio.value, results.seconds(&theirs).unwrap() / results.seconds(&ours).unwrap());
    assert_eq!(format::ratio(Some(ratio)), "33× (23–40)");
}

#[test]
fn the_report_tells_what_was_run_in_either_precision() {
    for precision in [Precision::F64, Precision::F32] {
        let sweep = Sweep {
            suite: vec![Suite::Paper],
            sizes: vec![32],
            precision: Some(precision),
            threads: 2,
            ..Sweep::default()
        };
        let measured = |case: Case| {
            let mut record = Record::example(case, 0, 1.0);
            record.setup.sweep_precision = Some(precision);
            record.setup.command = Some("cargo xtask paper --out '<b>|*'".into());
            record.measurement.extra.insert("largest".into(), 26.0);
            record
        };
        let html = paper_as_html(sweep.cases().unwrap().into_iter().map(measured).collect());
        assert!(
            (1..=13).all(|number| html.contains(&format!("<strong>Figure {number}.</strong>")))
        );
        assert!(html.contains("<strong>Table 1.</strong>") && !html.contains("Other and skipped"));
        assert!(html.contains("<code>cargo xtask paper --out '&lt;b&gt;|*'</code>"));
        assert!(
            html.contains("That is absent here")
                && !html.contains("FINUFFT")
                && !html.contains("src=")
        );
        assert!(html.contains("<td>26</td><td>32</td><td><strong>no</strong>"));
    }
}

#[test]
fn only_a_whole_sweep_is_published_unasked() {
    let sweep = Sweep { peers: true, threads: 2, ..Sweep::default() };
    let whole: Vec<Record> =
        sweep.cases().unwrap().into_iter().map(|case| Record::example(case, 0, 1.0)).collect();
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
    std::fs::write(root.path().join("README.md"), read("README.md").replace("27×", "40×")).unwrap();
    assert!(published::check(root.path()).unwrap_err().to_string().contains("README.md"));
}
