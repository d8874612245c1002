//! Between the unit cell of a header and the place of an array in space.

use crate::geometry::{Cell, Native};
use crate::{Geometry, units};

impl Cell {
    /// Unit vectors along the cell's edges: the first along x, and the second in the xy plane.
    fn edges(&self) -> [[f64; 3]; 3] {
        let [alpha, beta, gamma] =
            self.angles.map(|angle| if angle == 90.0 { 0.0 } else { angle.to_radians().cos() });
        let sin_gamma = (1.0 - gamma * gamma).sqrt();
        let y = (alpha - beta * gamma) / sin_gamma;
        let z = (1.0 - beta * beta - y * y).sqrt();
        // Many files leave the angles at zero.
        if z > 1e-3 {
            [[1.0, 0.0, 0.0], [gamma, sin_gamma, 0.0], [beta, y, z]]
        } else {
            [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]
        }
    }

    pub(super) fn into_geometry(self) -> Geometry {
        let spacing = |edge: usize| {
            if self.sampling[edge] > 0 {
                self.lengths[edge] / self.sampling[edge] as f64
            } else {
                0.0
            }
        };
        let along = [2, 1, 0].map(|index| self.axes[index] as usize - 1);
        let edges = self.edges();
        let affine = [0, 1, 2].map(|coordinate| {
            let [a, b, c] = along.map(|edge| edges[edge][coordinate] * spacing(edge));
            // A file gives its origin either as a length or as the index of the first voxel.
            let [column, row, section] = self.start.map(|index| index as f64);
            let origin = if self.origin == [0.0; 3] {
                a * section + b * row + c * column
            } else {
                self.origin[coordinate]
            };
            [a, b, c, origin]
        });
        Geometry { voxel_size: along.map(spacing), affine, native: Native::Mrc(self) }
    }

    /// The nearest cell. It has the geometry's skew, but cannot be rotated.
    pub(super) fn for_output(shape: [usize; 3], geometry: Option<&Geometry>) -> Self {
        let unit = Geometry::plain([1.0; 3], None);
        let geometry = geometry.unwrap_or(&unit);
        if let Native::Mrc(cell) = &geometry.native {
            let space_group =
                if (1..=230).contains(&cell.space_group) { cell.space_group } else { 1 };
            return Self { space_group, ..cell.clone() };
        }
        let along = geometry.nearest_axes();
        let axis_of = [0, 1, 2]
            .map(|edge| along.iter().position(|&other| other == edge).expect("a permutation"));
        let between =
            |[first, second]: [usize; 2]| geometry.degrees_between(axis_of[first], axis_of[second]);
        let is_foreign = |unit: &&str| units::metres(unit).is_some_and(|metres| metres != 1e-10);
        Self {
            start: [0; 3],
            sampling: axis_of.map(|axis| shape[axis] as i64),
            lengths: axis_of.map(|axis| shape[axis] as f64 * geometry.voxel_size[axis]),
            angles: [[1, 2], [0, 2], [0, 1]].map(between),
            axes: [2, 1, 0].map(|axis| along[axis] as i64 + 1),
            origin: geometry.origin(),
            space_group: 1,
            unit: geometry
                .unit()
                .filter(is_foreign)
                .map(|unit| unit.trim().replace(['µ', 'μ'], "u")),
        }
    }
}
