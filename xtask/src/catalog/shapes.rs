//! Binary shapes that stand in for those of the paper, which are not ours to give.

use ndarray::Array3;

#[derive(Clone, Copy)]
pub(crate) enum Shape {
    Torus,
    Struts,
    Cup,
}

impl Shape {
    pub(crate) const ALL: [Self; 3] = [Self::Torus, Self::Struts, Self::Cup];

    /// The first that is at least this large, or else the last.
    pub(crate) fn of_size(n: usize) -> Self {
        Self::ALL.into_iter().find(|shape| shape.size() >= n).unwrap_or(Self::Cup)
    }

    pub(crate) fn size(self) -> usize {
        64 << self as usize
    }

    pub(crate) fn name(self) -> &'static str {
        ["torus", "ball of struts", "cup"][self as usize]
    }

    /// For a point of the cube from −1 to 1.
    pub(crate) fn contains(self, [x, y, z]: [f64; 3]) -> bool {
        let length = |a: f64, b: f64| (a * a + b * b).sqrt();
        match self {
            Self::Torus => length(length(y, z) - 0.6, x) < 0.25,
            Self::Struts => {
                length(length(x, y), z) < 0.9
                    && [x, y, z].iter().filter(|u| (12.0 * **u).cos() > 0.6).count() >= 2
            }
            Self::Cup => match length(y, z + 0.2) {
                radius @ ..0.6 => x.abs() < 0.7 && (radius > 0.52 || x < -0.6),
                _ => length(length(x, z - 0.4) - 0.35, y) < 0.07,
            },
        }
    }

    pub(crate) fn voxels(self) -> Array3<bool> {
        let place = |index: usize| 2.0 * index as f64 / self.size() as f64 - 1.0;
        Array3::from_shape_fn([self.size(); 3], |index| {
            self.contains(<[usize; 3]>::from(index).map(place))
        })
    }
}
