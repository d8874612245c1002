//! The section on whole jobs: from Python, and from file to file.

use super::Results;
use super::format::{ratio, time};
use super::page::Page;
use crate::record::{Case, Measurement, Work};

pub(super) fn write(r: &Results, page: &mut Page) {
    page.section(
        "Whole jobs",
        "The command's times include starting, planning, checking, and waiting until the disk has the output, which the copy does \
         not wait for. Its input is cached.",
    );
    let against = |name: &str, ours: Case, yardstick: &str, theirs: Case| {
        let seconds = r.seconds(&ours)?;
        Some(vec![
            name.into(),
            time(Some(seconds)),
            yardstick.into(),
            ratio(r.ratio(&ours, &theirs)),
        ])
    };
    let within =
        |name: &str, case: Case, yardstick: &str, times: fn(&Measurement) -> Option<[f64; 2]>| {
            let [seconds, _] = times(r.get(&case)?)?;
            let quotient =
                r.paired(&[&case], |own| times(own[0]).map(|[ours, theirs]| ours / theirs));
            Some(vec![name.into(), time(Some(seconds)), yardstick.into(), ratio(quotient)])
        };
    let python = r.case(Work::PythonForward, 128);
    let peer = r.case(Work::PpftPy, 128);
    let files = r.case(Work::Files, 256).real();
    let rows = [
        against(
            "Least squares to 1e-12, noisy, complex, n = 128",
            r.case(Work::NoisyLeastSquares, 128),
            "one Cartesian FFT",
            r.case(Work::CartesianFft, 128),
        ),
        against(
            "Python: inverse of 256 complex volumes, n = 32",
            r.case(Work::PythonBatch, 32),
            "their Cartesian FFTs",
            r.case(Work::BatchFft, 32),
        ),
        against(
            "ppft-py's `ppft3`, n = 128",
            peer.clone(),
            "our `ppft3` in Python, allocating",
            python.clone(),
        ),
        against(
            "ppft-py's `rppft3`, n = 128",
            peer.real(),
            "our `rppft3` in Python, allocating",
            python.real(),
        ),
        within(
            "`forward --half`, n = 256, `.npy` to `.npy`",
            files.clone(),
            "the warm transform and a copy of the file",
            |own| Some([own.seconds?, own.extra.get("forward")? + own.extra.get("copy")?]),
        ),
        within("`inverse --half` from that file", files, "the warm inverse", |own| {
            Some([*own.extra.get("inverse_file")?, *own.extra.get("inverse")?])
        }),
        within(
            "`roundtrip --phantom 512`: making the planes",
            r.case(Work::Roundtrip, 512).real(),
            "its inverse",
            |own| Some([own.seconds?, *own.extra.get("inverse")?]),
        ),
    ];
    page.table(&["Job", "Time", "Yardstick", "Job ÷ yardstick"], rows.into_iter().flatten());
}
