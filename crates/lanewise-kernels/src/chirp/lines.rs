//! Moves groups of lines between strided arrays and SIMD lanes.

// Checked indexing would cost more than the arithmetic that these loads and stores feed.
#![allow(unsafe_code)]

use std::marker::PhantomData;

use lanewise::Scalar;
use lanewise::simd::{self, MAX_LANES, Simd, Vector};
use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::Complex;

use super::complex::Split;

/// The addresses of an array indexed `[line, point]`.
#[derive(Clone, Copy)]
struct Addresses<V> {
    first: *mut V,
    lines: usize,
    points: usize,
    line_stride: isize,
    point_stride: isize,
}

impl<V> Addresses<V> {
    fn new(first: *const V, (lines, points): (usize, usize), strides: &[isize]) -> Self {
        Self {
            first: first.cast_mut(),
            lines,
            points,
            line_stride: strides[0],
            point_stride: strides[1],
        }
    }

    #[inline(always)]
    fn at(&self, line: usize, point: usize) -> *mut V {
        self.first
            .wrapping_offset(line as isize * self.line_stride + point as isize * self.point_stride)
    }

    /// Prefetches the share number `step` of a group, so that `points` steps cover all of it.
    #[inline(always)]
    fn prefetch(&self, first: usize, lanes: usize, step: usize) {
        if self.line_stride.abs() == 1 {
            simd::prefetch(self.at(first + lanes - 1, step));
        } else {
            simd::prefetch(self.at(first + step % lanes, step - step % lanes));
        }
    }
}

/// Lines to read.
pub(super) struct Input<'a, V>(Addresses<V>, PhantomData<&'a V>);

/// Lines to write.
pub(super) struct Output<'a, V>(Addresses<V>, PhantomData<&'a mut V>);

impl<'a, V: Scalar> Input<'a, V> {
    pub(super) fn new(view: ArrayView2<'a, V>) -> Self {
        Self(Addresses::new(view.as_ptr(), view.dim(), view.strides()), PhantomData)
    }

    pub(super) fn lines(&self) -> usize {
        self.0.lines
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, first: usize, lanes: usize, step: usize) {
        self.0.prefetch(first, lanes, step);
    }

    /// One point of the lines from `first` on. Lanes past the last line repeat it.
    #[inline(always)]
    pub(super) fn get<S: Simd>(&self, simd: S, first: usize, point: usize) -> Split<V::Real, S> {
        let (lanes, at) = (Vector::<V::Real, S>::LANES, &self.0);
        assert!(first < at.lines && point < at.points);
        let (start, left) = (at.at(first, point), at.lines - first);
        // SAFETY: every offset is that of a line below `lines`, at a point below `points`.
        unsafe {
            if left < lanes {
                gather(simd, start, at.line_stride, left)
            } else if at.line_stride == 1 {
                gather(simd, start, 1, lanes)
            } else {
                gather(simd, start, at.line_stride, lanes)
            }
        }
    }
}

/// # Safety
/// `count` values can be read from `start` on, `stride` apart, and `count > 0`.
#[inline(always)]
unsafe fn gather<V: Scalar, S: Simd>(
    simd: S,
    start: *const V,
    stride: isize,
    count: usize,
) -> Split<V::Real, S> {
    let [mut re, mut im] = [[V::Real::default(); MAX_LANES]; 2];
    for lane in 0..Vector::<V::Real, S>::LANES {
        // SAFETY: the index is below `count`.
        let value = unsafe { *start.offset(lane.min(count - 1) as isize * stride) }.to_complex();
        (re[lane], im[lane]) = (value.re, value.im);
    }
    Split { re: Vector::load(simd, &re), im: Vector::load(simd, &im) }
}

impl<'a, V: Scalar> Output<'a, V> {
    pub(super) fn new(mut view: ArrayViewMut2<'a, V>) -> Self {
        Self(Addresses::new(view.as_mut_ptr(), view.dim(), view.strides()), PhantomData)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, first: usize, lanes: usize, step: usize) {
        self.0.prefetch(first, lanes, step);
    }

    /// Writes, or with `ADD` adds to, one point of the lines from `first` on.
    #[inline(always)]
    pub(super) fn put<S: Simd, const ADD: bool>(
        &mut self,
        first: usize,
        point: usize,
        value: Split<V::Real, S>,
    ) {
        let (lanes, at) = (Vector::<V::Real, S>::LANES, &self.0);
        assert!(first < at.lines && point < at.points);
        let (start, left) = (at.at(first, point), at.lines - first);
        // SAFETY: as in `Input::get`, and the view was borrowed uniquely.
        unsafe {
            if left < lanes {
                scatter::<V, S, ADD>(value, start, at.line_stride, left);
            } else if at.line_stride == 1 {
                scatter::<V, S, ADD>(value, start, 1, lanes);
            } else {
                scatter::<V, S, ADD>(value, start, at.line_stride, lanes);
            }
        }
    }
}

/// # Safety
/// `count` values can be read and written from `start` on, `stride` apart.
#[inline(always)]
unsafe fn scatter<V: Scalar, S: Simd, const ADD: bool>(
    value: Split<V::Real, S>,
    start: *mut V,
    stride: isize,
    count: usize,
) {
    for (lane, (&re, &im)) in value.re.as_slice().iter().zip(value.im.as_slice()).enumerate() {
        if lane < count {
            // SAFETY: the lane is below `count`.
            let target = unsafe { &mut *start.offset(lane as isize * stride) };
            let value = V::from_complex(Complex::new(re, im));
            *target = if ADD { *target + value } else { value };
        }
    }
}
