//! What `reconstruct` prints.

use anyhow::Result;
use ppft3d::tomo::{Finding, Misfit, Remedy};
use serde_json::json;

use crate::console::{self, Console};

pub(crate) struct Report<'a> {
    pub(crate) shape: &'a [usize],
    pub(crate) center: f64,
    pub(crate) lean: f64,
    /// These two if the method has them.
    pub(crate) weight: Option<f64>,
    pub(crate) curvature: Option<f64>,
    pub(crate) misfit: Misfit,
    /// What `--auto` chose, if it was given.
    pub(crate) chosen: Option<Vec<Remedy>>,
    pub(crate) findings: Vec<Finding>,
}

impl Report<'_> {
    pub(crate) fn print(&self) -> Result<()> {
        let Misfit { relative, noise, .. } = self.misfit;
        let curvature = self
            .curvature
            .map(|weight| format!(", with a curvature of {}", console::figure(weight)));
        let lines = [
            ("volume", Some(console::shape(self.shape))),
            ("center", Some(format!("{:.2}", self.center))),
            ("lean", (self.lean != 0.0).then(|| format!("{:.5}", self.lean))),
            (
                "weight",
                self.weight.map(|weight| console::figure(weight) + &curvature.unwrap_or_default()),
            ),
            (
                "misfit",
                Some(format!(
                    "{relative:.3} of the projections, of which noise explains {:.3}",
                    noise.min(relative)
                )),
            ),
            ("chose", self.options().map(|words| words.join(" "))),
        ];
        let lines =
            lines.into_iter().filter_map(|(label, text)| Some(format!("{label:8}{}", text?)));
        Ok(console::print(Vec::from_iter(lines).join("\n"))?)
    }

    pub(crate) fn print_json(&self) -> Result<()> {
        let finding = |found: &Finding| {
            let (kind, is_warning) = (found.kind(), found.is_warning());
            json!({"kind": kind, "message": message(found), "is_warning": is_warning})
        };
        Ok(console::print(json!({
            "shape": self.shape, "center": self.center, "lean": self.lean, "weight": self.weight, "curvature": self.curvature,
            "misfit": self.misfit.relative, "noise": self.misfit.noise, "chosen": self.options(),
            "findings": Vec::from_iter(self.findings.iter().map(finding)),
        }))?)
    }

    fn options(&self) -> Option<Vec<String>> {
        Some(self.chosen.as_ref()?.iter().flat_map(words).collect())
    }
}

/// Tells the findings as notes and warnings.
pub(crate) fn tell(findings: &[Finding], console: &Console) {
    for finding in findings {
        if finding.is_warning() {
            console.warning(message(finding));
        } else {
            console.note(message(finding));
        }
    }
}

fn message(finding: &Finding) -> String {
    match finding.remedy() {
        Some(remedy) => format!("{finding}; give {}", Vec::from_iter(words(&remedy)).join(" ")),
        None => finding.to_string(),
    }
}

/// As the words of a command line.
fn words(remedy: &Remedy) -> impl Iterator<Item = String> {
    [format!("--{}", remedy.option.replace('_', "-"))].into_iter().chain(remedy.value.clone())
}
