//! Sizes, coordinates and weights of the pseudo-polar grid.

use std::fmt;
use std::num::NonZeroU64;
use std::ops::RangeInclusive;

use ndarray::Array5;
use num_complex::Complex;
use ppft3d_primitives::Angle;
use ppft3d_primitives::error::{check_shape, invalid};

use crate::{Error, Result, zeros};

/// Which planes a set of samples holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Layout {
    /// All of them: the shape is `[3, qn + 1, n + 1, n + 1]`.
    Full,
    /// Those with `k ≥ 0`: the shape is `[3, qn/2 + 1, n + 1, n + 1]`. They stand for the full
    /// samples of a real volume, whose plane `-k` is the conjugate of its plane `k`.
    Half,
}

/// The `(n + 1) × (n + 1)` samples that share a sector and a pseudo-radius.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Plane {
    /// The axis to which the plane is normal: 0, 1 or 2.
    pub sector: usize,
    /// The pseudo-radius, from `-qn/2` to `qn/2`. It is a coordinate, not an array index.
    pub k: isize,
}

/// The grid for volumes of side `n`, with rays oversampled `q` times.
///
/// ```
/// use ppgrid::{Grid, Layout};
///
/// let grid = Grid::of_samples(&[3, 13, 5, 5], Layout::Full)?;
/// assert_eq!((grid.n(), grid.q(), grid.radii(Layout::Full)), (4, 3, -6..=6));
/// # Ok::<(), ppgrid::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Grid {
    n: usize,
    q: usize,
}

impl Grid {
    /// The `q` of the paper, of the authors' MATLAB package and of ppft-py.
    pub const DEFAULT_Q: usize = 3;

    /// The grid for an even `n ≥ 2` and `q ≥ 1`.
    ///
    /// # Errors
    /// [`Error::InvalidSize`], [`Error::InvalidOversampling`], or [`Error::TooLarge`] if no memory
    /// could hold its samples.
    pub fn new(n: usize, q: usize) -> Result<Self> {
        Self::in_dimensions(n, q, 3)
    }

    /// As [`new`](Self::new), for the samples of this many dimensions. `ppft2d` wraps such a grid.
    #[doc(hidden)]
    pub fn in_dimensions(n: usize, q: usize, dimensions: u32) -> Result<Self> {
        if n == 0 || n % 2 == 1 {
            return Err(Error::InvalidSize { n });
        }
        if q == 0 {
            return Err(Error::InvalidOversampling);
        }
        let (side, m) = (n as u128 + 1, n as u128 * q as u128 + 1);
        let samples = |dimensions: u32| {
            side.saturating_pow(dimensions - 1).saturating_mul(m).saturating_mul(dimensions.into())
        };
        // The least that a transform holds: half of the samples, in `f32`.
        let fits = samples(dimensions) <= isize::MAX as u128 / 4;
        // A ray has its factors and, in each thread, a vector of scratch for each point.
        let rays_fit = m <= usize::MAX as u128 / 256;
        // Phases and offsets in files are counted in 64 bits, with room to spare.
        let countable = samples(3) <= u128::from(u64::MAX) / 256;
        if fits && rays_fit && countable {
            Ok(Self { n, q })
        } else {
            Err(Error::TooLarge { n, q })
        }
    }

    /// The grid for a volume of this shape, which must be an even cube.
    ///
    /// # Errors
    /// [`Error::Shape`], and those of [`new`](Self::new).
    pub fn of_volume(shape: &[usize], q: usize) -> Result<Self> {
        let n = shape.first().copied().unwrap_or_default();
        check_shape("volume", &[n; 3], shape)?;
        Self::new(n, q)
    }

    /// The grid whose samples have this shape in `layout`.
    ///
    /// # Errors
    /// [`Error::NotSamples`] if there is no such grid.
    pub fn of_samples(shape: &[usize], layout: Layout) -> Result<Self> {
        Self::of_shape(shape, layout)
            .ok_or_else(|| Error::NotSamples { layout, actual: shape.to_vec() })
    }

    pub(crate) fn of_shape(shape: &[usize], layout: Layout) -> Option<Self> {
        let &[3, planes, side, other] = shape else { return None };
        Self::with_planes(planes, side, layout, 3).filter(|_| other == side)
    }

    /// The grid whose sectors have this many planes or lines in `layout`, each with this side.
    #[doc(hidden)]
    pub fn with_planes(
        planes: usize,
        side: usize,
        layout: Layout,
        dimensions: u32,
    ) -> Option<Self> {
        let n = side.checked_sub(1)?;
        let per_q = if layout == Layout::Full { n } else { n / 2 };
        let q = planes.checked_sub(1)?.checked_div(per_q)?;
        Self::in_dimensions(n, q, dimensions).ok().filter(|grid| grid.shape(layout)[1] == planes)
    }

    /// The side of the volume.
    pub fn n(self) -> usize {
        self.n
    }

    /// The oversampling along the rays.
    pub fn q(self) -> usize {
        self.q
    }

    /// The number of samples on a ray, `qn + 1`.
    pub fn m(self) -> usize {
        self.q * self.n + 1
    }

    /// The shape of the samples.
    pub fn shape(self, layout: Layout) -> [usize; 4] {
        let planes = if layout == Layout::Full { self.m() } else { self.m() / 2 + 1 };
        [3, planes, self.n + 1, self.n + 1]
    }

    /// The values of `k` along axis 1 of the samples.
    pub fn radii(self, layout: Layout) -> RangeInclusive<isize> {
        let highest = (self.m() / 2) as isize;
        (if layout == Layout::Full { -highest } else { 0 })..=highest
    }

    /// All the planes of `layout`, in the order of a C-ordered array.
    pub fn planes(self, layout: Layout) -> impl Iterator<Item = Plane> {
        (0..3).flat_map(move |sector| self.radii(layout).map(move |k| Plane { sector, k }))
    }

    /// Where `plane` lies on axes 0 and 1 of the samples.
    ///
    /// # Errors
    /// [`Error::NoSuchPlane`].
    pub fn index(self, plane: Plane, layout: Layout) -> Result<[usize; 2]> {
        let (lowest, highest) = self.radii(layout).into_inner();
        if plane.sector < 3 && (lowest..=highest).contains(&plane.k) {
            Ok([plane.sector, plane.k.abs_diff(lowest)])
        } else {
            Err(Error::NoSuchPlane { plane, lowest, highest })
        }
    }

    /// The frequency `ω` of the sample `(l, j)` of a plane, for `|l|, |j| ≤ n/2`. Multiply by
    /// `2π/m` for radians per voxel.
    ///
    /// # Errors
    /// [`Error::NoSuchPlane`], or [`Error::InvalidArgument`] if `l` or `j` is out of range.
    pub fn point(self, plane: Plane, l: isize, j: isize) -> Result<[f64; 3]> {
        self.check_sample(plane, l, j)?;
        let slope = |index: isize| (-2 * index as i64 * plane.k as i64) as f64 / self.n as f64;
        let mut point = [plane.k as f64, slope(l), slope(j)];
        point[..=plane.sector].rotate_left(1);
        Ok(point)
    }

    /// The [`point`](Self::point) of every sample: the samples' shape with a last axis of 3.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn points(self, layout: Layout) -> Result<Array5<f64>> {
        let [sectors, planes, side, _] = self.shape(layout);
        let mut points = zeros([sectors, planes, side, side, 3])?;
        let h = self.n as isize / 2;
        let samples = self
            .planes(layout)
            .flat_map(|plane| (-h..=h).flat_map(move |l| (-h..=h).map(move |j| (plane, l, j))));
        for (mut row, (plane, l, j)) in points.rows_mut().into_iter().zip(samples) {
            row.assign(&ndarray::aview1(&self.point(plane, l, j)?));
        }
        Ok(points)
    }

    /// `exp(-2πi numerator / (nm))`, correct to the last digit. Every phase on the grid has this
    /// form: a voxel `u` at a frequency `ω` has the integer numerator `n u·ω`.
    pub fn phase(self, numerator: i64) -> Complex<f64> {
        let denominator = NonZeroU64::new(self.n as u64 * self.m() as u64).expect("n is positive");
        (-Angle::from_turns(numerator, denominator)).cis()
    }

    /// The share of frequency space that a sample stands for. It is proportional to `k²` (`1/12`
    /// for `k = 0`), halved for `|l| = n/2` and again for `|j| = n/2`, where sectors meet. The
    /// shares of the full samples add up to 1.
    ///
    /// # Errors
    /// [`Error::NoSuchPlane`], or [`Error::InvalidArgument`] if `l` or `j` is out of range.
    pub fn density(self, plane: Plane, l: isize, j: isize) -> Result<f64> {
        self.check_sample(plane, l, j)?;
        let m = self.m() as f64;
        let n = self.n as f64;
        let along_a_ray = (m.powi(3) - m + 1.0) / 12.0;
        let radial = (plane.k as f64).powi(2).max(1.0 / 12.0) / (3.0 * n * n * along_a_ray);
        let across = |index: isize| if index.unsigned_abs() == self.n / 2 { 0.5 } else { 1.0 };
        Ok(radial * across(l) * across(j))
    }

    /// Checks that `actual` is this grid.
    ///
    /// # Errors
    /// [`Error::WrongGrid`].
    pub fn check_same(self, actual: Self) -> Result<()> {
        if self == actual { Ok(()) } else { Err(Error::WrongGrid { expected: self, actual }) }
    }

    /// Checks that `layout` has these planes, and that a block of `shape` holds exactly them. A
    /// source or a sink of your own can begin with this.
    ///
    /// # Errors
    /// [`Error::NoSuchPlane`] or [`Error::Shape`].
    pub fn check_block(self, layout: Layout, planes: &[Plane], shape: &[usize]) -> Result<()> {
        check_shape("block of planes", &[planes.len(), self.n + 1, self.n + 1], shape)?;
        planes.iter().try_for_each(|&plane| self.index(plane, layout).map(drop))
    }

    fn check_sample(self, plane: Plane, l: isize, j: isize) -> Result<()> {
        self.index(plane, Layout::Full)?;
        if l.unsigned_abs().max(j.unsigned_abs()) > self.n / 2 {
            return Err(invalid(
                "l and j",
                format!("within ±{}", self.n / 2),
                format!("{l} and {j}"),
            )
            .into());
        }
        Ok(())
    }
}

impl fmt::Display for Grid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "n = {}, q = {}", self.n, self.q)
    }
}
