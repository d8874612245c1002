//! `info`.

use std::path::Path;

use anyhow::Result;
use ppft3d::{Grid, Layout, planar};
use ppft3d_io::{Content, Geometry, Reader};
use serde_json::json;

use crate::args::Choice;
use crate::console;
use crate::input::volume_shape;
use crate::tomography::angles::extent;

/// The grid and the layout that a shape most likely stands for. Half samples with an even `q`
/// cannot be told from full ones with half that `q`.
pub(super) fn likely_samples(reader: &Reader) -> Option<(Grid, Layout)> {
    [Layout::Full, Layout::Half]
        .into_iter()
        .find_map(|layout| Some((Grid::of_samples(reader.shape(), layout).ok()?, layout)))
}

/// A remark, if the shape is also that of the 2D transform's samples.
fn planar_hint(reader: &Reader) -> String {
    let grid = [Layout::Full, Layout::Half]
        .into_iter()
        .find_map(|layout| planar::Grid::of_samples(reader.shape(), layout).ok());
    grid.map(|grid| format!("; or with --2d, samples or Radon values of n = {}", grid.n()))
        .unwrap_or_default()
}

/// Whether the file says that it holds projections.
pub(super) fn is_scan(reader: &Reader) -> bool {
    reader.angles().is_some() || reader.flat_fields().is_some()
}

/// A name from a file must not break the line or steer a terminal.
fn printable(name: &str) -> String {
    name.escape_debug().to_string()
}

fn found_in(what: Option<impl ToString>, origin: Option<&str>) -> Option<String> {
    let origin = origin.map(|origin| format!(" ({})", printable(origin)));
    Some(what?.to_string() + &origin.unwrap_or_default())
}

pub(crate) fn run(path: &Path, choice: &Choice, as_json: bool) -> Result<()> {
    let reader = choice.open(path, Content::Any)?;
    let summary = reader.summary()?;
    let samples = likely_samples(&reader);
    let (kind, n, description) = match samples {
        Some((grid, Layout::Half)) => ("samples", Some(grid.n()), format!("half samples, {grid}")),
        Some((grid, Layout::Full)) => {
            let what = if reader.element().is_complex() {
                "full samples or Radon values"
            } else {
                "Radon values or a mask"
            };
            (
                "samples",
                Some(grid.n()),
                format!("{what}, {grid} (or half samples with q = {})", 2 * grid.q()),
            )
        }
        None if is_scan(&reader) => {
            ("projections", None, format!("a tilt series of {} views", reader.shape()[0]))
        }
        None if reader.shape().len() == 2 => ("image", None, "an image or a sinogram".into()),
        None if reader.shape().len() == 3 => {
            let n = ppft3d::cube_size(volume_shape(&reader));
            let padded = if reader.shape() == [n; 3] { "" } else { " once padded" };
            ("volume", Some(n), format!("a volume, n = {n}{padded}{}", planar_hint(&reader)))
        }
        None => ("series", None, format!("a series of volumes{}", planar_hint(&reader))),
    };
    // Headers hold f32, whose digits beyond the seventh are noise.
    let voxel_size = reader.geometry().map(|geometry| {
        geometry.voxel_size().map(|size| (size as f32).to_string().parse().unwrap_or(size))
    });

    let unit = reader.geometry().and_then(Geometry::unit);
    let with_unit = |size: [f64; 3]| {
        console::shape(&size)
            + &unit.map(|unit| format!(" {}", printable(unit))).unwrap_or_default()
    };

    let [flats, darks] = [reader.flat_fields(), reader.dark_fields()]
        .map(|fields| fields.map(|fields| fields.shape().iter().rev().skip(2).product::<usize>()));
    let [flats_origin, darks_origin] =
        [reader.flat_fields(), reader.dark_fields()].map(|fields| fields?.origin());
    if as_json {
        return Ok(console::print(json!({
            "format": reader.format().to_string(), "variable": reader.variable(), "kind": kind,
            "shape": reader.shape(), "type": reader.element().to_string(), "n": n,
            "q": samples.map(|(grid, _)| grid.q()),
            "layout": samples.map(|(_, layout)| if layout == Layout::Full { "full" } else { "half" }),
            "voxel_size": voxel_size, "unit": unit, "range": summary.real, "imaginary_range": summary.imaginary,
            "sum": summary.sum, "non_finite": summary.non_finite,
            "angles": reader.angles(), "flat_fields": flats, "dark_fields": darks,
            "found_in": {
                "values": reader.origin(), "angles": reader.angles_origin(),
                "flat_fields": flats_origin, "dark_fields": darks_origin,
            },
        }))?);
    }
    let range = |(low, high): (f64, f64)| format!("{low:.6e} to {high:.6e}");
    let angles = reader.angles().map(extent).map(|[low, high]| format!("{low:.2}° to {high:.2}°"));
    let angles = angles.or(reader.angles_origin().map(|_| "none".into()));
    let lines = [
        ("format", Some(reader.format().to_string())),
        ("variable", reader.variable().map(printable)),
        (
            "found in",
            reader
                .origin()
                .filter(|origin| reader.variable() != Some(origin))
                .map(|origin| printable(&origin)),
        ),
        ("holds", Some(description)),
        ("shape", Some(console::shape(reader.shape()))),
        ("type", Some(reader.element().to_string())),
        ("angles", found_in(angles, reader.angles_origin())),
        ("flat fields", found_in(flats, flats_origin.as_deref())),
        ("dark fields", found_in(darks, darks_origin.as_deref())),
        ("voxel size", voxel_size.map(with_unit)),
        ("range", summary.real.map(range)),
        ("imaginary", summary.imaginary.map(range)),
        ("not finite", (summary.non_finite > 0).then(|| summary.non_finite.to_string())),
    ];
    let lines: Vec<String> = lines
        .into_iter()
        .filter_map(|(label, text)| Some(format!("{label:12}{}", text?)))
        .collect();
    Ok(console::print(lines.join("\n"))?)
}
