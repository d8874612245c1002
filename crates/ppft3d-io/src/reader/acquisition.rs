//! What a file says of the scan whose views it holds.

use std::path::Path;

use ndarray::Array2;

use super::{Arrangement, Reader};
use crate::Result;
use crate::angles::{self, AngleList};
use crate::entry::{Acquisition, Exposures};
use crate::error::{Fault, on};
use crate::select::Part;

/// Angles that are so close stand for the same view. Alignment refines them by less.
const SAME_VIEW: f64 = 0.75;

impl Reader {
    /// For a tilt series that records them, the angles of all its views, in degrees.
    pub fn angles(&self) -> Option<&[f64]> {
        self.acquisition()?.angles.as_deref()
    }

    /// For a scan that has them, its exposures without the object.
    pub fn flat_fields(&self) -> Option<Self> {
        self.acquisition()?.flats.as_ref().map(|flats| self.companion(flats))
    }

    /// For a scan that has them, its exposures without the beam.
    pub fn dark_fields(&self) -> Option<Self> {
        self.acquisition()?.darks.as_ref().map(|darks| self.companion(darks))
    }

    /// For a scan whose file has a `pixel_mask`, whether each pixel `[row, column]` is not to be used.
    #[doc(hidden)]
    pub fn dead_pixels(&self) -> Result<Option<Array2<bool>>> {
        /// NeXus keeps the higher bits for remarks on pixels that are sound.
        const FLAWS: i64 = 0xffff;
        let Some(entry) = self.acquisition().and_then(|scan| scan.pixel_mask.clone()) else {
            return Ok(None);
        };
        let flags =
            self.companion(&Exposures { entry, pictures: None, places: None }).read::<f64>()?;
        Ok(flags.mapv(|flags| flags as i64 & FLAWS != 0).into_dimensionality().ok())
    }

    /// For each of the flat fields, how many views were taken before it, if the file says.
    pub fn flat_places(&self) -> Option<&[usize]> {
        self.acquisition()?.flats.as_ref()?.places.as_deref()
    }

    /// For people: where the values lie, in a format that has links or several files, and how they
    /// were turned.
    #[doc(hidden)]
    pub fn origin(&self) -> Option<String> {
        let origin = self.entry.origin.clone()?;
        let Arrangement { by_sinograms, transposed, reversed } = self.arrangement;
        let remarks = [
            (by_sinograms, "saved as sinograms"),
            (transposed, "saved by columns"),
            (reversed[0], "rows reversed"),
            (reversed[1], "columns reversed"),
        ];
        Some(
            remarks
                .iter()
                .filter(|(holds, _)| *holds)
                .fold(origin, |text, (_, remark)| text + ", " + remark),
        )
    }

    /// For people: where the angles lie, or why they could not be read from there.
    #[doc(hidden)]
    pub fn angles_origin(&self) -> Option<&str> {
        self.acquisition()?.angles_origin.as_deref()
    }

    /// [`read_angles`](crate::read_angles) for the views of this file. There must be as many, and if
    /// the file records the same angles, they must be in its order.
    pub fn angles_from(&self, list: impl AsRef<Path>) -> Result<AngleList> {
        let (path, list) = (self.path.display(), list.as_ref());
        on(list, || {
            let given = angles::read(list)?;
            let (count, views) = (given.degrees.len(), self.shape[0]);
            if count != views {
                return Err(Fault::wrong_content(format!(
                    "there are {count} angles for the {views} views of {path}"
                )));
            }
            match self
                .angles()
                .and_then(|own| Some((own, first_out_of_order(&given.degrees, own)?)))
            {
                Some((own, view)) => Err(Fault::wrong_content(format!(
                    "it has the angles that {path} records, but in another order: view {view} is at {}° here, and at {:.2}° there",
                    given.degrees[view], own[view]
                ))),
                None => Ok(given),
            }
        })
    }

    fn acquisition(&self) -> Option<&Acquisition> {
        self.entry.acquisition.as_deref()
    }

    fn companion(&self, Exposures { entry, pictures, .. }: &Exposures) -> Self {
        Self { entry: entry.clone(), ..self.clone() }.of_part(Part::of(entry, pictures.clone()))
    }
}

/// The first view on which two lists of the same angles disagree. A list with the opposite signs
/// is no disagreement: that is how one chooses the hand.
fn first_out_of_order(given: &[f64], own: &[f64]) -> Option<usize> {
    let first_apart =
        |a: &[f64], b: &[f64]| a.iter().zip(b).position(|(a, b)| (a - b).abs() > SAME_VIEW);
    let sorted = |angles: &[f64]| {
        let mut angles = angles.to_vec();
        angles.sort_by(f64::total_cmp);
        angles
    };
    let negated: Vec<f64> = own.iter().map(|angle| -angle).collect();
    let is_reordered = given.len() == own.len()
        && first_apart(&sorted(given), &sorted(own)).is_none()
        && first_apart(given, &negated).is_some();
    first_apart(given, own).filter(|_| is_reordered)
}
