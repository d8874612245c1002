//! Figures 6 to 13 and Table 1.

use std::collections::BTreeSet;
use std::f64::consts::PI;

use super::drawings;
use crate::catalog::shapes::Shape;
use crate::record::{Case, Work};
use crate::report::Results;
use crate::report::chart::{Chart, Point};
use crate::report::format::{self, MISSING, cell, count, escape, number, time};
use crate::report::page::Page;
use crate::report::timed::Timed;

/// The paper's Table 1: n, name, seconds and error.
pub(super) const SHAPES: [(usize, &str, f64, f64); 3] =
    [(64, "dolphin", 7.43, 1.69e-15), (128, "bird", 40.15, 3.6e-15), (256, "cup", 270.0, 1.25e-14)];

/// The paper's NUFFT-based inversion: n, seconds and iterations.
const NUFFT_BASED: [(usize, f64, usize); 3] =
    [(16, 112.0, 40), (32, 2710.0, 100), (64, 22477.0, 100)];

pub(super) fn write(r: &Results, page: &mut Page) {
    condition(r, page);
    volumes(r, page);
    chirp(r, page);
    inversions(r, page);
    memory(r, page);
    shapes(r, page);
}

/// The case of a work of the paper at some size. The chirp is resampled on one thread.
pub(super) fn case(r: &Results, work: Work, n: usize) -> Timed<'_> {
    let is_alone = matches!(work, Work::ChirpDense | Work::ChirpFast);
    let threads = if is_alone { 1 } else { r.threads };
    Timed::new(r, Case { precision: r.precision, ..Case::new(work, n, threads) })
}

/// The sizes at which any of these was tried.
pub(super) fn sizes(r: &Results, works: &[Work]) -> BTreeSet<usize> {
    let is_wanted = |own: &&Case| works.iter().any(|&work| **own == case(r, work, own.n).side.case);
    r.records.iter().map(|record| &record.case).filter(is_wanted).map(|case| case.n).collect()
}

/// One iteration of the NUFFT-based inversion, and the whole. Results from before `nufftnd` have only FINUFFT's.
pub(super) fn nufft_based(r: &Results) -> [Work; 2] {
    let [ours, peers] = [
        [Work::NufftIteration, Work::NufftInverse],
        [Work::FinufftIteration, Work::FinufftInverse],
    ];
    if sizes(r, &ours).is_empty() && !sizes(r, &peers).is_empty() { peers } else { ours }
}

fn times(r: &Results, work: Work) -> impl Iterator<Item = Point> {
    sizes(r, &[work]).into_iter().filter_map(move |n| case(r, work, n).point())
}

fn errors(r: &Results, work: Work) -> impl Iterator<Item = Point> {
    sizes(r, &[work])
        .into_iter()
        .filter_map(move |n| Some((n as f64, case(r, work, n).relative_error()?).into()))
}

/// A figure without data keeps its number, and says so.
fn figure(page: &mut Page, number: usize, chart: Chart, caption: &str) {
    match chart.picture() {
        Some(picture) => page.figure(vec![picture], &format!("**Figure {number}.** {caption}")),
        None => page.text(&format!("**Figure {number}** is absent: its cases were not run.")),
    }
}

fn condition(r: &Results, page: &mut Page) {
    page.section(
        "Condition numbers",
        "Every step of the inverse is a least-squares fit along a line, so its accuracy rests on their condition numbers.",
    );
    let sizes = sizes(r, &[Work::Condition]);
    let value = |n: usize, name| case(r, Work::Condition, n).extra(name);
    let line = |name| sizes.iter().filter_map(move |&n| Some((n as f64, value(n, name)?).into()));
    let chart = Chart::new("condition", "Condition numbers", ["n", "condition number"]).linear(1);
    let chart = chart
        .line("largest among the layers", line("largest"))
        .line("last step", line("last_step"));
    figure(
        page,
        6,
        chart,
        "The largest condition number among the fits of the layers, and that of the last step, along an axis of the Cartesian grid.",
    );
    let rows = sizes
        .iter()
        .map(|&n| vec![n.to_string(), number(value(n, "largest")), number(value(n, "last_step"))]);
    page.table(&["n", "Largest among the layers", "Last step"], rows);
}

fn volumes(r: &Results, page: &mut Page) {
    page.section(
        "Two ways to resample, in the 3D inverse",
        "The *dense* method multiplies by the matrix of each fit, and is the paper's LS-based resampling. *Toeplitz-NUFFT* takes a \
         NUFFT, the Gohberg–Semencul inverse of the normal equations, and another NUFFT. Both are the direct inverse.",
    );
    let works = [Work::Direct, Work::ToeplitzNufft];
    let chart = Chart::new("inverse-time", "The 3D inverse: time", ["n", "seconds"])
        .line("dense", times(r, works[0]))
        .guide("n⁴", |n| n.powi(4), 0.4)
        .line("Toeplitz-NUFFT", times(r, works[1]))
        .guide("n³ log n", |n| n.powi(3) * n.ln(), 2.5);
    figure(
        page,
        7,
        chart,
        "The time of the direct inverse with each method. The grey guides show their orders of growth. In all charts the lines are set slightly apart, so that each shows.",
    );
    let chart = Chart::new("inverse-error", "The 3D inverse: error", ["n", "relative error"]);
    let chart =
        chart.line("dense", errors(r, works[0])).line("Toeplitz-NUFFT", errors(r, works[1]));
    figure(page, 8, chart, "The error of the recovered volume with each method.");
    both_methods(r, page, works);
}

fn chirp(r: &Results, page: &mut Page) {
    page.section(
        "The same on a long line",
        "A chirp is given at n + 1 points k from −π to π, fitted with n modes, and evaluated at 0.3 k, on one thread. That reaches \
         lengths that no volume can have.",
    );
    let points = (0..=1600)
        .map(|j| PI * (f64::from(j) / 800.0 - 1.0))
        .map(|k| (k, (10.0 * k * k).cos()).into());
    let chart = Chart::new("chirp", "The chirp", ["k", "value"])
        .linear(0)
        .linear(1)
        .signed_line("cos(10 k²)", points);
    figure(page, 9, chart, "The signal that is resampled.");
    let works = [Work::ChirpDense, Work::ChirpFast];
    let chart = Chart::new("chirp-time", "Resampling the chirp: time", ["n", "seconds"])
        .line("dense", times(r, works[0]))
        .guide("n²", |n| n * n, 2.5)
        .line("Toeplitz-NUFFT", times(r, works[1]))
        .guide("n log n", |n| n * n.ln(), 0.4);
    figure(page, 10, chart, "The time to resample the chirp with each method.");
    let chart = Chart::new("chirp-error", "Resampling the chirp: error", ["n", "relative error"]);
    let chart =
        chart.line("dense", errors(r, works[0])).line("Toeplitz-NUFFT", errors(r, works[1]));
    figure(
        page,
        11,
        chart,
        "The error against the chirp itself. It is no trigonometric polynomial, so this is the error of the model, which both methods share.",
    );
    both_methods(r, page, works);
}

fn both_methods(r: &Results, page: &mut Page, works: [Work; 2]) {
    let row = |n: usize| {
        let cases = works.map(|work| case(r, work, n));
        let figures =
            cases.iter().flat_map(|case| [case.time(), case.error(), case.planning().time()]);
        [n.to_string()]
            .into_iter()
            .chain(figures)
            .chain([cases[1].over(&cases[0]).cell()])
            .collect()
    };
    page.table(
        &[
            "n",
            "Dense",
            "Error",
            "Planning",
            "Toeplitz-NUFFT",
            "Error",
            "Planning",
            "Its time ÷ dense",
        ],
        sizes(r, &works).into_iter().map(row),
    );
}

fn inversions(r: &Results, page: &mut Page) {
    let [one_iteration, to_the_end] = nufft_based(r);
    let library = if one_iteration == Work::NufftIteration { "`nufftnd`" } else { "FINUFFT" };
    page.section(
        "Direct against iterative inversion",
        &format!(
            "The *convolution-based* inverse runs conjugate gradients, with the Gram operator as a convolution. The *NUFFT-based* \
             one applies it by the 3D transforms of types 2 and 1 of {library}, with the same weights and tolerance."
        ),
    );
    let works = [Work::Direct, Work::ToeplitzNufft, Work::LeastSquares, one_iteration];
    let labels = [
        "direct inverse, dense",
        "direct, Toeplitz-NUFFT",
        "convolution-based",
        "one NUFFT iteration",
    ];
    let chart = Chart::new("inversions", "Ways to invert", ["n", "seconds"]);
    let chart = labels
        .into_iter()
        .zip(works)
        .fold(chart, |chart, (label, work)| chart.line(label, times(r, work)));
    figure(page, 12, chart, "The time of the direct inverse beside that of iterative inversion.");

    let row = |n: usize| {
        let [_, fast, ours, iteration] = works.map(|work| case(r, work, n));
        let own = [ours.time(), count(ours.extra("iterations")), ours.error()];
        let others = [
            format::error(ours.extra("error_at_rounding")),
            ours.over(&fast).cell(),
            iteration.time(),
            iteration.over(&fast).cell(),
        ];
        [&[n.to_string()][..], &own, &others].concat()
    };
    page.table(
        &[
            "n",
            "Convolution-based",
            "Iterations",
            "Error",
            "Run on to rounding",
            "Time ÷ Toeplitz-NUFFT",
            "One NUFFT iteration",
            "÷ Toeplitz-NUFFT",
        ],
        sizes(r, &works[2..]).into_iter().map(row),
    );
    let row = |n: usize| {
        let whole = case(r, to_the_end, n);
        let paper = NUFFT_BASED.iter().find(|row| row.0 == n);
        vec![
            n.to_string(),
            whole.time(),
            count(whole.extra("iterations")),
            whole.error(),
            time(paper.map(|row| row.1)),
            count(paper.map(|row| row.2 as f64)),
        ]
    };
    page.table(
        &["n", "NUFFT-based, to the end", "Iterations", "Error", "In the paper", "Iterations"],
        sizes(r, &[to_the_end]).into_iter().map(row),
    );
    if one_iteration == Work::NufftIteration {
        let row = |n: usize| {
            let [iteration, whole] =
                [Work::FinufftIteration, Work::FinufftInverse].map(|work| case(r, work, n));
            let ratio = iteration.over(&case(r, one_iteration, n));
            vec![n.to_string(), iteration.time(), ratio.cell(), whole.time(), whole.error()]
        };
        page.table(
            &["n", "One iteration on FINUFFT", "÷ that on `nufftnd`", "To the end", "Error"],
            sizes(r, &[Work::FinufftIteration]).into_iter().map(row),
        );
    }
}

fn memory(r: &Results, page: &mut Page) {
    page.section("Memory", "The peak of the whole process, which also holds the true volume, and the samples if they fit.");
    let works = [Work::Direct, Work::ToeplitzNufft, Work::LeastSquares, nufft_based(r)[0]];
    let row = |n: usize| {
        [n.to_string()].into_iter().chain(works.map(|work| case(r, work, n).peak())).collect()
    };
    page.table(
        &["n", "Dense", "Toeplitz-NUFFT", "Convolution-based", "NUFFT-based"],
        sizes(r, &works).into_iter().map(row),
    );
}

fn shapes(r: &Results, page: &mut Page) {
    page.section(
        "Shapes",
        "The paper takes three shapes of the McGill set. These are generated binary shapes of the same sizes, inverted as real \
         volumes by the dense method.",
    );
    page.figure(vec![drawings::shapes()], "**Figure 13.** The surfaces of the three shapes.");
    let rows = r.records.iter().filter(|record| record.case.work == Work::Shape).map(|record| {
        let case = &record.case;
        let paper = SHAPES.iter().find(|row| row.0 == case.n && case.file.is_none());
        vec![
            case.file_name().map_or(Shape::of_size(case.n).name().into(), |name| escape(&name)),
            case.n.to_string(),
            Timed::new(r, case.clone()).time(),
            Timed::new(r, case.clone()).error(),
            paper.map_or(MISSING, |row| row.1).into(),
            time(paper.map(|row| row.2)),
            cell(paper.map(|row| row.3), |error| format!("{error:e}")),
        ]
    });
    page.captioned_table(
        "**Table 1.** The shapes, beside the paper's. Its times are of MATLAB on 8 cores of Xeon X5560, and its errors of double precision.",
        &["Shape", "n", "Time", "Error", "The paper's shape", "Time", "Error"],
        rows,
    );
}
