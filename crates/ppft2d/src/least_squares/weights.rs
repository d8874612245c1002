//! The weight of each sample.

use ndarray::{Array3, ArrayView3, ArrayViewMut3, Zip, s};
use ppft3d_primitives::error::{check_shape, invalid};

use crate::{Complex, Grid, Layout, Real, Result, zeros};

/// How much each sample counts. An array has the shape of one image's samples, full or half, and
/// serves all the images of a stack.
///
/// A sample of weight zero is ignored, even if it is NaN.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub enum Weights<'a, T> {
    /// The share of the plane that a sample stands for, which makes the iterations converge
    /// fastest. It is proportional to `|k|` (1/4 for `k = 0`) and halved for `|l| = n/2`, where the
    /// sectors meet. The shares of the full samples add up to 1.
    #[default]
    Density,
    /// The density where the mask is true, and zero where it is false.
    Mask(ArrayView3<'a, bool>),
    /// Exactly these values, which must be finite and not negative.
    Custom(ArrayView3<'a, T>),
}

/// The weights of all the full samples.
pub(super) struct Table<T> {
    grid: Grid,
    values: Array3<T>,
    /// The name and the shape of the array that they came from.
    given: Option<(&'static str, Vec<usize>)>,
}

impl<T: Real> Table<T> {
    pub(super) fn new(grid: Grid, weights: Weights<'_, T>) -> Result<Self> {
        let given = match weights {
            Weights::Density => None,
            Weights::Mask(mask) => Some(("mask", mask.shape().to_vec())),
            Weights::Custom(values) => Some(("weights", values.shape().to_vec())),
        };
        let mut table = Self { grid, values: zeros(grid.shape(Layout::Full))?, given };
        let is_half = table.check_layout(Layout::Half).is_ok();
        if !is_half {
            table.check_layout(Layout::Full)?;
        }
        for ((sector, line, l), entry) in table.values.indexed_iter_mut() {
            let k = line.abs_diff(grid.m() / 2);
            let place = [sector, if is_half { k } else { line }, l];
            *entry = match weights {
                Weights::Mask(mask) if !mask[place] => T::zero(),
                Weights::Custom(values) => values[place],
                _ => T::of(grid.density(k, l.abs_diff(grid.n() / 2))),
            };
            if !(T::zero()..T::infinity()).contains(entry) {
                return Err(invalid(
                    format!("the weight at {place:?}"),
                    "finite and not negative",
                    entry,
                )
                .into());
            }
        }
        if table.values.iter().all(|&weight| weight == T::zero()) {
            return Err(invalid("the mask or weights", "nonzero somewhere", "all zero").into());
        }
        Ok(table)
    }

    pub(super) fn check_layout(&self, layout: Layout) -> Result<()> {
        let Some((what, shape)) = &self.given else { return Ok(()) };
        Ok(check_shape(what, &self.grid.shape(layout), shape)?)
    }

    /// Whether `-k` has the weights of `k`. The operator is then real.
    pub(super) fn is_symmetric(&self) -> bool {
        self.values == self.values.slice(s![.., ..;-1, ..])
    }

    /// Multiplies full or half samples by their weights.
    pub(super) fn weigh(&self, samples: ArrayViewMut3<'_, Complex<T>>) {
        let weights = self.values.slice(s![.., self.grid.m() - samples.dim().1.., ..]);
        Zip::from(samples).and(weights).for_each(|value, &weight| {
            *value = if weight == T::zero() { Complex::default() } else { *value * weight };
        });
    }
}
