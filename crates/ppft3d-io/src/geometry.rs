//! Where a volume lies in space.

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

    /// The voxel size as the array of `other` would count it, and `None` if the file records none.
    /// It is in that file's unit if both state theirs, and its first entry is negative if the axes
    /// of the two arrays differ in their hand.
    #[doc(hidden)]
    pub fn voxel_size_beside(&self, other: &Self) -> Option<[f64; 3]> {
        let scale = self.metres().zip(other.metres()).map_or(1.0, |(own, others)| own / others);
        let [first, second, third] = self.voxel_size.map(|size| size * scale);
        let is_mirrored = self.determinant() * other.determinant() < 0.0;
        let is_known = self.voxel_size.iter().all(|&size| size.is_finite() && size > 0.0);
        is_known.then_some([if is_mirrored { -first } else { first }, second, third])
    }

    /// In the unit of length.
    fn metres(&self) -> Option<f64> {
        Some(match self.unit()?.as_str() {
            "m" => 1.0,
            "inch" => 0.0254,
            "cm" => 1e-2,
            "mm" => 1e-3,
            "um" | "micron" => 1e-6,
            "nm" => 1e-9,
            _ => return None,
        })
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
        Self::plain(voxel_size, self.unit())
    }

    pub(crate) fn plain(voxel_size: [f64; 3], unit: Option<String>) -> Self {
        Self::aligned(voxel_size, [2, 1, 0], [0.0; 3], Native::Unit(unit))
    }

    pub(crate) fn unit(&self) -> Option<String> {
        match &self.native {
            Native::Unit(unit) => unit.clone(),
            Native::Nifti(space) => ["m", "mm", "um"]
                .get((space.units as usize).wrapping_sub(1))
                .map(|&unit| unit.into()),
            Native::Mrc(_) => None,
        }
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
