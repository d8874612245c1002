//! The plan, which checks its arguments and chooses between the direct and the gridded sums.

use num_complex::Complex;
use ppft3d_primitives::memory::{self, Aligned};
use ppft3d_primitives::{Angle, Real, batch};

use crate::direct::{mode_numbers, sum};
use crate::error::check_length;
use crate::gridded::Gridded;
use crate::{Error, Point, Result, angles};

/// Up to this many terms, the direct sum is the faster.
const DIRECT_TERMS: usize = 48;
const MOST: usize = 1 << 30;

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

impl Workspace {
    /// An empty workspace.
    pub fn new() -> Self {
        Self::default()
    }
}

/// A plan for transforms between fixed points and a fixed number of modes.
pub struct Nufft<T> {
    points: usize,
    modes: usize,
    tolerance: f64,
    method: Method<T>,
}

enum Method<T> {
    /// `exp(+i k x)`, indexed `[point, mode]`.
    Direct(Vec<Complex<f64>>),
    Gridded(Gridded<T>),
}

impl<T: Real> Nufft<T> {
    /// Plans the transforms between `points` and `modes` modes, to the relative error `tolerance`.
    pub fn new(points: &[impl Point], modes: usize, tolerance: f64) -> Result<Self> {
        if tolerance.is_nan() || tolerance < Self::finest_tolerance() {
            return Err(Error::Tolerance {
                requested: tolerance,
                finest: Self::finest_tolerance(),
            });
        }
        if !(1..=MOST).contains(&modes) || points.len() > MOST {
            return Err(Error::Size { modes, points: points.len() });
        }
        let angles = angles(points)?;
        let method = if modes.saturating_mul(points.len()) <= DIRECT_TERMS {
            let row = |angle: Angle| mode_numbers(modes).map(move |k| (angle * k).cis());
            Method::Direct(angles.into_iter().flat_map(row).collect())
        } else {
            Method::Gridded(Gridded::new(&angles, modes, tolerance)?)
        };
        Ok(Self { points: points.len(), modes, tolerance, method })
    }

    /// A plan for other points, with the same modes and tolerance. It shares this plan's FFT and
    /// keeps only about 16 bytes a point, so thousands of them are cheap to make and to hold.
    pub fn with_points(&self, points: &[impl Point]) -> Result<Self> {
        match &self.method {
            Method::Gridded(gridded) if points.len() <= MOST => {
                let method = Method::Gridded(gridded.with_points(&angles(points)?)?);
                Ok(Self { points: points.len(), method, ..*self })
            }
            _ => Self::new(points, self.modes, self.tolerance),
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

    /// From values at the points to modes, for one vector or several laid end to end.
    pub fn type1(&self, sign: Sign, values: &[Complex<T>]) -> Result<Vec<Complex<T>>> {
        let count = values.len().checked_div(self.points).unwrap_or(1);
        let mut modes = memory::zeros(count.saturating_mul(self.modes))?;
        self.type1_into(sign, values, &mut modes, &mut Workspace::new())?;
        Ok(modes)
    }

    /// As [`type1`](Self::type1), into `modes`.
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
        self.run(count, values, modes, workspace, |values, modes, scratch| match &self.method {
            Method::Gridded(gridded) => gridded.type1(sign, values, modes, scratch),
            Method::Direct(phases) => {
                for (index, mode) in modes.iter_mut().enumerate() {
                    *mode =
                        sum(sign, values, phases.iter().copied().skip(index).step_by(self.modes));
                }
            }
        })
    }

    /// From modes to values at the points, for one vector or several laid end to end.
    pub fn type2(&self, sign: Sign, modes: &[Complex<T>]) -> Result<Vec<Complex<T>>> {
        let mut values = memory::zeros((modes.len() / self.modes).saturating_mul(self.points))?;
        self.type2_into(sign, modes, &mut values, &mut Workspace::new())?;
        Ok(values)
    }

    /// As [`type2`](Self::type2), into `values`.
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
        self.run(count, modes, values, workspace, |modes, values, scratch| match &self.method {
            Method::Gridded(gridded) => gridded.type2(sign, modes, values, scratch),
            Method::Direct(phases) => {
                for (value, row) in values.iter_mut().zip(phases.chunks(self.modes)) {
                    *value = sum(sign, modes, row.iter().copied());
                }
            }
        })
    }

    /// Runs `transform` on `count` vectors.
    fn run(
        &self,
        count: usize,
        input: &[Complex<T>],
        output: &mut [Complex<T>],
        workspace: &mut Workspace,
        transform: impl Fn(&[Complex<T>], &mut [Complex<T>], &mut [Complex<T>]) + Sync,
    ) -> Result<()> {
        let scratch_len =
            if let Method::Gridded(gridded) = &self.method { gridded.scratch_len() } else { 0 };
        batch::for_each(
            count,
            input,
            output,
            &mut workspace.0,
            scratch_len,
            |input, output, scratch| {
                transform(input, output, scratch);
                Ok(0.0)
            },
        )
        .map(drop)
    }
}

impl<T> std::fmt::Debug for Nufft<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Nufft")
            .field("points", &self.points)
            .field("modes", &self.modes)
            .finish_non_exhaustive()
    }
}
