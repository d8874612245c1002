//! The choice of a kernel and a fine grid, and how that grid lies in memory.
//!
//! A grid has planes, rows and columns; in two dimensions it has one plane. Each axis is longer than its
//! circle by a *halo*, so that no kernel wraps around. A row is cut into *blocks* of one SIMD vector, and a
//! kernel is padded with zeros to whole blocks. Then every access is aligned, and a store is forwarded to
//! the next point's load without a stall. Interpolation stores nothing, and so starts at the kernel's own first cell.

use ppft3d_primitives::memory::{self, ALIGNMENT};
use ppft3d_primitives::{Real, epsilon, simd, smooth_length};

use crate::kernel::{EIGHTHS, Shape, WIDTHS};

/// What a run costs, in units of one vector of a kernel added to the grid: for each row of a kernel beyond
/// its vectors, and for each byte of the grid.
const ROW_COST: f64 = 1.5;
const BYTE_COST: f64 = 1.2;

/// How much of one kernel is worked on before the next point's. The neighbours' must fit in the first-level cache too.
const VISIT_BYTES: usize = 6 << 10;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    pub(crate) shape: Shape,
    /// 1 in two dimensions, and otherwise 0.
    pub(crate) first_axis: usize,
    pub(crate) modes: [usize; 3],
    /// Around the circle.
    pub(crate) cells: [usize; 3],
    /// With the halo.
    pub(crate) extent: [usize; 3],
    /// The blocks that a kernel touches in a row, and the vectors that it fills if it is not aligned.
    pub(crate) span: usize,
    pub(crate) tight_span: usize,
    /// The planes that are worked on together.
    pub(crate) together: usize,
}

impl Grid {
    /// The cheapest that meets the tolerance, or else the most accurate. A larger grid takes a narrower kernel.
    pub(crate) fn choose<T: Real>(modes: &[usize], points: usize, tolerance: f64) -> Self {
        let error = |shape: Shape| shape.error(modes.len(), epsilon::<T>()).max(tolerance);
        let best_width = |eighths| {
            let shapes = WIDTHS.map(|width| Shape { width, eighths });
            shapes.min_by(|&a, &b| error(a).total_cmp(&error(b))).expect("there are widths")
        };
        let rank = |grid: &Self| [error(grid.shape), grid.cost::<T>(points)];
        let grids = EIGHTHS.map(|eighths| Self::new::<T>(modes, best_width(eighths)));
        grids
            .min_by(|a, b| rank(a).partial_cmp(&rank(b)).expect("they are numbers"))
            .expect("there are oversamplings")
    }

    pub(crate) fn new<T: Real>(modes: &[usize], shape: Shape) -> Self {
        let first_axis = 3 - modes.len();
        let lanes = simd::lanes::<T>();
        // A vector of one lane holds only half a cell.
        let block = lanes.div_ceil(2);
        let span = (2 * (shape.width + block - 1)).div_ceil(lanes);
        let tight_span = (2 * shape.width).div_ceil(lanes);
        let together = (VISIT_BYTES / (shape.width * span * lanes * size_of::<T>())).max(1);
        let ones = [1; 3];
        let mut grid = Self {
            shape,
            first_axis,
            modes: ones,
            cells: ones,
            extent: ones,
            span,
            tight_span,
            together,
        };
        for (axis, &count) in (first_axis..).zip(modes) {
            let cells = smooth_length((count * shape.eighths).div_ceil(8));
            (grid.modes[axis], grid.cells[axis]) = (count, cells);
            grid.extent[axis] = cells + shape.width - 1;
        }
        // Rows and planes of an odd number of cache lines do not compete for the same sets.
        let line = ALIGNMENT / (2 * size_of::<T>());
        let columns = grid.cells[2] - 1 + span * lanes / 2;
        grid.extent[1] |= 1;
        grid.extent[2] = (columns.div_ceil(line) | 1) * line;
        grid
    }

    /// The planes that a kernel touches.
    pub(crate) fn depth(&self) -> usize {
        if self.first_axis == 0 { self.shape.width } else { 1 }
    }

    /// In cells.
    pub(crate) fn len(&self) -> usize {
        memory::product(self.extent)
    }

    /// The cells from one index of the first axis to the next.
    pub(crate) fn stride(&self) -> usize {
        self.extent[self.first_axis + 1..].iter().product()
    }

    pub(crate) fn cost<T: Real>(&self, points: usize) -> f64 {
        let rows = points as f64 * (self.depth() * self.shape.width) as f64;
        let bytes = self.len() as f64 * (2 * size_of::<T>()) as f64;
        rows * (self.span as f64 + ROW_COST) + bytes * BYTE_COST
    }
}
