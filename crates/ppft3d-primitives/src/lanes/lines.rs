//! Moves groups of lines between strided arrays and SIMD lanes.

// Checked indexing would cost more than the arithmetic that these loads and stores feed.
#![allow(unsafe_code)]

use std::marker::PhantomData;

#[cfg(feature = "ndarray")]
use ndarray::{ArrayView2, ArrayViewMut2};

use crate::memory::ALIGNMENT;
use crate::simd::cyclic::Split;
use crate::simd::{self, MAX_LANES, Simd, Vector};
use crate::{Real, Scalar};

/// The addresses of a real or complex array indexed `[line, point]`. Strides count values of `T`.
#[derive(Clone, Copy)]
struct Addresses<T> {
    first: *mut T,
    complex: bool,
    dim: (usize, usize),
    line_stride: isize,
    point_stride: isize,
}

impl<T: Real> Addresses<T> {
    fn new<V: Scalar<Real = T>>(first: *const V, dim: (usize, usize), strides: &[isize]) -> Self {
        let parts = 1 + isize::from(V::IS_COMPLEX);
        Self {
            first: first.cast_mut().cast(),
            complex: V::IS_COMPLEX,
            dim,
            line_stride: parts * strides[0],
            point_stride: parts * strides[1],
        }
    }

    #[inline(always)]
    fn at(&self, line: usize, point: usize) -> *mut T {
        self.first
            .wrapping_offset(line as isize * self.line_stride + point as isize * self.point_stride)
    }

    /// Prefetches the share number `step` of a group, so that a step for each point covers it all.
    #[inline(always)]
    fn prefetch(&self, first: usize, lanes: usize, step: usize) {
        // A share is `lanes` complex values: two cache lines with the widest vectors.
        let lines = (2 * lanes * size_of::<T>()).div_ceil(ALIGNMENT);
        for back in (0..lines).map(|line| line * lanes / lines) {
            simd::prefetch(if self.line_stride.abs() <= 2 {
                self.at(first + lanes - 1 - back, step)
            } else {
                self.at(first + step % lanes, step - step % lanes + back)
            });
        }
    }

    /// Calls `visit(self, count)` for the `count` lines of a group. The common cases have constant
    /// arguments, from which the compiler makes whole loads and shuffles.
    #[inline(always)]
    fn specialised(self, first: usize, lanes: usize, mut visit: impl FnMut(Self, usize)) {
        assert!(first < self.dim.0);
        let group = Self { first: self.at(first, 0), ..self };
        match (self.dim.0 - first, self.complex, self.line_stride) {
            (left, ..) if left < lanes => visit(group, left),
            (_, true, 2) => visit(Self { complex: true, line_stride: 2, ..group }, lanes),
            (_, true, _) => visit(Self { complex: true, ..group }, lanes),
            (_, false, 1) => visit(Self { complex: false, line_stride: 1, ..group }, lanes),
            (_, false, _) => visit(Self { complex: false, ..group }, lanes),
        }
    }
}

/// Lines to read.
pub struct Input<'a, T>(Addresses<T>, PhantomData<&'a T>);

impl<'a, T: Real> Input<'a, T> {
    /// Lines of `points` values, one after the other.
    pub fn end_to_end<V: Scalar<Real = T>>(values: &'a [V], points: usize) -> Self {
        let dim = (values.len() / points, points);
        Self(Addresses::new(values.as_ptr(), dim, &[points as isize, 1]), PhantomData)
    }

    /// The rows of a view.
    #[cfg(feature = "ndarray")]
    pub fn new<'v: 'a, V: Scalar<Real = T>>(view: ArrayView2<'v, V>) -> Self {
        Self(Addresses::new(view.as_ptr(), view.dim(), view.strides()), PhantomData)
    }

    /// The lines, and the points in each.
    pub fn dim(&self) -> (usize, usize) {
        self.0.dim
    }

    /// Asks for a share of the lines from `first` on. A `step` for each point covers a group.
    #[inline(always)]
    pub fn prefetch(&self, first: usize, lanes: usize, step: usize) {
        self.0.prefetch(first, lanes, step);
    }

    /// Gives `take` each point of the lines from `first` on. Lanes past the last line repeat it.
    #[inline(always)]
    pub fn read<S: Simd>(&self, simd: S, first: usize, mut take: impl FnMut(usize, Split<T, S>)) {
        let lanes = Vector::<T, S>::LANES;
        self.0.specialised(
            first,
            lanes,
            #[inline(always)]
            |group, count| {
                for point in 0..group.dim.1 {
                    let [mut re, mut im] = [[T::zero(); MAX_LANES]; 2];
                    for lane in 0..lanes {
                        let source = group.at(lane.min(count - 1), point);
                        // SAFETY: the line and the point are inside the view, which is still borrowed.
                        unsafe {
                            re[lane] = *source;
                            if group.complex {
                                im[lane] = *source.add(1);
                            }
                        }
                    }
                    take(point, Split { re: Vector::load(simd, &re), im: Vector::load(simd, &im) });
                }
            },
        );
    }
}

/// Lines to overwrite or add to.
pub struct Output<'a, T> {
    addresses: Addresses<T>,
    add: bool,
    borrow: PhantomData<&'a mut T>,
}

impl<'a, T: Real> Output<'a, T> {
    /// Lines of `points` values, one after the other, to be overwritten.
    pub fn end_to_end<V: Scalar<Real = T>>(values: &'a mut [V], points: usize) -> Self {
        let dim = (values.len() / points, points);
        let addresses = Addresses::new(values.as_mut_ptr(), dim, &[points as isize, 1]);
        Self { addresses, add: false, borrow: PhantomData }
    }

    /// The rows of a view.
    #[cfg(feature = "ndarray")]
    pub fn new<'v: 'a, V: Scalar<Real = T>>(mut view: ArrayViewMut2<'v, V>, add: bool) -> Self {
        Self {
            addresses: Addresses::new(view.as_mut_ptr(), view.dim(), view.strides()),
            add,
            borrow: PhantomData,
        }
    }

    /// The lines, and the points in each.
    pub fn dim(&self) -> (usize, usize) {
        self.addresses.dim
    }

    /// The first points of the same lines. Both go through raw pointers on one thread, so they may
    /// overlap.
    pub fn as_input(&self, points: usize) -> Input<'a, T> {
        assert!(points <= self.addresses.dim.1);
        Input(Addresses { dim: (self.addresses.dim.0, points), ..self.addresses }, PhantomData)
    }

    /// Asks for a share of the lines from `first` on. A `step` for each point covers a group.
    #[inline(always)]
    pub fn prefetch(&self, first: usize, lanes: usize, step: usize) {
        self.addresses.prefetch(first, lanes, step);
    }

    /// Takes each point of the lines from `first` on from `make`.
    #[inline(always)]
    pub fn write<S: Simd>(&mut self, first: usize, make: impl Fn(usize) -> Split<T, S>) {
        let lanes = Vector::<T, S>::LANES;
        let add = self.add;
        self.addresses.specialised(
            first,
            lanes,
            #[inline(always)]
            |group, count| {
                for point in 0..group.dim.1 {
                    let value = make(point);
                    // SAFETY: the group has `count` lines, and the view is still borrowed uniquely.
                    unsafe {
                        if add {
                            scatter::<T, S, true>(value, group, count, point)
                        } else {
                            scatter::<T, S, false>(value, group, count, point)
                        }
                    }
                }
            },
        );
    }
}

/// # Safety
/// `point` of the first `count` lines of `group` can be read and written.
#[inline(always)]
unsafe fn scatter<T: Real, S: Simd, const ADD: bool>(
    value: Split<T, S>,
    group: Addresses<T>,
    count: usize,
    point: usize,
) {
    for (lane, (&re, &im)) in value.re.as_slice().iter().zip(value.im.as_slice()).enumerate() {
        if lane < count {
            let target = group.at(lane, point);
            // SAFETY: the lane is below `count`, and a complex value has a second part.
            unsafe {
                *target = if ADD { *target + re } else { re };
                if group.complex {
                    *target.add(1) = if ADD { *target.add(1) + im } else { im };
                }
            }
        }
    }
}
