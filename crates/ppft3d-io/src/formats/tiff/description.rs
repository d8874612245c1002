//! What ImageJ, OME and tifffile say of a stack in the description of its first page.

use std::io::{Read, Seek};

use tiff::decoder::ifd;
use tiff::tags::Tag;

use super::Picture;
use crate::Geometry;
use crate::geometry::Native;

/// An attribute of the first image in OME's XML.
fn ome<T: std::str::FromStr>(description: &str, key: &str) -> Option<T> {
    let mut elements = description.split('<').filter(|_| description.contains("OME"));
    let pixels = elements.find(|element| {
        element.split_whitespace().next().is_some_and(|name| name.ends_with("Pixels"))
    })?;
    let (before, after) = pixels.split_once(&format!("{key}="))?;
    after.split(['"', '\'']).nth(1).filter(|_| before.ends_with(char::is_whitespace))?.parse().ok()
}

/// A value from ImageJ's lines of `key=value`.
fn imagej<T: std::str::FromStr>(description: &str, key: &str) -> Option<T> {
    let mut lines = description.lines().filter(|_| description.starts_with("ImageJ="));
    lines.find_map(|line| line.strip_prefix(key)?.strip_prefix('=')?.trim().parse().ok())
}

/// The shape that the description states, if it does.
pub(super) fn stated_shape(description: &str, picture: Picture) -> Option<Vec<usize>> {
    if let Some(images) = imagej::<usize>(description, "images").filter(|_| picture.channels == 1) {
        let axes =
            ["frames", "slices", "channels"].iter().filter_map(|key| imagej(description, key));
        let axes: Vec<usize> = axes.filter(|&len| len > 1).collect();
        let complete =
            axes.iter().try_fold(1_usize, |product, &len| product.checked_mul(len)) == Some(images);
        return Some(
            [
                if complete && images > 1 { axes } else { vec![images] },
                vec![picture.rows, picture.columns],
            ]
            .concat(),
        );
    }
    if let Some(order) =
        ome::<String>(description, "DimensionOrder").filter(|_| picture.channels == 1)
    {
        let axes =
            order.chars().rev().take(3).filter_map(|axis| ome(description, &format!("Size{axis}")));
        return Some(axes.filter(|&len| len > 1).chain([picture.rows, picture.columns]).collect());
    }
    serde_json::from_value(
        serde_json::from_str::<serde_json::Value>(description).ok()?.get("shape")?.clone(),
    )
    .ok()
}

/// The voxel size as OME or ImageJ records it.
pub(super) fn geometry(
    tags: &mut tiff::decoder::Decoder<impl Read + Seek>,
    description: &str,
) -> Option<Geometry> {
    let sizes = ["Z", "Y", "X"].map(|axis| ome::<f64>(description, &format!("PhysicalSize{axis}")));
    if sizes.iter().any(Option::is_some) {
        let unit = ome(description, "PhysicalSizeXUnit").unwrap_or("µm".to_owned());
        let native = Native::Tiff(Some(unit.replace('µ', "u")));
        return Some(Geometry::aligned(
            sizes.map(|size| size.unwrap_or(1.0)),
            [2, 1, 0],
            [0.0; 3],
            native,
        ));
    }
    let spacing = imagej::<f64>(description, "spacing");
    let unit = imagej::<String>(description, "unit");
    let mut pixel = |tag| match tags.find_tag(tag) {
        Ok(Some(ifd::Value::Rational(pixels @ 1.., length))) => {
            f64::from(length) / f64::from(pixels)
        }
        _ => 1.0,
    };
    let size =
        [spacing.or(unit.as_ref().map(|_| 1.0))?, pixel(Tag::YResolution), pixel(Tag::XResolution)];
    Some(Geometry::aligned(size, [2, 1, 0], [0.0; 3], Native::Tiff(unit)))
}
