//! The crates for one dimension.

use super::Show::{Charts, Table};
use super::rivals::{settings, speed_up, time_of_rival, time_within};
use super::{Row, Section, measured, row};
use crate::catalog::BATCH;
use crate::record::Work::{self, *};
use crate::record::{Case, Precision, WHOLE};
use crate::report::Results;
use crate::report::chart::{Chart, Point};
use crate::report::format::MISSING;
use crate::report::timed::{MORE_WORK, Timed};

pub(super) const SECTIONS: &[Section] = &[
    Section {
        title: "`nufft1d`",
        text: "As many points as modes, set beforehand; ours at the tolerances 1e-6, 1e-9 and 1e-12. Errors are measured against \
            the direct sum. Each peer is taken at its fastest setting whose error is at most twice ours. If it has none, it is \
            taken at the fastest within twice its own best error, which is then shown. The speed-up is over the faster peer. In \
            type 3 the frequencies span as many as there are points, and the only peer is FINUFFT, whose FFTW estimates its plan \
            at 10⁶ points.",
        show: &[
            Table(
                "Points, type",
                nuffts,
                &[
                    ("Error", |own| own.error()),
                    ("Ours", |own| own.time()),
                    ("FINUFFT", |own| time_of_rival(own, 0)),
                    ("ducc0", |own| time_of_rival(own, 1)),
                    ("Speed-up", speed_up),
                    ("Gain from all threads", |own| own.gain().cell()),
                ],
            ),
            Charts(|r| r.sizes(NufftType1).into_iter().map(|n| time_against_error(r, n)).collect()),
        ],
    },
    Section {
        title: "`nufft1d`: batches",
        text: "128 vectors of 256 points and modes in one call, at the tolerance 1e-12 in f64 and 1e-6 in f32. Times are for each \
            vector. Each peer takes them in one call too, at its fastest setting that meets the tolerance, or else at its most \
            accurate one, whose error is then shown. The FFT is rustfft's complex one of length 512, in f64.",
        show: &[Table(
            "",
            batches,
            &[
                ("Ours", |own| own.time()),
                ("In FFTs", in_ffts),
                ("FINUFFT", |own| time_of_batch(&own.by(FinufftBatch))),
                ("ducc0", |own| time_of_batch(&own.by(Ducc0Batch))),
                ("Speed-up", |own| own.speed_up(FinufftBatch).min(own.speed_up(Ducc0Batch)).cell()),
            ],
        )],
    },
    Section {
        title: "`toeplitz-gs`: solves",
        text: "A general matrix, once it is factored; times are for each right-hand side. The FFT is rustfft's complex one of \
            twice the order, in f64. SciPy's `solve_toeplitz` keeps no factors, and takes O(n²) for each right-hand side.",
        show: &[Table(
            "Order, right-hand sides",
            solves,
            &[
                ("Factoring", |own| own.planning().time()),
                ("A solve", |own| own.time()),
                ("In FFTs", in_ffts),
                ("Error", |own| own.error()),
                ("SciPy", |own| own.of_yardstick(|scipy| scipy.timed.time())),
            ],
        )],
    },
    Section {
        title: "`toeplitz-gs`: several channels",
        text: "A real covariance of 4 channels, on one thread. LAPACK is SciPy's OpenBLAS on the dense matrix, which is \
            made beforehand.",
        show: &[Table(
            "Lags",
            |r| {
                r.sizes(BlockToeplitz)
                    .into_iter()
                    .map(|n| row(n, r.alone(BlockToeplitz, n).real()))
                    .collect()
            },
            &[
                ("Factoring", |own| own.planning().time()),
                ("LAPACK ÷ ours", |own| {
                    own.by(LapackCholesky).planning().over(&own.planning()).cell()
                }),
                ("A solve", |own| own.time()),
                ("LAPACK's solve ÷ ours", |own| own.speed_up(LapackCholesky).cell()),
                ("Error", |own| own.error()),
            ],
        )],
    },
    Section {
        title: "`toeplitz-gs`: factoring against n",
        text: "A real positive definite matrix, by each method. Our times include the trial of the result. The error and the peak \
            memory are the superfast method's. SciPy has only Levinson's recursion, and is a weak peer. SuperGauss, in C++ on \
            FFTW, has the superfast method too. In a separate trial at the orders 512 to 65,536 it took 1.0 to 1.5 times as long \
            as our release 0.2.0 to factor, and 1.4 to 2.2 times as long to solve.",
        show: &[
            Table(
                "n",
                |r| {
                    r.sizes(Superfast)
                        .into_iter()
                        .map(|n| row(n, r.alone(Superfast, n).real()))
                        .collect()
                },
                &[
                    ("Superfast", |own| own.time()),
                    ("Levinson", |own| own.by(Levinson).time()),
                    ("Pivoted", |own| own.by(Pivoted).time()),
                    ("SciPy", |own| own.by(ScipyDefinite).time()),
                    ("Levinson ÷ superfast", |own| own.speed_up(Levinson).cell()),
                    ("Superfast ÷ that at 2¹⁴", |own| match own.n() {
                        262_144 => own
                            .over_within(&own.with(|case| Case { n: 1 << 14, ..case }), MORE_WORK)
                            .cell(),
                        _ => MISSING.into(),
                    }),
                    ("Error", |own| own.error()),
                    ("Peak", |own| own.peak()),
                ],
            ),
            Charts(factoring),
        ],
    },
];

/// Its time in FFTs of twice its length.
fn in_ffts(own: &Row) -> String {
    own.over(&own.part("fft_seconds").each(1.0)).cell()
}

/// A row for each of our settings.
fn nuffts(r: &Results) -> Vec<Row<'_>> {
    let mut rows = Vec::new();
    for n in r.sizes(NufftType1) {
        for (kind, work) in (1..).zip([NufftType1, NufftType2, NufftType3]) {
            rows.extend(settings(&r.alone(work, n)).map(|own| row(format!("{n}, {kind}"), own)));
        }
    }
    rows
}

fn time_of_batch(peer: &Timed) -> String {
    time_within(peer, if peer.side.case.precision == Precision::F32 { 1e-6 } else { 1e-12 })
}

fn time_against_error(r: &Results, n: usize) -> Chart {
    let curve =
        |work| r.alone(work, n).measurement().map(|all| all.curve.clone()).unwrap_or_default();
    Chart::new(&format!("nufft-{n}"), &format!("Type 1, {n} points"), ["measured error", "seconds"])
        .line("nufft1d", curve(NufftType1).into_iter().map(Into::into))
        .line("FINUFFT", frontier(curve(FinufftType1)))
        .line("ducc0", frontier(curve(Ducc0Type1)))
}

/// The settings that no other beats in both error and time.
fn frontier(mut curve: Vec<(f64, f64)>) -> impl Iterator<Item = Point> {
    curve.sort_by(|a, b| a.0.total_cmp(&b.0));
    curve.dedup_by(|later, kept| later.1 >= kept.1);
    curve.into_iter().map(Into::into)
}

fn batches(r: &Results) -> Vec<Row<'_>> {
    let double = r.alone(NufftBatch, 256).each(BATCH as f64);
    let both_types = |own: Timed<'_>| {
        let label = |kind| format!("{}, type {kind}", own.side.case.precision.name());
        [(label(1), WHOLE), (label(2), "type2_seconds")]
    };
    let precisions = [double.clone(), double.single()].into_iter();
    precisions
        .flat_map(|own| both_types(own.clone()).map(|(label, part)| row(label, own.part(part))))
        .collect()
}

fn solves(r: &Results) -> Vec<Row<'_>> {
    let one = (r.alone(Toeplitz, 4096), 1, ScipyToeplitz);
    let many = r.alone(ToeplitzBatch, 256).each(BATCH as f64);
    let mut rows = Vec::new();
    for (own, count, scipy) in
        [one, (many.clone(), BATCH, ScipyBatch), (many.single(), BATCH, ScipyBatch)]
    {
        for (kind, own) in [("complex", own.clone()), ("real", own.real())] {
            let label = format!("{}, {count}, {kind} {}", own.n(), own.side.case.precision.name());
            rows.push(row(label, own.clone()).against("", own.by(scipy)));
        }
    }
    measured(rows)
}

fn factoring(r: &Results) -> Vec<Chart> {
    let times = |work: Work| {
        r.sizes(Superfast).into_iter().filter_map(move |n| r.alone(work, n).real().point())
    };
    let chart = Chart::new("factoring", "Factoring a Toeplitz matrix", ["n", "seconds"])
        .line("superfast", times(Superfast))
        .line("Levinson", times(Levinson))
        .line("pivoted", times(Pivoted))
        .line("SciPy", times(ScipyDefinite));
    vec![chart]
}
