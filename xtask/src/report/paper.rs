//! The experiments of the numerical section of Averbuch, Shabat and Shkolnisky, *Direct Inversion
//! of the 3D Pseudo-polar Fourier Transform*.

use anyhow::Result;

use super::Results;
use super::figure::Figure;
use super::page::{Page, count, error, escape, number, ratio, time};
use crate::record::{Case, Work};

/// The paper's shapes: n, name, seconds and error; and the name of our stand-in.
const SHAPES: [(usize, &str, f64, f64, &str); 3] = [
    (64, "dolphin", 7.43, 1.69e-15, "torus"),
    (128, "bird", 40.15, 3.6e-15, "ball of struts"),
    (256, "cup", 270.0, 1.25e-14, "cup"),
];

/// The paper's NUFFT-based inversion: n, seconds and iterations.
const NUFFT_BASED: [(usize, f64, usize); 3] =
    [(16, 112.0, 40), (32, 2710.0, 100), (64, 22477.0, 100)];

pub(super) fn write(results: &Results, page: &mut Page) -> Result<()> {
    page.text(
        "# The paper's experiments\n\nThese repeat the experiments of Averbuch, Shabat and Shkolnisky, *Direct Inversion of the 3D \
         Pseudo-polar Fourier Transform*, by the method of the [performance page](performance.md). Times marked as the paper's \
         are from other hardware: MATLAB on 8 cores of Xeon X5560.",
    );
    condition(results, page)?;
    let introduction = "The two methods of the direct inverse on complex volumes. `direct` is the dense least squares of the paper, in real arithmetic.";
    page.section("Experiment 2: dense against Toeplitz-NUFFT resampling in 3D", introduction);
    resampling(results, page, "inverse", [Work::Direct, Work::ToeplitzNufft], results.threads)?;
    let introduction = "cos(10k²) at n + 1 points from −π to π, fitted with n modes and resampled to 0.3k. The error is against the \
        chirp itself, which is not a trigonometric polynomial, so it is the same for both methods.";
    page.section("Experiment 3: the same on a 1D chirp", introduction);
    resampling(results, page, "chirp", [Work::ChirpDense, Work::ChirpFast], 1)?;
    inversions(results, page)?;
    shapes(results, page);
    Ok(())
}

fn condition(r: &Results, page: &mut Page) -> Result<()> {
    page.section("Experiment 1: condition numbers", "");
    let sizes = r.sizes(Work::Condition);
    let value = |name| move |n| r.extra(&r.case(Work::Condition, n), name);
    let rows = sizes
        .iter()
        .map(|&n| vec![n.to_string(), number(value("largest")(n)), number(value("last_step")(n))]);
    page.table(&["n", "Largest among the layers", "Last step"], rows);
    let figure = Figure::new("condition", "Condition numbers", ["n", "condition number"]);
    page.figures(&[figure.over("largest among the layers", &sizes, value("largest")).over(
        "last step",
        &sizes,
        value("last_step"),
    )])
}

fn resampling(
    r: &Results,
    page: &mut Page,
    name: &str,
    works: [Work; 2],
    threads: usize,
) -> Result<()> {
    let sizes = r.sizes(works[1]);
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
        sizes.iter().map(|&n| {
            let cases = works.map(|work| Case::new(work, n, threads));
            let figures = cases.iter().flat_map(|case| {
                [time(r.seconds(case)), error(r.error(case)), time(r.planning(case))]
            });
            [n.to_string()]
                .into_iter()
                .chain(figures)
                .chain([ratio(r.ratio(&cases[1], &cases[0]))])
                .collect()
        }),
    );
    let figure = |what: &str, axis, value: fn(&Results, &Case) -> Option<f64>| {
        let of = |work| move |n| value(r, &Case::new(work, n, threads));
        let figure =
            Figure::new(&format!("{name}-{what}"), &format!("The {name}: {what}"), ["n", axis]);
        figure.over("dense", &sizes, of(works[0])).over("Toeplitz-NUFFT", &sizes, of(works[1]))
    };
    page.figures(&[
        figure("time", "seconds", Results::seconds),
        figure("error", "relative error", Results::error),
    ])
}

fn inversions(r: &Results, page: &mut Page) -> Result<()> {
    page.section(
        "Experiment 4: direct, convolution-based and NUFFT-based inversion",
        "Both iterative methods run conjugate gradients to a residual of 1e-12 with the same weights. The convolution-based one \
         is our least squares. The NUFFT-based one applies FINUFFT's 3D transforms of types 2 and 1 in each iteration.",
    );
    let sizes = r.sizes(Work::LeastSquares);
    let works = [Work::Direct, Work::LeastSquares, Work::FinufftInverse];
    page.table(
        &[
            "n",
            "Direct",
            "Convolution",
            "Planning",
            "Iterations",
            "Error",
            "NUFFT",
            "Iterations",
            "Error",
            "One type 2",
            "NUFFT, the paper's",
        ],
        sizes.iter().map(|&n| {
            let [direct, ours, theirs] = works.map(|work| r.case(work, n));
            let times = [r.seconds(&direct), r.seconds(&ours), r.planning(&ours)].map(time);
            let outcome = |case| [count(r.extra(case, "iterations")), error(r.error(case))];
            let paper = NUFFT_BASED
                .iter()
                .find(|row| row.0 == n)
                .map_or(time(None), |row| format!("{}, {} iterations", time(Some(row.1)), row.2));
            [
                &[n.to_string()][..],
                &times,
                &outcome(&ours),
                &[time(r.seconds(&theirs))],
                &outcome(&theirs),
                &[time(r.extra(&theirs, "type2_seconds")), paper],
            ]
            .concat()
        }),
    );
    let lines = ["direct", "convolution-based", "NUFFT-based"].into_iter().zip(works);
    let figure = Figure::new("inversions", "Three ways to invert", ["n", "seconds"]);
    page.figures(&[lines.fold(figure, |figure, (label, work)| {
        figure.over(label, &sizes, |n| r.seconds(&r.case(work, n)))
    })])
}

fn shapes(r: &Results, page: &mut Page) {
    page.section(
        "Experiment 5: shapes",
        "The paper uses shapes of the McGill set, which we do not have. These are generated binary shapes of the same sizes, \
         inverted as real volumes. `cargo xtask sweep --shape FILE` adds volumes of your own.",
    );
    let rows = r.records.iter().filter(|record| record.case.work == Work::Shape).map(|record| {
        let (case, result) = (&record.case, &record.measurement);
        let paper = SHAPES.iter().find(|row| row.0 == case.n && case.file.is_none());
        let own_name = case
            .file
            .as_deref()
            .and_then(|file| file.file_name())
            .map(|name| escape(&name.to_string_lossy()));
        let theirs = paper.map_or([time(None), time(None), time(None)], |row| {
            [row.1.into(), time(Some(row.2)), format!("{:e}", row.3)]
        });
        let name = own_name.or(paper.map(|row| row.4.into())).unwrap_or_default();
        [name, case.n.to_string(), time(result.seconds), error(result.error)]
            .into_iter()
            .chain(theirs)
            .collect()
    });
    page.table(
        &[
            "Shape",
            "n",
            "Time",
            "Error",
            "The paper's shape",
            "The paper's time",
            "The paper's error",
        ],
        rows,
    );
}
