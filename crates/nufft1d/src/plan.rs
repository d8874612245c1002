//! The plan, which checks its arguments and chooses between the direct and the gridded sums.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex;
use ppft3d_primitives::lanes::GroupMap;
use ppft3d_primitives::memory::{self, Aligned};
use ppft3d_primitives::{Angle, Real, Scalar};
use ppft3d_tasks::batch::Vectors;

use crate::direct::{Table, mode_numbers};
use crate::error::{check_length, check_tolerance};
use crate::gridded::Gridded;
use crate::in_lanes::{Direction, Transform};
use crate::spread::MAX_REACH;
use crate::{Error, Point, Result, angles};

/// Up to this many terms, the direct sum is the faster.
pub(crate) const DIRECT_TERMS: usize = 48;
/// The most modes and points. With 32 bits, the grid of any more would take half of the addresses.
pub(crate) const MOST: usize = if usize::BITS > 32 { 1 << 30 } else { 1 << 26 };

/// The sign of `i` in the exponent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sign {
    /// `exp(+i k x)`
    Plus,
    /// `exp(−i k x)`
    Minus,
}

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

    /// Runs `transform` on `count` vectors.
    pub(crate) fn run<T: Real>(
        &mut self,
        count: usize,
        input: &[Complex<T>],
        output: &mut [Complex<T>],
        scratch_len: usize,
        transform: impl Fn(&[Complex<T>], &mut [Complex<T>], &mut [Complex<T>]) + Sync,
    ) -> Result<()> {
        let each = |input: &[_], output: &mut [_], scratch: &mut [_]| {
            transform(input, output, scratch);
            Ok(0.0)
        };
        Vectors { count, input, output }
            .for_each(crate::threads(), &mut self.0, scratch_len, &each)
            .map(drop)
    }

    /// Runs `map` on `count` vectors, with one in each SIMD lane.
    pub(crate) fn run_in_lanes<T: Real>(
        &mut self,
        count: usize,
        input: &[Complex<T>],
        output: &mut [Complex<T>],
        map: &dyn GroupMap<T>,
    ) -> Result<()> {
        let vectors = Vectors { count, input, output };
        vectors.for_each_group(
            crate::threads(),
            &mut self.0,
            map.scratch_len(),
            &|input, output, scratch| {
                map.apply(input, output, scratch);
                true
            },
        )?;
        Ok(())
    }
}

/// A plan for transforms between fixed points and a fixed number of modes. Its clones share it.
///
/// Any call that allocates can also give [`Error::OutOfMemory`].
///
/// ```
/// use nufft1d::{Complex, Nufft, Sign};
///
/// // Modes −2 … 1 of a unit impulse at x = 0.5.
/// let plan = Nufft::<f64>::new(&[0.5, 2.0], 4, 1e-12)?;
/// let modes = plan.type1(Sign::Minus, &[Complex::ONE, Complex::ZERO])?;
/// assert!((modes[0] - Complex::cis(1.0)).norm() < 1e-12);
/// # Ok::<(), nufft1d::Error>(())
/// ```
#[derive(Clone)]
pub struct Nufft<T> {
    points: usize,
    modes: usize,
    tolerance: f64,
    /// The mode at the index `modes / 2`.
    middle: i64,
    /// `exp(+i middle x)` for each point, unless `middle` is 0.
    shifts: Arc<[Complex<T>]>,
    method: Arc<Method<T>>,
}

enum Method<T> {
    /// Indexed `[point, mode]`.
    Direct(Table),
    Gridded(Gridded<T>),
}

impl<T: Real> Nufft<T> {
    /// Plans the transforms between `points` and `modes` modes, to the relative error `tolerance`.
    ///
    /// # Errors
    /// [`Error::PointNotFinite`]; [`Error::Tolerance`] below the [finest](Self::finest_tolerance);
    /// [`Error::Size`] for no modes, or more than 2³⁰ modes or points.
    pub fn new(points: &[impl Point], modes: usize, tolerance: f64) -> Result<Self> {
        Self::around(0, points, modes, tolerance)
    }

    /// As [`new`](Self::new), for any range of modes in place of the one around zero.
    ///
    /// ```
    /// let plan = nufft1d::Nufft::<f64>::for_range(&[0.1, 0.7], 1000..1064, 1e-9)?;
    /// assert_eq!((plan.modes(), plan.range()), (64, 1000..1064));
    /// # Ok::<(), nufft1d::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of `new`.
    pub fn for_range(points: &[impl Point], range: Range<i64>, tolerance: f64) -> Result<Self> {
        let count = if range.is_empty() { 0 } else { range.end.abs_diff(range.start) };
        let middle = range.start.wrapping_add_unsigned(count / 2);
        Self::around(middle, points, count.try_into().unwrap_or(usize::MAX), tolerance)
    }

    fn around(middle: i64, points: &[impl Point], modes: usize, tolerance: f64) -> Result<Self> {
        check_tolerance(tolerance, Self::finest_tolerance())?;
        if !(1..=MOST).contains(&modes) || points.len() > MOST {
            return Err(Error::Size { modes, points: points.len() });
        }
        let shifts = shifts(middle, points)?;
        let method = if modes.saturating_mul(points.len()) <= DIRECT_TERMS {
            let row = |&angle: &Angle| mode_numbers(modes).map(move |k| angle * k);
            Method::Direct(Table::new(angles(points)?.iter().flat_map(row)))
        } else {
            Method::Gridded(Gridded::new(points, modes, tolerance)?)
        };
        Ok(Self { points: points.len(), modes, tolerance, middle, shifts, method: method.into() })
    }

    /// A plan for other points, with the same modes and tolerance. It shares this plan's FFT and
    /// keeps only about 16 bytes a point, so thousands of them are cheap to make and to hold. A
    /// batch adds its tables.
    ///
    /// # Errors
    /// [`Error::PointNotFinite`] or [`Error::Size`].
    pub fn with_points(&self, points: &[impl Point]) -> Result<Self> {
        match &*self.method {
            Method::Gridded(gridded) if points.len() <= MOST => {
                let shifts = shifts(self.middle, points)?;
                let method = Method::Gridded(gridded.with_points(points)?).into();
                Ok(Self { points: points.len(), shifts, method, ..*self })
            }
            _ => Self::around(self.middle, points, self.modes, self.tolerance),
        }
    }

    /// The smallest tolerance that this precision can meet.
    pub fn finest_tolerance() -> f64 {
        if size_of::<T>() == 4 { 1e-6 } else { 2e-15 }
    }

    /// The number of points.
    pub fn points(&self) -> usize {
        self.points
    }

    /// The number of modes.
    pub fn modes(&self) -> usize {
        self.modes
    }

    /// The modes, in the order in which they are stored.
    pub fn range(&self) -> Range<i64> {
        let first = self.middle - (self.modes / 2) as i64;
        first..first + self.modes as i64
    }

    /// From values at the points to modes, for one vector or several laid end to end.
    ///
    /// # Errors
    /// [`Error::Length`] unless `values` is a whole number of vectors.
    pub fn type1(&self, sign: Sign, values: &[Complex<T>]) -> Result<Vec<Complex<T>>> {
        let count = values.len().checked_div(self.points).unwrap_or(1);
        let mut modes = memory::zeros(count.saturating_mul(self.modes))?;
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
        let count = if self.points == 0 {
            modes.len().div_ceil(self.modes)
        } else {
            values.len().div_ceil(self.points)
        };
        check_length("input", count * self.points, values.len())?;
        check_length("output", count.saturating_mul(self.modes), modes.len())?;
        if let Some(map) = self.in_lanes(Direction::ToModes, sign, count, false) {
            return workspace.run_in_lanes(count, values, modes, &map);
        }
        let copy_len = self.shifts.len().next_multiple_of(MAX_REACH);
        let scratch_len = copy_len + self.scratch_len();
        workspace.run(count, values, modes, scratch_len, |values, modes, scratch| {
            let (copy, scratch) = scratch.split_at_mut(copy_len);
            let values = shifted(values, &self.shifts, sign, copy);
            match &*self.method {
                Method::Gridded(gridded) => gridded.type1(sign, values, modes, scratch),
                Method::Direct(table) => table.sum_columns(sign, values, modes),
            }
        })
    }

    /// From modes to values at the points, for one vector or several laid end to end.
    ///
    /// # Errors
    /// [`Error::Length`] unless `modes` is a whole number of vectors.
    pub fn type2(&self, sign: Sign, modes: &[Complex<T>]) -> Result<Vec<Complex<T>>> {
        let mut values = memory::zeros((modes.len() / self.modes).saturating_mul(self.points))?;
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
        let count = modes.len().div_ceil(self.modes);
        check_length("input", count * self.modes, modes.len())?;
        check_length("output", count.saturating_mul(self.points), values.len())?;
        if let Some(map) = self.in_lanes(Direction::ToPoints, sign, count, false) {
            return workspace.run_in_lanes(count, modes, values, &map);
        }
        workspace.run(count, modes, values, self.scratch_len(), |modes, values, scratch| {
            match &*self.method {
                Method::Gridded(gridded) => gridded.type2(sign, modes, values, scratch),
                Method::Direct(table) => table.sum_rows(sign, modes, values),
            }
            shift(values, &self.shifts, sign);
        })
    }

    /// Type 1 as one step of a map of `count` lines, unless they are better taken one by one. It
    /// serves `trigresample`, and is not stable.
    #[doc(hidden)]
    pub fn type1_in_lanes(
        &self,
        sign: Sign,
        count: usize,
        paired: bool,
    ) -> Option<impl GroupMap<T>> {
        self.in_lanes(Direction::ToModes, sign, count, paired)
    }

    /// The same for type 2.
    #[doc(hidden)]
    pub fn type2_in_lanes(
        &self,
        sign: Sign,
        count: usize,
        paired: bool,
    ) -> Option<impl GroupMap<T>> {
        self.in_lanes(Direction::ToPoints, sign, count, paired)
    }

    fn in_lanes(
        &self,
        direction: Direction,
        sign: Sign,
        count: usize,
        paired: bool,
    ) -> Option<Transform<'_, T>> {
        let Method::Gridded(gridded) = &*self.method else { return None };
        gridded.in_lanes(direction, sign, &self.shifts, (count, paired))
    }

    fn scratch_len(&self) -> usize {
        if let Method::Gridded(gridded) = &*self.method { gridded.scratch_len() } else { 0 }
    }
}

fn shifts<T: Real>(middle: i64, points: &[impl Point]) -> Result<Arc<[Complex<T>]>> {
    let points = if middle == 0 { Vec::new() } else { angles(points)? };
    let mut shifts = memory::zeros(points.len())?;
    for (shift, point) in shifts.iter_mut().zip(points) {
        *shift = Complex::from_c64((point * middle).cis());
    }
    Ok(shifts.into())
}

/// Multiplies the values by the factors, or for `Minus` by their conjugates.
pub(crate) fn shift<T: Real>(values: &mut [Complex<T>], factors: &[Complex<T>], sign: Sign) {
    for (value, factor) in values.iter_mut().zip(factors) {
        *value *= if sign == Sign::Plus { *factor } else { factor.conj() };
    }
}

/// [`shift`] into `copy`, unless there are no factors.
pub(crate) fn shifted<'a, T: Real>(
    values: &'a [Complex<T>],
    factors: &[Complex<T>],
    sign: Sign,
    copy: &'a mut [Complex<T>],
) -> &'a [Complex<T>] {
    if factors.is_empty() {
        return values;
    }
    let copy = &mut copy[..values.len()];
    copy.copy_from_slice(values);
    shift(copy, factors, sign);
    copy
}

impl<T> std::fmt::Debug for Nufft<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Nufft")
            .field("points", &self.points)
            .field("modes", &self.modes)
            .finish_non_exhaustive()
    }
}
