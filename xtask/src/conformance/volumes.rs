//! Registration of measured volumes.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::Bench;

impl Bench {
    /// The two brain templates are in nearly the same place already.
    pub(super) fn volumes(&mut self, folder: &Path) {
        let pairs = [
            ("ribosome.mrc", "ribosome.mrc", 0.01, 0.9999),
            ("ch2.nii.gz", "mni.nii.gz", 2.0, 0.94),
        ];
        for (fixed, moving, most_degrees, least_correlation) in pairs {
            let [fixed, moving] = [fixed, moving].map(|name| folder.join(name));
            let outcome = self.motion(&fixed, &moving).and_then(|[degrees, correlation]| {
                let summary = format!("{degrees:.2}° with a correlation of {correlation:.3}");
                ensure!(
                    degrees < most_degrees && correlation > least_correlation,
                    "it is {summary}"
                );
                Ok(summary)
            });
            self.note("register", &moving, outcome);
        }
    }

    fn motion(&self, fixed: &Path, moving: &Path) -> Result<[f64; 2]> {
        let found: Value =
            serde_json::from_slice(&self.invoke("register --json", &[fixed, moving])?)?;
        let figure = |key: &str| found[key].as_f64().with_context(|| format!("no {key}"));
        Ok([figure("degrees")?, figure("correlation")?])
    }
}
