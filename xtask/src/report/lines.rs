//! The sections on the crates for one dimension.

use super::Results;
use super::chart::{self, Chart};
use super::format::{bytes, error, ratio, time};
use super::page::Page;
use crate::record::{Case, Measurement, Precision, Work};
use crate::sweep::lines::BATCH;

type Point = (f64, f64);

pub(super) fn write(results: &Results, page: &mut Page) {
    nufft(results, page);
    nufft_batches(results, page);
    toeplitz(results, page);
    factoring(results, page)
}

/// A peer's fastest setting whose error is at most twice ours, or twice its own best.
fn rival(curve: &[Point], our_error: f64) -> Option<Point> {
    let limit = 2.0 * curve.iter().map(|point| point.0).fold(f64::MAX, f64::min).max(our_error);
    curve.iter().filter(|point| point.0 <= limit).min_by(|a, b| a.1.total_cmp(&b.1)).copied()
}

fn nufft(r: &Results, page: &mut Page) {
    page.section(
        "`nufft1d`",
        "As many points as modes, set beforehand; ours at the tolerances 1e-6, 1e-9 and 1e-12. Errors are measured against the \
         direct sum. Each peer is taken at its fastest setting whose error is at most twice ours. If it has none, it is taken at \
         the fastest within twice its own best error, which is then shown. The speed-up is over the faster peer. In type 3 the frequencies \
         span as many as there are points, and the only peer is FINUFFT, whose FFTW estimates its plan at 10⁶ points.",
    );
    let curve = |case: &Case| r.get(case).map(|result| result.curve.clone()).unwrap_or_default();
    let types = [
        [Work::NufftType1, Work::FinufftType1, Work::Ducc0Type1].as_slice(),
        &[Work::NufftType2, Work::FinufftType2, Work::Ducc0Type2],
        &[Work::NufftType3, Work::FinufftType3],
    ];
    let mut rows = Vec::new();
    let mut figures = Vec::new();
    for n in r.sizes(Work::NufftType1) {
        for (kind, works) in (1..).zip(types) {
            let cases: Vec<Case> = works.iter().map(|&work| Case::new(work, n, 1)).collect();
            let threaded = r.case(works[0], n);
            let [ours, finufft, ducc] =
                [0, 1, 2].map(|index| cases.get(index).map(curve).unwrap_or_default());
            for (setting, &(our_error, seconds)) in ours.iter().enumerate() {
                let shown = [&finufft, &ducc].map(|curve| match rival(curve, our_error) {
                    Some((theirs, seconds)) if theirs > 2.0 * our_error => {
                        format!("{} at {theirs:.0e}", time(Some(seconds)))
                    }
                    rival => time(rival.map(|rival| rival.1)),
                });
                let measured: Vec<&Case> =
                    cases.iter().filter(|case| r.get(case).is_some()).collect();
                let speed_up = r.paired(&measured, |round: &[&Measurement]| {
                    let (error, seconds) = *round[0].curve.get(setting)?;
                    let rivals = round[1..].iter().filter_map(|peer| rival(&peer.curve, error));
                    Some(rivals.map(|rival| rival.1).min_by(f64::total_cmp)? / seconds)
                });
                let start =
                    [n.to_string(), kind.to_string(), error(Some(our_error)), time(Some(seconds))];
                let gain = r.paired(&[&cases[0], &threaded], |pair| {
                    Some(pair[0].curve.get(setting)?.1 / pair[1].curve.get(setting)?.1)
                });
                rows.push(
                    start.into_iter().chain(shown).chain([speed_up, gain].map(ratio)).collect(),
                );
            }
            if kind == 1 {
                let figure = Chart::new(
                    &format!("nufft-{n}"),
                    &format!("Type 1, {n} points"),
                    ["measured error", "seconds"],
                );
                figures.push(
                    figure
                        .line("nufft1d", ours.into_iter().map(Into::into))
                        .line("FINUFFT", frontier(finufft))
                        .line("ducc0", frontier(ducc)),
                );
            }
        }
    }
    page.table(
        &[
            "Points",
            "Type",
            "Error",
            "Ours",
            "FINUFFT",
            "ducc0",
            "Speed-up",
            &format!("Gain from {} threads", r.threads),
        ],
        rows,
    );
    page.charts(&figures)
}

/// The settings that no other beats in both error and time.
fn frontier(mut curve: Vec<Point>) -> impl Iterator<Item = chart::Point> {
    curve.sort_by(|a, b| a.0.total_cmp(&b.0));
    curve.dedup_by(|later, kept| later.1 >= kept.1);
    curve.into_iter().map(Into::into)
}

/// Its time for each of `count` vectors, in FFTs of twice their length.
fn in_ffts(
    r: &Results,
    case: &Case,
    count: usize,
    seconds: impl Fn(&Measurement) -> Option<f64>,
) -> String {
    ratio(r.paired(&[case], |own| {
        Some(seconds(own[0])? / count as f64 / own[0].extra.get("fft_seconds")?)
    }))
}

fn nufft_batches(r: &Results, page: &mut Page) {
    page.section(
        "`nufft1d`: batches",
        "128 vectors of 256 points and modes in one call, at the tolerance 1e-12 in f64 and 1e-6 in f32. Times are for each vector. \
         Each peer takes them in one call too, at its fastest setting that meets the tolerance, or else at its most accurate one, \
         whose error is then shown. The FFT is rustfft's complex one of length 512, in f64.",
    );
    let row = |precision: Precision, kind: usize| {
        let cases = [Work::NufftBatch, Work::FinufftBatch, Work::Ducc0Batch]
            .map(|work| Case { precision, ..Case::new(work, 256, 1) });
        let seconds = |own: &Measurement| {
            if kind == 1 { own.seconds } else { own.extra.get("type2_seconds").copied() }
        };
        let tolerance = if precision == Precision::F32 { 1e-6 } else { 1e-12 };
        let [ours, finufft, ducc] = cases.each_ref().map(|case| {
            let each = time(r.get(case).and_then(seconds).map(|all| all / BATCH as f64));
            let excess = r.error(case).filter(|&error| error > tolerance);
            excess.map_or(each.clone(), |error| format!("{each} at {error:.0e}"))
        });
        let speed_up = r.paired(&cases.each_ref(), |all| {
            Some(seconds(all[1])?.min(seconds(all[2])?) / seconds(all[0])?)
        });
        let name = format!("{}, type {kind}", precision.name());
        vec![name, ours, in_ffts(r, &cases[0], BATCH, seconds), finufft, ducc, ratio(speed_up)]
    };
    page.table(
        &["", "Ours", "In FFTs", "FINUFFT", "ducc0", "Speed-up"],
        [Precision::F64, Precision::F32]
            .into_iter()
            .flat_map(|precision| [1, 2].map(|kind| row(precision, kind))),
    );
}

fn toeplitz(r: &Results, page: &mut Page) {
    page.section(
        "`toeplitz-gs`: solves",
        "A general matrix, once it is factored; times are for each right-hand side. The FFT is rustfft's complex one of twice the \
         order, in f64. SciPy's `solve_toeplitz` keeps no factors, and takes O(n²) for each right-hand side.",
    );
    let kinds = [("complex", true), ("real", false)];
    let alone =
        kinds.map(|kind| (kind, Precision::F64, 4096, 1, [Work::Toeplitz, Work::ScipyToeplitz]));
    let batches = [Precision::F64, Precision::F32].map(|precision| {
        kinds.map(|kind| (kind, precision, 256, BATCH, [Work::ToeplitzBatch, Work::ScipyBatch]))
    });
    page.table(
        &["Order, right-hand sides", "Factoring", "A solve", "In FFTs", "Error", "SciPy"],
        alone.into_iter().chain(batches.concat()).map(
            |((name, complex), precision, n, count, works)| {
                let [ours, scipy] =
                    works.map(|work| Case { complex, precision, ..Case::new(work, n, 1) });
                let each = |case| time(r.seconds(case).map(|all| all / count as f64));
                vec![
                    format!("{n}, {count}, {name} {}", precision.name()),
                    time(r.planning(&ours)),
                    each(&ours),
                    in_ffts(r, &ours, count, |own| own.seconds),
                    error(r.error(&ours)),
                    each(&scipy),
                ]
            },
        ),
    );
}

fn factoring(r: &Results, page: &mut Page) {
    page.section(
        "`toeplitz-gs`: factoring against n",
        "A real positive definite matrix, by each method. Our times include the trial of the result. The error and the peak memory \
         are the superfast method's. SciPy has only Levinson's recursion, and is a weak peer. SuperGauss, in C++ on FFTW, has the \
         superfast method too. In a separate trial at the orders 512 to 65,536 it took 1.0 to 1.5 times as long as our release \
         0.2.0 to factor, and 1.4 to 2.2 times as long to solve.",
    );
    let sizes = r.sizes(Work::Superfast);
    let case = |work, n| Case::new(work, n, 1).real();
    let works = [Work::Superfast, Work::Levinson, Work::Pivoted, Work::ScipyDefinite];
    page.table(
        &[
            "n",
            "Superfast",
            "Levinson",
            "Pivoted",
            "SciPy",
            "Levinson ÷ superfast",
            "Error",
            "Peak",
        ],
        sizes.iter().map(|&n| {
            let cases = works.map(|work| case(work, n));
            let times = cases.iter().map(|case| time(r.seconds(case)));
            let ratios = [ratio(r.ratio(&cases[1], &cases[0]))];
            let last = [error(r.error(&cases[0])), bytes(r.peak(&cases[0]))];
            [n.to_string()].into_iter().chain(times).chain(ratios).chain(last).collect()
        }),
    );
    if let growth @ Some(_) =
        r.ratio(&case(Work::Superfast, 1 << 18), &case(Work::Superfast, 1 << 14))
    {
        page.text(&format!(
            "The superfast method takes {} as long at 2¹⁸ as at 2¹⁴.",
            ratio(growth)
        ));
    }
    let lines = ["superfast", "Levinson", "pivoted", "SciPy"].into_iter().zip(works);
    let figure = Chart::new("factoring", "Factoring a Toeplitz matrix", ["n", "seconds"]);
    page.charts(&[lines.fold(figure, |figure, (label, work)| {
        figure.line(label, sizes.iter().filter_map(|&n| r.timed(&case(work, n))))
    })])
}
