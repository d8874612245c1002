//! One simulated scan in the layouts of many instruments, and measured scans as they were saved.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use super::{Bench, files, open};

const ERROR: f64 = 0.07;

/// The files that need options, each with its object.
const SPECIAL: [(&str, &str, &str); 7] = [
    ("dx_ext_data.h5", "--angle-range 0 178 --background 100", "truth.npy"),
    ("nx_alignment.nx", "--center auto", "truth.npy"),
    ("fits", "--angle-range 0 178 --log --background 100", "truth.npy"),
    ("fei_legacy.mrc", "--log", "truth.npy"),
    ("tif_signed", "--angle-range -60 60", "truth.npy"),
    ("axis_90.mrc", "--tilt-axis 90", "truth64.npy"),
    ("axis_-90.mrc", "--tilt-axis -90", "truth64.npy"),
];

/// What is no scan by itself.
const OTHERS: [&str; 6] =
    ["raw.h5", "truth.npy", "truth64.npy", "aretomo.aln", "dosesym.mdoc", "tif_order"];

impl Bench {
    pub(super) fn beamline(&mut self, folder: &Path) -> Result<()> {
        for file in files(folder)?
            .into_iter()
            .filter(|file| !OTHERS.iter().any(|name| file.ends_with(name)))
        {
            let special = SPECIAL.iter().find(|(name, ..)| file.ends_with(name));
            let &(_, options, truth) = special.unwrap_or(&("", "", "truth.npy"));
            self.expect(&format!("reconstruct {options}"), &file, &folder.join(truth), ERROR);
        }
        for (name, size) in [("nx_sample_pixel.nx", 0.65), ("dx_2bm_pixel.h5", 0.69)] {
            let file = folder.join(name);
            self.note(
                "the voxel of",
                &file,
                self.tells(&file, "voxel_size", json!([size, size, size])),
            );
        }
        let numbered = folder.join("tif_order");
        self.note("the order of", &numbered, is_rising(&numbered));

        let series = folder.join("fei2.mrc");
        let with_angles = |name: &str| {
            self.attempt(
                "reconstruct --angles",
                &[&folder.join(name), &series, Path::new("out.npy")],
            )
        };
        let contradiction = with_angles("dosesym.mdoc").err().map(|error| error.to_string());
        let alignment = with_angles("aretomo.aln").map(|(_, warnings)| warnings);
        let names_both = contradiction
            .filter(|error| error.contains("dosesym.mdoc") && error.contains("fei2.mrc"));
        self.note(
            "refuse the order of dosesym.mdoc for",
            &series,
            names_both.context("it is not named"),
        );
        let warned = alignment
            .and_then(|said| said.contains("not applied").then_some(said).context("no warning"));
        self.note("warn of aretomo.aln for", &series, warned);
        Ok(())
    }

    pub(super) fn raw(&mut self, folder: &Path) {
        let psi = |series: &str| folder.join(format!("psi/{series}_*.tif"));
        let line = "reconstruct --angle-range 0 360 --auto";
        let paths = [
            &psi("ct5s"),
            Path::new("out.npy"),
            Path::new("--flat"),
            &psi("ob"),
            Path::new("--dark"),
            &psi("dc"),
        ];
        self.note("reconstruct", &psi("ct5s"), self.has_axis(line, &paths, 399.2));
        let wood = folder.join("wood.tif");
        self.note("reconstruct", &wood, self.has_axis(line, &[&wood, Path::new("out.npy")], 252.5));

        let stxm = folder.join("stxm.nxs");
        self.note("the kind of", &stxm, self.tells(&stxm, "kind", "projections".into()));
        let done = self.attempt("reconstruct", &[&stxm, Path::new("out.npy")]);
        self.note("reconstruct", &stxm, done.map(|(_, warnings)| warnings));

        let diad = folder.join("diad/k11-18014.nxs");
        let facts = [
            ("shape", json!([3001, 22, 26])),
            ("flat_fields", 100.into()),
            ("dark_fields", 100.into()),
        ];
        for (key, value) in facts {
            self.note(&format!("the {key} of"), &diad, self.tells(&diad, key, value));
        }
        let done = self.attempt("reconstruct", &[&diad, Path::new("out.npy")]);
        self.note("reconstruct", &diad, done.map(|(_, warnings)| warnings));
    }

    fn tells(&self, file: &Path, key: &str, expected: Value) -> Result<String> {
        let info: Value = serde_json::from_slice(&self.invoke("info --json", &[file])?)?;
        ensure!(info[key] == expected, "it is {}", info[key]);
        Ok(expected.to_string())
    }

    /// With no warning.
    fn has_axis(&self, line: &str, paths: &[&Path], expected: f64) -> Result<String> {
        let report = String::from_utf8(self.invoke(line, paths)?)?;
        let center =
            report.lines().find_map(|line| line.strip_prefix("center")).context("no center")?;
        let center: f64 = center.trim().parse()?;
        ensure!((center - expected).abs() <= 0.25, "the axis is at {center}");
        Ok(format!("axis {center}"))
    }
}

/// Each picture of the folder is brighter than the one before.
fn is_rising(folder: &Path) -> Result<String> {
    let stack = open(folder, None)?.read::<f64>()?;
    let sums: Vec<f64> = stack.outer_iter().map(|picture| picture.sum()).collect();
    ensure!(sums.is_sorted_by(|a, b| a < b), "the sums are {sums:?}");
    Ok(format!("{} pictures", sums.len()))
}
