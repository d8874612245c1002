//! The kernel, tabulated for the places that a sample can have between two cells.

use nufft1d::Kernel;
use ppft3d_primitives::{Real, simd};

/// A place on the grid, in cells, has this many binary digits after the point.
pub(super) const POINT: u32 = 32;

pub(super) struct Table<T> {
    kernel: &'static Kernel,
    /// For each place a vector of zeros and then the kernel's values, and zeros at the end. So any
    /// vector that meets the values can be loaded.
    pub(super) values: Vec<T>,
}

impl<T: Real> Table<T> {
    /// The cells that a sample reaches along an axis. The error is about `10^(1 − WIDTH)`.
    pub(super) const WIDTH: usize = if size_of::<T>() == 4 { 5 } else { 6 };
    /// The binary digits of a place that choose its row. Rounding to those errs about as much.
    const DIGITS: u32 = if size_of::<T>() == 4 { 11 } else { 13 };

    pub(super) fn new() -> Self {
        let kernel = Kernel::with_width(Self::WIDTH);
        let zeros = || std::iter::repeat_n(T::zero(), simd::lanes::<T>());
        let places = 1 << Self::DIGITS;
        let row = |place: u32| {
            let values = kernel.values(2.0 * f64::from(place) / f64::from(places) - 1.0);
            zeros().chain(values.into_iter().take(Self::WIDTH).map(T::of))
        };
        Self { kernel, values: (0..places).flat_map(row).chain(zeros()).collect() }
    }

    /// A place in the form that [`locate`](Self::locate) takes. It must be at least half the width.
    pub(super) fn fixed(place: f64) -> i64 {
        let shifted = place + 1.0 - Self::WIDTH as f64 / 2.0;
        (shifted * f64::from(POINT).exp2()).round() as i64 + (1 << (POINT - Self::DIGITS - 1))
    }

    /// The first cell that a sample reaches, and where in the table the kernel's values start.
    #[inline(always)]
    pub(super) fn locate(fixed: i64, lanes: usize) -> (usize, usize) {
        let row = (fixed as u32 >> (POINT - Self::DIGITS)) as usize;
        ((fixed >> POINT) as usize, row * (lanes + Self::WIDTH) + lanes)
    }

    /// What undoes the kernel for the pixel at `offset` from the middle, on a grid of so many cells.
    pub(super) fn correction(&self, offset: isize, cells: usize) -> f64 {
        self.kernel.transform(offset.unsigned_abs() as f64 / cells as f64).recip()
    }
}
