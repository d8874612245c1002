//! The angles of the views, from the options or from the input.

use anyhow::{Result, bail, ensure};
use ppft3d_io::{AngleList, Reader};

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
        if let Some(list) = &self.angles {
            let AngleList { degrees, has_alignment, .. } = input.angles_from(list)?;
            if has_alignment {
                console.warning(format!(
                    "only the angles of {} are used; its shifts and its rotation are not applied, so the views must be aligned already",
                    list.display()
                ));
            }
            return Ok(degrees);
        }
        let views = input.shape()[0];
        if let Some(degrees) = self.given(views)? {
            return Ok(degrees);
        }
        let path = input.path().display();
        let Some(degrees) = input.angles() else {
            let cause = input.angles_origin().unwrap_or("the file records no angles");
            bail!("{path}: {cause}; give --angles FILE or --angle-range FIRST LAST");
        };
        ensure!(
            degrees.len() == views,
            "{path}: there are {} angles for its {views} views",
            degrees.len()
        );
        let [low, high] = extent(degrees);
        console.note(format!("the file gives {views} angles from {low:.2}° to {high:.2}°"));
        Ok(degrees.to_vec())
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
