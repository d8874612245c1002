//! The transforms in 3D and in 2D.

use super::Show::{Charts, Table};
use super::{Row, Section, by_size, measured, row};
use crate::record::Work::*;
use crate::report::Results;
use crate::report::chart::Chart;
use crate::report::format::{MISSING, bytes, number, time};
use crate::report::timed::MORE_WORK;

pub(super) const SECTIONS: &[Section] = &[
    Section {
        title: "The direct inverse",
        text: "By the dense method; [the paper's experiments](experiments.md) have the other. The first limit is one complex \
            Cartesian 3D FFT of the same size, by ducc0. The second is the rate of a large matrix product in NumPy, against which \
            the complex inverse is counted as 13 n⁴ flops. From n = 144 on, the low rank of its matrices saves some of those, so \
            there is no share. The FFT keeps its own instruction set when ours is held to AVX2. The check is the one that the \
            command makes after inverting.",
        show: &[
            Table(
                "n",
                |r| by_size(r, Direct),
                &[
                    ("Complex", |own| own.time()),
                    ("Error", |own| own.error()),
                    ("Real", |own| own.real().time()),
                    ("Error", |own| own.real().error()),
                    ("Complex f32", |own| own.single().time()),
                    ("Error", |own| own.single().error()),
                    ("First run", |own| time(own.measurement().and_then(|all| all.cold_seconds))),
                    ("Planning", |own| own.planning().time()),
                    ("Check", |own| own.part("check_seconds").time()),
                ],
            ),
            Table(
                "n",
                |r| by_size(r, Direct),
                &[
                    ("Cartesian FFT", |own| own.by(CartesianFft).time()),
                    ("Complex ÷ FFT", |own| own.over(&own.by(CartesianFft)).cell()),
                    ("Real ÷ FFT", |own| own.real().over(&own.by(CartesianFft)).cell()),
                    ("Complex with AVX2 ÷ FFT", |own| {
                        own.by(DirectAvx2).over(&own.by(CartesianFft)).cell()
                    }),
                    ("Share of the product's rate", share_of_the_product),
                ],
            ),
        ],
    },
    Section {
        title: "The forward transform",
        text: "Full samples of a complex volume are set against ppft-py's `ppft3`, and half samples of a real one against its \
            `rppft3`, each in its fastest mode that fits in memory. The error is that of one plane against the defining sum.",
        show: &[
            Table(
                "n",
                |r| by_size(r, Forward),
                &[
                    ("Full", |own| own.time()),
                    ("ppft-py", |own| own.by(PpftPy).time()),
                    ("Speed-up", |own| own.speed_up(PpftPy).cell()),
                    ("Half", |own| own.real().time()),
                    ("ppft-py", |own| own.real().by(PpftPy).time()),
                    ("Speed-up", |own| own.real().by(PpftPy).over(&own.real()).cell()),
                    ("Error", |own| own.error()),
                    ("Full f32", |own| own.single().time()),
                    ("Adjoint", |own| own.by(Adjoint).time()),
                    ("Planning", |own| own.planning().time()),
                ],
            ),
            Charts(overview),
        ],
    },
    Section {
        title: "Threads",
        text: "Complex volumes at n = 256.",
        show: &[Table(
            "",
            |r| {
                let works = [("Forward", Forward), ("Inverse", Direct)].into_iter();
                works
                    .filter(|_| r.threads > 1)
                    .map(|(name, work)| row(name, r.alone(work, 256)))
                    .collect()
            },
            &[("One thread", |own| own.time()), ("That ÷ all threads", |own| own.gain().cell())],
        )],
    },
    Section {
        title: "Memory",
        text: "For complex volumes. The peak is that of the whole process, which holds the true volume, the result, the plans, \
            and the samples if they fit. The inverse's workspace is counted in cubes of (n + 1)³ values. \
            [The paper's experiments](experiments.md#memory) have the other inverses.",
        show: &[Table(
            "n",
            |r| measured(by_size(r, Forward)),
            &[
                ("Samples", |own| bytes(Some(48.0 * (3.0 * side(own) - 2.0) * side(own).powi(2)))),
                ("Workspace of the inverse", |own| {
                    number(
                        own.by(Direct)
                            .extra("workspace_bytes")
                            .map(|all| all / 16.0 / side(own).powi(3)),
                    )
                }),
                ("Peak: forward", |own| own.peak()),
                ("Peak: inverse", |own| own.by(Direct).peak()),
            ],
        )],
    },
    Section {
        title: "Whole jobs",
        text: "The command's times include starting, planning, checking, and waiting until the disk has the output, which the \
            copy does not wait for. Its input is cached.",
        show: &[Table(
            "Job",
            jobs,
            &[
                ("Time", |own| own.time()),
                ("Yardstick", |own| own.yardstick_name()),
                ("Job ÷ yardstick", |own| own.over_yardstick()),
            ],
        )],
    },
    Section {
        title: "The 2D transform",
        text: "One complex image. ppft-py is in its faster mode, and the FFT is ducc0's Cartesian one of the same size. The \
            forward's error is that of one line against the defining sum. The peak is that of a process that holds the image, its \
            samples, the result and both plans.",
        show: &[
            Table(
                "n",
                |r| by_size(r, PlanarForward),
                &[
                    ("Forward", |own| own.time()),
                    ("Error", |own| own.error()),
                    ("Planning", |own| own.planning().time()),
                    ("ppft-py", |own| own.by(PlanarPpftPy).time()),
                    ("Speed-up", |own| own.speed_up(PlanarPpftPy).cell()),
                ],
            ),
            Table(
                "n",
                planar_inverses,
                &[
                    ("Inverse", |own| own.time()),
                    ("Error", |own| own.error()),
                    ("FFT", |own| own.of_yardstick(|fft| fft.timed.time())),
                    ("Inverse ÷ FFT", |own| own.over_yardstick()),
                    ("Planning ÷ inverse", |own| own.planning().over(own).cell()),
                    ("Peak", |own| own.peak()),
                ],
            ),
        ],
    },
];

/// The points along a side of a plane.
fn side(own: &Row) -> f64 {
    own.n() as f64 + 1.0
}

fn share_of_the_product(own: &Row) -> String {
    const FIRST_OF_LOW_RANK: usize = 144;
    if own.n() >= FIRST_OF_LOW_RANK {
        return MISSING.into();
    }
    let product = own.results.of(MatrixProduct, 4096).real().each(2.0 * 4096_f64.powi(3));
    product.over_within(&own.each(13.0 * (own.n() as f64).powi(4)), 0.0..=1.0).per_cent()
}

fn overview(r: &Results) -> Vec<Chart> {
    let times = |work| r.sizes(Forward).into_iter().filter_map(move |n| r.of(work, n).point());
    let chart = Chart::new("overview", "A complex volume", ["n", "seconds"])
        .line("forward", times(Forward))
        .line("forward, ppft-py", times(PpftPy))
        .line("inverse, dense", times(Direct))
        .line("Cartesian FFT", times(CartesianFft));
    vec![chart]
}

fn jobs(r: &Results) -> Vec<Row<'_>> {
    let (python, peer) = (r.of(PythonForward, 128), r.of(PpftPy, 128));
    let (files, roundtrip) = (r.of(Files, 256).real(), r.of(Roundtrip, 512).real());
    measured([
        row("Least squares to 1e-12, noisy, complex, n = 128", r.of(NoisyLeastSquares, 128))
            .against("one Cartesian FFT", r.of(CartesianFft, 128)),
        row("Python: inverse of 256 complex volumes, n = 32", r.of(PythonBatch, 32))
            .against("their Cartesian FFTs", r.of(BatchFft, 32)),
        row("ppft-py's `ppft3`, n = 128", peer.clone())
            .against("our `ppft3` in Python, allocating", python.clone()),
        row("ppft-py's `rppft3`, n = 128", peer.real())
            .against("our `rppft3` in Python, allocating", python.real()),
        row("`forward --half`, n = 256, `.npy` to `.npy`", files.clone())
            .against("the warm transform and a copy of the file", files.part("yardstick")),
        row("`inverse --half` from that file", files.part("inverse_file")).against_within(
            "the warm inverse",
            files.part("inverse"),
            MORE_WORK,
        ),
        row("`roundtrip --phantom 512`: making the planes", roundtrip.clone())
            .against("its inverse", roundtrip.part("inverse")),
    ])
}

fn planar_inverses(r: &Results) -> Vec<Row<'_>> {
    let stack =
        row("256, a stack of 64", r.of(PlanarStack, 256)).against("", r.of(PlanarStackFft, 256));
    let single = |n| row(n, r.of(PlanarInverse, n)).against("", r.of(PlanarFft, n));
    r.sizes(PlanarInverse).into_iter().map(single).chain([stack]).collect()
}
