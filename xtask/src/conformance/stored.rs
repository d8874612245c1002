//! The files that earlier releases wrote. Their pickled plans are left to `released`.

use std::path::Path;

use anyhow::{Context, Result};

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
                (_, "json") => {
                    let outcome =
                        crate::record::load(&file).map(|all| format!("{} records", all.len()));
                    self.note("read", &file, outcome);
                }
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
}
