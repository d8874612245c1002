//! `project`.

use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result};
use ndarray::{Array3, Axis, s};
use ppft3d::tomo::{Center, Geometry, Projector};
use ppft3d::{Grid, Real, Workspace};
use ppft3d_io::{Content, Reader};

use super::precision_advice;
use crate::args::tomography::Project;
use crate::console::Console;
use crate::tomography::{Blocks, angles};
use crate::{output, resources};

pub(crate) fn run<T: Real>(job: &Project, console: &Console) -> Result<()> {
    let (output, inputs) = job.paths.split_last().expect("the parser requires one");
    let reader = inputs.first().map(|path| job.choice.open(path, Content::Stack)).transpose()?;
    let reader = reader.map(Reader::into_real).transpose()?;
    let side = job.phantom.map(|n| Grid::new(n, 1)).transpose()?.map_or(0, Grid::n);
    let (is_slice, [rows, thickness, columns]) = match reader.as_ref().map(Reader::shape) {
        Some(&[thickness, columns]) => (true, [1, thickness, columns]),
        Some(shape) => (false, shape.try_into()?),
        None => (false, [side; 3]),
    };
    let degrees =
        job.angles.given(job.views.unwrap_or(0))?.context("the parser requires angles")?;
    let center = job.center.map_or(Center::Middle, Center::At);
    let geometry =
        Geometry::new(&angles::radians(&degrees), columns)?.thickness(thickness)?.center(center)?;

    let views = degrees.len();
    let shape = if is_slice { vec![views, columns] } else { vec![views, rows, columns] };
    let inputs: Vec<&Path> =
        inputs.iter().chain(&job.angles.angles).map(|path| path.as_path()).collect();
    let writer = output::create::<T>(output, &inputs, &shape)?.with_angles(&degrees);
    let held = side.pow(3) + if writer.streams_slabs() { 0 } else { shape.iter().product() };
    let fixed = Projector::<T>::memory(&geometry, rows)? + held * size_of::<T>();
    let blocks = blocks::<T>(rows, (thickness + views) * columns * size_of::<T>(), fixed)?;

    console.busy("planning");
    let plan = Projector::new(&geometry)?;
    let phantom = job.phantom.map(ppft3d::shepp_logan::<T>).transpose()?;
    let pixels = reader.as_ref().and_then(Reader::geometry).map(|geometry| {
        let [height, _, width] = geometry.voxel_size();
        geometry.with_voxel_size([width, height, width])
    });
    let format = writer.format();
    let mut sink = writer.slabs::<T>(&shape, usize::from(!is_slice), pixels.as_ref())?;
    let mut workspace = Workspace::new();
    let observe = console.blocks("slices", rows);
    for block in blocks {
        let slices = match (&reader, &phantom) {
            (Some(reader), _) => read_slices(reader, block.clone())?,
            (None, phantom) => phantom
                .as_ref()
                .context("the parser requires one")?
                .slice(s![block.clone(), .., ..])
                .to_owned(),
        };
        let mut projections = ppft3d::zeros::<T, _>(geometry.projections_shape(block.len()))?;
        workspace = observe(workspace, block);
        plan.project_into(&slices, &mut projections, &mut workspace)?;
        let projections = projections.view().into_dyn();
        sink.write(if is_slice { projections.index_axis_move(Axis(1), 0) } else { projections })?;
    }
    console.busy("writing");
    sink.finish()?;
    output::remark_on::<T>(format, console);
    Ok(())
}

/// Cuts the rows into blocks that fit in memory beside `fixed` bytes, or refuses if not even one row
/// for each thread does.
fn blocks<T>(rows: usize, row_bytes: usize, fixed: usize) -> Result<Vec<Range<usize>>> {
    let threads = rayon::current_num_threads().min(rows);
    let least = fixed.saturating_add(row_bytes.saturating_mul(threads));
    resources::require_memory(least, precision_advice::<T>())?;
    let step = (Blocks::Large.bytes(fixed) / row_bytes / threads).max(1) * threads;
    Ok((0..rows).step_by(step).map(|first| first..rows.min(first + step)).collect())
}

fn read_slices<T: Real>(reader: &Reader, block: Range<usize>) -> Result<Array3<T>> {
    let values = match reader.shape().len() {
        2 => reader.read()?.insert_axis(Axis(0)),
        _ => reader.select(0, &Vec::from_iter(block))?.read()?,
    };
    Ok(values.into_dimensionality()?)
}
