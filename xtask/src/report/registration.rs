//! The sections on registration.

use super::Results;
use super::format::{escape, number, ratio, time};
use super::page::Page;
use super::results::rows_of;
use crate::record::{Case, Measurement, Work};

pub(super) fn write(results: &Results, page: &mut Page) {
    speed(results, page);
    peers(results, page);
    errors(results, page);
}

fn speed(r: &Results, page: &mut Page) {
    page.section(
        "Registration: speed",
        "A simulated molecule after a random motion, in f32 through Python. The yardstick is the fastest of three calls of \
         SciPy's `ndimage.rotate` on the same volume, which keeps its shape, in the same process.",
    );
    let row = |(n, threads): (usize, usize)| {
        let case = Case::new(Work::Register, n, threads).real().single();
        let quotient = |own: &Measurement| Some(own.seconds? / own.extra.get("yardstick")?);
        let measured = r.get(&case)?;
        Some(vec![
            format!("{n}³"),
            threads.to_string(),
            time(measured.seconds),
            ratio(r.paired(&[&case], |own| quotient(own[0]))),
        ])
    };
    page.table(
        &["Volume", "Threads", "Time", "÷ one rotation"],
        [(65, 1), (65, r.threads), (256, r.threads)].into_iter().filter_map(row),
    );
}

fn peers(r: &Results, page: &mut Page) {
    let Some(figures) = r.figures(Work::RegisterPeers) else { return };
    page.section(
        "Registration beside ASPIRE and EMalign",
        "Three clean rotations of the first volume of the next table, cut to 64³. There is no shift, since ASPIRE's \
         `align_BO` finds none. All have their default options, and the time is the median.",
    );
    let row = |name: &str| {
        let [seconds, best, worst] =
            ["seconds", "best", "worst"].map(|key| figures.get(&format!("{name}/{key}")).copied());
        vec![escape(name), time(seconds), number(best), number(worst)]
    };
    page.table(
        &["Program", "Time", "Degrees off, at best", "At worst"],
        rows_of(figures).into_iter().map(row),
    );
}

fn errors(r: &Results, page: &mut Page) {
    let Some(figures) = r.figures(Work::RegisterQuality) else { return };
    page.section(
        "Registration: errors",
        "Twelve random motions for each row, by SciPy's cubic splines, with a gain and an offset. Clean volumes are in boxes \
         of different sizes. Otherwise both have white noise of so many times the standard deviation of the volume. The \
         bound is that of Cramér and Rao, below which no method's root mean square can be. The ribosome is ASPIRE's \
         example, and the brain is ANTsPy's `ch2` at half its resolution.",
    );
    let row = |name: &str| {
        let figure = |key| figures.get(&format!("{name}/{key}")).copied();
        let bound = figure("least").filter(|&least| least > 0.0);
        let errors = [figure("worst"), figure("typical"), bound, figure("voxels")].map(number);
        [escape(name)]
            .into_iter()
            .chain(errors)
            .chain(figure("warned").map(|count| count.to_string()))
            .collect()
    };
    page.table(
        &[
            "Pair",
            "Degrees off, at worst",
            "Root mean square",
            "Its bound",
            "Voxels off, at worst",
            "Warnings",
        ],
        rows_of(figures).into_iter().map(row),
    );
}
