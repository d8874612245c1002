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
    /// The unit of length.
    Tiff(Option<String>),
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
