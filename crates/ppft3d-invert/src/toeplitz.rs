//! The paper's O(n³ log n) inverse: complex faces, each line resampled by `ToeplitzResample`,
//! which is a [`Resampler`]. The lines of each step share their points, so they go as one batch.
//!
//! The spectrum along an axis is a trigonometric polynomial in `x = -2π q t / m`, whose modes are
//! the voxels. So the last step is a fit to the Cartesian points, which is the adjoint of `F_D`
//! followed by the Gohberg–Semencul inverse of `F_Dᴴ F_D`.

use std::num::NonZeroU64;

use ndarray::{ArrayView2, ArrayViewMut2, ArrayViewMut3, Axis, s};
use num_complex::Complex;
use ppft3d_primitives::arrays::shaped;
use ppft3d_primitives::workspace::buffer_bytes;
use ppft3d_primitives::{Real, Scalar};
use ppft3d_tasks::{Monitor, per_thread};
use ppgrid::{Error, Grid, Layout, PlaneSource, Result, Stage, Workspace};
use rayon::prelude::*;
use trigresample::{Angle, Fit, Options, Resampler};

use crate::onion::{self, LayerSamples};

pub(crate) struct ToeplitzNufft<T: Real> {
    grid: Grid,
    /// For the layers `1..h`.
    layers: Vec<Layer<T>>,
    to_voxels: Fit<T>,
}

struct Layer<T: Real> {
    /// From a whole Cartesian line to the polar points.
    to_polar: Resampler<T>,
    /// From the lower border, the polar points and the upper border to the points of the face.
    to_face: Resampler<T>,
}

impl<T: Real> ToeplitzNufft<T> {
    pub(crate) fn new(grid: Grid) -> Result<Self> {
        let n = grid.n();
        let h = grid.n() / 2;
        let turn = NonZeroU64::new((h * grid.m()) as u64).expect("n is positive");
        let line = |r: usize| -> Vec<Angle> {
            (-(h as i64)..=h as i64)
                .map(|i| Angle::from_turns(-i * (grid.q() * r) as i64, turn))
                .collect()
        };
        let cartesian = line(h);
        let options = Options::default().method(trigresample::Method::ToeplitzNufft);
        let layer = |r: usize| {
            let polar = line(r);
            let sources = [&cartesian[..h - r], &polar, &cartesian[h + r + 1..]].concat();
            Ok(Layer {
                to_polar: Resampler::new(&cartesian, &polar, n, &options)?,
                to_face: Resampler::new(&sources, &cartesian[h - r..=h + r], n, &options)?,
            })
        };
        let layers = (1..h)
            .into_par_iter()
            .map(layer)
            .collect::<trigresample::Result<_>>()
            .map_err(explain)?;
        Ok(Self { grid, layers, to_voxels: Fit::new(&cartesian, n, &options).map_err(explain)? })
    }

    pub(crate) fn memory(grid: Grid) -> usize {
        // Each layer has about 4n points with some 32 kernel values each, and as many again for
        // batches, and two factorisations.
        let plan = grid.n() / 2 * (grid.n() + 50) * 400 * size_of::<T>();
        plan.saturating_add(buffer_bytes::<T>(&Self::buffer_lens(grid)))
    }

    /// The Cartesian cube, six faces, one layer as read, and the threads' scratch.
    fn buffer_lens(grid: Grid) -> [usize; 4] {
        let plane = 2 * (grid.n() + 1).pow(2);
        [plane * (grid.n() + 1), 6 * plane, onion::buffer_len(grid), per_thread(4 * plane)]
    }

    /// The paper's Algorithm 1: the onion peeling, and then the last step.
    pub(crate) fn run<V: Scalar<Real = T>>(
        &self,
        source: &mut dyn PlaneSource<T>,
        volume: ArrayViewMut3<'_, V>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let h = self.grid.n() / 2;
        let side = self.grid.n() + 1;
        let real = !V::IS_COMPLEX || source.layout() == Layout::Half;
        let ([cube, faces, buffer, scratch], mut monitor) =
            Monitor::begin(workspace, Stage::Inverse, 1.0, Self::buffer_lens(self.grid))?;
        let mut cube = shaped::<Complex<T>, _>(cube, [side; 3]);

        onion::for_each_layer(source, buffer, |r, samples| {
            // The spectrum of a real volume is Hermitian, so its three upper faces give the others.
            let mut faces = shaped(faces, [if real { 3 } else { 6 }, 2 * r + 1, 2 * r + 1]);
            let tasks = faces.outer_iter_mut().enumerate();
            monitor.try_for_each(
                0.7 / (h + 1) as f64,
                tasks,
                scratch,
                |(index, face), scratch| {
                    let slice =
                        cube.index_axis(Axis(index % 3), if index < 3 { h + r } else { h - r });
                    let (plane, scratch) = scratch.split_at_mut(2 * side * side);
                    let mut plane = shaped(plane, [side, side]);
                    rising_plane(samples, index, real, plane.view_mut());
                    self.recover(r, plane.view(), slice, face, scratch).map_err(explain)
                },
            )?;
            let mut shell = cube.slice_mut(s![h - r..=h + r, h - r..=h + r, h - r..=h + r]);
            for sector in 0..3 {
                let upper = faces.index_axis(Axis(0), sector);
                let mut lower = shell.index_axis_mut(Axis(sector), 0);
                if real {
                    lower.zip_mut_with(&upper.slice(s![..;-1, ..;-1]), |lower, upper| {
                        *lower = upper.conj()
                    });
                } else {
                    lower.assign(&faces.index_axis(Axis(0), sector + 3));
                }
                shell.index_axis_mut(Axis(sector), 2 * r).assign(&upper);
            }
            Ok(())
        })?;
        self.last_step(cube, volume, real, scratch, &mut monitor)
    }

    /// The paper's Algorithm 2, `recover2d`: fills `face` from the polar `plane` and the border of `slice`.
    fn recover(
        &self,
        r: usize,
        plane: ArrayView2<'_, Complex<T>>,
        slice: ArrayView2<'_, Complex<T>>,
        mut face: ArrayViewMut2<'_, Complex<T>>,
        scratch: &mut [T],
    ) -> trigresample::Result<()> {
        let h = self.grid.n() / 2;
        let side = self.grid.n() + 1;
        let border = h - r;
        let inner = h - r..h + r + 1;
        let Some(layer) = r.checked_sub(1).and_then(|index| self.layers.get(index)) else {
            face.assign(&plane.slice(s![inner.clone(), inner]));
            return Ok(());
        };
        let sources = side + 2 * border;
        let workspace = &mut trigresample::Workspace::new();
        let (columns, rows) = scratch.split_at_mut(2 * sources * side);
        let mut columns = shaped(columns, [sources, side]);
        let mut rows = shaped(rows, [2 * r + 1, sources]);
        let polar = border..border + side;

        columns.slice_mut(s![polar.clone(), ..]).assign(&plane);
        for (known, place) in [(0..border, 0..border), (inner.end..side, polar.end..sources)] {
            layer.to_polar.apply_into(
                slice.slice(s![known.clone(), ..]),
                Axis(1),
                columns.slice_mut(s![place.clone(), ..]),
                workspace,
            )?;
            rows.slice_mut(s![.., place]).assign(&slice.slice(s![inner.clone(), known]));
        }
        layer.to_face.apply_into(&columns, Axis(0), rows.slice_mut(s![.., polar]), workspace)?;
        layer.to_face.apply_into(&rows, Axis(1), face, workspace)
    }

    /// The paper's Algorithm 4, `InvDecimatedFreq`. The NUFFT of type 1 in each fit is its
    /// Algorithm 3, `AdjFDecimated`.
    fn last_step<V: Scalar<Real = T>>(
        &self,
        mut cube: ArrayViewMut3<'_, Complex<T>>,
        mut volume: ArrayViewMut3<'_, V>,
        real: bool,
        scratch: &mut [T],
        monitor: &mut Monitor<'_>,
    ) -> Result<()> {
        let n = self.grid.n();
        monitor.try_for_each(0.2, cube.outer_iter_mut(), scratch, |mut slab, scratch| {
            let mut halfway = shaped(scratch, [n + 1, n]);
            let workspace = &mut trigresample::Workspace::new();
            self.to_voxels.apply_into(&slab, Axis(1), &mut halfway, workspace).map_err(explain)?;
            self.to_voxels
                .apply_into(&halfway, Axis(0), slab.slice_mut(s![..n, ..n]), workspace)
                .map_err(explain)
        })?;
        let tasks = cube.axis_iter(Axis(1)).zip(volume.axis_iter_mut(Axis(1)));
        monitor.try_for_each(0.1, tasks, scratch, |(slab, mut target), scratch| {
            let mut done = shaped(scratch, [n, n]);
            self.to_voxels
                .apply_into(
                    slab.slice(s![.., ..n]),
                    Axis(0),
                    &mut done,
                    &mut trigresample::Workspace::new(),
                )
                .map_err(explain)?;
            target.zip_mut_with(&done, |target, &value| {
                *target = V::from_complex(if real { value.re.into() } else { value })
            });
            Ok(())
        })
    }
}

/// The plane under face `index`, ordered by rising frequency: the upper faces of the three sectors
/// come first. With `real` it is the plane of the volume's real part.
fn rising_plane<T: Real>(
    samples: &LayerSamples<'_, T>,
    index: usize,
    real: bool,
    mut target: ArrayViewMut2<'_, Complex<T>>,
) {
    let (plus, minus) = samples.sectors[index % 3];
    match minus {
        Some(minus) if index >= 3 => target.assign(&minus),
        Some(minus) if real => ndarray::Zip::from(target.slice_mut(s![..;-1, ..;-1]))
            .and(plus)
            .and(minus)
            .for_each(|target, plus, minus| *target = (plus + minus.conj()) * T::of(0.5)),
        _ => target.assign(&plus.slice(s![..;-1, ..;-1])),
    }
}

fn explain(error: trigresample::Error) -> Error {
    match error {
        trigresample::Error::OutOfMemory { bytes } => Error::OutOfMemory { bytes },
        other => Error::Numerical(format!("resampling failed: {other}")),
    }
}
