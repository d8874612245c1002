//! The direct inverse in stages, for a scheduler that spreads one volume over many machines. The
//! Python package is that scheduler, and nothing here is stable.
//!
//! The octants never meet between [`fold`] and [`unfold`]. Each is peeled a block of layers at a
//! time, from the outside in. A block leaves a *shell*, indexed `[sector, layer, i, j]`: for each
//! of its layers the three slices of the octant that hold the faces, cut off at the block's end.
//! No stage changes its input, so any of them can be run again.

#![allow(clippy::missing_errors_doc)]

use std::ops::Range;

use ndarray::{
    Array2, ArrayBase, ArrayView2, ArrayView3, ArrayView4, ArrayViewMut2, ArrayViewMut3,
    ArrayViewMut4, Axis, Data, Ix3, s,
};
use ppft3d_dense::{Lookahead, Update, multiply};
use ppft3d_layer::{Waves, rounded};
use ppft3d_primitives::arrays::{padded_matrix, pitch, shaped};
use ppft3d_primitives::{Real, Scalar};
use ppft3d_tasks::{Monitor, per_thread};
use ppgrid::{Grid, Result, Stage, Workspace};
use rayon::prelude::*;

pub use super::block::Block;
use super::fold::Fold;
use super::last_step::{undo_parities, write_row};
pub use super::matrices::Resampling;
use super::octant::{Corner, Octant};
use super::{face, plane_axes};
use crate::onion::PlanePair;

/// The matrices of a layer by parity. The innermost and the outermost layer have none.
pub type Matrices<M> = Option<[Resampling<M>; 2]>;

/// The matrices of a block of layers.
pub fn matrices<T: Real>(grid: Grid, layers: Range<usize>) -> Result<Vec<Matrices<Array2<T>>>> {
    let h = grid.n() / 2;
    let waves = Waves::new(h, grid.q())?;
    let [even, odd] = [waves.cartesian(0)?, waves.cartesian(1)?];
    let one = |cartesian, r| -> Result<_> {
        Ok(Resampling::new(&waves, cartesian, r)?.map(|matrix| matrix.view().to_owned()))
    };
    let both = |r| Ok([one(&even, r)?, one(&odd, r)?]);
    layers.into_par_iter().map(|r| (1..h).contains(&r).then(|| both(r)).transpose()).collect()
}

/// Folds one sector's planes of the layers from `first` on, into 8 or 16 arrays `[layer, i, j]`.
pub fn fold<T: Real>(
    grid: Grid,
    first: usize,
    sector: usize,
    planes: &[PlanePair<'_, T>],
    octants: &mut [ArrayViewMut3<'_, T>],
    workspace: &mut Workspace,
) -> Result<()> {
    let h = grid.n() / 2;
    let fold = Fold::new(grid, first..first + planes.len());
    let lens = [per_thread(Fold::<T>::scratch_len(h))];
    let ([scratch], mut monitor) = Monitor::begin(workspace, Stage::Inverse, 1.0, lens)?;
    let mut layers: Vec<Vec<_>> = planes.iter().map(|_| Vec::new()).collect();
    for octant in octants {
        layers.iter_mut().zip(octant.outer_iter_mut()).for_each(|(layer, plane)| layer.push(plane));
    }
    Ok(monitor.for_each(
        1.0,
        layers.into_iter().enumerate(),
        scratch,
        |(layer, mut targets), scratch| {
            fold.rows(first + layer, sector, planes[layer], 0, &mut targets, scratch);
        },
    )?)
}

/// The layers that a shell holds.
fn layers_of(shell: &[usize]) -> Range<usize> {
    shell[2] - shell[1]..shell[2]
}

/// Fills `shell` from the folded planes of its layers, by sector, and the shells outside it.
pub fn peel<T: Real>(
    octant: usize,
    matrices: &[Matrices<ArrayView2<'_, T>>],
    folded: [ArrayView3<'_, T>; 3],
    outer: &[ArrayView4<'_, T>],
    mut shell: ArrayViewMut4<'_, T>,
    workspace: &mut Workspace,
) -> Result<()> {
    let side = folded[0].dim().1;
    let Range { start, end } = layers_of(shell.shape());
    let shape = [3, end - start, side | 1, pitch::<T>(side)];
    let lens = [shape.iter().product(), per_thread(face::scratch_len::<T>(side - 1))];
    let ([slabs, scratch], mut monitor) =
        Monitor::begin(workspace, Stage::Inverse, (end - start) as f64, lens)?;
    let mut slabs = shaped::<T, _>(slabs, shape).slice_move(s![.., .., ..side, ..side]);

    monitor.for_each(
        0.0,
        slabs.outer_iter_mut().enumerate(),
        scratch,
        |(sector, mut slab), _| {
            for other in plane_axes(sector) {
                for shell in outer {
                    let layers = layers_of(shell.shape());
                    let source = crossing(shell.index_axis(Axis(0), other), other, sector);
                    let target = crossing(slab.view_mut(), sector, other).slice_move(s![
                        ..,
                        layers.clone(),
                        ..layers.end
                    ]);
                    target.permuted_axes([1, 0, 2]).assign(&source.slice(s![.., start..end, ..]));
                }
            }
        },
    )?;

    for r in (start..end).rev() {
        let layer = r - start;
        let faces = slabs.index_axis_mut(Axis(1), layer).into_outer_iter_mut().enumerate();
        monitor.for_each(1.0, faces, scratch, |(sector, slice), scratch| {
            let parities = plane_axes(sector).map(|axis| Octant::at(octant).parity(axis));
            let matrices =
                matrices[layer].as_ref().map(|both| parities.map(|parity| &both[parity]));
            face::recover(
                r,
                matrices,
                folded[sector].index_axis(Axis(0), layer),
                slice,
                Lookahead::NONE,
                scratch,
            );
        })?;
        // Where faces meet, the highest sector counts.
        for sector in [2, 1, 0] {
            for other in plane_axes(sector) {
                let (source, target) =
                    slabs.multi_slice_mut((s![sector, .., .., ..], s![other, .., .., ..]));
                let strip = crossing(source, sector, other).slice_move(s![layer, start..=r, ..=r]);
                crossing(target, other, sector).slice_mut(s![..=layer, r, ..=r]).assign(&strip);
            }
        }
    }
    shell.assign(&slabs.slice(s![.., .., ..end, ..end]));
    Ok(())
}

/// The slices of `sector`, with the axis `other` second.
fn crossing<S: Data>(
    mut slices: ArrayBase<S, Ix3>,
    sector: usize,
    other: usize,
) -> ArrayBase<S, Ix3> {
    if plane_axes(sector)[1] == other {
        slices.swap_axes(1, 2);
    }
    slices
}

/// Turns the frequencies of an octant, given as all its shells, into `h³` voxels. Those are written
/// to `slabs`, which follow each other along axis 0.
pub fn finish<T: Real>(
    grid: Grid,
    octant: usize,
    shells: &[ArrayView4<'_, T>],
    slabs: &mut [ArrayViewMut3<'_, T>],
    workspace: &mut Workspace,
) -> Result<()> {
    let h = grid.n() / 2;
    let waves = Waves::new(h, grid.q())?;
    let to_voxels = |parity| rounded::<T>(waves.cartesian(parity)?.to_voxels.view());
    let by_parity = [to_voxels(0)?, to_voxels(1)?];
    let along = |axis| by_parity[Octant::at(octant).parity(axis)].view();
    let shape = [h + 1, h | 1, pitch::<T>(h)];
    let matrix_len = (h + 1) * pitch::<T>(h + 1);
    let lens = [shape.iter().product(), per_thread(2 * matrix_len)];
    let ([buffer, scratch], mut monitor) = Monitor::begin(workspace, Stage::Inverse, 3.0, lens)?;
    let mut halfway = shaped::<T, _>(buffer, shape).slice_move(s![.., ..h, ..h]);

    monitor.for_each(
        2.0,
        halfway.outer_iter_mut().enumerate(),
        scratch,
        |(x, target), scratch| {
            let (first, second) = scratch.split_at_mut(matrix_len);
            let mut slice = padded_matrix(first, h + 1, h + 1);
            gather(shells, x, slice.view_mut());
            let mut rows_done = padded_matrix(second, h + 1, h);
            multiply(rows_done.view_mut(), Update::Replace, slice.view(), along(2));
            multiply(target, Update::Replace, along(1).t(), rows_done.view());
        },
    )?;

    let mut tasks: Vec<_> = halfway.axis_iter(Axis(1)).map(|slice| (slice, Vec::new())).collect();
    for slab in slabs {
        tasks
            .iter_mut()
            .zip(slab.axis_iter_mut(Axis(1)))
            .for_each(|((_, pieces), piece)| pieces.push(piece));
    }
    Ok(monitor.for_each(1.0, tasks.into_iter(), scratch, |(slice, pieces), scratch| {
        let mut voxels = padded_matrix(scratch, h, h);
        multiply(voxels.view_mut(), Update::Replace, along(0).t(), slice);
        let rows = pieces.into_iter().flat_map(|piece| piece.into_outer_iter_mut());
        rows.zip(voxels.rows()).for_each(|(mut row, voxels)| row.assign(&voxels));
    })?)
}

/// The slice `x` of an octant.
fn gather<T: Real>(shells: &[ArrayView4<'_, T>], x: usize, mut slice: ArrayViewMut2<'_, T>) {
    for shell in shells {
        let Range { start, end } = layers_of(shell.shape());
        if x < start {
            slice.slice_mut(s![start..end, ..end]).assign(&shell.slice(s![1, .., x, ..]));
            slice.slice_mut(s![..end, start..end]).assign(&shell.slice(s![2, .., x, ..]).t());
        } else if x < end {
            slice.slice_mut(s![..end, ..end]).assign(&shell.slice(s![0, x - start, .., ..]));
        }
    }
}

/// From the same slab of every octant to a slab of the volume, `above` its middle or below.
pub fn unfold<V: Scalar>(
    octants: &[ArrayView3<'_, V::Real>],
    above: bool,
    mut slab: ArrayViewMut3<'_, V>,
) {
    let h = slab.dim().1 / 2;
    if !above {
        slab.invert_axis(Axis(0));
    }
    let mut copies = vec![V::Real::of(0.0); octants.len() * h];
    for (x, mut slice) in slab.outer_iter_mut().enumerate() {
        for y in 0..h {
            let mut rows: Vec<_> = copies.chunks_mut(h).collect();
            for (row, octant) in rows.iter_mut().zip(octants) {
                ndarray::aview_mut1(row).assign(&octant.slice(s![x, y, ..]));
            }
            undo_parities(&mut rows);
            rows.resize_with(2 * Octant::PER_PART, Default::default);
            for corner in Corner::all().filter(|corner| corner.is_above(0) == above) {
                write_row(
                    &rows,
                    corner,
                    slice.row_mut(if corner.is_above(1) { h + y } else { h - 1 - y }),
                );
            }
        }
    }
}
