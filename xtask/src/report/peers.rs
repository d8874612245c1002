//! The sections on other libraries, the machine's limits, threads and memory.

use super::Results;
use super::chart::Chart;
use super::format::{bytes, cell, error, number, ratio, time};
use super::page::Page;
use crate::record::{Case, Work};

pub(super) fn write(results: &Results, page: &mut Page) {
    inverse(results, page);
    forward(results, page);
    scaling(results, page);
    memory(results, page);
}

fn inverse(r: &Results, page: &mut Page) {
    page.section(
        "The direct inverse",
        "By the dense method; [the paper's experiments](experiments.md) have the other. The first limit is one complex Cartesian 3D FFT of the same size, by ducc0. The second is the rate of a large matrix \
         product in NumPy, against which the complex inverse is counted as 13 n⁴ flops. That is the count for dense matrices; from \
         n = 144 on, their low rank saves some of it. The FFT keeps its own instruction set when ours is held to AVX2. The check is the one that the command \
         makes after inverting.",
    );
    let sizes = r.sizes(Work::Direct);
    page.table(
        &[
            "n",
            "Complex",
            "Error",
            "Real",
            "Error",
            "Complex f32",
            "Error",
            "First run",
            "Planning",
            "Check",
        ],
        sizes.iter().map(|&n| {
            let complex = r.case(Work::Direct, n);
            let cases = [complex.clone(), complex.clone().real(), complex.clone().single()];
            let others = [
                r.get(&complex).and_then(|result| result.cold_seconds),
                r.planning(&complex),
                r.extra(&complex, "check_seconds"),
            ];
            let figures =
                cases.iter().flat_map(|case| [time(r.seconds(case)), error(r.error(case))]);
            [n.to_string()].into_iter().chain(figures).chain(others.map(time)).collect()
        }),
    );
    let limit = r.case(Work::MatrixProduct, 4096).real();
    let rate = r.seconds(&limit).map(|seconds| 2.0 * 4096_f64.powi(3) / seconds);
    page.table(
        &[
            "n",
            "Cartesian FFT",
            "Complex ÷ FFT",
            "Real ÷ FFT",
            "Complex with AVX2 ÷ FFT",
            &format!("Share of {} GFLOP/s", number(rate.map(|rate| rate / 1e9))),
        ],
        sizes.iter().map(|&n| {
            let fft = r.seconds(&r.case(Work::CartesianFft, n));
            let complex = r.seconds(&r.case(Work::Direct, n));
            // The product is measured beside n = 256, and the count holds below the chirp step.
            let share = complex
                .zip(rate)
                .filter(|_| fft.is_some() && n <= 256)
                .map(|(seconds, rate)| 13.0 * (n as f64).powi(4) / seconds / rate);
            let in_ffts = |case| ratio(r.ratio(&case, &r.case(Work::CartesianFft, n)));
            vec![
                n.to_string(),
                time(fft),
                in_ffts(r.case(Work::Direct, n)),
                in_ffts(r.case(Work::Direct, n).real()),
                in_ffts(r.case(Work::DirectAvx2, n)),
                cell(share, |share| format!("{:.0}%", 100.0 * share)),
            ]
        }),
    );
}

fn forward(r: &Results, page: &mut Page) {
    page.section(
        "The forward transform",
        "Full samples of a complex volume are set against ppft-py's `ppft3`, and half samples of a real one against its `rppft3`, \
         each in its fastest mode that fits in memory. The error is that of one plane against the defining sum.",
    );
    let sizes = r.sizes(Work::Forward);
    page.table(
        &[
            "n", "Full", "ppft-py", "Speed-up", "Half", "ppft-py", "Speed-up", "Error", "Full f32",
            "Adjoint", "Planning",
        ],
        sizes.iter().map(|&n| {
            let (ours, theirs) = (r.case(Work::Forward, n), r.case(Work::PpftPy, n));
            let pairs = [(ours.clone(), theirs.clone()), (ours.clone().real(), theirs.real())];
            let compared = pairs.into_iter().flat_map(|(ours, theirs)| {
                [time(r.seconds(&ours)), time(r.seconds(&theirs)), ratio(r.ratio(&theirs, &ours))]
            });
            let others = [
                r.seconds(&ours.clone().single()),
                r.seconds(&r.case(Work::Adjoint, n)),
                r.planning(&ours),
            ];
            [n.to_string()]
                .into_iter()
                .chain(compared)
                .chain([error(r.error(&ours))])
                .chain(others.map(time))
                .collect()
        }),
    );
    let times = |work| sizes.iter().filter_map(move |&n| r.timed(&r.case(work, n)));
    page.charts(&[Chart::new("overview", "A complex volume", ["n", "seconds"])
        .line("forward", times(Work::Forward))
        .line("forward, ppft-py", times(Work::PpftPy))
        .line("inverse, dense", times(Work::Direct))
        .line("Cartesian FFT", times(Work::CartesianFft))])
}

fn scaling(r: &Results, page: &mut Page) {
    page.section("Threads", "Complex volumes at n = 256.");
    page.table(
        &["", "One thread", &format!("That ÷ {} threads", r.threads)],
        [("Forward", Work::Forward), ("Inverse", Work::Direct)]
            .into_iter()
            .filter(|_| r.threads > 1)
            .map(|(name, work)| {
                let alone = Case::new(work, 256, 1);
                vec![
                    name.into(),
                    time(r.seconds(&alone)),
                    ratio(r.ratio(&alone, &r.case(work, 256))),
                ]
            }),
    );
}

fn memory(r: &Results, page: &mut Page) {
    page.section(
        "Memory",
        "For complex volumes. The peak is that of the whole process, which holds the true volume, the result, the plans, and the \
         samples if they fit. The inverse's workspace is counted in cubes of (n + 1)³ values. \
         [The paper's experiments](experiments.md#memory) have the other inverses.",
    );
    page.table(
        &["n", "Samples", "Workspace of the inverse", "Peak: forward", "Peak: inverse"],
        r.sizes(Work::Forward)
            .into_iter()
            .filter(|&n| r.peak(&r.case(Work::Forward, n)).is_some())
            .map(|n| {
                let workspace = r.extra(&r.case(Work::Direct, n), "workspace_bytes");
                vec![
                    n.to_string(),
                    bytes(Some((48 * (3 * n + 1) * (n + 1).pow(2)) as f64)),
                    number(workspace.map(|bytes| bytes / (16 * (n + 1).pow(3)) as f64)),
                    bytes(r.peak(&r.case(Work::Forward, n))),
                    bytes(r.peak(&r.case(Work::Direct, n))),
                ]
            }),
    );
}
