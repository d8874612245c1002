//! Sizes and weights of the 2D pseudo-polar grid.

use std::fmt;

use ppft3d_chirp::Progression;
use ppft3d_primitives::error::invalid;

use crate::{Layout, Result};

/// The grid for images of side `n`, with rays oversampled `q` times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Grid(pub(crate) ppgrid::Grid);

impl Grid {
    /// The `q` of the authors' MATLAB package and of ppft-py.
    pub const DEFAULT_Q: usize = 2;

    /// The grid for an even `n ≥ 2` and `q ≥ 1`.
    pub fn new(n: usize, q: usize) -> Result<Self> {
        ppgrid::Grid::in_dimensions(n, q, 2).map(Self)
    }

    /// The grid for an image of this shape, or a stack of them.
    pub fn of_images(shape: &[usize], q: usize) -> Result<Self> {
        match *shape {
            [rows, n] | [_, rows, n] if rows == n => Self::new(n, q),
            _ => {
                Err(invalid("the shape of images", "[n, n] or [count, n, n]", format!("{shape:?}"))
                    .into())
            }
        }
    }

    /// The grid whose samples, or a stack of them, have this shape in `layout`.
    pub fn of_samples(shape: &[usize], layout: Layout) -> Result<Self> {
        let fitting = |layout| match *shape {
            [2, lines, side] | [_, 2, lines, side] => {
                ppgrid::Grid::with_planes(lines, side, layout, 2)
            }
            _ => None,
        };
        fitting(layout).map(Self).ok_or_else(|| {
            let (kind, lines) =
                if layout == Layout::Full { ("full", "qn + 1") } else { ("half", "qn/2 + 1") };
            let hint = if fitting(Layout::Half).is_some() {
                ", which is that of half samples"
            } else {
                ""
            };
            let expected = format!("[2, {lines}, n + 1] with n even and q ≥ 1");
            invalid(format!("the shape of {kind} 2D samples"), expected, format!("{shape:?}{hint}"))
                .into()
        })
    }

    /// The side of an image.
    pub fn n(self) -> usize {
        self.0.n()
    }

    /// The oversampling along the rays.
    pub fn q(self) -> usize {
        self.0.q()
    }

    /// The number of samples on a ray, `qn + 1`.
    pub fn m(self) -> usize {
        self.0.m()
    }

    /// The shape of one image's samples.
    pub fn shape(self, layout: Layout) -> [usize; 3] {
        [2, self.0.shape(layout)[1], self.n() + 1]
    }

    /// The share of the plane of frequencies that a sample stands for.
    pub(crate) fn density(self, k: usize, l: usize) -> f64 {
        let across = if l == self.n() / 2 { 0.5 } else { 1.0 };
        (k as f64).max(0.25) * across * 2.0 / (self.n() as f64 * (self.m() as f64).powi(2))
    }

    /// Where `k = 0` lies in the samples.
    pub(crate) fn centre(self, layout: Layout) -> usize {
        if layout == Layout::Full { self.m() / 2 } else { 0 }
    }

    /// The coordinates along one axis of an image.
    pub(crate) fn pixels(self) -> Progression {
        Progression { first: -(self.n() as i64 / 2), step: 1, count: self.n() }
    }

    pub(crate) fn check_same(self, actual: Self) -> Result<()> {
        self.0.check_same(actual.0)
    }
}

impl fmt::Display for Grid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
