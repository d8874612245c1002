//! Between the pixels of the detector and the larger ones of a binned scan.

use std::ops::Range;

use ndarray::{Array2, Array3, s};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;
use ppft3d_primitives::error::invalid;

use crate::{Center, Geometry, Result};

/// Rows are grouped so that a group starts at the first wanted one. Each group gives a slice, and
/// goes by its first row, its *start*.
#[derive(Clone, Debug)]
pub(crate) struct Binning {
    /// The rows and the columns that become one pixel.
    down: usize,
    across: usize,
    wanted: Range<usize>,
    rows: usize,
}

impl Binning {
    pub(super) fn new(
        [rows, columns]: [usize; 2],
        wanted: Range<usize>,
        bin: usize,
    ) -> Result<Self> {
        if rows == 0 {
            return Err(invalid("the number of rows", "at least 1", 0).into());
        }
        if wanted.is_empty() || wanted.end > rows {
            let given = format!("{} to {}", wanted.start, wanted.end as i128 - 1);
            return Err(
                invalid("the rows", format!("rising within 0 to {}", rows - 1), given).into()
            );
        }
        if !(1..=columns).contains(&bin) {
            return Err(invalid("the bin", format!("from 1 to the {columns} columns"), bin).into());
        }
        Ok(Self { down: bin.min(wanted.len()), across: bin, wanted, rows })
    }

    pub(crate) fn pixel(&self) -> [usize; 2] {
        [self.down, self.across]
    }

    /// The number of wanted slices.
    pub(crate) fn slices(&self) -> usize {
        self.wanted.len() / self.down
    }

    /// The starts of these of the wanted slices.
    pub(crate) fn starts(&self, slices: Range<usize>) -> Vec<usize> {
        slices.map(|slice| self.wanted.start + slice * self.down).collect()
    }

    /// The starts of all slices of the detector, wanted or not.
    pub(crate) fn all_starts(&self) -> Vec<usize> {
        (self.wanted.start % self.down..=self.rows - self.down).step_by(self.down).collect()
    }

    /// Consecutive `starts`, and up to `more` on each side: any of the detector's, or only wanted ones.
    pub(crate) fn about(&self, starts: &[usize], more: usize, only_wanted: bool) -> Vec<usize> {
        let rows = if only_wanted { self.wanted.clone() } else { 0..self.rows };
        let (Some(&first), Some(&last)) = (starts.first(), starts.last()) else {
            return Vec::new();
        };
        let before = more.min(first.saturating_sub(rows.start) / self.down);
        let after = more.min(rows.end.saturating_sub(last + self.down) / self.down);
        (first - before * self.down..=last + after * self.down).step_by(self.down).collect()
    }

    pub(crate) fn rows_of(&self, starts: &[usize]) -> Vec<usize> {
        starts.iter().flat_map(|&start| start..start + self.down).collect()
    }

    pub(crate) fn to_binned(&self, column: f64) -> f64 {
        if self.across == 1 { column } else { (column + 0.5) / self.across as f64 - 0.5 }
    }

    pub(crate) fn to_unbinned(&self, column: f64) -> f64 {
        if self.across == 1 { column } else { (column + 0.5) * self.across as f64 - 0.5 }
    }

    pub(crate) fn slice_shape(&self, geometry: &Geometry) -> [usize; 2] {
        let binned = |len: usize| {
            if len == geometry.columns { len / self.across } else { len.div_ceil(self.across) }
        };
        geometry.slice_shape().map(binned)
    }

    /// The geometry in binned pixels.
    pub(crate) fn geometry(&self, geometry: &Geometry) -> Result<Geometry> {
        let center = match &geometry.center {
            Center::Auto => Center::Auto,
            Center::PerView(all) => {
                Center::PerView(all.iter().map(|&at| self.to_binned(at)).collect())
            }
            Center::Middle | Center::At(_) => Center::At(self.to_binned(geometry.stated_center())),
        };
        let [thickness, width] = self.slice_shape(geometry);
        Geometry::new(&geometry.angles, geometry.columns / self.across)?
            .size(width)?
            .thickness(thickness)?
            .center(center)
    }

    /// A support for the unbinned slice, for the binned one. Both are centred on the axis, and a
    /// pixel is free if any of its parts is.
    pub(crate) fn support(&self, support: &Array2<bool>, shape: [usize; 2]) -> Array2<bool> {
        let parts = |index: usize, axis: usize| {
            let len = support.shape()[axis];
            let start = |index: usize| {
                (2 * index * self.across + len) as isize - (shape[axis] * self.across) as isize
            };
            start(index).max(0) as usize / 2..(start(index + 1) as usize).div_ceil(2).min(len)
        };
        Array2::from_shape_fn(shape, |(i, j)| {
            support.slice(s![parts(i, 0), parts(j, 1)]).iter().any(|&free| free)
        })
    }

    /// Bins line integrals `[view, row, column]` of whole groups of rows.
    pub(crate) fn apply<T: Real>(&self, values: Array3<T>) -> Result<Array3<T>> {
        let (down, across) = (self.down, self.across);
        if across == 1 {
            return Ok(values);
        }
        let (views, rows, columns) = values.dim();
        let mut binned = zeros::<T, _>([views, rows / down, columns / across])?;
        // A line integral is in units of one pixel. Dividing by its width keeps the result's scale.
        let scale = T::of(((down * across * across) as f64).recip());
        let end = columns / across * across;
        for (row, column) in ndarray::indices((down, across)) {
            binned.scaled_add(scale, &values.slice(s![.., row..;down, column..end;across]));
        }
        Ok(binned)
    }
}
