//! Samples to read, with their grid and their layout.

use ndarray::{ArrayView4, AsArray, Dimension, s};
use ppgrid::layout_check::{Survey, apparent_layout};

use crate::{Complex, Error, Grid, Layout, Real, Result, stack};

/// A view of the samples of one image or of a stack.
#[derive(Clone, Copy, Debug)]
pub struct Samples<'a, T> {
    pub(crate) stack: ArrayView4<'a, Complex<T>>,
    grid: Grid,
    layout: Layout,
    certain: bool,
}

impl<'a, T: Real> Samples<'a, T> {
    /// Reads `n` and `q` from the shape. The shape alone does not tell the layout: full samples
    /// always have the shape of half ones with twice their `q`.
    pub fn new<D: Dimension>(
        array: impl AsArray<'a, Complex<T>, D>,
        layout: Layout,
    ) -> Result<Self> {
        let array = array.into();
        let grid = Grid::of_samples(array.shape(), layout)?;
        let stack = stack::samples("samples", array, None, grid.shape(layout))?;
        Ok(Self { stack, grid, layout, certain: false })
    }

    /// Has transforms take the layout on trust. Otherwise they refuse values that plainly belong to
    /// the other layout, with [`Error::WrongLayout`].
    #[must_use]
    pub fn trust_layout(self) -> Self {
        Self { certain: true, ..self }
    }

    /// The grid of the samples.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// Which values of `k` there are.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// The number of images.
    pub fn count(&self) -> usize {
        self.stack.dim().0
    }

    /// The layout that the values point to, or `None` if noise or damage leaves it open. Every
    /// sample at `k = 0` is the sum of the image. One image in the other layout decides for a stack.
    pub fn apparent_layout(&self) -> Result<Option<Layout>> {
        let mut verdict = None;
        for image in self.stack.outer_iter() {
            // The rule is that of 3D samples, whose planes here repeat one line.
            let mut survey = |k: isize| {
                let line = image.slice(s![0, self.grid.centre(self.layout) as isize + k, ..]);
                Ok(Survey::of(line.broadcast([line.len(); 2]).expect("it fits the last axis")))
            };
            verdict = apparent_layout(self.grid.0, self.layout, &mut survey)?.or(verdict);
            if verdict.is_some_and(|layout| layout != self.layout) {
                break;
            }
        }
        Ok(verdict)
    }

    /// Fails unless the samples suit a plan for `grid`.
    pub(crate) fn check(&self, grid: Grid) -> Result<()> {
        grid.check_same(self.grid)?;
        if !self.certain && self.apparent_layout()?.is_some_and(|layout| layout != self.layout) {
            return Err(Error::WrongLayout { stated: self.layout });
        }
        Ok(())
    }
}
