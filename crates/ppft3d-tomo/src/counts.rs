//! From the counts of a detector to line integrals.

use ndarray::{Array2, ArrayView1, ArrayViewMut1, ArrayViewMut3, AsArray, Axis, Ix3, Zip};
use ppft3d_primitives::Real;
use ppft3d_runtime::buffers::zeros;
use ppft3d_runtime::{check_shape, invalid};

use crate::Result;
use crate::error::check_finite;

/// What a detector counts without the object and without the beam, for some of its rows.
#[derive(Clone, Debug)]
pub struct FlatField {
    /// The flat field less the dark one, indexed `[row, column]`.
    beam: Array2<f64>,
    dark: Array2<f64>,
}

impl FlatField {
    /// Averages the exposures `[exposure, row, column]` of the open beam.
    pub fn new<'a, T: Real>(flats: impl AsArray<'a, T, Ix3>) -> Result<Self> {
        let beam = average("flat fields", flats.into())?;
        Ok(Self { dark: zeros(beam.raw_dim())?, beam })
    }

    /// Takes the average of these exposures without the beam as the level of no counts.
    pub fn dark<'a, T: Real>(self, darks: impl AsArray<'a, T, Ix3>) -> Result<Self> {
        let dark = average("dark fields", darks.into())?;
        check_shape("dark field", self.beam.shape(), dark.shape())?;
        Ok(Self { beam: self.beam + self.dark - &dark, dark })
    }

    /// Replaces counts `[view, row, column]` by `−ln((counts − dark) / (flat − dark))`.
    ///
    /// Where either difference is not positive, the pixel is dead or no beam came through. It then
    /// gets the value between its nearest usable neighbours in the row, or 0 if there are none.
    /// Returns how many pixels that were.
    pub fn apply<'a, T: Real>(&self, counts: impl Into<ArrayViewMut3<'a, T>>) -> Result<usize> {
        let mut counts = counts.into();
        check_shape("flat field", &counts.shape()[1..], self.beam.shape())?;
        check_finite("counts", counts.view())?;
        let mut mended = 0;
        for mut view in counts.outer_iter_mut() {
            for ((line, beam), dark) in
                view.rows_mut().into_iter().zip(self.beam.rows()).zip(self.dark.rows())
            {
                mended += attenuation(line, beam, dark);
            }
        }
        Ok(mended)
    }
}

fn average<T: Real>(
    what: &'static str,
    exposures: ndarray::ArrayView3<'_, T>,
) -> Result<Array2<f64>> {
    let (count, rows, columns) = exposures.dim();
    if count == 0 {
        return Err(invalid(format!("the number of {what}"), "at least 1", 0).into());
    }
    check_finite(what, exposures)?;
    let mut sum = zeros::<f64, _>([rows, columns])?;
    for exposure in exposures.axis_iter(Axis(0)) {
        sum.zip_mut_with(&exposure, |sum, value| *sum += value.widen());
    }
    Ok(sum / count as f64)
}

/// Converts one row of one view, and returns how many of its pixels had to be filled in.
fn attenuation<T: Real>(
    mut line: ArrayViewMut1<'_, T>,
    beam: ArrayView1<'_, f64>,
    dark: ArrayView1<'_, f64>,
) -> usize {
    Zip::from(&mut line).and(beam).and(dark).for_each(|pixel, &beam, &dark| {
        let through = pixel.widen() - dark;
        *pixel = if beam > 0.0 { T::of(beam / through).ln() } else { T::nan() };
    });
    let mut mended = 0;
    let mut start = 0;
    while let Some(first) = (start..line.len()).find(|&column| !line[column].is_finite()) {
        let end =
            (first..line.len()).find(|&column| line[column].is_finite()).unwrap_or(line.len());
        let before = first.checked_sub(1).map(|column| line[column]);
        let after = line.get(end).copied().or(before).unwrap_or_default();
        let before = before.unwrap_or(after);
        for column in first..end {
            let share = T::of((column + 1 - first) as f64 / (end + 1 - first) as f64);
            line[column] = before + share * (after - before);
        }
        mended += end - first;
        start = end;
    }
    mended
}
