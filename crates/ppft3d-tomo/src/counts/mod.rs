//! From the counts of a detector to line integrals.

mod defects;
mod exposures;

use ndarray::{Array2, ArrayView1, ArrayViewMut1, ArrayViewMut2, ArrayViewMut3, AsArray};
use ndarray::{Axis, Ix3, Zip};
use ppft3d_primitives::Real;
use ppft3d_runtime::buffers::zeros;
use ppft3d_runtime::check_shape;
use rayon::prelude::*;

use crate::Result;
use crate::error::check_finite;
use exposures::combine;

/// What a detector counts without the object and without the beam, for some of its rows.
#[derive(Clone, Debug)]
pub struct FlatField {
    /// Both are indexed `[row, column]`.
    flat: Array2<f64>,
    dark: Array2<f64>,
}

/// What had to be filled in from its neighbours.
#[derive(Clone, Copy, Default)]
pub(crate) struct Filled {
    /// Pixels of the detector that are dead or stuck.
    pub(crate) defects: usize,
    /// Single values of other pixels, where no beam came through.
    pub(crate) values: usize,
}

impl std::ops::Add for Filled {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { defects: self.defects + other.defects, values: self.values + other.values }
    }
}

impl FlatField {
    /// Averages the exposures `[exposure, row, column]` of the open beam. A value far from those
    /// of the other exposures, such as a stray ray leaves, does not count.
    pub fn new<'a, T: Real>(flats: impl AsArray<'a, T, Ix3>) -> Result<Self> {
        let flat = combine("flat fields", flats.into())?;
        Ok(Self { dark: zeros(flat.raw_dim())?, flat })
    }

    /// Takes the like average of these exposures without the beam as the level of no counts.
    pub fn dark<'a, T: Real>(self, darks: impl AsArray<'a, T, Ix3>) -> Result<Self> {
        let dark = combine("dark fields", darks.into())?;
        check_shape("dark field", self.flat.shape(), dark.shape())?;
        Ok(Self { dark, ..self })
    }

    /// Replaces counts `[view, row, column]` by `−ln((counts − dark) / (flat − dark))`.
    ///
    /// A pixel that is dead or stuck, and a value for which no beam came through, gets the value
    /// between its nearest usable neighbours in the row, or 0 if there are none. Returns how many
    /// values that were.
    pub fn apply<'a, T: Real>(&self, counts: impl Into<ArrayViewMut3<'a, T>>) -> Result<usize> {
        let counts = counts.into();
        check_shape("flat field", &counts.shape()[1..], self.flat.shape())?;
        check_finite("counts", counts.view())?;
        let views = counts.dim().0;
        let filled = self.convert(counts);
        Ok(filled.defects * views + filled.values)
    }

    /// As [`apply`](Self::apply), for counts that were checked.
    pub(crate) fn convert<T: Real>(&self, mut counts: ArrayViewMut3<'_, T>) -> Filled {
        let sinograms: Vec<_> = counts.axis_iter_mut(Axis(1)).collect();
        let of_row =
            |(row, sinogram)| convert_row(sinogram, self.flat.row(row), self.dark.row(row));
        sinograms.into_par_iter().enumerate().map(of_row).reduce(Filled::default, |a, b| a + b)
    }
}

/// Nothing here looks at another row, so blocks of rows change no bit.
fn convert_row<T: Real>(
    mut counts: ArrayViewMut2<'_, T>,
    flat: ArrayView1<'_, f64>,
    dark: ArrayView1<'_, f64>,
) -> Filled {
    let mut beam = &flat - &dark;
    let defects = defects::find(counts.view(), beam.view(), dark);
    for &column in &defects {
        beam[column] = 0.0;
    }
    let mut values = 0;
    for mut line in counts.rows_mut() {
        Zip::from(&mut line).and(&beam).and(dark).for_each(|pixel, &beam, &dark| {
            let through = pixel.widen() - dark;
            *pixel = if beam > 0.0 { T::of(beam / through).ln() } else { T::nan() };
        });
        values += fill_in(line) - defects.len();
    }
    Filled { defects: defects.len(), values }
}

/// Interpolates across the values that are not finite, and returns their number.
fn fill_in<T: Real>(mut line: ArrayViewMut1<'_, T>) -> usize {
    let mut filled = 0;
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
        filled += end - first;
        start = end;
    }
    filled
}
