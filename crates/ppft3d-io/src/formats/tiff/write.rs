//! Writes a volume as one grey page for each slice.

use std::io::{Seek, Write};

use ndarray::ArrayViewD;
use ppgrid::{Real, Scalar};
use tiff::TiffResult;
use tiff::encoder::{Rational, TiffEncoder, TiffKind, colortype};
use tiff::tags::{ResolutionUnit, Tag};

use crate::Geometry;
use crate::error::Outcome;
use crate::geometry::Native;

pub(crate) fn write<V: Scalar>(
    out: impl Write + Seek,
    volume: ArrayViewD<'_, V>,
    geometry: Option<&Geometry>,
) -> Outcome<()> {
    let geometry = geometry
        .filter(|geometry| geometry.voxel_size.iter().all(|size| (1e-9..1e9).contains(size)));
    if volume.len() * size_of::<V::Real>() + 1024 * volume.shape()[0] < 4_000_000_000 {
        Ok(write_pages(TiffEncoder::new(out)?, volume, geometry)?)
    } else {
        Ok(write_pages(TiffEncoder::new_big(out)?, volume, geometry)?)
    }
}

fn write_pages<V: Scalar>(
    mut encoder: TiffEncoder<impl Write + Seek, impl TiffKind>,
    volume: ArrayViewD<'_, V>,
    geometry: Option<&Geometry>,
) -> TiffResult<()> {
    let pages = volume.shape()[0];
    let rows = volume.shape()[1] as u32;
    let columns = volume.shape()[2] as u32;
    let description = match geometry {
        None => format!("{{\"shape\": {:?}}}", volume.shape()),
        Some(geometry) => {
            let unit = if let Native::Tiff(Some(unit)) = &geometry.native {
                unit.replace(|c: char| !c.is_ascii_graphic(), "_")
            } else {
                "unit".into()
            };
            format!(
                "ImageJ=1.11a\nimages={pages}\nslices={pages}\nunit={unit}\nspacing={}\n",
                geometry.voxel_size[0]
            )
        }
    };
    let per_unit = |size: f64| {
        let scale = 2e9 / size.max(1.0);
        Rational { n: scale.round() as u32, d: (scale * size).round() as u32 }
    };
    // The two pixel types differ only in a type parameter that no one value can stand for.
    macro_rules! write_page {
        ($pixel:ty, $float:ty, $index:expr, $page:expr) => {{
            let mut image = encoder.new_image::<$pixel>(columns, rows)?;
            if $index == 0 {
                image.encoder().write_tag(Tag::ImageDescription, description.as_str())?;
            }
            if let Some(geometry) = geometry {
                image.resolution_unit(ResolutionUnit::None);
                image.y_resolution(per_unit(geometry.voxel_size[1]));
                image.x_resolution(per_unit(geometry.voxel_size[2]));
            }
            image.write_data(
                &$page.iter().map(|value| <$float>::of(value.to_c64().re)).collect::<Vec<_>>(),
            )?
        }};
    }
    for (index, page) in volume.outer_iter().enumerate() {
        match size_of::<V::Real>() {
            4 => write_page!(colortype::Gray32Float, f32, index, page),
            _ => write_page!(colortype::Gray64Float, f64, index, page),
        }
    }
    Ok(())
}
