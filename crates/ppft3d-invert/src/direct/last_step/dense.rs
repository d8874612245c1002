//! The last step as one real product along each axis, followed by the sums and differences that
//! undo the parities.

use ndarray::{ArrayViewMut1, ArrayViewMut3, ArrayViewMut4, Axis, s};
use num_complex::Complex;
use ppft3d_dense::{Lookahead, Update, multiply, multiply_ahead};
use ppft3d_layer::Cartesian;
use ppft3d_primitives::arrays::{PaddedMatrix, padded_matrix, pitch};
use ppft3d_primitives::{Real, Scalar, simd};
use ppft3d_tasks::Monitor;
use ppgrid::{Grid, Result};

use super::following;
use crate::direct::octant::{Corner, Octant};

pub(in crate::direct) struct Dense<T> {
    h: usize,
    /// By parity, `[frequency, voxel]`.
    to_voxels: [PaddedMatrix<T>; 2],
    transposed: [PaddedMatrix<T>; 2],
}

impl<T: Real> Dense<T> {
    pub(super) fn new(grid: Grid, [even, odd]: &[Cartesian; 2]) -> Result<Self> {
        Ok(Self {
            h: grid.n() / 2,
            to_voxels: [
                PaddedMatrix::rounded(even.to_voxels.view())?,
                PaddedMatrix::rounded(odd.to_voxels.view())?,
            ],
            transposed: [
                PaddedMatrix::rounded(even.to_voxels.t())?,
                PaddedMatrix::rounded(odd.to_voxels.t())?,
            ],
        })
    }

    pub(super) fn scratch_len(h: usize, octants: usize) -> usize {
        octants * (h + 1) * pitch::<T>(h)
    }

    pub(super) fn run<V: Scalar<Real = T>>(
        &self,
        mut octants: ArrayViewMut4<'_, T>,
        volume: ArrayViewMut3<'_, V>,
        scratch: &mut [T],
        monitor: &mut Monitor<'_>,
        cost: f64,
    ) -> ppft3d_tasks::Result<()> {
        let h = self.h;
        monitor.for_each(
            cost * 0.6,
            octants.axis_iter_mut(Axis(1)),
            scratch,
            |mut slabs, scratch| {
                for octant in 0..slabs.dim().0 {
                    let next = following(slabs.view(), octant);
                    let mut slab = slabs.index_axis_mut(Axis(0), octant);
                    let mut halfway = padded_matrix(scratch, h + 1, h);
                    multiply(
                        halfway.view_mut(),
                        Update::Replace,
                        slab.view(),
                        self.to_voxels[Octant::at(octant).parity(2)].whole_lines(),
                    );
                    multiply_ahead(
                        slab.slice_mut(s![..h, ..h]),
                        Update::Replace,
                        self.transposed[Octant::at(octant).parity(1)].view(),
                        halfway.view(),
                        next,
                    );
                }
            },
        )?;

        let (mut below, mut above) = volume.split_at(Axis(1), h);
        let mirrored = above.axis_iter_mut(Axis(1)).zip(below.axis_iter_mut(Axis(1)).rev());
        let tasks = octants.axis_iter(Axis(2)).zip(mirrored);
        monitor.for_each(cost * 0.4, tasks, scratch, |(slabs, (mut above, mut below)), scratch| {
            let count = slabs.dim().0;
            let size = (h + 1) * pitch::<T>(h);

            for (octant, (slab, done)) in
                slabs.outer_iter().zip(scratch.chunks_exact_mut(size)).enumerate()
            {
                multiply_ahead(
                    padded_matrix(done, h, h),
                    Update::Replace,
                    self.transposed[Octant::at(octant).parity(0)].view(),
                    slab.slice(s![.., ..h]),
                    following(slabs, octant),
                );
            }
            let mut ahead = [&above, &below].map(|slab| {
                [s![h + 1.., ..], s![..h - 1;-1, ..]].map(|rows| Lookahead::of(slab.slice(rows)))
            });
            let ahead = ahead.as_flattened_mut();
            for x in 0..h {
                let mut slabs = scratch.chunks_exact_mut(size).take(count);
                let mut rows: [&mut [T]; 16] = std::array::from_fn(|_| {
                    slabs.next().map_or(&mut [][..], |slab| &mut slab[x * pitch::<T>(h)..][..h])
                });
                undo_parities(&mut rows[..count]);
                ahead.iter_mut().for_each(|rows| rows.advance(1));
                for corner in Corner::all() {
                    let row = if corner.is_above(0) { h + x } else { h - 1 - x };
                    let slab = if corner.is_above(1) { &mut above } else { &mut below };
                    write_row(&rows, corner, slab.row_mut(row));
                }
            }
        })
    }
}

/// Turns the rows of the eight parities into those of the eight corners of the volume.
pub(in crate::direct) fn undo_parities<T: Real>(rows: &mut [&mut [T]]) {
    simd::vectorize(
        #[inline(always)]
        || {
            for bit in [1, 2, 4] {
                for group in rows.chunks_exact_mut(2 * bit) {
                    let (even, odd) = group.split_at_mut(bit);
                    for (even, odd) in even.iter_mut().zip(odd) {
                        for (even, odd) in even.iter_mut().zip(odd.iter_mut()) {
                            (*even, *odd) = (*even + *odd, *even - *odd);
                        }
                    }
                }
            }
        },
    );
}

/// Joins the parts of a corner in its half of a row. An empty imaginary part stands for zeros.
pub(in crate::direct) fn write_row<V: Scalar>(
    rows: &[&mut [V::Real]],
    corner: Corner,
    row: ArrayViewMut1<'_, V>,
) {
    let [re, im] = [0, 1].map(|part| &*rows[corner.index(part)]);
    let (left, right) = row.split_at(Axis(0), re.len());
    let mut target = if corner.is_above(2) { right } else { left };
    let voxel = |index: usize| {
        V::from_complex(Complex::new(re[index], im.get(index).copied().unwrap_or_default()))
    };
    let place = |index| if corner.is_above(2) { index } else { re.len() - 1 - index };
    match target.as_slice_mut() {
        // The usual case, in a form that the compiler vectorises.
        Some(target) if !V::IS_COMPLEX || !im.is_empty() => simd::vectorize(
            #[inline(always)]
            || {
                // A real voxel ignores the second part, but the zip needs its length.
                let im = if V::IS_COMPLEX { im } else { re };
                let voxels =
                    re.iter().zip(im).map(|(&re, &im)| V::from_complex(Complex::new(re, im)));
                if corner.is_above(2) {
                    target.iter_mut().zip(voxels).for_each(|(target, voxel)| *target = voxel);
                } else {
                    target.iter_mut().zip(voxels.rev()).for_each(|(target, voxel)| *target = voxel);
                }
            },
        ),
        _ => (0..re.len()).for_each(|index| target[place(index)] = voxel(index)),
    }
}
