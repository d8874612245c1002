//! Type 3: spread the points onto a grid, take the grid as the modes of a transform of type 2, and
//! divide by the kernel's transform at each frequency.
//!
//! Both sets are first moved to lie around zero, so the grid's size follows their spans alone.
//! Every phase is formed from exact products, so large values cost no digits.

use std::f64::consts::{PI, TAU};
use std::num::NonZeroU64;
use std::sync::{Arc, OnceLock};

use bytemuck::cast_slice_mut;
use num_complex::Complex;
use ppft3d_primitives::angle::TAU_REMAINDER;
use ppft3d_primitives::lanes::{self, Group, GroupMap};
use ppft3d_primitives::simd::MAX_LANES;
use ppft3d_primitives::{Angle, Real, Scalar, memory};

use crate::direct::Table;
use crate::error::{check_length, check_tolerance};
use crate::fft::interleave;
use crate::gridded::Gridded;
use crate::in_lanes::{self, Direction, Sparse, Transform, kernel_matrix};
use crate::kernel::Kernel;
use crate::plan::{DIRECT_TERMS, MOST, shift, shifted};
use crate::point::{check_reals, product};
use crate::spread::{MAX_REACH, Spreader};
use crate::{Error, Result, Sign, Workspace};

/// The largest product of the two spans. The grid then has nearly 2³⁰ cells.
const WIDEST: f64 = 3e9;

/// A plan for type 3, from values at fixed points to fixed frequencies, both any real numbers.
///
/// ```
/// use nufft1d::{Complex, Sign, Type3};
///
/// let plan = Type3::<f64>::new(&[0.5, 120.25], &[-3.7, 0.0, 41.9], 1e-12)?;
/// let spectrum = plan.apply(Sign::Minus, &[Complex::ZERO, Complex::ONE])?;
/// assert!((spectrum[2] - Complex::cis(-41.9 * 120.25)).norm() < 1e-11);
/// # Ok::<(), nufft1d::Error>(())
/// ```
#[derive(Clone)]
pub struct Type3<T> {
    points: usize,
    frequencies: usize,
    method: Arc<Method<T>>,
}

enum Method<T> {
    /// Indexed `[frequency, point]`.
    Direct(Table),
    Fast(Box<Fast<T>>),
}

struct Fast<T> {
    /// What moving the frequencies does to each value, unless they are not moved.
    before: Vec<Complex<T>>,
    spreader: Spreader<T>,
    /// The same for a batch, once there has been one; `None` if the points are too crowded.
    lane_spreader: OnceLock<Option<Sparse<T>>>,
    cells: usize,
    type2: Gridded<T>,
    /// What moving the points does to each result, over the kernel's transform.
    after: Vec<Complex<T>>,
}

/// An interval that holds some numbers.
#[derive(Clone, Copy)]
struct Span {
    middle: f64,
    radius: f64,
}

impl Span {
    fn of(values: &[f64]) -> Self {
        let low = values.iter().copied().reduce(f64::min).unwrap_or(0.0);
        let high = values.iter().copied().reduce(f64::max).unwrap_or(0.0);
        // A short move is not worth the pass over the data that it takes.
        let middle =
            if (high + low).abs() < 0.05 * (high - low) { 0.0 } else { (high + low) / 2.0 };
        Self { middle, radius: (high - middle).max(middle - low) }
    }
}

impl<T: Real> Type3<T> {
    /// Plans the transform to the relative error `tolerance`. Time and memory grow with the span of
    /// the points times the span of the frequencies: the grid has a cell for every π of that.
    ///
    /// # Errors
    /// [`Error::PointNotFinite`], [`Error::FrequencyNotFinite`], [`Error::Tolerance`],
    /// [`Error::Size`], or [`Error::Span`] if the grid would be too large.
    pub fn new(points: &[f64], frequencies: &[f64], tolerance: f64) -> Result<Self> {
        check_tolerance(tolerance, Self::finest_tolerance())?;
        if points.len().max(frequencies.len()) > MOST {
            return Err(Error::Size { modes: frequencies.len(), points: points.len() });
        }
        check_reals(points, frequencies)?;
        let spans = [points, frequencies].map(Span::of);
        let product_of_spans = 4.0 * spans[0].radius * spans[1].radius;
        let terms = points.len().saturating_mul(frequencies.len());
        let method = if terms <= (product_of_spans as usize).clamp(DIRECT_TERMS, 1 << 22) {
            let row = |&s: &f64| points.iter().map(move |&x| product(s, x));
            Method::Direct(Table::new(frequencies.iter().flat_map(row)))
        } else if product_of_spans < WIDEST {
            Method::Fast(Box::new(Fast::new(points, frequencies, spans, tolerance)?))
        } else {
            return Err(Error::Span { product: product_of_spans });
        };
        Ok(Self { points: points.len(), frequencies: frequencies.len(), method: method.into() })
    }

    /// The smallest tolerance that this precision can meet.
    pub fn finest_tolerance() -> f64 {
        if size_of::<T>() == 4 { 4e-6 } else { 2e-14 }
    }

    /// The number of points.
    pub fn points(&self) -> usize {
        self.points
    }

    /// The number of frequencies.
    pub fn frequencies(&self) -> usize {
        self.frequencies
    }

    /// From values at the points to the frequencies, for one vector or several laid end to end.
    ///
    /// # Errors
    /// [`Error::Length`] unless `values` is a whole number of vectors.
    pub fn apply(&self, sign: Sign, values: &[Complex<T>]) -> Result<Vec<Complex<T>>> {
        let count = values.len().checked_div(self.points).unwrap_or(1);
        let mut spectrum = memory::zeros(count.saturating_mul(self.frequencies))?;
        self.apply_into(sign, values, &mut spectrum, &mut Workspace::new())?;
        Ok(spectrum)
    }

    /// As [`apply`](Self::apply), into `spectrum`.
    ///
    /// # Errors
    /// [`Error::Length`] unless the input and the output hold the same whole number of vectors.
    pub fn apply_into(
        &self,
        sign: Sign,
        values: &[Complex<T>],
        spectrum: &mut [Complex<T>],
        workspace: &mut Workspace,
    ) -> Result<()> {
        let count = if self.points == 0 {
            spectrum.len().div_ceil(self.frequencies.max(1))
        } else {
            values.len().div_ceil(self.points)
        };
        check_length("input", count * self.points, values.len())?;
        check_length("output", count.saturating_mul(self.frequencies), spectrum.len())?;
        if let Method::Fast(fast) = &*self.method
            && let Some(map) = fast.in_lanes(sign, count)
        {
            return workspace.run_in_lanes(count, values, spectrum, &map);
        }
        let scratch_len =
            if let Method::Fast(fast) = &*self.method { fast.scratch_len() } else { 0 };
        workspace.run(
            count,
            values,
            spectrum,
            scratch_len,
            |values, spectrum, scratch| match &*self.method {
                Method::Direct(table) => table.sum_rows(sign, values, spectrum),
                Method::Fast(fast) => fast.apply(sign, values, spectrum, scratch),
            },
        )
    }
}

impl<T: Real> Fast<T> {
    fn new(points: &[f64], frequencies: &[f64], [x, s]: [Span; 2], tolerance: f64) -> Result<Self> {
        memory::probe::<Angle>(2 * (points.len() + frequencies.len()))?;
        let kernel = Kernel::for_tolerance(tolerance);
        // Frequencies up to this one get a quarter of a cycle per cell. A narrower band than the
        // floor needs no smaller grid.
        let band = s.radius.max(x.radius.max(1.0).recip());
        let cells =
            ((4.0 * band * x.radius / PI) as usize + 2 * MAX_REACH).next_multiple_of(MAX_LANES);

        // A point is at the angle `π + stretch (x − middle)` of the grid, and a frequency turns by
        // `2π (s − middle) / (stretch cells)` from cell to cell. That factor is kept in two parts.
        let stretch = 4.0 * band / cells as f64;
        let divisor = stretch * cells as f64;
        let divisor_rest = stretch.mul_add(cells as f64, -divisor);
        let pace = TAU / divisor;
        let pace_rest =
            (pace.mul_add(-divisor, TAU) + TAU_REMAINDER - pace * divisor_rest) / divisor;
        let turn = |frequency: f64| product(frequency, pace) + product(frequency, pace_rest);

        let half_turn = Angle::from_turns(1, NonZeroU64::new(2).expect("it is not zero"));
        let origin = half_turn - product(x.middle, stretch);
        let places: Vec<Angle> = points.iter().map(|&x| origin + product(x, stretch)).collect();
        let middle_turn = turn(s.middle);
        let turns: Vec<Angle> = frequencies.iter().map(|&s| turn(s) - middle_turn).collect();

        let both_moves = product(s.middle, x.middle);
        let before = |&x: &f64| Complex::from_c64((product(s.middle, x) - both_moves).cis());
        let after = |&frequency: &f64| {
            let gain = kernel.transform((frequency - s.middle) / divisor);
            Complex::from_c64(product(frequency, x.middle).cis() / gain)
        };
        Ok(Self {
            before: if s.middle == 0.0 { Vec::new() } else { points.iter().map(before).collect() },
            spreader: Spreader::new(&places, kernel, cells)?.tabulated()?,
            lane_spreader: OnceLock::new(),
            cells,
            // The division by the kernel's transform magnifies this step's error.
            type2: Gridded::new(&turns, cells, tolerance / 4.0)?,
            after: frequencies.iter().map(after).collect(),
        })
    }

    /// The transform of a group, unless `count` lines are better taken one by one.
    fn in_lanes(&self, sign: Sign, count: usize) -> Option<InLanes<'_, T>> {
        if !lanes::suits::<T>(count, false, self.spreader.points() / 2) {
            return None;
        }
        let type2 = self.type2.in_lanes(Direction::ToPoints, sign, &self.after, (count, false))?;
        let make = || {
            let places: Vec<u32> = (0..self.cells as u32).collect();
            kernel_matrix(
                Direction::ToModes,
                &self.spreader.angles(),
                self.spreader.kernel,
                &places,
            )
        };
        Some(InLanes {
            plan: self,
            spreader: self.lane_spreader.get_or_init(make).as_ref()?,
            type2,
        })
    }

    fn copy_len(&self) -> usize {
        self.before.len().next_multiple_of(MAX_REACH)
    }

    fn scratch_len(&self) -> usize {
        let spreading = self.copy_len() + self.spreader.scratch_len() / 2;
        self.cells + MAX_REACH + spreading.max(self.type2.scratch_len())
    }

    fn apply(
        &self,
        sign: Sign,
        values: &[Complex<T>],
        spectrum: &mut [Complex<T>],
        scratch: &mut [Complex<T>],
    ) {
        let (grid, scratch) = scratch.split_at_mut(self.cells + MAX_REACH);
        let (copy, weights) = scratch.split_at_mut(self.copy_len());
        let values = shifted(values, &self.before, sign, copy);
        self.spreader.spread(values, cast_slice_mut(grid), cast_slice_mut(weights));
        interleave(grid);
        self.type2.type2(sign, &grid[..self.cells], spectrum, scratch);
        shift(spectrum, &self.after, sign);
    }
}

/// The steps of [`Fast::apply`] with a line in each SIMD lane.
struct InLanes<'a, T> {
    plan: &'a Fast<T>,
    spreader: &'a Sparse<T>,
    type2: Transform<'a, T>,
}

impl<T: Real> GroupMap<T> for InLanes<'_, T> {
    fn scratch_len(&self) -> usize {
        Group::<T>::room(self.plan.cells) + self.type2.scratch_len()
    }

    fn apply(&self, mut values: Group<'_, T>, spectrum: Group<'_, T>, mut scratch: &mut [T]) {
        let mut grid = values.another(self.plan.cells, &mut scratch);
        in_lanes::shift(values.reborrow(), &self.plan.before, self.type2.sign);
        self.spreader.apply(values, grid.reborrow());
        self.type2.apply(grid, spectrum, scratch);
    }
}

impl<T> std::fmt::Debug for Type3<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Type3")
            .field("points", &self.points)
            .field("frequencies", &self.frequencies)
            .finish_non_exhaustive()
    }
}
