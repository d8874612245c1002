//! The files that earlier releases wrote. Their pickles are left to `released`.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndarray::{Axis, Slice};
use ppft3d_io::Writer;
use serde_json::Value;

use super::{Bench, compare, files, open};

impl Bench {
    /// Each file that the first release wrote still gives the volume that it was made from.
    pub(super) fn first_release(&mut self, folder: &Path) -> Result<()> {
        let volume = folder.join("volume.npy");
        let samples = folder.join("samples.npy");
        for file in files(folder)? {
            let name = file.file_name().context("no name")?.to_string_lossy();
            match name.split_once('.').unwrap_or_default() {
                (_, "pickle") => {}
                ("volume", "mrc") => self.expect("forward", &file, &samples, 1e-7),
                ("volume", _) => self.expect("forward", &file, &samples, 2e-15),
                ("half", _) => self.expect("inverse --half", &file, &volume, 2e-15),
                ("radon", _) => self.expect("iradon", &file, &volume, 2e-15),
                _ => self.expect("inverse", &file, &volume, 2e-15),
            }
        }
        Ok(())
    }

    /// Each file that the second release wrote still gives what it was made from.
    pub(super) fn second_release(&mut self, folder: &Path) -> Result<()> {
        let [volume, image] = ["volume.npy", "image.npy"].map(|name| folder.join(name));
        let original = open(&volume, None)?.read()?;
        for file in files(folder)? {
            let name = file.file_name().context("no name")?.to_string_lossy();
            match name.split_once('.').unwrap_or_default() {
                (_, "pickle") | ("image", _) => {}
                (_, "json") => self.results(&file),
                ("volume", _) => {
                    let outcome =
                        open(&file, None).and_then(|file| compare(&file.read()?, &original, 1e-7));
                    self.note("read", &file, outcome);
                }
                ("samples", _) => self.expect("inverse", &file, &volume, 2e-15),
                ("projections", _) => {
                    let again = self.transform("project --angle-range 0 172.5 --views 24", &volume);
                    let outcome =
                        again.and_then(|again| compare(&open(&file, None)?.read()?, &again, 1e-7));
                    self.note("read", &file, outcome);
                }
                _ => self.expect("inverse --2d", &file, &image, 2e-15),
            }
        }
        Ok(())
    }

    /// The third release's results open, and the commands that it ran still report all that they did.
    pub(super) fn third_release(&mut self, folder: &Path) {
        let [volume, projections] = ["volume.npy", "projections.h5"].map(|name| folder.join(name));
        self.results(&folder.join("results.json"));
        self.results(&folder.join("history.json"));

        let stored = folder.join("reconstruct.json");
        let line = "reconstruct --auto --thickness 22 --json";
        let paths = [&projections, Path::new("slices.npy")];
        let outcome = self.reports_as(line, &paths, &stored, &["center", "lean"]);
        self.note(line, &stored, outcome);

        let stored = folder.join("register.json");
        let turned = self.scratch.path().join("turned.npy");
        let outcome = write_turned(&volume, &turned).and_then(|()| {
            let paths = [&volume, &turned, Path::new("aligned.npy")];
            self.reports_as("register --json", &paths, &stored, &["degrees", "correlation"])
        });
        self.note("register --json", &stored, outcome);
    }

    fn results(&mut self, file: &Path) {
        let outcome = crate::record::load(file).map(|all| format!("{} records", all.len()));
        self.note("read", file, outcome);
    }

    /// The command prints every key of the stored report, as the same kind of value, and these
    /// `numbers` nearly as they were.
    fn reports_as(
        &self,
        line: &str,
        paths: &[&Path],
        stored: &Path,
        numbers: &[&str],
    ) -> Result<String> {
        let old: serde_json::Map<String, Value> = serde_json::from_slice(&std::fs::read(stored)?)?;
        let new: Value = serde_json::from_slice(&self.invoke(line, paths)?)?;
        for (key, was) in &old {
            let is = new.get(key).with_context(|| format!("{key} is gone"))?;
            let mut agrees = std::mem::discriminant(is) == std::mem::discriminant(was);
            if numbers.contains(&key.as_str()) {
                agrees &= is.as_f64().zip(was.as_f64()).is_some_and(|(a, b)| (a - b).abs() < 0.02);
            }
            ensure!(agrees, "{key} was {was}, and is {is}");
        }
        Ok(format!("{} keys", old.len()))
    }
}

/// Writes `numpy.rot90(volume)[2:]`.
fn write_turned(volume: &Path, turned: &Path) -> Result<()> {
    let mut values = open(volume, None)?.read::<f64>()?;
    values.invert_axis(Axis(1));
    values.swap_axes(0, 1);
    values.slice_axis_inplace(Axis(0), Slice::from(2..));
    Writer::create(turned)?.write(values, None)?;
    Ok(())
}
