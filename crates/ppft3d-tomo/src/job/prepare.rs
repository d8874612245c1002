//! From the rows of a scan to the line integrals of some slices.

use std::ops::Range;

use ndarray::{Array3, Axis};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;

use super::Job;
use crate::cleaning::{Rings, Straightening, outliers};
use crate::counts::Filled;
use crate::survey::views_but;
use crate::{Error, Method, Pictures, Result, Survey};

/// The line integrals for some slices, with their stripes still in.
pub(crate) struct Block<T> {
    pub(crate) projections: Array3<T>,
    /// Which rows of those were asked for, and what was filled in there. The others overlap other blocks.
    pub(crate) own: Range<usize>,
    pub(crate) filled: Filled,
}

impl<T: Real> Job<'_, T> {
    /// The rows on each side that preparing a row needs.
    pub(super) fn reach(&self, survey: &Survey) -> usize {
        let of_outliers = if self.scan.outliers == Some(true) { outliers::REACH } else { 0 };
        of_outliers + self.straightening(survey).map_or(0, |turn| turn.reach())
    }

    /// `rows`, which rise, and those within reach of them.
    pub(super) fn with_neighbours(&self, rows: &[usize], survey: &Survey) -> Vec<usize> {
        let (reach, count) = (self.reach(survey), self.scan.shape()[1]);
        let mut all: Vec<usize> = Vec::new();
        for &row in rows {
            let first = row.saturating_sub(reach).max(all.last().map_or(0, |last| last + 1));
            all.extend(first..count.min(row + reach + 1));
        }
        all
    }

    /// The block for the consecutive slices that start at these rows, with up to `overlap` more on each side.
    pub(crate) fn block(
        &self,
        starts: &[usize],
        overlap: usize,
        survey: &Survey,
    ) -> Result<Block<T>> {
        let of = |all: Vec<usize>| {
            let (projections, by_row) = self.prepared(&all, survey)?;
            let first = all.partition_point(|&start| start < starts[0]);
            let down = self.binning.pixel()[0];
            let own_rows = by_row[first * down..][..starts.len() * down].iter();
            let filled = own_rows.fold(Filled::default(), |sum, &filled| sum + filled);
            Ok(Block { projections, own: first..first + starts.len(), filled })
        };
        let [any, wanted] =
            [false, true].map(|only_wanted| self.binning.about(starts, overlap, only_wanted));
        let has_others = any != wanted;
        match of(any) {
            // The caller may have chosen the rows to leave out bad values.
            Err(Error::NotFinite { .. } | Error::Stream(_)) if has_others => of(wanted),
            outcome => outcome,
        }
    }

    /// The line integrals for the slices that start at these rows, and what was filled in in each row.
    fn prepared(&self, starts: &[usize], survey: &Survey) -> Result<(Array3<T>, Vec<Filled>)> {
        let rows = self.with_neighbours(&self.binning.rows_of(starts), survey);
        let (raw, holes) = self.scan.raw_rows(&rows)?;
        let (projections, mut filled) = self.prepare(raw, starts, survey)?;
        for (filled, row) in filled.iter_mut().zip(self.binning.rows_of(starts)) {
            *filled = *filled + holes[rows.partition_point(|&other| other < row)];
        }
        Ok((projections, filled))
    }

    /// The line integrals for slices that lie far apart. It holds the neighbours of
    /// one at a time.
    pub(crate) fn sample(&self, starts: &[usize], survey: &Survey) -> Result<Array3<T>> {
        if self.straightening(survey).is_none() {
            return Ok(self.prepared(starts, survey)?.0);
        }
        let geometry = self.binned_geometry(survey)?;
        let mut sample = zeros(geometry.projections_shape(starts.len()))?;
        for (mut row, &start) in sample.axis_chunks_iter_mut(Axis(1), 1).zip(starts) {
            row.assign(&self.prepared(&[start], survey)?.0);
        }
        Ok(sample)
    }

    /// As [`sample`](Self::sample), given the survey's own rows as they were saved.
    pub(crate) fn sample_from(&self, raw: Array3<T>, survey: &Survey) -> Result<Array3<T>> {
        match self.reach(survey) {
            0 => Ok(self.prepare(raw, &survey.rows, survey)?.0),
            _ => self.sample(&survey.rows, survey),
        }
    }

    /// The plan for taking out stripes, if that is wanted.
    pub(crate) fn rings(&self, survey: &Survey) -> Result<Option<Rings<T>>> {
        let Some(weight) = survey.ring_weight else { return Ok(None) };
        Rings::new(self.outline(survey, Method::Tv)?, weight, self.options.allow_negative).map(Some)
    }

    /// Takes the stripes out of one sample, if that is wanted. It plans for that each time.
    pub(crate) fn remove_rings(&self, sample: &mut Array3<T>, survey: &Survey) -> Result<()> {
        self.rings(survey)?.map_or(Ok(()), |rings| rings.remove(sample.view_mut()))
    }

    fn straightening(&self, survey: &Survey) -> Option<Straightening> {
        let [_, rows, columns] = self.scan.shape();
        Straightening::new(survey.lean, [rows, columns])
    }

    /// `values` are the rows of these slices with their neighbours, as they were saved.
    fn prepare(
        &self,
        mut values: Array3<T>,
        starts: &[usize],
        survey: &Survey,
    ) -> Result<(Array3<T>, Vec<Filled>)> {
        let wanted = self.binning.rows_of(starts);
        let rows = self.with_neighbours(&wanted, survey);
        let places: Vec<usize> =
            wanted.iter().map(|row| rows.partition_point(|other| other < row)).collect();
        let views = views_but(&survey.blank_views, values.dim().0)?;
        if !survey.blank_views.is_empty() {
            values = values.part(0, &views)?;
        }
        let by_row = self.scan.correct(values.view_mut(), [&views, &rows], survey.levels())?;
        let filled = places.iter().map(|&place| by_row[place]).collect();

        if self.scan.outliers == Some(true) {
            let angle = |index: usize| self.geometry.angles[views[index]];
            let mut order: Vec<usize> = (0..views.len()).collect();
            order.sort_by(|&a, &b| angle(a).total_cmp(&angle(b)));
            outliers::remove(values.view_mut(), &rows, &order);
        }
        if let Some(turn) = self.straightening(survey) {
            values = turn.apply(values.view(), &rows, &wanted)?;
        } else if rows.len() > wanted.len() {
            values = values.part(1, &places)?;
        }
        Ok((self.binning.apply(values)?, filled))
    }
}
