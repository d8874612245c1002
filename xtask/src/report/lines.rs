//! The sections on the crates for one dimension.

use anyhow::Result;

use super::Results;
use super::figure::Figure;
use super::page::{Page, cell, error, ratio, time};
use crate::record::{Case, Measurement, Work};

type Point = (f64, f64);

pub(super) fn write(results: &Results, page: &mut Page) -> Result<()> {
    nufft(results, page)?;
    toeplitz(results, page);
    factoring(results, page)
}

/// A peer's fastest setting whose error is at most twice ours, or twice its own best.
fn rival(curve: &[Point], our_error: f64) -> Option<Point> {
    let limit = 2.0 * curve.iter().map(|point| point.0).fold(f64::MAX, f64::min).max(our_error);
    curve.iter().filter(|point| point.0 <= limit).min_by(|a, b| a.1.total_cmp(&b.1)).copied()
}

fn nufft(r: &Results, page: &mut Page) -> Result<()> {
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
                let speed_up = r.rounds.ratio(&measured, |round: &[&Measurement]| {
                    let (error, seconds) = *round[0].curve.get(setting)?;
                    let rivals = round[1..].iter().filter_map(|peer| rival(&peer.curve, error));
                    Some(rivals.map(|rival| rival.1).min_by(f64::total_cmp)? / seconds)
                });
                let start =
                    [n.to_string(), kind.to_string(), error(Some(our_error)), time(Some(seconds))];
                let gain = r.rounds.ratio(&[&cases[0], &threaded], |pair| {
                    Some(pair[0].curve.get(setting)?.1 / pair[1].curve.get(setting)?.1)
                });
                rows.push(
                    start.into_iter().chain(shown).chain([speed_up, gain].map(ratio)).collect(),
                );
            }
            if kind == 1 {
                let figure = Figure::new(
                    &format!("nufft-{n}"),
                    &format!("Type 1, {n} points"),
                    ["measured error", "seconds"],
                );
                figures.push(
                    figure
                        .line("nufft1d", ours)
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
    page.figures(&figures)
}

/// The settings that no other beats in both error and time.
fn frontier(mut curve: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    curve.sort_by(|a, b| a.0.total_cmp(&b.0));
    curve.dedup_by(|later, kept| later.1 >= kept.1);
    curve
}

fn toeplitz(r: &Results, page: &mut Page) {
    page.section("`toeplitz-gs`", "A general matrix of order 4096. SciPy's time is that of one `solve_toeplitz`. The FFT is rustfft's complex one of length 8192.");
    page.table(
        &["", "Factoring", "SciPy", "Speed-up", "Applying", "In FFTs", "Error"],
        [("Real", false), ("Complex", true)].map(|(name, complex)| {
            let [ours, scipy] = [Work::Toeplitz, Work::ScipyToeplitz]
                .map(|work| Case { complex, ..Case::new(work, 4096, 1) });
            let factoring = r.planning(&ours);
            let theirs = r.seconds(&scipy);
            let applying = r.seconds(&ours);
            let in_ffts =
                ratio(r.rounds.ratio(&[&ours], |own| {
                    Some(own[0].seconds? / own[0].extra.get("fft_seconds")?)
                }));
            vec![
                name.into(),
                time(factoring),
                time(theirs),
                ratio(r.rounds.ratio(&[&scipy, &ours], |pair| {
                    Some(pair[0].seconds? / pair[1].plan_seconds?)
                })),
                time(applying),
                in_ffts,
                error(r.error(&ours)),
            ]
        }),
    );
}

fn factoring(r: &Results, page: &mut Page) -> Result<()> {
    page.section(
        "`toeplitz-gs`: factoring against n",
        "A real positive definite matrix, by each method. Our times include the trial of the result. The error and the peak memory \
         are the superfast method's.",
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
            "SciPy ÷ superfast",
            "Error",
            "Peak",
        ],
        sizes.iter().map(|&n| {
            let cases = works.map(|work| case(work, n));
            let times = cases.iter().map(|case| time(r.seconds(case)));
            let ratios = [1, 3].map(|other| ratio(r.ratio(&cases[other], &cases[0])));
            let peak = r.get(&cases[0]).and_then(|result| Some(result.peak_bytes? as f64 / 1e6));
            let last = [error(r.error(&cases[0])), cell(peak, |peak| format!("{peak:.0} MB"))];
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
    let figure = Figure::new("factoring", "Factoring a Toeplitz matrix", ["n", "seconds"]);
    page.figures(&[lines.fold(figure, |figure, (label, work)| {
        figure.over(label, &sizes, |n| r.seconds(&case(work, n)))
    })])
}
