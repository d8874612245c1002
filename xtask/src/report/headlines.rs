//! The README's table of figures.

use anyhow::{Context, Result};

use super::Results;
use super::format::{error, ratio, time};
use super::page::table;
use super::tomography::per_slice;
use crate::record::{Case, Measurement, Work};
use crate::sweep::lines::BATCH;

/// The table lies between two such lines.
const MARK: &str = "<!-- `cargo xtask report --publish` writes this table. -->\n";

/// The README with its table made anew.
pub(super) fn rewritten(readme: &str, all: &[&Results]) -> Result<String> {
    let (before, rest) = readme.split_once(MARK).context("the README has no mark for its table")?;
    let (_, after) = rest.split_once(MARK).context("the README's table has no closing mark")?;
    let rows = HEADLINES.iter().filter_map(|headline| all.iter().find_map(|r| headline.row(r)));
    let table = table(
        &["Work", "Threads", "Time", "Error", "Against", "Its time", "Its time ÷ ours"],
        rows,
    );
    Ok(format!("{before}{MARK}\n{}\n\n{MARK}{after}", table.unwrap_or_default()))
}

struct Headline {
    work: &'static str,
    against: &'static str,
    /// Our case and the other, on a sweep's threads.
    cases: fn(&Results) -> [Case; 2],
    seconds: fn(&Measurement) -> Option<f64>,
}

const WHOLE: fn(&Measurement) -> Option<f64> = |own| own.seconds;

const HEADLINES: [Headline; 7] = [
    Headline {
        work: "3D transform, 128³",
        against: "ppft-py",
        cases: |r| [Work::Forward, Work::PpftPy].map(|work| r.case(work, 128)),
        seconds: WHOLE,
    },
    Headline {
        work: "3D inverse by the dense method, 256³",
        against: "one Cartesian FFT, by ducc0",
        cases: |r| [Work::Direct, Work::CartesianFft].map(|work| r.case(work, 256)),
        seconds: WHOLE,
    },
    Headline {
        work: "3D inverse by Toeplitz solves and NUFFTs, 256³",
        against: "the dense method",
        cases: |r| [Work::ToeplitzNufft, Work::Direct].map(|work| r.case(work, 256)),
        seconds: WHOLE,
    },
    Headline {
        work: "The same, 64³",
        against: "one iteration on FINUFFT",
        cases: |r| [Work::ToeplitzNufft, Work::FinufftIteration].map(|work| r.case(work, 64)),
        seconds: WHOLE,
    },
    Headline {
        work: "2D transform, 1024²",
        against: "ppft-py",
        cases: |r| [Work::PlanarForward, Work::PlanarPpftPy].map(|work| r.case(work, 1024)),
        seconds: WHOLE,
    },
    Headline {
        work: "NUFFT of 256 points, each of 128",
        against: "the faster of FINUFFT and ducc0",
        cases: |r| {
            let [ours, finufft, ducc] = [Work::NufftBatch, Work::FinufftBatch, Work::Ducc0Batch]
                .map(|work| Case::new(work, 256, 1));
            [ours, if r.seconds(&finufft) < r.seconds(&ducc) { finufft } else { ducc }]
        },
        seconds: |own| Some(own.seconds? / BATCH as f64),
    },
    Headline {
        work: "Iterative tomography, a slice of 256²",
        against: "svmbir",
        cases: |r| [Work::TomoTv, Work::Svmbir].map(|work| r.case(work, 256).real().single()),
        seconds: per_slice,
    },
];

impl Headline {
    fn row(&self, r: &Results) -> Option<Vec<String>> {
        let [ours, theirs] = (self.cases)(r);
        let quotient = r.paired(&[&ours, &theirs], |pair| {
            Some((self.seconds)(pair[1])? / (self.seconds)(pair[0])?)
        })?;
        // A reconstruction's error is that of its noise, which says nothing here.
        let own_error = r.error(&ours).filter(|_| ours.work != Work::TomoTv);
        Some(vec![
            self.work.into(),
            ours.threads.to_string(),
            time((self.seconds)(r.get(&ours)?)),
            error(own_error),
            self.against.into(),
            time((self.seconds)(r.get(&theirs)?)),
            ratio(Some(quotient)),
        ])
    }
}
