//! The angles, the detector and the shape of a slice.

use ndarray::ArrayView3;
use ppft3d_primitives::error::{check_shape, invalid};

use crate::error::check_angles;
use crate::{Error, Result};

/// The most views, columns or pixels of thickness. No size derived from these can overflow.
pub(crate) const MOST: usize = 1 << 18;

/// The column of the detector on which the axis of rotation falls, counted from 0.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Center {
    /// `(columns − 1) / 2`
    #[default]
    Middle,
    /// The same column in all views.
    At(f64),
    /// One for each view, which also undoes known shifts across the axis.
    PerView(Vec<f64>),
    /// What [`find_center`](crate::find_center) finds. Only a reconstruction has data to look at.
    Auto,
}

/// How projections were taken, and the slices that go with them.
#[derive(Clone, Debug)]
pub struct Geometry {
    pub(crate) angles: Vec<f64>,
    pub(crate) columns: usize,
    /// Those of a slice, if they were given.
    pub(crate) thickness: Option<usize>,
    pub(crate) size: Option<usize>,
    pub(crate) center: Center,
}

impl Geometry {
    /// Views at `angles`, in radians, on a detector of this many columns. The angles may be in any
    /// order, uneven or repeated. Slices are `columns × columns`, about the axis.
    pub fn new(angles: &[f64], columns: usize) -> Result<Self> {
        check_size("the number of angles", angles.len())?;
        check_size("the number of columns", columns)?;
        check_angles(angles)?;
        Ok(Self {
            angles: angles.to_vec(),
            columns,
            thickness: None,
            size: None,
            center: Center::Middle,
        })
    }

    /// Makes slices `thickness × columns`. The thickness lies along the beam at the angle 0.
    pub fn thickness(self, thickness: usize) -> Result<Self> {
        check_size("the thickness", thickness)?;
        Ok(Self { thickness: Some(thickness), ..self })
    }

    /// Makes slices this wide, and this thick unless they have a thickness of their own. A full turn
    /// about an offset axis shows a field that is wider than the detector.
    pub fn size(self, size: usize) -> Result<Self> {
        check_size("the size", size)?;
        Ok(Self { size: Some(size), ..self })
    }

    pub(crate) fn slice_shape(&self) -> [usize; 2] {
        let width = self.size.unwrap_or(self.columns);
        [self.thickness.unwrap_or(width), width]
    }

    /// Places the axis of rotation.
    pub fn center(self, center: Center) -> Result<Self> {
        let given = match &center {
            Center::At(center) => std::slice::from_ref(center),
            Center::PerView(centers) => {
                check_shape("centers", &[self.angles.len()], &[centers.len()])?;
                centers
            }
            Center::Middle | Center::Auto => &[],
        };
        let detector = -0.5..=self.columns as f64 - 0.5;
        match given.iter().find(|center| !detector.contains(center)) {
            Some(&center) => Err(Error::CenterOffDetector { center, columns: self.columns }),
            None => Ok(Self { center, ..self }),
        }
    }

    /// The shape of this many slices.
    pub fn volume_shape(&self, rows: usize) -> [usize; 3] {
        let [thickness, width] = self.slice_shape();
        [rows, thickness, width]
    }

    /// The shape of the projections of this many slices.
    pub fn projections_shape(&self, rows: usize) -> [usize; 3] {
        [self.angles.len(), rows, self.columns]
    }

    pub(crate) fn check_projections<T>(&self, projections: ArrayView3<'_, T>) -> Result<()> {
        let (views, rows, _) = projections.dim();
        if views != self.angles.len() {
            return Err(Error::AngleCount { angles: self.angles.len(), views });
        }
        Ok(check_shape("projections", &self.projections_shape(rows), projections.shape())?)
    }

    /// The axis, or the mean of the views' axes. One that is yet to be found counts as the middle.
    pub(crate) fn stated_center(&self) -> f64 {
        match &self.center {
            Center::At(center) => *center,
            Center::PerView(centers) => centers.iter().sum::<f64>() / centers.len() as f64,
            Center::Middle | Center::Auto => (self.columns - 1) as f64 / 2.0,
        }
    }

    /// The geometry of these views alone.
    pub(crate) fn of_views(&self, views: &[usize]) -> Self {
        let pick = |values: &[f64]| views.iter().map(|&view| values[view]).collect();
        let center = match &self.center {
            Center::PerView(centers) => Center::PerView(pick(centers)),
            common => common.clone(),
        };
        Self { angles: pick(&self.angles), center, ..*self }
    }

    /// The geometry with the axis of every view in place.
    pub(crate) fn setup(&self) -> Result<Setup> {
        let views = self.angles.len();
        let centers = match &self.center {
            Center::Middle | Center::At(_) => vec![self.stated_center(); views],
            Center::PerView(centers) => centers.clone(),
            Center::Auto => {
                return Err(invalid("the center of a projector", "given", "automatic").into());
            }
        };
        let shape = self.slice_shape();
        Ok(Setup { angles: self.angles.clone(), centers, columns: self.columns, shape })
    }
}

/// A size that is given equals the same one by default.
impl PartialEq for Geometry {
    fn eq(&self, other: &Self) -> bool {
        (&self.angles, self.columns, self.slice_shape(), &self.center)
            == (&other.angles, other.columns, other.slice_shape(), &other.center)
    }
}

fn check_size(what: &str, size: usize) -> Result<()> {
    if (1..=MOST).contains(&size) {
        Ok(())
    } else {
        Err(invalid(what, format!("from 1 to {MOST}"), size).into())
    }
}

/// A geometry as the transforms take it. Its detector and its slice may have been widened.
#[derive(Clone)]
pub(crate) struct Setup {
    pub(crate) angles: Vec<f64>,
    pub(crate) centers: Vec<f64>,
    pub(crate) columns: usize,
    pub(crate) shape: [usize; 2],
}

impl Setup {
    pub(crate) fn views(&self) -> usize {
        self.angles.len()
    }

    /// The mean of the views' axes.
    pub(crate) fn center(&self) -> f64 {
        self.centers.iter().sum::<f64>() / self.views() as f64
    }

    /// Whether the caller has stated a thickness below the width.
    pub(crate) fn is_slab(&self) -> bool {
        self.shape[0] < self.shape[1]
    }

    /// How far from the axis the slice's corners fall.
    pub(crate) fn shadow(&self, view: usize) -> f64 {
        let (sin, cos) = self.angles[view].sin_cos();
        (self.shape[0] as f64 * sin.abs() + self.shape[1] as f64 * cos.abs()) / 2.0
    }

    /// How far from the axis the detector's farther edge is.
    pub(crate) fn reach(&self, view: usize) -> f64 {
        let center = self.centers[view];
        center.max((self.columns - 1) as f64 - center) + 0.5
    }
}
