//! The sections on tomography.

use super::Results;
use super::format::{bytes, escape, number, ratio, time};
use super::page::Page;
use super::results::rows_of;
use crate::record::{Case, Measurement, Work};
use crate::sweep::tomography::scan_of;

/// The errors of the comparison on stripes have keys that start so.
const STRIPES: &str = "stripes: ";

pub(super) fn write(results: &Results, page: &mut Page) {
    yardsticks(results, page);
    speed(results, page);
    auto(results, page);
    quality(results, page);
    stripes(results, page);
}

pub(super) fn per_slice(measurement: &Measurement) -> Option<f64> {
    Some(measurement.seconds? / measurement.extra.get("slices")?)
}

fn yardsticks(r: &Results, page: &mut Page) {
    page.section(
        "Tomography: speed beside gridrec",
        "Slices of 1024² from 900 views, in f32, with default options; the times include the planning and the survey. \
         An FFT is ducc0's complex one of a slice, in f32 on one thread, timed in the same process. tomopy's gridrec is \
         not run here. Its stated baseline is 3.2 such FFTs a slice, with MKL on Zen 4, and it misses the level of a \
         disc by 5%. The command reads a cached HDF5 file of counts, and waits until the disk has its output.",
    );
    let rows = [
        ("`fbp` in Python, 32 slices", Work::PythonFbp, 1, "one FFT, for each slice"),
        ("`tv` in Python, 32 slices", Work::PythonTv, 1, "one FFT, for each slice"),
        (
            "`fbp` by the command, 512 slices",
            Work::CommandFbp,
            r.threads,
            "the library, and a copy of the output",
        ),
    ];
    let row = |(name, work, threads, yardstick): (&str, Work, usize, &str)| {
        let case = Case::new(work, 1024, threads).real().single();
        let measured =
            |own: &Measurement| if work == Work::CommandFbp { own.seconds } else { per_slice(own) };
        let quotient =
            r.paired(&[&case], |own| Some(measured(own[0])? / own[0].extra.get("yardstick")?));
        Some(vec![
            name.into(),
            threads.to_string(),
            time(per_slice(r.get(&case)?)),
            yardstick.into(),
            ratio(quotient),
        ])
    };
    page.table(
        &["Work", "Threads", "A slice", "Yardstick", "Work ÷ yardstick"],
        rows.into_iter().filter_map(row),
    );
}

fn speed(r: &Results, page: &mut Page) {
    page.section(
        "Tomography: speed beside svmbir and ASTRA",
        "The Shepp–Logan head in f32, with default options. Our times include planning. svmbir's do not include its system \
         matrix, which it keeps on disk. ASTRA runs on the CPU, on fewer slices; its SIRT has 200 iterations and positivity. \
         The peak is that of the whole process, with the projections and the volume. `mbir` has a cube of grains, and runs \
         in Python with its choice of the weights, in one process with svmbir.",
    );
    let rows = [
        (Work::TomoTv, 256, r.threads, Work::Svmbir, "svmbir"),
        (Work::TomoTv, 256, 1, Work::AstraSirt, "ASTRA's SIRT"),
        (Work::TomoFbp, 1024, 1, Work::AstraFbp, "ASTRA's FBP"),
        (Work::TomoTv, 2048, r.threads, Work::Svmbir, "–"),
        (Work::TomoFbp, 2048, r.threads, Work::AstraFbp, "–"),
        (Work::TomoTv, 4096, r.threads, Work::Svmbir, "–"),
        (Work::TomoFbp, 4096, r.threads, Work::AstraFbp, "–"),
    ];
    let row = |(work, n, threads, peer, name): (Work, usize, usize, Work, &str)| {
        let [ours, theirs] = [work, peer].map(|work| Case::new(work, n, threads).real().single());
        let (slices, views) = scan_of(n);
        let method = if work == Work::TomoTv { "tv" } else { "fbp" };
        Some(vec![
            format!("`{method}`, {slices} slices of {n}², {views} views"),
            threads.to_string(),
            time(per_slice(r.get(&ours)?)),
            bytes(r.peak(&ours)),
            name.into(),
            time(r.get(&theirs).and_then(per_slice)),
            ratio(
                r.paired(&[&theirs, &ours], |pair| Some(per_slice(pair[0])? / per_slice(pair[1])?)),
            ),
        ])
    };
    page.table(
        &["Work", "Threads", "A slice", "Peak", "Peer", "Its slice", "Speed-up"],
        rows.into_iter().filter_map(row).chain(mbir_speed(r)),
    );
}

fn mbir_speed(r: &Results) -> Option<Vec<String>> {
    let case = Case::new(Work::PythonMbir, 128, r.threads).real().single();
    let of_svmbir =
        |own: &Measurement| Some(own.extra.get("yardstick")? / own.extra.get("slices")?);
    Some(vec![
        "`mbir`, 128 slices of 128², 36 views".into(),
        r.threads.to_string(),
        time(per_slice(r.get(&case)?)),
        "–".into(),
        "svmbir".into(),
        time(r.get(&case).and_then(of_svmbir)),
        ratio(r.paired(&[&case], |own| Some(of_svmbir(own[0])? / per_slice(own[0])?))),
    ])
}

fn auto(r: &Results, page: &mut Page) {
    page.section(
        "Tomography: the time of each step",
        "64 rows of 1024 columns from 900 views over 360°, with spots, wrong gains, a blocked view and an offset axis that \
         leans by 0.03. The default is `tv` about the true axis, with slices of 1024². `auto` finds the flaws, takes all \
         three steps, and chooses the weight.",
    );
    let case = Case::new(Work::PythonAuto, 1024, r.threads).real().single();
    let row = |step: &str| {
        let seconds = |own: &Measurement| own.extra.get(step).copied().or(own.seconds);
        let quotient =
            r.paired(&[&case], |own| Some(seconds(own[0])? / own[0].extra.get("yardstick")?));
        Some(vec![format!("`{step}`"), time(seconds(r.get(&case)?)), ratio(quotient)])
    };
    page.table(
        &["With", "Whole run", "÷ default"],
        ["outliers", "lean", "rings", "auto"].into_iter().filter_map(row),
    );
}

fn quality(r: &Results, page: &mut Page) {
    let Some(errors) = r.figures(Work::TomoQuality) else { return };
    page.section(
        "Tomography: quality",
        "Relative errors of whole volumes. Ours have their default options, which were chosen on other volumes. svmbir has \
         the best of the sharpnesses −1.5, 0 and 1.5, picked by the true error; where that is ±1.5, the next column has also \
         tried ±3. Simulated volumes have 24 slices of 128². They are drawn twice as fine and projected by ASTRA, with white \
         noise of the stated share of the maximum. The rat brain is an MRI from matImage. The tooth, from tomopy, and the \
         needle, from ETSpy, are measured scans, and are scored on the views that were left out.",
    );
    let row = |scan: &str| {
        let figures @ [.., svmbir, _, mbir] = ["fbp", "astra", "tv", "svmbir", "further", "mbir"]
            .map(|method| errors.get(&format!("{scan}/{method}")).copied());
        let lead = mbir.zip(svmbir).map(|(mbir, svmbir)| format!("{:.2}", mbir / svmbir));
        let cells =
            figures.map(|figure| figure.map_or("–".into(), |error| format!("{error:.3}")));
        [escape(scan)].into_iter().chain(cells).chain([lead.unwrap_or("–".into())]).collect()
    };
    page.table(
        &["Scan", "`fbp`", "ASTRA's FBP", "`tv`", "svmbir", "With ±3", "`mbir`", "`mbir` ÷ svmbir"],
        rows_of(errors).into_iter().filter(|scan| !scan.starts_with(STRIPES)).map(row),
    );
}

fn stripes(r: &Results, page: &mut Page) {
    let Some(errors) = r.figures(Work::TomoQuality) else { return };
    page.section(
        "Tomography: rings beside algotom",
        "Relative errors of `tv` on simulated counts of 256 columns, with the stripes left in, after algotom's \
         `remove_all_stripe` and its sorting method, each at the best of the widths 5, 11 and 21, and with `rings`. The \
         pipe is centred on the axis, so it is a true ring. Where there are no stripes, `outliers` is on too. `rings` \
         was tuned on other scans.",
    );
    let row = |scan: &str| {
        let [left, all, sorting, rings] = ["left", "all", "sorting", "rings"]
            .map(|way| errors.get(&format!("{scan}/{way}")).copied());
        let figures = [left, all, sorting, rings, Some(rings? / all?.min(sorting?))].map(number);
        Some([escape(scan.strip_prefix(STRIPES)?)].into_iter().chain(figures).collect())
    };
    page.table(
        &["Scan", "Left in", "`remove_all_stripe`", "Sorting", "`rings`", "`rings` ÷ best"],
        rows_of(errors).into_iter().filter_map(row),
    );
}
