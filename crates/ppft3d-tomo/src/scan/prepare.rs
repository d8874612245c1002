//! From what a scan holds to line integrals.

use ndarray::{Array3, ArrayView3, ArrayViewMut3};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;

use super::{Along, Pictures, Scan};
use crate::counts::{Filled, replace_unlit};
use crate::{Error, FlatField, Result};

/// The levels that stand in for the fields which a scan lacks.
#[derive(Clone, Copy)]
pub(crate) struct Levels {
    pub(crate) background: f64,
    pub(crate) open_beam: f64,
}

impl<T: Real> Scan<'_, T> {
    /// Turns `values`, which are these rows of these views, into line integrals.
    pub(crate) fn correct(
        &self,
        values: ArrayViewMut3<'_, T>,
        [views, rows]: [&[usize]; 2],
        levels: Levels,
    ) -> Result<Vec<Filled>> {
        if !self.is_counts() {
            subtract(values, levels.background);
            return Ok(vec![Filled::default(); rows.len()]);
        }
        Ok(self.field(rows, levels)?.convert(values, views))
    }

    /// Refuses counts of which no logarithm would mean anything. `counts` are these rows.
    pub(crate) fn check_counts(
        &self,
        counts: ArrayView3<'_, T>,
        rows: &[usize],
        levels: Levels,
    ) -> Result<()> {
        if !self.has_flats() {
            return Ok(());
        }
        self.field(rows, levels)?.check_beam()?;
        if levels.background >= 0.0 && counts.iter().all(|&count| count <= T::zero()) {
            return Err(Error::Invalid(
                "the views have no counts, as if they had never been written".into(),
            ));
        }
        Ok(())
    }

    fn field(&self, rows: &[usize], levels: Levels) -> Result<FlatField> {
        let read =
            |what, fields: &dyn Pictures<T>| Ok(self.read(what, fields, Along::Rows, rows)?.0);
        let [flats, darks] = self.exposures(rows.len(), levels, &read)?;
        let field = match self.flat_places {
            Some(places) => FlatField::in_sets(flats.view(), places)?,
            None => FlatField::new(&flats)?,
        };
        field.dark(&darks)
    }

    /// Turns `values`, which are all rows of these views, into rough line integrals. Two exposures of
    /// each field do for that, and a background is left in.
    pub(crate) fn correct_roughly(
        &self,
        values: ArrayViewMut3<'_, T>,
        views: &[usize],
        levels: Levels,
    ) -> Result<()> {
        if !self.is_counts() {
            return Ok(());
        }
        let read = |what, fields: &dyn Pictures<T>| {
            let middle = fields.stack_shape()[0] / 2;
            Ok(self
                .read(
                    what,
                    fields,
                    Along::Pictures,
                    &Vec::from_iter(middle.saturating_sub(1)..=middle),
                )?
                .0)
        };
        let [flats, darks] = self.exposures(values.dim().1, levels, &read)?;
        FlatField::new(&flats)?.dark(&darks)?.convert(values, views);
        Ok(())
    }

    /// The flat and the dark fields for so many rows.
    fn exposures(
        &self,
        rows: usize,
        levels: Levels,
        read: &ReadFields<'_, T>,
    ) -> Result<[Array3<T>; 2]> {
        let one = |what, fields: Option<&dyn Pictures<T>>, level: f64| match fields {
            Some(fields) => read(what, fields),
            None => Ok(zeros::<T, _>([1, rows, self.shape()[2]])?.mapv_into(|_| T::of(level))),
        };
        let mut flats = one("flat fields", self.flats, levels.open_beam)?;
        let darks = one("dark fields", self.darks, levels.background)?;
        replace_unlit(flats.view_mut(), darks.view());
        Ok([flats, darks])
    }
}

/// Reads the part of some fields that goes with the values at hand. It takes their name too.
type ReadFields<'f, T> = dyn Fn(&'static str, &dyn Pictures<T>) -> Result<Array3<T>> + 'f;

fn subtract<T: Real>(mut values: ArrayViewMut3<'_, T>, level: f64) {
    if level != 0.0 {
        values.mapv_inplace(|value| T::of(value.widen() - level));
    }
}
