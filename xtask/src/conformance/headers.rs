//! What a header says of the geometry and of the values.

use std::path::Path;

use anyhow::{Context, Result};

use super::{Bench, compare, open};

/// Each holds the object of the second file, with these options.
const ALIKE: [(&str, &str, &str); 11] = [
    ("analyze.hdr", "fixed.nii.gz", ""),
    ("no_codes.nii.gz", "fixed.nii.gz", ""),
    ("stale_pixdim.nii.gz", "fixed.nii.gz", ""),
    ("gantry_tilt.nii.gz", "fixed.nii.gz", ""),
    ("series.nii.gz", "fixed.nii.gz", "--frame 1"),
    ("microns.tif", "nm.tif", ""),
    ("zunit.tif", "nm.tif", ""),
    ("zunit.ome.tif", "nm.tif", ""),
    ("angstroms.mrc", "nm.tif", ""),
    ("bare.mrc", "nm.tif", ""),
    ("nearly_real.mat", "nm.tif", ""),
];
/// The error of interpolation. With its one lump on the wrong side, the object is off by over 0.1.
const INTERPOLATION: f64 = 0.03;

impl Bench {
    pub(super) fn headers(&mut self, folder: &Path) {
        for (moving, fixed, options) in ALIKE {
            let [moving, fixed] = [moving, fixed].map(|name| folder.join(name));
            self.note("register", &moving, self.lies_on(&fixed, &moving, options));
        }
        for file in ["latin1.h5", "after_table.fits"].map(|name| folder.join(name)) {
            let same = || {
                compare(
                    &open(&file, None)?.read()?,
                    &open(&folder.join("nm.tif"), None)?.read()?,
                    1e-7,
                )
            };
            self.note("read", &file, same());
        }
        for (name, cause) in [("bzip2.h5", "the filter bzip2"), ("blank.fits", "is NaN")] {
            let file = folder.join(name);
            let refusal = self.attempt("forward", &[&file, Path::new("out.npy")]).err();
            let named =
                refusal.map(|error| error.to_string()).filter(|error| error.contains(cause));
            self.note("refuse", &file, named.context("the cause is not named"));
        }
        for name in ["nx14_left_right.nx", "nx14_up_down.nx", "nx31_left_right.nx", "theta_x_y.h5"]
        {
            self.expect("reconstruct", &folder.join(name), &folder.join("chiral.npy"), 0.03);
        }
    }

    fn lies_on(&self, fixed: &Path, moving: &Path, options: &str) -> Result<String> {
        let output = self.scratch.path().join("moved.nii");
        self.invoke(&format!("register {options}"), &[fixed, moving, &output])?;
        compare(&open(&output, None)?.read()?, &open(fixed, None)?.read()?, INTERPOLATION)
    }
}
