//! The independent real problems of the inverse, and their places in the work array.

/// One of the eight real problems of one part of the volume.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Octant(usize);

impl Octant {
    /// The octants of the real or of the imaginary part.
    pub(super) const PER_PART: usize = 8;

    /// The octant at this place of the work array.
    pub(super) fn at(index: usize) -> Self {
        Self(index)
    }

    pub(super) fn new(part: usize, [first, second, third]: [usize; 3]) -> Self {
        Self(Self::PER_PART * part + 4 * first + 2 * second + third)
    }

    pub(super) fn index(self) -> usize {
        self.0
    }

    /// 0 if the octant is even along `axis` and 1 if it is odd.
    pub(super) fn parity(self, axis: usize) -> usize {
        self.0 >> (2 - axis) & 1
    }
}

/// What takes an octant's place once the last step has turned axes 1 and 2 into voxels: a quarter
/// of each slab, still even or odd along axis 0.
#[derive(Clone, Copy)]
pub(super) struct Quarter {
    pub(super) part: usize,
    /// Along axis 0.
    pub(super) parity: usize,
    /// Along axes 1 and 2: 0 for the lower half of the voxels and 1 for the upper.
    pub(super) halves: [usize; 2],
}

impl Quarter {
    pub(super) fn index(self) -> usize {
        Octant::new(self.part, [self.parity, self.halves[0], self.halves[1]]).index()
    }
}

/// An eighth of the volume, which takes an octant's place once the parities are undone.
#[derive(Clone, Copy)]
pub(super) struct Corner(Octant);

impl Corner {
    pub(super) fn all() -> impl Iterator<Item = Self> {
        (0..Octant::PER_PART).map(|index| Self(Octant::at(index)))
    }

    /// The place of its real or its imaginary part.
    pub(super) fn index(self, part: usize) -> usize {
        Octant::PER_PART * part + self.0.index()
    }

    /// Whether it lies on the positive side of `axis`.
    pub(super) fn is_above(self, axis: usize) -> bool {
        self.0.parity(axis) == 0
    }
}
