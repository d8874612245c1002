//! The transforms of a batch, with a line in each SIMD lane.
//!
//! The lanes' FFT has other lengths than that of a single line, so a batch has a grid of its own.
//! Its tables are made for the first batch that needs them.

mod grid;
mod sparse;

use std::sync::OnceLock;

use num_complex::Complex;
use ppft3d_primitives::lanes::{self, Group, GroupMap};
use ppft3d_primitives::simd::cyclic::multiply;
use ppft3d_primitives::simd::{Simd, WithSimd};
use ppft3d_primitives::{Angle, Real, run_precompiled};

pub(crate) use sparse::Sparse;

use crate::Sign;
use crate::kernel::Kernel;
use crate::locate::Locator;
use crate::spread::Spreader;
use grid::Grid;
use sparse::Entry;

/// Which way a transform goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    /// Type 1.
    ToModes,
    /// Type 2.
    ToPoints,
}

/// The tables of one direction.
pub(crate) struct Tables<T> {
    grid: Grid<T>,
    kernels: Sparse<T>,
    cells: usize,
}

/// The tables of both directions, each `None` if the points are too crowded.
pub(crate) struct Lazy<T>([OnceLock<Option<Box<Tables<T>>>>; 2]);

impl<T: Real> Lazy<T> {
    pub(crate) fn new() -> Self {
        Self(Default::default())
    }

    /// The tables, unless `count` lines are better taken one by one.
    pub(crate) fn for_batch(
        &self,
        direction: Direction,
        (count, paired): (usize, bool),
        spreader: &Spreader<T>,
        modes: usize,
    ) -> Option<&Tables<T>> {
        let cells = Grid::<T>::cells_for(modes);
        // The points are read in the order of the grid, but only once.
        if spreader.points() == 0
            || !lanes::suits::<T>(count, paired, cells.max(spreader.points() / 2))
        {
            return None;
        }
        let make = || {
            let grid = Grid::new(modes, spreader.kernel);
            let kernels =
                kernel_matrix(direction, &spreader.angles(), spreader.kernel, &grid.places())?;
            Some(Box::new(Tables { grid, kernels, cells }))
        };
        self.0[direction as usize].get_or_init(make).as_deref()
    }
}

/// The matrix that spreads onto the cells, or that interpolates from them. `points` has the index and
/// the angle of each, in the order of the grid, and `places` has the place of each cell in a group.
pub(crate) fn kernel_matrix<T: Real>(
    direction: Direction,
    points: &[(u32, Angle)],
    kernel: &Kernel,
    places: &[u32],
) -> Option<Sparse<T>> {
    let mut located: Vec<_> = points
        .iter()
        .map(|&(index, angle)| (Locator::new(places.len(), kernel.width).one(angle), index))
        .collect();
    located.sort_by_key(|&((start, _), _)| start);
    let mut entries = Vec::with_capacity(points.len() * kernel.width);
    for (rank, &((start, offset), index)) in located.iter().enumerate() {
        for (step, &weight) in kernel.values(offset)[..kernel.width].iter().enumerate() {
            let cell = (start + step) % places.len();
            entries.push(match direction {
                Direction::ToModes => Entry { row: cell as u32, input: index, weight },
                Direction::ToPoints => Entry { row: rank as u32, input: places[cell], weight },
            });
        }
    }
    match direction {
        Direction::ToModes => Sparse::new(&entries, places),
        Direction::ToPoints => {
            Sparse::new(&entries, &Vec::from_iter(located.iter().map(|point| point.1)))
        }
    }
}

/// One transform of a group.
pub(crate) struct Transform<'a, T> {
    pub(crate) tables: &'a Tables<T>,
    pub(crate) direction: Direction,
    pub(crate) sign: Sign,
    /// A factor for each point, or none.
    pub(crate) shifts: &'a [Complex<T>],
}

impl<T: Real> GroupMap<T> for Transform<'_, T> {
    fn scratch_len(&self) -> usize {
        Group::<T>::room(self.tables.cells)
    }

    fn apply(&self, mut input: Group<'_, T>, mut output: Group<'_, T>, mut scratch: &mut [T]) {
        let Tables { grid, kernels, cells } = self.tables;
        let mut cells = input.another(*cells, &mut scratch);
        match self.direction {
            Direction::ToModes => {
                shift(input.reborrow(), self.shifts, self.sign);
                kernels.apply(input, cells.reborrow());
                grid.to_modes(self.sign, cells, output);
            }
            Direction::ToPoints => {
                grid.to_cells(self.sign, input, cells.reborrow());
                kernels.apply(cells, output.reborrow());
                shift(output, self.shifts, self.sign);
            }
        }
    }
}

/// Multiplies each point of a group by its factor, or for `Minus` by the conjugate.
pub(crate) fn shift<T: Real>(group: Group<'_, T>, factors: &[Complex<T>], sign: Sign) {
    run_precompiled!(Shift, T, Shift { group, factors, sign });
}

struct Shift<'a, T> {
    group: Group<'a, T>,
    factors: &'a [Complex<T>],
    sign: Sign,
}

impl<T: Real> WithSimd for Shift<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let cells = self.group.cells::<S>();
        match self.sign {
            Sign::Plus => multiply::<T, S, false>(simd, cells, self.factors),
            Sign::Minus => multiply::<T, S, true>(simd, cells, self.factors),
        }
    }
}
