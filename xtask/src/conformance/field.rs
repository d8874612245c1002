//! One volume as the field's software saves it, and the geometry that `--like` carries over.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndarray::Axis;

use super::{Bench, compare, files, open};

/// The files that need an option.
const OPTIONS: [(&str, &str); 5] = [
    ("imagej_two_channels.tif", "--channel 1"),
    ("bioformats_series.ome.tif", "--frame 1"),
    ("latin1.tif", "--frame 1"),
    ("vector5d.nii", "--frame 1"),
    ("struct.mat", "--variable data.vol"),
];

/// A file of `like`, the output's format, and where in the output's header which `f32` must stand.
/// In MRC the origin is at 196 and the cell's angles at 52; in NIfTI the affine's rows are at 280.
const HEADERS: [(&str, &str, usize, &[f32]); 6] = [
    ("imod_origin.mrc", "mrc", 196, &[-10.0, -20.0, -30.0]),
    ("imod_origin.mrc", "nii", 280, &[0.0, 0.0, 2.5, -10.0]),
    ("skew.mrc", "mrc", 52, &[90.0, 90.0, 120.0]),
    ("skew.mrc", "nii", 280, &[0.0, -1.25, 2.5, 0.0, 0.0, 2.165_063_5, 0.0]),
    ("flipped_x.nii", "mrc", 196, &[82.0]),
    ("centimetres.tif", "mrc", 40, &[4e-4, 3e-4]),
];

impl Bench {
    pub(super) fn field(&mut self, folder: &Path) -> Result<()> {
        let expected = self.transform("forward", &folder.join("expected.npy"))?;
        for file in files(folder)?.into_iter().filter(|file| !file.ends_with("like")) {
            let options =
                OPTIONS.iter().find(|known| file.ends_with(known.0)).map_or("", |known| known.1);
            let samples = self.transform(&format!("forward {options}"), &file);
            self.note(
                "forward",
                &file,
                samples.and_then(|samples| compare(&samples, &expected, 1e-15)),
            );
        }
        for (name, format, offset, values) in HEADERS {
            let file = folder.join("like").join(name);
            self.note(
                &format!("{format} like"),
                &file,
                self.carries(&file, format, offset, values),
            );
        }
        Ok(())
    }

    fn carries(
        &self,
        file: &Path,
        format: &str,
        offset: usize,
        expected: &[f32],
    ) -> Result<String> {
        let copy = self.scratch.path().join(format!("like.{format}"));
        self.invoke("forward", &[file, Path::new("samples.npy")])?;
        let (_, warnings) = self.attempt("inverse samples.npy --like", &[file, &copy])?;
        let bytes = std::fs::read(&copy)?;
        let words = bytes.get(offset..offset + 4 * expected.len()).context("the file is short")?;
        let found: Vec<f32> =
            words.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word)).collect();
        let agrees = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-5 * b.abs());
        ensure!(agrees, "the header has {found:?}");

        let mut values = open(file, None)?.read()?;
        let is_flipped = file.ends_with("flipped_x.nii");
        ensure!(warnings.contains("reversed") == is_flipped, "the warnings are {warnings:?}");
        if is_flipped {
            values.invert_axis(Axis(0));
        }
        compare(&open(&copy, None)?.read()?, &values, 1e-7)
    }
}
