//! From the counts of a detector to line integrals.

mod defects;
mod exposures;

use std::collections::BTreeSet;

use ndarray::{Array1, Array2, ArrayView3, ArrayViewMut1, ArrayViewMut2, ArrayViewMut3, AsArray};
use ndarray::{Axis, Ix3, Zip};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;
use ppft3d_primitives::error::check_shape;
use rayon::prelude::*;

use crate::error::check_finite;
use crate::{Error, Pictures, Result};
use exposures::combine;
pub(crate) use exposures::replace_unlit;

/// What a detector counts without the object and without the beam, for some of its rows.
#[derive(Clone, Debug)]
pub struct FlatField {
    /// In the order in which they were taken, and at least one.
    sets: Vec<FlatSet>,
    /// `[row, column]`
    dark: Array2<f64>,
}

/// Flat fields that were taken together.
#[derive(Clone, Debug)]
struct FlatSet {
    /// How many views were taken before them.
    place: usize,
    /// `[row, column]`
    mean: Array2<f64>,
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
        let mean = combine("flat fields", flats.into())?;
        Ok(Self { dark: zeros(mean.raw_dim())?, sets: vec![FlatSet { place: 0, mean }] })
    }

    /// For exposures of which each was taken after so many views.
    pub(crate) fn in_sets<T: Real>(flats: ArrayView3<'_, T>, places: &[usize]) -> Result<Self> {
        let set_at = |&place: &usize| {
            let members = Vec::from_iter((0..places.len()).filter(|&index| places[index] == place));
            Ok(FlatSet { place, mean: combine("flat fields", flats.part(0, &members)?.view())? })
        };
        let sets = BTreeSet::from_iter(places).into_iter().map(set_at).collect::<Result<_>>()?;
        Ok(Self { sets, dark: zeros([flats.dim().1, flats.dim().2])? })
    }

    /// Takes the like average of these exposures without the beam as the level of no counts.
    pub fn dark<'a, T: Real>(self, darks: impl AsArray<'a, T, Ix3>) -> Result<Self> {
        let dark = combine("dark fields", darks.into())?;
        check_shape("dark field", self.dark.shape(), dark.shape())?;
        Ok(Self { dark, ..self })
    }

    /// Refuses flat fields that are not clearly brighter than the dark level. Where they are the same but for
    /// noise, as many pixels are darker as are brighter.
    pub(crate) fn check_beam(&self) -> Result<()> {
        let beam = &self.sets[self.sets.len() / 2].mean - &self.dark;
        if beam.sum() > 0.5 * beam.abs().sum() {
            return Ok(());
        }
        let [flat, dark] =
            [&beam + &self.dark, self.dark.clone()].map(|field| field.sum() / field.len() as f64);
        Err(Error::Invalid(format!(
            "the flat fields show no beam: their mean is {flat:.1} and the dark level {dark:.1}, as if they were swapped or the same"
        )))
    }

    /// Replaces counts `[view, row, column]` by `−ln((counts − dark) / (flat − dark))`.
    ///
    /// A pixel that is dead or stuck, and a value for which no beam came through, gets the value
    /// between its nearest usable neighbours in the row, or 0 if there are none. Returns how many
    /// values that were.
    pub fn apply<'a, T: Real>(&self, counts: impl Into<ArrayViewMut3<'a, T>>) -> Result<usize> {
        let counts = counts.into();
        check_shape("flat field", &counts.shape()[1..], self.dark.shape())?;
        check_finite("counts", counts.view())?;
        let views = counts.dim().0;
        let by_row = self.convert(counts, &Vec::from_iter(0..views));
        Ok(by_row.iter().map(|filled| filled.defects * views + filled.values).sum())
    }

    /// As [`apply`](Self::apply), for checked counts of these views. It tells of each row.
    pub(crate) fn convert<T: Real>(
        &self,
        mut counts: ArrayViewMut3<'_, T>,
        views: &[usize],
    ) -> Vec<Filled> {
        let sinograms: Vec<_> = counts.axis_iter_mut(Axis(1)).collect();
        let of_row = |(row, sinogram)| self.convert_row(sinogram, row, views);
        sinograms.into_par_iter().enumerate().map(of_row).collect()
    }

    /// Nothing here looks at another row, so blocks of rows change no bit.
    fn convert_row<T: Real>(
        &self,
        mut counts: ArrayViewMut2<'_, T>,
        row: usize,
        views: &[usize],
    ) -> Filled {
        let dark = self.dark.row(row);
        let mut beams: Vec<Array1<f64>> =
            self.sets.iter().map(|set| &set.mean.row(row) - &dark).collect();
        let defects = defects::find(counts.view(), beams[beams.len() / 2].view(), dark);
        for beam in &mut beams {
            defects.iter().for_each(|&column| beam[column] = 0.0);
        }
        let mut values = 0;
        for (mut line, &view) in counts.rows_mut().into_iter().zip(views) {
            let ([before, after], later) = self.sets_about(view);
            let pixels = Zip::from(&mut line).and(&beams[before]).and(&beams[after]).and(dark);
            pixels.for_each(|pixel, &before, &after, &dark| {
                let beam = before + later * (after - before);
                *pixel = T::of(if beam > 0.0 { beam / (pixel.widen() - dark) } else { f64::NAN });
            });
            // Apart from the logarithm, the loop above vectorises.
            line.mapv_inplace(T::ln);
            values += fill_in(line) - defects.len();
        }
        Filled { defects: defects.len(), values }
    }

    /// The sets before and after a view, and the share of the later one.
    fn sets_about(&self, view: usize) -> ([usize; 2], f64) {
        let taken = self.sets.partition_point(|set| set.place <= view);
        let [before, after] = [taken.saturating_sub(1), taken.min(self.sets.len() - 1)];
        let [start, end] = [before, after].map(|set| self.sets[set].place as f64);
        (
            [before, after],
            if before < after { (view as f64 + 0.5 - start) / (end - start) } else { 0.0 },
        )
    }
}

/// Interpolates across the values that are not finite, and returns their number.
pub(crate) fn fill_in<T: Real>(mut line: ArrayViewMut1<'_, T>) -> usize {
    if line.fold(true, |finite, value| finite & value.is_finite()) {
        return 0;
    }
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
