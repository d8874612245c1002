//! The plan, which checks its arguments and runs the steps.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::cast_slice_mut;
use nufft1d::{Located, Locator, Sign};
use num_complex::Complex;
use ppft3d_primitives::memory::{self, Aligned};
use ppft3d_primitives::{Point, Real};
use ppft3d_tasks::{Crew, Threads, task_share};

use crate::error::MOST;
use crate::fft::Transform;
use crate::grid::Grid;
use crate::interpolate::interpolate;
use crate::points::{Locate, Points};
use crate::spread::{self, spread};
use crate::weights::Polynomials;
use crate::{Error, Result};

/// Work of this [cost](Grid::cost), some tenths of a millisecond, is worth a thread.
const COST_OF_A_THREAD: f64 = 5e5;

/// Scratch memory for the `_into` calls. It grows as needed and serves any plan.
#[derive(Debug, Default)]
pub struct Workspace(Aligned<u8>);

/// A clone is empty, since scratch holds nothing worth copying.
impl Clone for Workspace {
    fn clone(&self) -> Self {
        Self::new()
    }
}

impl Workspace {
    /// An empty workspace.
    pub fn new() -> Self {
        Self::default()
    }
}

/// A plan for transforms between fixed points and a box of modes, in `D` = 2 or 3 dimensions. Its clones
/// share it.
///
/// Any call that allocates can also give [`Error::OutOfMemory`].
///
/// ```
/// use nufftnd::{Complex, Nufft, Sign};
///
/// // The modes −1 … 0 by −1 … 1 of a unit impulse. The first is (−1, −1).
/// let plan = Nufft::<f64, 2>::new(&[[0.5, 2.0]], [2, 3], 1e-12)?;
/// let modes = plan.type1(Sign::Minus, &[Complex::ONE])?;
/// assert!((modes[0] - Complex::cis(2.5)).norm() < 1e-12);
/// # Ok::<(), nufftnd::Error>(())
/// ```
#[derive(Clone)]
pub struct Nufft<T, const D: usize> {
    shape: [usize; D],
    steps: Arc<Steps<T>>,
}

impl<T: Real, const D: usize> Nufft<T, D> {
    /// Plans the transforms between `points` and modes of this `shape`, to the relative error `tolerance`.
    ///
    /// # Errors
    /// [`Error::PointNotFinite`]; [`Error::Tolerance`] below the [finest](Self::finest_tolerance);
    /// [`Error::Size`] for no modes, or more than 2³⁰ modes or points.
    pub fn new(points: &[[impl Point; D]], shape: [usize; D], tolerance: f64) -> Result<Self> {
        const { assert!(D == 2 || D == 3, "there must be 2 or 3 dimensions; nufft1d has 1") };
        let finest = Self::finest_tolerance();
        if tolerance.is_nan() || tolerance < finest {
            return Err(Error::Tolerance { requested: tolerance, finest });
        }
        if !(1..=MOST).contains(&memory::product(shape)) || points.len() > MOST {
            return Err(Error::Size { shape: shape.into(), points: points.len() });
        }
        // The only mode of an axis is 0, whatever the points, so such a volume is an image.
        let idle = shape.iter().position(|&count| count == 1).filter(|_| D == 3);
        let axes = Vec::from_iter((0..D).filter(|&axis| Some(axis) != idle));
        let modes = Vec::from_iter(axes.iter().map(|&axis| shape[axis]));
        let grid = Grid::choose::<T>(&modes, points.len(), tolerance);

        let locate = |batch: Range<usize>, located: &mut [Located]| {
            let own = &points[batch.clone()];
            let mut is_finite =
                idle.is_none_or(|axis| own.iter().all(|point| point[axis].angle().is_some()));
            for ((&axis, &cells), located) in
                axes.iter().zip(&grid.cells[grid.first_axis..]).zip(located)
            {
                let locator = Locator::new(cells, grid.shape.width);
                is_finite &= locator.batch(own.iter().map(|point| point[axis]), located).is_ok();
            }
            let is_bad = |point: &[_; D]| point.iter().any(|&x| Point::angle(x).is_none());
            let bad = if is_finite { None } else { own.iter().position(is_bad) };
            bad.map_or(Ok(()), |at| Err(Error::PointNotFinite { index: batch.start + at }))
        };
        Ok(Self { shape, steps: Steps::new(grid, points.len(), &locate)?.into() })
    }

    /// The smallest tolerance that this precision can meet.
    pub fn finest_tolerance() -> f64 {
        match (size_of::<T>(), D) {
            (4, 2) => 3e-6,
            (4, _) => 5e-6,
            (_, 2) => 2e-14,
            _ => 1e-13,
        }
    }

    /// The number of points.
    pub fn points(&self) -> usize {
        self.steps.points.places.len()
    }

    /// The number of modes along each axis.
    pub fn shape(&self) -> [usize; D] {
        self.shape
    }

    /// The number of modes in all.
    pub fn modes(&self) -> usize {
        self.shape.iter().product()
    }

    /// From values at the points to modes, for one vector or several laid end to end.
    ///
    /// # Errors
    /// [`Error::Length`] unless `values` is a whole number of vectors.
    pub fn type1(&self, sign: Sign, values: &[Complex<T>]) -> Result<Vec<Complex<T>>> {
        let count = values.len().checked_div(self.points()).unwrap_or(1);
        let mut modes = memory::zeros(count.saturating_mul(self.modes()))?;
        self.type1_into(sign, values, &mut modes, &mut Workspace::new())?;
        Ok(modes)
    }

    /// As [`type1`](Self::type1), into `modes`.
    ///
    /// # Errors
    /// [`Error::Length`] unless the input and the output hold the same whole number of vectors.
    pub fn type1_into(
        &self,
        sign: Sign,
        values: &[Complex<T>],
        modes: &mut [Complex<T>],
        workspace: &mut Workspace,
    ) -> Result<()> {
        let (points, len) = (self.points(), self.modes());
        let count =
            if points == 0 { modes.len().div_ceil(len) } else { values.len().div_ceil(points) };
        check_length("input", count * points, values.len())?;
        check_length("output", count.saturating_mul(len), modes.len())?;
        for (index, modes) in modes.chunks_exact_mut(len).enumerate() {
            self.steps.type1(sign, &values[index * points..][..points], modes, workspace)?;
        }
        Ok(())
    }

    /// From modes to values at the points, for one vector or several laid end to end.
    ///
    /// # Errors
    /// [`Error::Length`] unless `modes` is a whole number of vectors.
    pub fn type2(&self, sign: Sign, modes: &[Complex<T>]) -> Result<Vec<Complex<T>>> {
        let mut values = memory::zeros((modes.len() / self.modes()).saturating_mul(self.points()))?;
        self.type2_into(sign, modes, &mut values, &mut Workspace::new())?;
        Ok(values)
    }

    /// As [`type2`](Self::type2), into `values`.
    ///
    /// # Errors
    /// [`Error::Length`] unless the input and the output hold the same whole number of vectors.
    pub fn type2_into(
        &self,
        sign: Sign,
        modes: &[Complex<T>],
        values: &mut [Complex<T>],
        workspace: &mut Workspace,
    ) -> Result<()> {
        let (points, len) = (self.points(), self.modes());
        let count = modes.len().div_ceil(len);
        check_length("input", count * len, modes.len())?;
        check_length("output", count.saturating_mul(points), values.len())?;
        for (index, modes) in modes.chunks_exact(len).enumerate() {
            self.steps.type2(sign, modes, &mut values[index * points..][..points], workspace)?;
        }
        Ok(())
    }
}

impl<T, const D: usize> std::fmt::Debug for Nufft<T, D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Steps { grid, points, .. } = &*self.steps;
        f.debug_struct("Nufft")
            .field("points", &points.places.len())
            .field("shape", &self.shape)
            .field("grid", &&grid.cells[grid.first_axis..])
            .field("kernel_width", &grid.shape.width)
            .finish_non_exhaustive()
    }
}

fn check_length(what: &'static str, expected: usize, actual: usize) -> Result<()> {
    if expected == actual { Ok(()) } else { Err(Error::Length { what, expected, actual }) }
}

/// Spread onto a fine grid and transform that; and the same steps transposed.
struct Steps<T> {
    grid: Grid,
    points: Points<T>,
    polynomials: Polynomials<T>,
    transform: Transform<T>,
}

/// The grid, the number of threads, and those with their scratch.
type Opened<'a, T> = (&'a mut [Complex<T>], usize, Crew<'a, T>);

impl<T: Real> Steps<T> {
    fn new(grid: Grid, count: usize, locate: &Locate) -> Result<Self> {
        memory::probe::<Complex<T>>(grid.len())?;
        Ok(Self {
            grid,
            points: Points::sorted(&grid, count, locate)?,
            polynomials: Polynomials::of(&grid),
            transform: Transform::new(&grid)?,
        })
    }

    fn type1(
        &self,
        sign: Sign,
        values: &[Complex<T>],
        modes: &mut [Complex<T>],
        workspace: &mut Workspace,
    ) -> Result<()> {
        let (cells, threads, mut crew) = self.open(workspace)?;
        spread((&self.grid, &self.points, &self.polynomials), values, cells, threads, &mut crew);
        self.transform.to_modes(sign, cells, modes, threads, &mut crew);
        Ok(())
    }

    fn type2(
        &self,
        sign: Sign,
        modes: &[Complex<T>],
        values: &mut [Complex<T>],
        workspace: &mut Workspace,
    ) -> Result<()> {
        let (cells, threads, mut crew) = self.open(workspace)?;
        self.transform.to_grid(sign, modes, cells, threads, &mut crew);
        interpolate((&self.grid, &self.points, &self.polynomials), cells, values, &mut crew);
        Ok(())
    }

    fn open<'a>(&self, workspace: &'a mut Workspace) -> Result<Opened<'a, T>> {
        // Another crate may have turned on those of the support crate, but ours come only with our own feature.
        let pool = Threads::of_pool_if(cfg!(feature = "rayon"));
        let worthwhile = self.grid.cost::<T>(self.points.places.len()) / COST_OF_A_THREAD;
        let threads = pool.count().min(worthwhile as usize).max(1);
        let share = task_share(spread::ROOM.max(self.transform.room()));
        let grid_len = self.grid.len().saturating_mul(2);
        let len = memory::total([grid_len, memory::product([threads, share])]);
        let memory = workspace.0.at_least(len.saturating_mul(size_of::<T>()))?;
        let (cells, scratch) = cast_slice_mut(memory).split_at_mut(grid_len);
        Ok((memory::as_complex(cells), threads, Crew::new(pool, scratch, share)))
    }
}
