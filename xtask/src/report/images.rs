//! The section on the 2D transform.

use super::Results;
use super::format::{bytes, error, ratio, time};
use super::page::Page;
use crate::record::Work;

pub(super) fn write(r: &Results, page: &mut Page) {
    page.section(
        "The 2D transform",
        "One complex image. ppft-py is in its faster mode, and the FFT is ducc0's Cartesian one of the same size. The forward's \
         error is that of one line against the defining sum. The peak is that of a process that holds the image, its samples, the \
         result and both plans.",
    );
    let sizes = r.sizes(Work::PlanarForward);
    page.table(
        &["n", "Forward", "Error", "Planning", "ppft-py", "Speed-up"],
        sizes.iter().map(|&n| {
            let [ours, theirs] =
                [Work::PlanarForward, Work::PlanarPpftPy].map(|work| r.case(work, n));
            vec![
                n.to_string(),
                time(r.seconds(&ours)),
                error(r.error(&ours)),
                time(r.planning(&ours)),
                time(r.seconds(&theirs)),
                ratio(r.ratio(&theirs, &ours)),
            ]
        }),
    );
    let single = sizes.iter().map(|&n| (n.to_string(), n, [Work::PlanarInverse, Work::PlanarFft]));
    let stack = ("256, a stack of 64".into(), 256, [Work::PlanarStack, Work::PlanarStackFft]);
    page.table(
        &["n", "Inverse", "Error", "FFT", "Inverse ÷ FFT", "Planning ÷ inverse", "Peak"],
        single.chain([stack]).map(|(name, n, works)| {
            let [ours, fft] = works.map(|work| r.case(work, n));
            let planning = r.paired(&[&ours], |own| Some(own[0].plan_seconds? / own[0].seconds?));
            vec![
                name,
                time(r.seconds(&ours)),
                error(r.error(&ours)),
                time(r.seconds(&fft)),
                ratio(r.ratio(&ours, &fft)),
                ratio(planning),
                bytes(r.peak(&ours)),
            ]
        }),
    );
}
