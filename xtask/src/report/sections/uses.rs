//! Tomography and registration.

use std::collections::BTreeSet;

use super::Show::Table;
use super::{Row, Section, measured, row};
use crate::catalog::scan_of;
use crate::record::WHOLE;
use crate::record::Work::{self, *};
use crate::report::Results;
use crate::report::format::{cell, count, escape, number, time};
use crate::report::timed::{MORE_WORK, Timed};

/// The errors of the comparison on stripes have keys that start so.
const STRIPES: &str = "stripes: ";

pub(super) const SECTIONS: &[Section] = &[
    Section {
        title: "Tomography: speed beside gridrec",
        text: "Slices of 1024² from 900 views, in f32, with default options; the times include the planning and the survey. An \
            FFT is ducc0's complex one of a slice, in f32 on one thread. tomopy's gridrec is not run here. Its stated baseline is \
            3.2 such FFTs a slice, with MKL on Zen 4, and it misses the level of a disc by 5%. The command reads a cached HDF5 \
            file of counts, and waits until the disk has its output.",
        show: &[Table(
            "Work",
            beside_ffts,
            &[
                ("Threads", |own| own.threads()),
                ("A slice", |own| own.time()),
                ("Yardstick", |own| own.yardstick_name()),
                ("Work ÷ yardstick", |own| own.over_yardstick()),
            ],
        )],
    },
    Section {
        title: "Tomography: speed beside svmbir and ASTRA",
        text: "The Shepp–Logan head in f32, with default options. Our times include planning. svmbir's do not include its system \
            matrix, which it keeps on disk. ASTRA runs on the CPU, on fewer slices; its SIRT has 200 iterations and positivity. \
            The peak is that of the whole process, with the projections and the volume. `mbir` has a cube of grains, and runs in \
            Python with its choice of the weights; its peak includes svmbir's.",
        show: &[Table(
            "Work",
            beside_peers,
            &[
                ("Threads", |own| own.threads()),
                ("A slice", |own| own.time()),
                ("Peak", |own| own.peak()),
                ("Peer", |own| own.yardstick_name()),
                ("Its slice", |own| own.of_yardstick(|peer| peer.timed.time())),
                ("Speed-up", |own| own.of_yardstick(|peer| peer.timed.over(own).cell())),
            ],
        )],
    },
    Section {
        title: "Tomography: the time of each step",
        text: "64 rows of 1024 columns from 900 views over 360°, with spots, wrong gains, a blocked view and an offset axis that \
            leans by 0.03. The default is `tv` about the true axis, with slices of 1024². `auto` finds the flaws, takes all three \
            steps, and chooses the weight.",
        show: &[Table(
            "With",
            |r| {
                let steps = [
                    ("outliers", "outliers"),
                    ("lean", "lean"),
                    ("rings", "rings"),
                    ("auto", WHOLE),
                ];
                let whole = in_f32(r.of(PythonAuto, 1024));
                steps.map(|(name, part)| row(format!("`{name}`"), whole.part(part))).into()
            },
            &[
                ("Whole run", |own| own.time()),
                ("÷ default", |own| own.over_within(&own.part("yardstick"), MORE_WORK).cell()),
            ],
        )],
    },
    Section {
        title: "Tomography: quality",
        text: "Relative errors of whole volumes. Ours have their default options, which were chosen on other volumes. svmbir has \
            the best of the sharpnesses −1.5, 0 and 1.5, picked by the true error; where that is ±1.5, it has also tried ±3. \
            Simulated volumes have 24 slices of 128². They are drawn twice as fine and projected by ASTRA, with white noise of \
            the stated share of the maximum. The rat brain is an MRI from matImage. The tooth, from tomopy, and the needle, from \
            ETSpy, are measured scans, and are scored on the views that were left out.",
        show: &[Table(
            "Scan",
            |r| named(r, TomoQuality, |name| (!name.starts_with(STRIPES)).then_some(name)),
            &[
                ("`fbp`", |own| thousandths(figure(own, "fbp"))),
                ("ASTRA's FBP", |own| thousandths(figure(own, "astra"))),
                ("`tv`", |own| thousandths(figure(own, "tv"))),
                ("svmbir", |own| thousandths(tuned_svmbir(own))),
                ("`mbir`", |own| thousandths(figure(own, "mbir"))),
                ("`mbir` ÷ svmbir", |own| {
                    cell(quotient(figure(own, "mbir"), tuned_svmbir(own)), |lead| {
                        format!("{lead:.2}")
                    })
                }),
            ],
        )],
    },
    Section {
        title: "Tomography: rings beside algotom",
        text: "Relative errors of `tv` on simulated counts of 256 columns, with the stripes left in, after algotom's \
            `remove_all_stripe` and its sorting method, each at the best of the widths 5, 11 and 21, and with `rings`. The pipe \
            is centred on the axis, so it is a true ring. Where there are no stripes, `outliers` is on too. `rings` was tuned on \
            other scans.",
        show: &[Table(
            "Scan",
            |r| named(r, TomoQuality, |name| name.strip_prefix(STRIPES)),
            &[
                ("Left in", |own| number(figure(own, "left"))),
                ("`remove_all_stripe`", |own| number(figure(own, "all"))),
                ("Sorting", |own| number(figure(own, "sorting"))),
                ("`rings`", |own| number(figure(own, "rings"))),
                ("`rings` ÷ best", |own| {
                    number(quotient(figure(own, "rings"), least(own, ["all", "sorting"])))
                }),
            ],
        )],
    },
    Section {
        title: "Registration: speed",
        text: "A simulated molecule after a random motion, in f32 through Python. The yardstick is SciPy's `ndimage.rotate` on \
            the same volume, which keeps its shape.",
        show: &[Table(
            "Volume",
            |r| {
                let all = [r.alone(Register, 65), r.of(Register, 65), r.of(Register, 256)];
                measured(all.map(|own| row(format!("{}³", own.n()), in_f32(own))))
            },
            &[
                ("Threads", |own| own.threads()),
                ("Time", |own| own.time()),
                ("÷ one rotation", |own| own.over(&own.part("yardstick")).cell()),
            ],
        )],
    },
    Section {
        title: "Registration beside ASPIRE and EMalign",
        text: "Three clean rotations of the first volume of the next table, cut to 64³. There is no shift, since ASPIRE's \
            `align_BO` finds none. All have their default options, and the time is the median.",
        show: &[Table(
            "Program",
            |r| named(r, RegisterPeers, |name| Some(name)),
            &[
                ("Time", |own| time(figure(own, "seconds"))),
                ("Degrees off, at best", |own| number(figure(own, "best"))),
                ("At worst", |own| number(figure(own, "worst"))),
            ],
        )],
    },
    Section {
        title: "Registration: errors",
        text: "Twelve random motions for each row, by SciPy's cubic splines, with a gain and an offset. Clean volumes are in \
            boxes of different sizes. Otherwise both have white noise of so many times the standard deviation of the volume. The \
            bound is that of Cramér and Rao, below which no method's root mean square can be. The ribosome is ASPIRE's example, \
            and the brain is ANTsPy's `ch2` at half its resolution.",
        show: &[Table(
            "Pair",
            |r| named(r, RegisterQuality, |name| Some(name)),
            &[
                ("Degrees off, at worst", |own| number(figure(own, "worst"))),
                ("Root mean square", |own| number(figure(own, "typical"))),
                ("Its bound", |own| number(figure(own, "least").filter(|&least| least > 0.0))),
                ("Voxels off, at worst", |own| number(figure(own, "voxels"))),
                ("Warnings", |own| count(figure(own, "warned"))),
            ],
        )],
    },
];

fn in_f32(timed: Timed<'_>) -> Timed<'_> {
    timed.real().single()
}

fn beside_ffts(r: &Results) -> Vec<Row<'_>> {
    let in_python = |label: &str, work| {
        let own = in_f32(r.alone(work, 1024));
        row(label, own.each_slice()).against("one FFT, for each slice", own.part("yardstick"))
    };
    let command = in_f32(r.of(CommandFbp, 1024)).each_slice();
    measured([
        in_python("`fbp` in Python, 32 slices", PythonFbp),
        in_python("`tv` in Python, 32 slices", PythonTv),
        row("`fbp` by the command, 512 slices", command.clone())
            .against("the library, and a copy of the output", command.part("yardstick")),
    ])
}

fn beside_peers(r: &Results) -> Vec<Row<'_>> {
    let ours = |work, n, threads| {
        let (method, (slices, views)) = (if work == TomoTv { "tv" } else { "fbp" }, scan_of(n));
        let label = format!("`{method}`, {slices} slices of {n}², {views} views");
        row(label, in_f32(r.of(work, n)).on(threads).each_slice())
    };
    let beside = |work, n, threads, name, peer| {
        let own = ours(work, n, threads);
        let peer = own.by(peer).each_slice();
        own.against(name, peer)
    };
    let mbir = in_f32(r.of(PythonMbir, 128)).each_slice();
    measured([
        beside(TomoTv, 256, r.threads, "svmbir", Svmbir),
        beside(TomoTv, 256, 1, "ASTRA's SIRT", AstraSirt),
        beside(TomoFbp, 1024, 1, "ASTRA's FBP", AstraFbp),
        ours(TomoTv, 2048, r.threads),
        ours(TomoFbp, 2048, r.threads),
        ours(TomoTv, 4096, r.threads),
        ours(TomoFbp, 4096, r.threads),
        row("`mbir`, 128 slices of 128², 36 views", mbir.clone())
            .against("svmbir", mbir.part("yardstick")),
    ])
}

/// The rows of a case that holds a whole table, under the keys `row/column`. `label` may leave one out.
fn named(r: &Results, work: Work, label: fn(&str) -> Option<&str>) -> Vec<Row<'_>> {
    let Some(record) = r.records.iter().find(|record| record.case.work == work) else {
        return Vec::new();
    };
    let keys = record.measurement.extra.keys();
    let names: BTreeSet<&str> = keys.filter_map(|key| Some(key.split_once('/')?.0)).collect();
    let whole = Timed::new(r, record.case.clone());
    names.into_iter().filter_map(|name| Some(row(escape(label(name)?), whole.part(name)))).collect()
}

/// A column of such a row.
fn figure(own: &Row, column: &str) -> Option<f64> {
    own.extra(&format!("{}/{column}", own.side.part))
}

fn least(own: &Row, columns: [&str; 2]) -> Option<f64> {
    columns.into_iter().filter_map(|column| figure(own, column)).reduce(f64::min)
}

/// 0.3.0 kept the wider tuning apart.
fn tuned_svmbir(own: &Row) -> Option<f64> {
    least(own, ["svmbir", "further"])
}

fn quotient(above: Option<f64>, below: Option<f64>) -> Option<f64> {
    Some(above? / below?)
}

fn thousandths(error: Option<f64>) -> String {
    cell(error, |error| format!("{error:.3}"))
}
