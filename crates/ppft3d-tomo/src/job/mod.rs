//! The way through for a scan: survey a sample of its rows, prepare, reconstruct.

mod blocks;
mod prepare;

use std::ops::Range;

use ndarray::{Array3, AsArray, Ix3};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;
use ppft3d_primitives::error::{check_shape, invalid};
use ppft3d_primitives::workspace::Workspace;

use crate::reconstructor::Outline;
use crate::scan::Binning;
use crate::survey::{self, views_but};
use crate::{
    Center, Driver, Error, Geometry, Method, Options, Reconstructor, Remedy, Result, Scan, Survey,
};

/// The slices `[row, i, j]` of the line integrals `[view, row, column]`, in one call. It runs a
/// [`Job`], which also takes counts and tells what it finds.
pub fn reconstruct<'a, T: Real>(
    projections: impl AsArray<'a, T, Ix3>,
    geometry: &Geometry,
    options: &Options,
) -> Result<Array3<T>> {
    let projections = projections.into();
    let job = Job::new(Scan::new(&projections), geometry, options)?;
    let mut volume = zeros(job.volume_shape())?;
    job.driver(&job.survey()?)?.reconstruct_into(0, &mut volume, &mut Workspace::new())?;
    Ok(volume)
}

/// A scan, and what is to be made of it. Nothing is read until it is surveyed.
#[derive(Clone, Debug)]
pub struct Job<'a, T: Real> {
    pub(crate) scan: Scan<'a, T>,
    pub(crate) binning: Binning,
    /// As it was given, in the pixels of the detector.
    pub(crate) geometry: Geometry,
    /// With the support for a binned slice.
    pub(crate) options: Options,
    block_bytes: Option<usize>,
}

impl<'a, T: Real> Job<'a, T> {
    /// Checks that the three fit one another. The geometry counts the pixels of the detector. A
    /// support may have the shape of a slice before or after binning.
    pub fn new(scan: Scan<'a, T>, geometry: &Geometry, options: &Options) -> Result<Self> {
        let [views, rows, _] = scan.shape();
        if views != geometry.angles.len() {
            return Err(Error::AngleCount { angles: geometry.angles.len(), views });
        }
        check_shape("projections", &geometry.projections_shape(rows), &scan.shape())?;
        let binning = scan.checked_binning()?;
        let binned = binning.slice_shape(geometry);
        let mut options = options.clone();
        if options.support.as_ref().is_some_and(|support| support.shape() == binned) {
            options.check(binned)?;
        } else {
            options.check(geometry.slice_shape())?;
            options.support = options.support.map(|support| binning.support(&support, binned));
        }
        Ok(Self { scan, binning, geometry: geometry.clone(), options, block_bytes: None })
    }

    /// Surveys the scan and does what its findings call for: the logarithm, outliers, rings, the axis
    /// and its lean, the size of the slice, and weights that are chosen by views left out. What the
    /// caller has set stays. It also returns the options that it chose, which repeat the job.
    pub fn auto(self) -> Result<(Self, Vec<Remedy>)> {
        crate::auto::choose(self)
    }

    pub(crate) fn with_scan(self, change: impl FnOnce(Scan<'a, T>) -> Scan<'a, T>) -> Result<Self> {
        let scan = change(self.scan);
        Ok(Self { binning: scan.checked_binning()?, scan, ..self })
    }

    /// About the most memory for the blocks of rows and their slices, by default 128 MB. A block has at
    /// least a slice for each thread. Those of [`Method::Mbir`] overlap, so by default they take 4 GB.
    #[must_use]
    pub fn block_bytes(self, block_bytes: usize) -> Self {
        Self { block_bytes: Some(block_bytes), ..self }
    }

    /// The shape of the result.
    pub fn volume_shape(&self) -> [usize; 3] {
        let [thickness, columns] = self.binning.slice_shape(&self.geometry);
        [self.binning.slices(), thickness, columns]
    }

    /// The size of a voxel of the result along its axes, in pixels of the turned pictures.
    pub fn voxel_size(&self) -> [usize; 3] {
        let [down, across] = self.binning.pixel();
        [down, across, across]
    }

    /// The axis of the [`Pictures`](crate::Pictures), and the indices along it, that are read for
    /// these slices of the result. A worker that makes only those needs no more of the views and
    /// the fields.
    #[doc(hidden)]
    pub fn part_for(&self, slices: Range<usize>, survey: &Survey) -> Result<(usize, Range<usize>)> {
        survey.check(self)?;
        self.check_slices(&slices)?;
        let starts = self.binning.about(&self.binning.starts(slices), self.overlap(survey), false);
        let rows = self.binning.rows_of(&starts);
        let (axis, indices) = self.scan.place_of(&self.with_neighbours(&rows, survey));
        Ok((
            axis,
            indices.first().zip(indices.last()).map_or(0..0, |(&first, &last)| first..last + 1),
        ))
    }

    /// Reads a few views and up to seven rows, settles all that depends on the data, and looks for
    /// flaws. For filtered back-projection it takes about as long as a few slices. For
    /// [`Method::Mbir`] it also tries weights on eight neighbouring rows, which takes as long as about 80 slices.
    pub fn survey(&self) -> Result<Survey> {
        survey::of(self)
    }

    /// Plans the reconstruction that `survey` calls for.
    pub fn driver(&self, survey: &Survey) -> Result<Driver<'_, T>> {
        let outline = self.outline(survey, self.options.method)?;
        let plan = Reconstructor::with_prior(outline, &self.options, survey.prior())?;
        Ok(Driver::new(self, survey.clone(), plan, self.rings(survey)?))
    }

    pub(crate) fn check_slices(&self, slices: &Range<usize>) -> Result<()> {
        let count = self.binning.slices();
        if slices.end > count {
            return Err(
                invalid("the slices", format!("within 0..{count}"), format!("{slices:?}")).into()
            );
        }
        Ok(())
    }

    /// The geometry of what [`block`](Self::block) gives, about the axis of the survey.
    pub(crate) fn binned_geometry(&self, survey: &Survey) -> Result<Geometry> {
        let views = views_but(&survey.blank_views, self.geometry.angles.len())?;
        let geometry = self.geometry.of_views(&views);
        match survey.center {
            Some(center) => self.binning.geometry(&geometry.center(Center::At(center))?),
            None => self.binning.geometry(&geometry),
        }
    }

    pub(crate) fn outline(&self, survey: &Survey, method: Method) -> Result<Outline> {
        survey.check(self)?;
        let mut geometry = self.binned_geometry(survey)?;
        if geometry.center == Center::Auto {
            geometry.center = Center::Middle;
        }
        Outline::new(geometry, method, survey.widening())
    }
}
