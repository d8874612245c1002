//! The weight of each sample, and the streams of weighted planes that go into the adjoint.

use ndarray::{Array1, ArrayView4, ArrayViewMut2, ArrayViewMut3, Zip, s};
use num_complex::Complex;
use ppft3d_primitives::error::{check_shape, invalid};
use ppft3d_primitives::{Real, Scalar};
use ppgrid::{Grid, Layout, Plane, PlaneSource, Result};
use rayon::prelude::*;

/// How much each sample counts. An array has the shape of the samples, full or half.
///
/// A sample of weight zero is ignored, even if it is NaN.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub enum Weights<'a, T> {
    /// [`Grid::density`], which makes the iterations converge fastest.
    #[default]
    Density,
    /// [`Grid::density`] where the mask is true, and zero where it is false.
    Mask(ArrayView4<'a, bool>),
    /// Exactly these values, which must be finite and not negative. Unless they grow about as the
    /// density does, expect many more iterations.
    Custom(ArrayView4<'a, T>),
}

impl<T: Real> Weights<'_, T> {
    fn shape(&self) -> Option<&[usize]> {
        match self {
            Self::Density => None,
            Self::Mask(mask) => Some(mask.shape()),
            Self::Custom(values) => Some(values.shape()),
        }
    }

    pub(crate) fn check_layout(&self, grid: Grid, layout: Layout) -> Result<()> {
        let what = if matches!(self, Self::Mask(_)) { "mask" } else { "weights" };
        Ok(self.shape().map_or(Ok(()), |shape| check_shape(what, &grid.shape(layout), shape))?)
    }

    pub(crate) fn check(&self, grid: Grid) -> Result<()> {
        self.check_layout(grid, Layout::Half).or_else(|_| self.check_layout(grid, Layout::Full))?;
        let is_bad = |weight: &T| !(T::zero()..T::infinity()).contains(weight);
        let any_positive = match self {
            Self::Density => true,
            Self::Mask(mask) => mask.iter().any(|&measured| measured),
            Self::Custom(values) => {
                if let Some((index, value)) =
                    values.indexed_iter().find(|(_, weight)| is_bad(weight))
                {
                    return Err(invalid(
                        format!("the weight at {index:?}"),
                        "finite and not negative",
                        value,
                    )
                    .into());
                }
                values.iter().any(|&weight| weight > T::zero())
            }
        };
        if any_positive {
            Ok(())
        } else {
            Err(invalid("the mask or weights", "nonzero somewhere", "all zero").into())
        }
    }

    /// Multiplies a plane by its weights.
    fn weigh(&self, grid: Grid, plane: Plane, mut values: ArrayViewMut2<'_, Complex<T>>) {
        let half = self.shape().is_some_and(|shape| shape[1] < grid.m());
        let index =
            if half { plane.k.unsigned_abs() } else { (plane.k + grid.m() as isize / 2) as usize };
        let place = s![plane.sector, index, .., ..];
        let across = slope_densities(grid);
        let density = |(l, j): (usize, usize), radial: f64| T::of(radial * across[l] * across[j]);
        let weighted = |value: &mut Complex<T>, weight: T| {
            *value = if weight == T::zero() { Complex::default() } else { *value * weight };
        };
        let radial = radial_density(grid, plane.k);
        match self {
            Self::Density => {
                for (row, down) in values.outer_iter_mut().zip(&across) {
                    Zip::from(row)
                        .and(&across)
                        .for_each(|value, across| *value *= T::of(radial * down * across));
                }
            }
            Self::Mask(mask) => {
                Zip::indexed(values).and(mask.slice(place)).for_each(|at, value, &measured| {
                    weighted(value, if measured { density(at, radial) } else { T::zero() });
                })
            }
            Self::Custom(weights) => {
                values.zip_mut_with(&weights.slice(place), |value, &weight| weighted(value, weight))
            }
        }
    }
}

/// [`Grid::density`] in the middle of the planes `k`.
pub(crate) fn radial_density(grid: Grid, k: isize) -> f64 {
    grid.density(Plane { sector: 0, k }, 0, 0).expect("k is on the grid")
}

/// The factor that each value of `l`, or of `j`, puts on the [`radial_density`].
fn slope_densities(grid: Grid) -> Vec<f64> {
    let h = grid.n() as isize / 2;
    let at = |l| grid.density(Plane { sector: 0, k: 0 }, l, 0).expect("l is on the grid");
    (-h..=h).map(|l| at(l) / at(0)).collect()
}

/// What is weighted.
pub(crate) enum Signal<'a, T> {
    Samples(&'a mut dyn PlaneSource<T>),
    /// The full samples of a single voxel at minus this position, which may be outside the volume.
    Impulse([i64; 3]),
}

/// A signal times its weights, as a source.
pub(crate) struct Weighted<'a, 'w, T> {
    pub(crate) grid: Grid,
    pub(crate) weights: Weights<'w, T>,
    pub(crate) signal: Signal<'a, T>,
}

impl<T: Real> PlaneSource<T> for Weighted<'_, '_, T> {
    fn grid(&self) -> Grid {
        self.grid
    }

    fn layout(&self) -> Layout {
        if let Signal::Samples(source) = &self.signal { source.layout() } else { Layout::Full }
    }

    fn announce(&mut self, planes: &[Plane]) {
        if let Signal::Samples(source) = &mut self.signal {
            source.announce(planes);
        }
    }

    fn read(&mut self, planes: &[Plane], mut values: ArrayViewMut3<'_, Complex<T>>) -> Result<()> {
        // Planes that are in memory are copied by the thread that weighs them.
        let (in_memory, impulse) = match &mut self.signal {
            Signal::Impulse(shift) => (Vec::new(), Some(*shift)),
            Signal::Samples(source) => {
                if source.as_array().is_some() {
                    (source.view_planes(planes, &mut [])?, None)
                } else {
                    source.read(planes, values.view_mut())?;
                    (Vec::new(), None)
                }
            }
        };
        let (grid, weights) = (self.grid, self.weights);
        let tasks: Vec<_> = planes.iter().zip(values.outer_iter_mut()).enumerate().collect();
        tasks.into_par_iter().for_each(|(index, (&plane, mut values))| {
            if let Some(samples) = in_memory.get(index) {
                values.assign(samples);
            }
            if let Some(shift) = impulse {
                fill_impulse(grid, plane, shift, values.view_mut());
            }
            weights.weigh(grid, plane, values);
        });
        Ok(())
    }
}

/// `exp(+2πi shift·ω / m)` on a plane.
fn fill_impulse<T: Real>(
    grid: Grid,
    plane: Plane,
    mut shift: [i64; 3],
    values: ArrayViewMut2<'_, Complex<T>>,
) {
    shift[..=plane.sector].rotate_right(1);
    let [along, down, across] = shift;
    let k = plane.k as i64;
    let h = grid.n() as i64 / 2;
    let rows: Array1<_> = (-h..=h).map(|l| grid.phase(2 * k * (l * down - h * along))).collect();
    let columns: Array1<_> = (-h..=h).map(|j| grid.phase(2 * k * j * across)).collect();
    Zip::indexed(values).for_each(|(l, j), value| *value = Complex::from_c64(rows[l] * columns[j]));
}
