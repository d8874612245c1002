//! `preview`: grey pictures side by side.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use ndarray::{Array2, Array3, Axis, s};
use ppft3d::{Complex, Grid, Layout};
use ppft3d_io::{Content, Reader, Replacement};

use super::info::{is_scan, likely_samples};
use crate::args::Choice;
use crate::{output, resources, signals};

/// Small arrays are enlarged by a whole factor to about this many pixels.
const SIDE: usize = 384;
const GAP: usize = 8;

pub(crate) fn run(path: &Path, picture: &Path, choice: &Choice) -> Result<()> {
    let mut reader = choice.open(path, Content::Any)?;
    if likely_samples(&reader).is_none() {
        reader = choice.open(path, Content::Stack)?;
    }
    let is_png = picture.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png"));
    anyhow::ensure!(is_png, "{}: the picture's extension must be .png", picture.display());
    output::check_distinct(picture, &[path])?;
    let mut file = signals::guarded(|| Replacement::create(picture), Replacement::temporary_path)?;
    if likely_samples(&reader).is_some() && !reader.streams() {
        resources::require_memory(reader.shape().iter().product::<usize>() * 16, "")?;
    }

    let reader = reader.allow_non_finite();
    let panels = match likely_samples(&reader) {
        Some((grid, layout)) => sectors(&reader, grid, layout)?.into(),
        None if reader.shape().len() == 2 => vec![shades(&reader, None)?],
        None => cuts(&reader)
            .iter()
            .map(|&(axis, index)| shades(&reader.select(axis, &[index])?, Some(axis)))
            .collect::<Result<_>>()?,
    };
    encode(&compose(&panels), &mut file)?;
    Ok(file.commit()?)
}

/// The axis and the index of each picture: for a volume the slice through the origin across each
/// axis, and for a tilt series the first and the middle view and the middle row's sinogram.
fn cuts(reader: &Reader) -> [(usize, usize); 3] {
    let middle = |axis: usize| (axis, reader.shape()[axis] / 2);
    if is_scan(reader) { [(0, 0), middle(0), middle(1)] } else { [0, 1, 2].map(middle) }
}

/// The values of an image, or the magnitudes if they are complex. `flat_axis` has the length 1.
fn shades(reader: &Reader, flat_axis: Option<usize>) -> Result<Array2<f64>> {
    let mut values = match reader.element().is_complex() {
        true => reader.read::<Complex<f64>>()?.mapv(Complex::norm),
        false => reader.read()?,
    };
    if let Some(axis) = flat_axis {
        values = values.remove_axis(Axis(axis));
    }
    Ok(values.into_dimensionality()?)
}

/// The cut `j = 0` of each sector, with `k` downwards and `l` across. Complex values show as the
/// logarithm of their magnitude, and real ones, which are Radon values or a mask, as they are.
fn sectors(reader: &Reader, grid: Grid, layout: Layout) -> Result<[Array2<f64>; 3]> {
    let [_, planes, side, _] = grid.shape(layout);
    let mut source = reader.samples::<f64>(layout)?;
    let mut values = Array3::zeros((1, side, side));
    let mut cuts = Array3::zeros((3, planes, side));
    for (plane, mut row) in grid.planes(layout).zip(cuts.rows_mut()) {
        source.read(&[plane], values.view_mut())?;
        row.zip_mut_with(&values.slice(s![0, .., side / 2]), |shade, value| {
            *shade = if reader.element().is_complex() { value.norm().log10() } else { value.re };
        });
    }
    if reader.element().is_complex() {
        let floor =
            cuts.iter().copied().filter(|shade: &f64| shade.is_finite()).fold(f64::MIN, f64::max)
                - 6.0;
        cuts.mapv_inplace(|shade| shade.max(floor));
    }
    // Repeating the columns makes the panel about square.
    let stretch = (planes as f64 / side as f64).round().max(1.0) as usize;
    Ok([0, 1, 2].map(|sector| {
        Array2::from_shape_fn((planes, side * stretch), |(k, l)| cuts[[sector, k, l / stretch]])
    }))
}

/// Puts the panels on one grey scale, from which the extreme 0.1% at each end are left out.
fn compose(panels: &[Array2<f64>]) -> Array2<u8> {
    let mut shades: Vec<f64> =
        panels.iter().flatten().copied().filter(|shade| shade.is_finite()).collect();
    shades.sort_by(f64::total_cmp);
    let range = |trim: usize| {
        Some((*shades.get(trim)?, shades[shades.len() - 1 - trim])).filter(|(low, high)| low < high)
    };
    let (low, high) = range(shades.len() / 1000).or(range(0)).unwrap_or((0.0, 1.0));

    let zoom = (SIDE
        / panels.iter().flat_map(|panel| panel.shape()).max().expect("there is a panel"))
    .max(1);
    let height = zoom * panels.iter().map(Array2::nrows).max().expect("there is a panel");
    let width = panels.iter().map(|panel| zoom * panel.ncols() + GAP).sum::<usize>() - GAP;
    let mut picture = Array2::from_elem((height, width), u8::MAX);
    let mut left = 0;
    for panel in panels {
        let top = (height - zoom * panel.nrows()) / 2;
        let mut place = picture
            .slice_mut(s![top..top + zoom * panel.nrows(), left..left + zoom * panel.ncols()]);
        for ((row, column), pixel) in place.indexed_iter_mut() {
            *pixel =
                (255.0 * (panel[[row / zoom, column / zoom]] - low) / (high - low)).round() as u8;
        }
        left += zoom * panel.ncols() + GAP;
    }
    picture
}

fn encode(picture: &Array2<u8>, out: impl Write) -> Result<()> {
    let mut encoder =
        png::Encoder::new(out, picture.ncols().try_into()?, picture.nrows().try_into()?);
    encoder.set_color(png::ColorType::Grayscale);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(picture.as_slice().expect("it is contiguous"))?;
    Ok(writer.finish()?)
}
