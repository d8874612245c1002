//! A scan as the instrument saved it, and the way from there to line integrals.

mod binning;
mod holes;
mod pictures;
mod prepare;

use std::ops::Range;

use ndarray::{Array2, Array3, Axis};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;
use ppft3d_primitives::error::{check_shape, invalid};

use crate::counts::Filled;
use crate::{Error, Result};
pub(crate) use binning::Binning;
pub use pictures::Pictures;
pub(crate) use prepare::Levels;

/// How the axis of rotation lies in the pictures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TiltAxis {
    /// Each row of the pictures gives a slice.
    #[default]
    Vertical,
    /// The pictures are transposed first, so each of their columns gives a slice. That mirrors them,
    /// and with them the volume.
    Horizontal,
    /// The axis lies 90° anticlockwise from y, with row 0 at the bottom as in IMOD. The pictures are
    /// turned back, which keeps the hand.
    Anticlockwise,
    /// It lies 90° clockwise from y.
    Clockwise,
}

impl TiltAxis {
    /// Makes the axis vertical, without moving any values.
    fn turn<T>(self, pictures: &mut Array3<T>) {
        if self != Self::Vertical {
            pictures.swap_axes(1, 2);
        }
        match self {
            Self::Anticlockwise => pictures.invert_axis(Axis(1)),
            Self::Clockwise => pictures.invert_axis(Axis(2)),
            Self::Vertical | Self::Horizontal => {}
        }
    }

    /// Where a value of turned pictures of this shape was before.
    fn index_before(self, [view, row, column]: [usize; 3], shape: &[usize]) -> [usize; 3] {
        match self {
            Self::Vertical => [view, row, column],
            Self::Horizontal => [view, column, row],
            Self::Anticlockwise => [view, column, shape[1] - 1 - row],
            Self::Clockwise => [view, shape[2] - 1 - column, row],
        }
    }
}

/// A level that is subtracted before anything else.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Background {
    /// This level. For counts it is the dark level.
    Level(f64),
    /// The level of the edge that has less of the object.
    Auto,
}

/// How the axis of rotation leans in the turned pictures.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Lean {
    /// It moves by so many columns from one row to the next, at most 1 either way.
    By(f64),
    /// What the axes of the surveyed rows show.
    Auto,
}

/// The pictures of a scan, and how they become line integrals.
///
/// They are turned, corrected, rid of outliers, straightened, binned and rid of stripes, in that
/// order. With flat fields or [`log`](Self::log) they are counts, and otherwise line integrals
/// already. A value that is not finite is filled in from its neighbours in the row, unless over a quarter of that
/// is so. Every position and size counts the pixels of the turned pictures, before binning.
#[derive(Clone)]
pub struct Scan<'a, T> {
    views: &'a dyn Pictures<T>,
    flats: Option<&'a dyn Pictures<T>>,
    darks: Option<&'a dyn Pictures<T>>,
    flat_places: Option<&'a [usize]>,
    dead_pixels: Option<&'a Array2<bool>>,
    log: bool,
    pub(crate) background: Option<Background>,
    /// `None` leaves these three off, or to [`Job::auto`](crate::Job::auto).
    pub(crate) outliers: Option<bool>,
    pub(crate) lean: Option<Lean>,
    pub(crate) rings: Option<bool>,
    tilt_axis: TiltAxis,
    rows: Option<Range<usize>>,
    bin: usize,
}

impl<'a, T: Real> Scan<'a, T> {
    /// A scan with one picture for each view.
    pub fn new(views: &'a dyn Pictures<T>) -> Self {
        Self {
            views,
            flats: None,
            darks: None,
            flat_places: None,
            dead_pixels: None,
            log: false,
            background: None,
            outliers: None,
            lean: None,
            rings: None,
            tilt_axis: TiltAxis::Vertical,
            rows: None,
            bin: 1,
        }
    }

    /// Exposures without the object; see [`FlatField`](crate::FlatField).
    #[must_use]
    pub fn flat(self, flats: &'a dyn Pictures<T>) -> Self {
        Self { flats: Some(flats), ..self }
    }

    /// For each flat field, how many views were taken before it. Those with the same number form a
    /// set, and a view between two sets gets a flat field between theirs. By default there is one set.
    #[must_use]
    pub fn flat_places(self, places: &'a [usize]) -> Self {
        Self { flat_places: Some(places), ..self }
    }

    /// Exposures without the beam.
    #[must_use]
    pub fn dark(self, darks: &'a dyn Pictures<T>) -> Self {
        Self { darks: Some(darks), ..self }
    }

    /// The pixels `[y, x]` of the pictures, as they were saved, whose values are not to be used. They are filled in
    /// from their neighbours.
    #[must_use]
    pub fn dead_pixels(self, mask: &'a Array2<bool>) -> Self {
        Self { dead_pixels: Some(mask), ..self }
    }

    /// Whether the pictures are counts even without flat fields. The open beam is then the level of
    /// the brighter edge, or 1 for transmissions whose edges are in shadow.
    #[must_use]
    pub fn log(self, log: bool) -> Self {
        Self { log, ..self }
    }

    /// By default nothing is subtracted.
    #[must_use]
    pub fn background(self, background: Background) -> Self {
        Self { background: Some(background), ..self }
    }

    /// Whether to replace zingers and gamma spots, single pixels and small clusters, by the median
    /// about them.
    #[must_use]
    pub fn outliers(self, outliers: bool) -> Self {
        Self { outliers: Some(outliers), ..self }
    }

    /// Turns the views about the middle of the detector, so that the axis runs along a column. That
    /// column is then its center.
    #[must_use]
    pub fn lean(self, lean: Lean) -> Self {
        Self { lean: Some(lean), ..self }
    }

    /// Whether to take out the stripes of single columns and of bands, which draw rings. It costs
    /// about as much as a reconstruction by total variation.
    #[must_use]
    pub fn rings(self, rings: bool) -> Self {
        Self { rings: Some(rings), ..self }
    }

    /// The default is [`TiltAxis::Vertical`].
    #[must_use]
    pub fn tilt_axis(self, tilt_axis: TiltAxis) -> Self {
        Self { tilt_axis, ..self }
    }

    /// Reconstructs only these rows. Their slices equal those of the whole scan, which is still
    /// what the survey samples, unless it cannot be read.
    #[must_use]
    pub fn rows(self, rows: Range<usize>) -> Self {
        Self { rows: Some(rows), ..self }
    }

    /// Averages blocks of `bin × bin` pixels, and drops what is left over. Values keep their scale.
    #[must_use]
    pub fn bin(self, bin: usize) -> Self {
        Self { bin, ..self }
    }

    /// `[views, rows, columns]` once the pictures are turned.
    pub fn shape(&self) -> [usize; 3] {
        self.turned_shape(self.views)
    }

    pub(crate) fn is_counts(&self) -> bool {
        self.log || self.flats.is_some()
    }

    /// Whether the caller has said what the detector counts without the beam.
    pub(crate) fn has_dark_level(&self) -> bool {
        self.darks.is_some() || self.background.is_some()
    }

    pub(crate) fn has_flats(&self) -> bool {
        self.flats.is_some()
    }

    /// Refuses settings that contradict one another or the pictures.
    pub(crate) fn checked_binning(&self) -> Result<Binning> {
        let [_, rows, columns] = self.shape();
        for (what, fields) in [("flat fields", self.flats), ("dark fields", self.darks)] {
            if let Some([count, detector @ ..]) = fields.map(|fields| self.turned_shape(fields)) {
                check_shape(
                    what,
                    &[count.max(1), rows, columns],
                    &[count, detector[0], detector[1]],
                )?;
            }
        }
        if let Some(mask) = self.dead_pixels {
            check_shape("mask of dead pixels", &self.views.stack_shape()[1..], mask.shape())?;
        }
        if let Some(Lean::By(lean)) = self.lean
            && !(-1.0..=1.0).contains(&lean)
        {
            return Err(invalid("the lean", "from -1 to 1 column a row", lean).into());
        }
        if let Some(places) = self.flat_places {
            let count = self.flats.map_or(0, |flats| flats.stack_shape()[0]);
            check_shape("places of the flat fields", &[count], &[places.len()])?;
        }
        let contradiction = match self.background {
            _ if self.darks.is_some() && !self.is_counts() => {
                Some("dark fields need flat fields or the logarithm")
            }
            Some(_) if self.darks.is_some() => {
                Some("dark fields and a background exclude each other")
            }
            Some(Background::Auto) if self.is_counts() => {
                Some("the edges of counts show the beam, so the background must be a number")
            }
            Some(Background::Level(level)) if !level.is_finite() => {
                return Err(invalid("the background", "finite", level).into());
            }
            _ => None,
        };
        if let Some(message) = contradiction {
            return Err(Error::Invalid(message.into()));
        }
        Binning::new([rows, columns], self.rows.clone().unwrap_or(0..rows), self.bin)
    }

    /// The values that preparing one row holds.
    pub(crate) fn row_len(&self) -> usize {
        let fields = [self.flats, self.darks].into_iter().flatten();
        let [views, _, columns] = self.shape();
        (views + fields.map(|fields| fields.stack_shape()[0]).sum::<usize>()) * columns
    }

    /// These rows of the views, as they were saved, and what was filled in in each.
    pub(crate) fn raw_rows(&self, rows: &[usize]) -> Result<(Array3<T>, Vec<Filled>)> {
        self.read(self.views_name(), self.views, Along::Rows, rows)
    }

    /// All rows of these views, as they were saved.
    pub(crate) fn raw_views(&self, views: &[usize]) -> Result<Array3<T>> {
        Ok(self.read(self.views_name(), self.views, Along::Pictures, views)?.0)
    }

    /// Where these rows lie in the pictures as they were saved: the axis, and the rising indices.
    pub(crate) fn place_of(&self, rows: &[usize]) -> (usize, Vec<usize>) {
        match self.tilt_axis {
            TiltAxis::Vertical => (1, rows.to_vec()),
            TiltAxis::Horizontal | TiltAxis::Clockwise => (2, rows.to_vec()),
            TiltAxis::Anticlockwise => {
                (2, rows.iter().rev().map(|row| self.shape()[1] - 1 - row).collect())
            }
        }
    }

    fn views_name(&self) -> &'static str {
        if self.is_counts() { "counts" } else { "projections" }
    }

    fn turned_shape(&self, pictures: &dyn Pictures<T>) -> [usize; 3] {
        let [count, height, width] = pictures.stack_shape();
        match self.tilt_axis {
            TiltAxis::Vertical => [count, height, width],
            _ => [count, width, height],
        }
    }

    /// A part of `pictures`, turned and without holes, with its columns side by side in memory.
    fn read(
        &self,
        what: &'static str,
        pictures: &dyn Pictures<T>,
        along: Along,
        indices: &[usize],
    ) -> Result<(Array3<T>, Vec<Filled>)> {
        let (axis, indices) = match along {
            Along::Pictures => (0, indices.to_vec()),
            Along::Rows => self.place_of(indices),
        };
        let mut part = pictures.part(axis, &indices)?;
        let mut expected = pictures.stack_shape();
        expected[axis] = indices.len();
        check_shape(what, &expected, part.shape())?;
        self.tilt_axis.turn(&mut part);
        if !part.is_standard_layout() {
            let mut ordered = zeros(part.raw_dim())?;
            ordered.assign(&part);
            part = ordered;
        }

        let dead = self.dead_pixels.map(|mask| {
            let whole = mask.view().insert_axis(Axis(0));
            let mut own =
                if axis == 0 { whole.to_owned() } else { whole.select(Axis(axis), &indices) };
            self.tilt_axis.turn(&mut own);
            own.remove_axis(Axis(0))
        });
        match holes::fill(&mut part, dead.as_ref().map(|dead| dead.view())) {
            Ok(filled) => Ok((part, filled)),
            Err(turned) => {
                let mut index = self.tilt_axis.index_before(turned, part.shape());
                index[axis] = indices[index[axis]];
                Err(Error::NotFinite { what, index: index.into(), value: part[turned].widen() })
            }
        }
    }
}

/// Which indices of a stack are chosen.
#[derive(Clone, Copy)]
enum Along {
    Pictures,
    Rows,
}

impl<T: Real> std::fmt::Debug for Scan<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Scan").field("shape", &self.shape()).finish_non_exhaustive()
    }
}
