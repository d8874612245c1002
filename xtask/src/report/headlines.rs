//! The README's table of figures.

use anyhow::{Context, Result};

use super::format::{MISSING, time};
use super::timed::{Ratio, Timed};
use super::{Results, page};
use crate::catalog::BATCH;
use crate::record::Work::*;

/// The table lies between two such lines.
const MARK: &str = "<!-- `cargo xtask report --publish` writes this table. -->\n";

/// The README with its table made anew.
pub(super) fn rewritten(readme: &str, all: &[&Results]) -> Result<String> {
    let (before, rest) = readme.split_once(MARK).context("the README has no mark for its table")?;
    let (_, after) = rest.split_once(MARK).context("the README's table has no closing mark")?;
    Ok(format!("{before}{MARK}\n{}\n\n{MARK}{after}", table(all)))
}

pub(super) fn table(all: &[&Results]) -> String {
    let rows = HEADLINES.iter().filter_map(|headline| all.iter().find_map(|r| headline.row(r)));
    let header = ["Work", "Threads", "Time", "Error", "Against", "Its time", "Its time ÷ ours"];
    page::table(&header, rows).unwrap_or_default()
}

struct Headline {
    work: &'static str,
    against: &'static str,
    /// Ours and the other.
    sides: fn(&Results) -> [Timed<'_>; 2],
}

const HEADLINES: [Headline; 7] = [
    Headline {
        work: "3D transform, 128³",
        against: "ppft-py",
        sides: |r| [Forward, PpftPy].map(|work| r.of(work, 128)),
    },
    Headline {
        work: "3D inverse by the dense method, 256³",
        against: "one Cartesian FFT, by ducc0",
        sides: |r| [Direct, CartesianFft].map(|work| r.of(work, 256)),
    },
    Headline {
        work: "3D inverse by Toeplitz solves and NUFFTs, 256³",
        against: "the dense method",
        sides: |r| [ToeplitzNufft, Direct].map(|work| r.of(work, 256)),
    },
    Headline {
        work: "The same, 64³",
        against: "one iteration on FINUFFT",
        sides: |r| [ToeplitzNufft, FinufftIteration].map(|work| r.of(work, 64)),
    },
    Headline {
        work: "2D transform, 1024²",
        against: "ppft-py",
        sides: |r| [PlanarForward, PlanarPpftPy].map(|work| r.of(work, 1024)),
    },
    Headline {
        work: "NUFFT of 256 points, each of 128",
        against: "the faster of FINUFFT and ducc0",
        sides: |r| {
            let [ours, finufft, ducc] = [NufftBatch, FinufftBatch, Ducc0Batch]
                .map(|work| r.alone(work, 256).each(BATCH as f64));
            let is_first = finufft.over(&ours).min(ducc.over(&ours)) == finufft.over(&ours);
            [ours, if is_first { finufft } else { ducc }]
        },
    },
    Headline {
        work: "Iterative tomography, a slice of 256²",
        against: "svmbir",
        sides: |r| [TomoTv, Svmbir].map(|work| r.of(work, 256).real().single().each_slice()),
    },
];

impl Headline {
    fn row(&self, r: &Results) -> Option<Vec<String>> {
        let [ours, theirs] = (self.sides)(r);
        let ratio = theirs.over(&ours);
        let [their_time, our_time] = match ratio {
            Ratio::Missing => return None,
            Ratio::Paired(estimate) => estimate.seconds.map(|seconds| time(Some(seconds))),
            _ => [theirs.time(), ours.time()],
        };
        // A reconstruction's error is that of its noise, which says nothing here.
        let error = if ours.side.case.work == TomoTv { MISSING.into() } else { ours.error() };
        let threads = ours.side.case.threads.to_string();
        Some(vec![
            self.work.into(),
            threads,
            our_time,
            error,
            self.against.into(),
            their_time,
            ratio.cell(),
        ])
    }
}
