//! NUFFTs of many points.

use super::Show::Table;
use super::rivals::{settings, speed_up, time_of_rival};
use super::{Row, Section, row};
use crate::catalog::cloud_of;
use crate::record::Work::*;
use crate::report::Results;

pub(super) const SECTIONS: &[Section] = &[Section {
    title: "`nufftnd`",
    text: "500,000 points for 300² modes and 400,000 for 80³, of which half crowd towards the origin. The row of 1000 modes is \
        `nufft1d` on 3 million points. Ours have the tolerances 1e-6 and 1e-11, or 1e-4 in f32. Errors are measured against the \
        direct sum, and each peer is taken at its fastest setting whose error is at most twice ours. The speed-up is over the faster peer.",
    show: &[Table(
        "Modes, work",
        rows,
        &[
            ("Threads", |own| own.threads()),
            ("Error", |own| own.error()),
            ("Ours", |own| own.time()),
            ("FINUFFT", |own| time_of_rival(own, 0)),
            ("ducc0", |own| time_of_rival(own, 1)),
            ("Speed-up", speed_up),
        ],
    )],
}];

fn rows(r: &Results) -> Vec<Row<'_>> {
    let is_ours = |work| matches!(work, CloudType1 | CloudType2 | CloudOnce);
    let mut rows = Vec::new();
    for case in r.records.iter().map(|record| &record.case).filter(|case| is_ours(case.work)) {
        let power = ["", "²", "³"][cloud_of(case.n).0 - 1];
        let work = match case.work {
            CloudType1 => "type 1",
            CloudType2 => "type 2",
            _ => "planning and type 1",
        };
        let label = format!("{}{power}, {work}, {}", case.n, case.precision.name());
        rows.extend(
            settings(&r.of(case.work, case.n).with(|_| case.clone())).map(|own| row(&label, own)),
        );
    }
    rows
}
