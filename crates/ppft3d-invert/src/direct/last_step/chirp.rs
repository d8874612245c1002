//! The last step in O(n³ log n) operations.
//!
//! `F_Dᴴ F_D` is a multiple of the identity plus a matrix whose numerical rank grows only as
//! `log n`: about 20 for each parity at `n = 512`. So the inverse along an axis is a correction of
//! that rank, followed by `F_Dᴴ`, the paper's Algorithm 3, which is a chirp-z transform. A complex
//! line carries two real problems, as its real and its imaginary part.

use ndarray::{ArrayView2, ArrayViewMut2, ArrayViewMut3, ArrayViewMut4, Axis, Zip, s};
use num_complex::Complex;
use ppft3d_chirp::{ChirpZ, Progression};
use ppft3d_dense::low_rank::{column_space, energy};
use ppft3d_dense::{Lookahead, Update, copy_rows, multiply, multiply_ahead};
use ppft3d_layer::{Cartesian, product};
use ppft3d_primitives::arrays::{PaddedMatrix, padded_matrix, pitch};
use ppft3d_primitives::memory::as_complex;
use ppft3d_primitives::{Real, Scalar, simd};
use ppft3d_tasks::Monitor;
use ppgrid::{Grid, Result};

use super::following;
use crate::direct::octant::{Octant, Quarter};

/// The correction `f += L (Qᵀ f)` of one parity, with each factor kept in both orders.
struct Correction<T> {
    /// `[frequency, rank]`
    q: PaddedMatrix<T>,
    l: PaddedMatrix<T>,
    q_transposed: PaddedMatrix<T>,
    l_transposed: PaddedMatrix<T>,
}

impl<T: Real> Correction<T> {
    /// `scale` is the multiple of the adjoint that is nearly the inverse.
    fn new(cartesian: &Cartesian, scale: f64) -> Result<Self> {
        let mut adjoint = &cartesian.basis * scale;
        adjoint.row_mut(0).mapv_inplace(|entry| entry / 2.0);
        let difference = &cartesian.to_voxels - &adjoint;
        let q = column_space(
            difference.clone(),
            (ppft3d_primitives::epsilon::<T>() / 4.0).powi(2) * energy(&adjoint),
        );
        // The scaled adjoint turns L into the voxels that the difference adds.
        let mut l =
            product(cartesian.to_voxels.view(), product(difference.t(), q.view())?.view())? / scale;
        l.row_mut(0).mapv_inplace(|entry| entry * 2.0);
        Ok(Self {
            q: PaddedMatrix::rounded(q.view())?,
            l: PaddedMatrix::rounded(l.view())?,
            q_transposed: PaddedMatrix::rounded(q.t())?,
            l_transposed: PaddedMatrix::rounded(l.t())?,
        })
    }

    fn of_columns(&self, values: ArrayViewMut2<'_, T>, next: Lookahead, scratch: &mut [T]) {
        let mut moments = padded_matrix(scratch, self.q.view().ncols(), values.ncols());
        multiply(moments.view_mut(), Update::Replace, self.q_transposed.view(), values.view());
        multiply_ahead(values, Update::Add, self.l.view(), moments.view(), next);
    }

    fn of_rows(&self, values: ArrayViewMut2<'_, T>, scratch: &mut [T]) {
        let mut moments = padded_matrix(scratch, values.nrows(), self.q.view().ncols());
        multiply(moments.view_mut(), Update::Replace, values.view(), self.q.whole_lines());
        multiply(values, Update::Add, moments.view(), self.l_transposed.whole_lines());
    }
}

pub(in crate::direct) struct Chirp<T> {
    h: usize,
    /// By parity.
    corrections: Box<[Correction<T>; 2]>,
    /// From the frequencies `-h..=h` to the voxels, and the factor that it lacks.
    adjoint: ChirpZ<T>,
    scale: f64,
}

impl<T: Real> Chirp<T> {
    pub(super) fn new(grid: Grid, [even, odd]: &[Cartesian; 2]) -> Result<Self> {
        let n = grid.n() as i64;
        let q = grid.q() as i64;
        let scale = 2.0 * grid.q() as f64 / grid.m() as f64;
        let frequencies = Progression { first: -n / 2, step: 1, count: grid.n() + 1 };
        let voxels = Progression { first: q * (n - 1), step: -2 * q, count: grid.n() };
        Ok(Self {
            h: grid.n() / 2,
            // A folded sum covers half of the frequencies.
            corrections: Box::new([
                Correction::new(even, 2.0 * scale)?,
                Correction::new(odd, 2.0 * scale)?,
            ]),
            adjoint: ChirpZ::new(frequencies, voxels, 2 * grid.m() as u64),
            scale,
        })
    }

    /// The values of `T` in a complex plane, or in four real matrices of half its height.
    fn plane_len(h: usize) -> usize {
        (2 * h + 2) * (2 * pitch::<Complex<T>>(2 * h + 1)).max(2 * pitch::<T>(2 * h))
    }

    pub(super) fn scratch_len(h: usize) -> usize {
        2 * Self::plane_len(h) + ChirpZ::<T>::scratch_len(2 * h + 1, 2 * h)
    }

    fn split<'a>(&self, scratch: &'a mut [T]) -> [&'a mut [T]; 3] {
        let (first, scratch) = scratch.split_at_mut(Self::plane_len(self.h));
        let (second, scratch) = scratch.split_at_mut(Self::plane_len(self.h));
        [first, second, scratch]
    }

    pub(super) fn run<V: Scalar<Real = T>>(
        &self,
        mut octants: ArrayViewMut4<'_, T>,
        mut volume: ArrayViewMut3<'_, V>,
        scratch: &mut [T],
        monitor: &mut Monitor<'_>,
        cost: f64,
    ) -> ppft3d_tasks::Result<()> {
        monitor.for_each(
            cost * 0.65,
            octants.axis_iter_mut(Axis(1)),
            scratch,
            |mut slabs, scratch| {
                slabs
                    .axis_chunks_iter_mut(Axis(0), Octant::PER_PART)
                    .for_each(|part| self.across(part, scratch));
            },
        )?;
        // The two problems of a line are the parts of a complex volume, or two rows of a real one.
        let rows = if octants.len_of(Axis(0)) > Octant::PER_PART { 1 } else { 2 };
        let tasks = volume.axis_chunks_iter_mut(Axis(1), rows).enumerate();
        monitor.for_each(cost * 0.35, tasks, scratch, |(index, mut target), scratch| {
            let problems = if rows == 1 {
                [(0, index), (1, index)]
            } else {
                [(0, 2 * index), (0, 2 * index + 1)]
            };
            let halves = problems.map(|(part, y)| {
                [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(parity, half)| {
                    let quarter = Quarter { part, parity, halves: [y / self.h, half] };
                    octants.slice(s![quarter.index(), .., y % self.h, ..self.h])
                })
            });
            let voxels = self.along(halves, scratch);
            if rows == 1 {
                return copy_rows(
                    voxels.view(),
                    target.index_axis_mut(Axis(1), 0),
                    V::from_complex,
                );
            }
            let (first, second) = target.multi_slice_mut((s![.., 0, ..], s![.., 1, ..]));
            copy_rows(voxels.view(), first, |voxel| V::from_complex(voxel.re.into()));
            copy_rows(voxels.view(), second, |voxel| V::from_complex(voxel.im.into()));
        })
    }

    /// Inverts along axes 1 and 2 for the slabs of one part, which turns its octants into quarters.
    fn across(&self, mut slabs: ArrayViewMut3<'_, T>, scratch: &mut [T]) {
        let h = self.h;
        let n = 2 * h;
        let [first, second, scratch] = self.split(scratch);
        for octant in 0..Octant::PER_PART {
            let next = following(slabs.view(), octant);
            let mut slab = slabs.index_axis_mut(Axis(0), octant);
            self.corrections[Octant::at(octant).parity(2)].of_rows(slab.view_mut(), first);
            self.corrections[Octant::at(octant).parity(1)].of_columns(slab, next, first);
        }

        let mut plane = padded_matrix(as_complex(first), n + 1, n + 1);
        let scale = T::of(self.scale * self.scale);
        for row in 0..=h {
            let rows: [&[T]; 8] = std::array::from_fn(|octant| {
                slabs.slice(s![octant, row, ..]).to_slice().expect("rows are contiguous")
            });
            for (place, sign) in [(h + row, T::one()), (h - row, -T::one())] {
                let sign = if row == 0 { T::zero() } else { sign };
                let line = plane.row_mut(place).into_slice().expect("rows are contiguous");
                join_line(rows, sign, scale, line);
            }
        }

        let mut halfway = padded_matrix(as_complex(second), n, n + 1);
        self.adjoint.apply(plane.t(), halfway.view_mut().reversed_axes(), scratch);
        self.adjoint.apply(halfway.view(), plane.slice_mut(s![..n, ..n]), scratch);
        for (y, z) in ndarray::indices((2, 2)) {
            let quarter = plane.slice(s![y * h..(y + 1) * h, z * h..(z + 1) * h]);
            let place = |parity| Quarter { part: 0, parity, halves: [y, z] }.index();
            let (even, odd) =
                slabs.multi_slice_mut((s![place(0), ..h, ..h], s![place(1), ..h, ..h]));
            copy_rows(quarter, even, |value| value.re);
            copy_rows(quarter, odd, |value| value.im);
        }
    }

    /// Inverts along axis 0. Each of the two problems comes as the lower and the upper half of its
    /// even part, then of its odd part.
    fn along<'a>(
        &self,
        problems: [[ArrayView2<'_, T>; 4]; 2],
        scratch: &'a mut [T],
    ) -> ArrayViewMut2<'a, Complex<T>> {
        let h = self.h;
        let n = 2 * h;
        let [first, second, scratch] = self.split(scratch);
        let mut parts = padded_matrix(first, 4 * (h + 1), n);
        let halves = problems.as_flattened().chunks(2).enumerate();
        for (mut part, (index, halves)) in parts.axis_chunks_iter_mut(Axis(0), h + 1).zip(halves) {
            part.axis_chunks_iter_mut(Axis(1), h)
                .zip(halves)
                .for_each(|(target, half)| copy_rows(half.view(), target, |value| value));
            self.corrections[index % 2].of_columns(part, Lookahead::NONE, second);
        }

        let mut lines = padded_matrix(as_complex(second), n + 1, n);
        let scale = T::of(self.scale);
        for (place, mut line) in lines.rows_mut().into_iter().enumerate() {
            let sign = T::of((place as isize - h as isize).signum() as f64);
            let [a, b, c, d] =
                [0, 1, 2, 3].map(|part| parts.row(part * (h + 1) + place.abs_diff(h)));
            Zip::from(&mut line).and(a).and(b).and(c).and(d).for_each(|target, &a, &b, &c, &d| {
                *target = join(Complex::new(a, c), Complex::new(b, d), sign) * scale;
            });
        }
        let mut voxels = padded_matrix(as_complex(first), n, n);
        self.adjoint.apply(lines.t(), voxels.view_mut().reversed_axes(), scratch);
        voxels
    }
}

/// Fills one line of the spectrum from the same row of the eight octants. `sign` is that of the
/// line's frequency, and the two parities along axis 0 are its two problems.
fn join_line<T: Real>(rows: [&[T]; 8], sign: T, scale: T, line: &mut [Complex<T>]) {
    let h = line.len() / 2;
    let (negative, positive) = line.split_at_mut(h);
    positive[0] = along_rows(&rows, 0, 0, sign) * scale;
    simd::vectorize(
        #[inline(always)]
        || {
            let rows: [&[T]; 8] = std::array::from_fn(|octant| &rows[octant][1..][..h]);
            let positive = &mut positive[1..][..h];
            let negative = &mut negative[..h];
            for column in 0..h {
                let even = along_rows(&rows, 0, column, sign) * scale;
                let odd = along_rows(&rows, 1, column, sign) * scale;
                positive[column] = join(even, odd, T::one());
                negative[h - 1 - column] = join(even, odd, -T::one());
            }
        },
    );
}

/// Joins the parities along axis 1, for one parity along axis 2.
#[inline(always)]
fn along_rows<T: Real>(rows: &[&[T]; 8], parity: usize, column: usize, sign: T) -> Complex<T> {
    let value = |first, second| rows[Octant::new(0, [first, second, parity]).index()][column];
    join(Complex::new(value(0, 0), value(1, 0)), Complex::new(value(0, 1), value(1, 1)), sign)
}

/// The spectrum at a frequency of this sign, from its cosine and its sine part.
#[inline(always)]
fn join<T: Real>(even: Complex<T>, odd: Complex<T>, sign: T) -> Complex<T> {
    Complex::new(even.re + sign * odd.im, even.im - sign * odd.re)
}
