//! Where a volume lies in space.

use crate::units;

/// Voxels whose stated sizes differ by more than this cannot be of the same object.
const FARTHEST_APART: f64 = 300.0;

/// The voxel size, origin and orientation of a volume.
///
/// Written to the format that it came from, all of it is kept. Another format gets what it can
/// express. Lengths keep their numbers: they are not converted between units.
#[derive(Clone, Debug, PartialEq)]
pub struct Geometry {
    /// Along each axis of the array.
    pub(crate) voxel_size: [f64; 3],
    /// Rows that give x, y and z from the array's indices and a 1.
    pub(crate) affine: [[f64; 4]; 3],
    pub(crate) native: Native,
}

/// The header fields behind a geometry.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Native {
    Mrc(Cell),
    Nifti(Box<Space>),
    /// Only the unit of length, if that is known.
    Unit(Option<String>),
}

/// The fields of an MRC header that place the map in space.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Cell {
    pub(crate) start: [i64; 3],
    pub(crate) sampling: [i64; 3],
    pub(crate) lengths: [f64; 3],
    pub(crate) angles: [f64; 3],
    /// The axes of space, from 1, that the columns, rows and sections follow.
    pub(crate) axes: [i64; 3],
    pub(crate) origin: [f64; 3],
    pub(crate) space_group: i64,
    /// Where a label says that the lengths are not in ångströms.
    pub(crate) unit: Option<String>,
}

/// The fields of a NIfTI header that place the volume in space.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Space {
    /// The handedness, then the voxel size.
    pub(crate) spacing: [f64; 4],
    pub(crate) units: i64,
    pub(crate) codes: [i64; 2],
    pub(crate) quaternion: [f64; 6],
    pub(crate) affine: [[f64; 4]; 3],
}

impl Geometry {
    /// A box whose array axes run along the given axes of space.
    pub(crate) fn aligned(
        voxel_size: [f64; 3],
        axes: [usize; 3],
        origin: [f64; 3],
        native: Native,
    ) -> Self {
        let mut affine = origin.map(|origin| [0.0, 0.0, 0.0, origin]);
        (0..3).for_each(|axis| affine[axes[axis]][axis] = voxel_size[axis]);
        Self { voxel_size, affine, native }
    }

    /// The distance between voxels along each axis of the array, in the file's unit.
    pub fn voxel_size(&self) -> [f64; 3] {
        self.voxel_size
    }

    /// The unit of length as the file spells it, if that is known.
    pub fn unit(&self) -> Option<&str> {
        match &self.native {
            Native::Unit(unit) => unit.as_deref(),
            Native::Nifti(space) => {
                ["m", "mm", "um"].get((space.units as usize).wrapping_sub(1)).copied()
            }
            // A program that knows no size leaves 0 or 1.
            Native::Mrc(cell) => {
                let is_set = self.is_known() && self.voxel_size != [1.0; 3];
                cell.unit.as_deref().or(is_set.then_some("angstrom"))
            }
        }
    }

    /// The voxel size as the array of `other` would count it, and `None` if the file records none.
    /// It is in that file's unit if both state theirs, and its first entry is negative if the axes
    /// of the two arrays are known to differ in their hand.
    #[doc(hidden)]
    pub fn voxel_size_beside(&self, other: &Self) -> Option<[f64; 3]> {
        let scale = self.conversion_to(other).filter(|_| !self.has_a_false_unit_beside(other));
        let [first, second, third] = self.voxel_size.map(|size| size * scale.unwrap_or(1.0));
        let is_mirrored = self.hand().zip(other.hand()).is_some_and(|(own, others)| own != others);
        self.is_known().then_some([if is_mirrored { -first } else { first }, second, third])
    }

    /// Whether one of the two is an MRC file whose lengths are evidently in the other's unit. Many programs
    /// write them so, and so did our releases up to 0.3.0.
    #[doc(hidden)]
    pub fn has_a_false_unit_beside(&self, other: &Self) -> bool {
        let is_unlabelled =
            |geometry: &Self| matches!(&geometry.native, Native::Mrc(cell) if cell.unit.is_none());
        let fits = |scale: f64| {
            (scale * self.voxel_size[0] / other.voxel_size[0]).ln().abs() < FARTHEST_APART.ln()
        };
        (is_unlabelled(self) || is_unlabelled(other))
            && self.conversion_to(other).is_some_and(|scale| !fits(scale) && fits(1.0))
    }

    fn conversion_to(&self, other: &Self) -> Option<f64> {
        units::conversion(self.unit()?, other.unit()?)
    }

    /// Whether the axes of the array are right-handed. A NIfTI file with neither form does not say.
    #[doc(hidden)]
    pub fn hand(&self) -> Option<bool> {
        let is_silent = matches!(&self.native, Native::Nifti(space) if space.codes.iter().all(|&code| code <= 0));
        let determinant = self.determinant();
        (!is_silent && determinant.abs() > 0.0).then_some(determinant > 0.0)
    }

    /// The degrees between the axes 1 and 2 of the array, between 0 and 2, and between 0 and 1. They are
    /// exactly 90 unless the voxels are sheared.
    #[doc(hidden)]
    pub fn angles(&self) -> [f64; 3] {
        [[1, 2], [0, 2], [0, 1]].map(|[first, second]| self.degrees_between(first, second))
    }

    pub(crate) fn degrees_between(&self, first: usize, second: usize) -> f64 {
        let [a, b] = [first, second].map(|axis| self.step(axis));
        let dot = |a: [f64; 3], b: [f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
        let cosine = dot(a, b) / (dot(a, a) * dot(b, b)).sqrt();
        if cosine.abs() > 1e-5 { cosine.acos().to_degrees() } else { 90.0 }
    }

    /// The geometry of an array whose voxels have this size, where its file said otherwise or nothing.
    #[doc(hidden)]
    pub fn corrected(recorded: Option<&Self>, voxel_size: [f64; 3], unit: Option<&str>) -> Self {
        let unit = unit.map(String::from);
        match recorded.filter(|recorded| recorded.hand().is_some() && recorded.is_known()) {
            Some(recorded) => {
                let mut affine = recorded.affine;
                for row in &mut affine {
                    (0..3)
                        .for_each(|axis| row[axis] *= voxel_size[axis] / recorded.voxel_size[axis]);
                }
                Self { voxel_size, affine, native: Native::Unit(unit) }
            }
            None => Self::plain(voxel_size, unit),
        }
    }

    fn is_known(&self) -> bool {
        self.voxel_size.iter().all(|&size| size.is_finite() && size > 0.0)
    }

    fn determinant(&self) -> f64 {
        let [a, b, c] = self.affine;
        (0..3)
            .map(|i| a[i] * (b[(i + 1) % 3] * c[(i + 2) % 3] - b[(i + 2) % 3] * c[(i + 1) % 3]))
            .sum()
    }

    /// A box at the origin with voxels of this size, in the same unit, indexed `[z, y, x]`. It
    /// suits a volume that was computed from this one's pictures.
    #[must_use]
    pub fn with_voxel_size(&self, voxel_size: [f64; 3]) -> Self {
        Self::plain(voxel_size, self.unit().map(String::from))
    }

    pub(crate) fn plain(voxel_size: [f64; 3], unit: Option<String>) -> Self {
        Self::aligned(voxel_size, [2, 1, 0], [0.0; 3], Native::Unit(unit))
    }

    pub(crate) fn origin(&self) -> [f64; 3] {
        self.affine.map(|row| row[3])
    }

    /// The step in space along one axis of the array.
    pub(crate) fn step(&self, axis: usize) -> [f64; 3] {
        self.affine.map(|row| row[axis])
    }

    /// The geometry of the same object after the array, of this length, is reversed along `axis`.
    pub(crate) fn reverse(&mut self, axis: usize, len: usize) {
        for row in &mut self.affine {
            row[3] += row[axis] * (len - 1) as f64;
            row[axis] = -row[axis];
        }
    }

    /// What `kept` lacks of this geometry, beyond the rounding of a header's `f32`.
    pub(crate) fn lost_in(&self, kept: &Self) -> Option<&'static str> {
        let largest = self.voxel_size.iter().fold(0.0, |largest, size| size.max(largest));
        let differ = |a: [f64; 3], b: [f64; 3]| {
            a.iter().zip(b).any(|(a, b)| (a - b).abs() > 1e-4 * largest.max(a.abs()))
        };
        let turned = (0..3).any(|axis| differ(self.step(axis), kept.step(axis)));
        match (
            differ(self.voxel_size, kept.voxel_size),
            turned,
            differ(self.origin(), kept.origin()),
        ) {
            (true, ..) => Some("the voxel size and the place in space"),
            (_, true, true) => Some("the origin and the directions of the axes"),
            (_, true, _) => Some("the directions of the axes"),
            (.., true) => Some("the origin"),
            _ => None,
        }
    }

    /// For each axis of the array, the axis of space that it follows most nearly.
    pub(crate) fn nearest_axes(&self) -> [usize; 3] {
        let orders = [[2, 1, 0], [0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1]];
        let alignment = |axes: &[usize; 3]| {
            (0..3).map(|axis| self.affine[axes[axis]][axis].abs()).product::<f64>()
        };
        orders
            .into_iter()
            .rev()
            .max_by(|a, b| alignment(a).total_cmp(&alignment(b)))
            .expect("there are six")
    }
}
