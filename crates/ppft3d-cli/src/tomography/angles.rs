//! The angles of the views, from the options or from the input.

use anyhow::{Result, bail, ensure};
use ppft3d_io::Reader;

use crate::args::tomography::Angles;
use crate::console::Console;

impl Angles {
    /// In degrees, if either option was given. A range has `views` of them.
    pub(crate) fn given(&self, views: usize) -> Result<Option<Vec<f64>>> {
        if let Some(&[first, last]) = self.angle_range.as_deref() {
            let step = (last - first) / (views - 1).max(1) as f64;
            return Ok(Some((0..views).map(|view| first + step * view as f64).collect()));
        }
        Ok(self.angles.as_ref().map(ppft3d_io::read_angles).transpose()?)
    }

    /// One angle in degrees for each view of `input`.
    pub(crate) fn of(&self, input: &Reader, console: &Console) -> Result<Vec<f64>> {
        let views = input.shape()[0];
        let path = input.path().display();
        let Some(degrees) = self.given(views)?.or_else(|| input.angles().map(<[f64]>::to_vec))
        else {
            bail!(
                "{path}: the file records no angles; give --angles FILE or --angle-range FIRST LAST"
            );
        };
        let source = self.angles.as_deref().unwrap_or(input.path()).display();
        ensure!(
            degrees.len() == views,
            "{source}: there are {} angles for the {views} views of {path}",
            degrees.len()
        );
        if self.angles.is_none() && self.angle_range.is_none() {
            let [low, high] = extent(&degrees);
            console.note(format!("the file gives {views} angles from {low:.2}° to {high:.2}°"));
        }
        Ok(degrees)
    }
}

/// The smallest and the largest.
pub(crate) fn extent(angles: &[f64]) -> [f64; 2] {
    angles.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], angle| {
        [angle.min(low), angle.max(high)]
    })
}

pub(crate) fn radians(degrees: &[f64]) -> Vec<f64> {
    degrees.iter().map(|angle| angle.to_radians()).collect()
}
