//! From what a scan holds to line integrals.

use ndarray::{Array3, ArrayViewMut3};
use ppft3d_primitives::Real;
use ppft3d_runtime::buffers::zeros;

use super::{Along, Pictures, Scan};
use crate::counts::Filled;
use crate::{FlatField, Result};

/// The levels that stand in for the fields which a scan lacks.
#[derive(Clone, Copy)]
pub(crate) struct Levels {
    pub(crate) background: f64,
    pub(crate) open_beam: f64,
}

impl<T: Real> Scan<'_, T> {
    /// Turns `values`, which are these rows of the views, into line integrals.
    pub(crate) fn correct(
        &self,
        values: ArrayViewMut3<'_, T>,
        rows: &[usize],
        levels: Levels,
    ) -> Result<Filled> {
        self.correct_with(values, levels, &|what, fields| {
            self.read(what, fields, Along::Rows, rows)
        })
    }

    /// All rows of these views as rough line integrals, for which one exposure of each field does.
    pub(crate) fn rough_views(&self, views: &[usize], levels: Levels) -> Result<Array3<T>> {
        let mut values = self.read(self.views_name(), self.views, Along::Pictures, views)?;
        self.correct_with(values.view_mut(), levels, &|what, fields| {
            self.read(what, fields, Along::Pictures, &[fields.stack_shape()[0] / 2])
        })?;
        Ok(values)
    }

    fn correct_with(
        &self,
        mut values: ArrayViewMut3<'_, T>,
        levels: Levels,
        read: &ReadFields<'_, T>,
    ) -> Result<Filled> {
        if !self.is_counts() {
            if levels.background != 0.0 {
                values.mapv_inplace(|value| T::of(value.widen() - levels.background));
            }
            return Ok(Filled::default());
        }
        let (_, rows, columns) = values.dim();
        let exposures = |what, fields: Option<&dyn Pictures<T>>, level: f64| match fields {
            Some(fields) => read(what, fields),
            None => Ok(zeros::<T, _>([1, rows, columns])?.mapv_into(|_| T::of(level))),
        };
        let field = FlatField::new(&exposures("flat fields", self.flats, levels.open_beam)?)?
            .dark(&exposures("dark fields", self.darks, levels.background)?)?;
        Ok(field.convert(values))
    }
}

/// Reads the part of some fields that goes with the values at hand. It takes their name too.
type ReadFields<'f, T> = dyn Fn(&'static str, &dyn Pictures<T>) -> Result<Array3<T>> + 'f;
