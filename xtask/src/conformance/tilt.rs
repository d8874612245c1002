//! Measured projections, each reconstructed by one command.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::{Bench, open};

struct Scan {
    name: &'static str,
    options: &'static str,
    shape: &'static [usize],
    /// Where the axis is known to be.
    center: f64,
    /// The largest misfit, or `None` if the views are not aligned and a warning is due.
    misfit: Option<f64>,
}

const SCANS: [Scan; 4] = [
    Scan {
        name: "tooth.h5",
        options: "--center auto",
        shape: &[2, 640, 640],
        center: 296.2,
        misfit: Some(0.025),
    },
    Scan {
        name: "neutron_360.tif",
        options: "--angle-range 0 360 --log --center auto",
        shape: &[503, 503],
        center: 245.0,
        misfit: Some(0.06),
    },
    Scan {
        name: "needle_aligned.npy",
        options: "--angle-range -76 76 --tilt-axis horizontal --center auto",
        shape: &[16, 256, 256],
        center: 128.0,
        misfit: Some(0.04),
    },
    Scan {
        name: "needle_unaligned.mrc",
        options: "--tilt-axis horizontal --background auto --bin 2",
        shape: &[128, 128, 128],
        center: 127.5,
        misfit: None,
    },
];

impl Bench {
    pub(super) fn tilt(&mut self, folder: &Path) {
        for scan in &SCANS {
            let file = folder.join(scan.name);
            self.note("reconstruct", &file, self.reconstructs(&file, scan));
        }
        let list = folder.join("needle.rawtlt");
        let same_angles = || {
            let angles = ppft3d_io::read_angles(&list)?;
            let stack = open(&folder.join("needle_unaligned.mrc"), None)?;
            ensure!(stack.angles() == Some(&angles), "the header has {:?}", stack.angles());
            Ok(format!("{} angles", angles.len()))
        };
        self.note("the header's angles are", &list, same_angles());
    }

    fn reconstructs(&self, file: &Path, scan: &Scan) -> Result<String> {
        let output = self.scratch.path().join("volume.mrc");
        let (report, warnings) =
            self.attempt(&format!("reconstruct {}", scan.options), &[file, &output])?;
        let report = String::from_utf8(report)?;
        let figure = |label: &str| -> Result<f64> {
            let line = report.lines().find_map(|line| line.strip_prefix(label));
            Ok(line
                .and_then(|line| line.split_whitespace().next())
                .context("a line is missing")?
                .parse()?)
        };
        let (center, misfit) = (figure("center")?, figure("misfit")?);
        ensure!(open(&output, None)?.shape() == scan.shape, "the shape is wrong: {report}");
        ensure!((center - scan.center).abs() <= 0.25, "the axis is at {center}");
        match scan.misfit {
            Some(limit) => ensure!(
                misfit <= limit && warnings.is_empty(),
                "the misfit is {misfit}. {warnings}"
            ),
            None => ensure!(
                warnings.contains("not aligned"),
                "there is no warning at a misfit of {misfit}"
            ),
        }
        Ok(format!("axis {center}, misfit {misfit}"))
    }
}
