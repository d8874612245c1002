//! The sections on other libraries, the machine's limits, threads and memory.

use anyhow::Result;

use super::Results;
use super::figure::Figure;
use super::page::{Page, cell, error, number, ratio, time};
use crate::record::{Case, Work};

pub(super) fn write(results: &Results, page: &mut Page) -> Result<()> {
    inverse(results, page);
    forward(results, page)?;
    scaling(results, page);
    memory(results, page);
    Ok(())
}

fn inverse(r: &Results, page: &mut Page) {
    page.section(
        "The direct inverse",
        "The first limit is one complex Cartesian 3D FFT of the same size, by ducc0. The second is the rate of a large matrix \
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

fn forward(r: &Results, page: &mut Page) -> Result<()> {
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
    let seconds = |work| move |n| r.seconds(&r.case(work, n));
    page.figures(&[Figure::new("overview", "A complex volume", ["n", "seconds"])
        .over("forward", &sizes, seconds(Work::Forward))
        .over("forward, ppft-py", &sizes, seconds(Work::PpftPy))
        .over("direct inverse", &sizes, seconds(Work::Direct))
        .over("Cartesian FFT", &sizes, seconds(Work::CartesianFft))])
}

fn scaling(r: &Results, page: &mut Page) {
    page.section(
        "Threads and awkward sizes",
        "Complex volumes, against n = 256 on all the threads.",
    );
    page.table(
        &["", "Time on one thread", "Time at n = 250", "Time at n = 254"],
        [("Forward", Work::Forward), ("Direct inverse", Work::Direct)].map(|(name, work)| {
            let cases = [Case::new(work, 256, 1), r.case(work, 250), r.case(work, 254)];
            [name.into()]
                .into_iter()
                .chain(cases.map(|case| ratio(r.ratio(&case, &r.case(work, 256)))))
                .collect()
        }),
    );
}

fn memory(r: &Results, page: &mut Page) {
    page.section(
        "Memory",
        "For complex volumes. The peak is that of the whole process, which holds the true volume, the result, the plans, and the \
         samples if they fit. The inverse's workspace is counted in cubes of (n + 1)³ values.",
    );
    page.table(
        &[
            "n",
            "Samples",
            "Workspace of the inverse",
            "Peak: forward",
            "Direct",
            "Toeplitz-NUFFT",
            "Least squares",
        ],
        r.sizes(Work::Forward).into_iter().map(|n| {
            let gigabytes =
                |bytes: Option<f64>| cell(bytes, |bytes| format!("{:.2} GB", bytes / 1e9));
            let peak = |work| {
                gigabytes(
                    r.get(&r.case(work, n)).and_then(|result| Some(result.peak_bytes? as f64)),
                )
            };
            let cubes = r
                .extra(&r.case(Work::Direct, n), "workspace_bytes")
                .map(|bytes| bytes / (16 * (n + 1).pow(3)) as f64);
            let start = [
                n.to_string(),
                gigabytes(Some((48 * (3 * n + 1) * (n + 1).pow(2)) as f64)),
                number(cubes),
            ];
            start
                .into_iter()
                .chain(
                    [Work::Forward, Work::Direct, Work::ToeplitzNufft, Work::LeastSquares]
                        .map(peak),
                )
                .collect()
        }),
    );
}
