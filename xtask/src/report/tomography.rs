//! The sections on tomography.

use std::collections::BTreeSet;

use super::Results;
use super::format::{bytes, escape, number, ratio, time};
use super::page::Page;
use crate::record::{Case, Measurement, Work};
use crate::sweep::tomography::scan_of;

pub(super) fn write(results: &Results, page: &mut Page) {
    yardsticks(results, page);
    speed(results, page);
    quality(results, page);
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
         The peak is that of the whole process, with the projections and the volume.",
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
        rows.into_iter().filter_map(row),
    );
}

fn quality(r: &Results, page: &mut Page) {
    let Some(record) = r.records.iter().find(|record| record.case.work == Work::TomoQuality) else {
        return;
    };
    page.section(
        "Tomography: quality",
        "Relative errors inside the circle that the detector sweeps for the clean scans, and of the whole slice for the others; \
         all methods have their default options. Phantoms have exact line integrals, and white noise of the stated share of \
         their maximum. A measured scan is scored on the views that were left out, projected by ASTRA. The last column sets \
         `tv` against the better of SIRT and svmbir.",
    );
    let errors = &r.get(&record.case).unwrap_or(&record.measurement).extra;
    let scans: BTreeSet<&str> =
        errors.keys().filter_map(|key| Some(key.split_once('/')?.0)).collect();
    let row = |scan: &str| {
        let [fbp, astra, tv, sirt, svmbir] = ["fbp", "astra", "tv", "sirt", "svmbir"]
            .map(|method| errors.get(&format!("{scan}/{method}")).copied());
        let lead = tv.zip(sirt).zip(svmbir).map(|((tv, sirt), svmbir)| tv / sirt.min(svmbir));
        [escape(scan)].into_iter().chain([fbp, astra, tv, sirt, svmbir, lead].map(number)).collect()
    };
    page.table(
        &["Scan", "`fbp`", "ASTRA's FBP", "`tv`", "SIRT", "svmbir", "`tv` ÷ best"],
        scans.into_iter().map(row),
    );
}
