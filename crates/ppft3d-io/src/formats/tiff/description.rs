//! What ImageJ, OME and tifffile say of a stack in the description of its first page.

use std::str::FromStr;

use tiff::decoder::ifd;
use tiff::tags::Tag;

use super::page::{Directories, Picture};
use crate::bytes::Input;
use crate::element::Class;
use crate::error::{Fault, Outcome};
use crate::geometry::Native;
use crate::{Element, Geometry, units};

pub(super) struct Description(String);

/// The shape of a stack, which its pages may contradict.
pub(super) struct Stated {
    pub(super) shape: Vec<usize>,
    pub(super) channel_axis: Option<usize>,
}

impl Description {
    /// That of the current page. Text that is not UTF-8 is taken as Latin-1.
    pub(super) fn read(tags: &mut Directories, input: &Input) -> Self {
        let mut directory = tags.image_ifd();
        let len = directory.find_entry(Tag::ImageDescription).map_or(0, |entry| entry.count());
        let mut bytes = vec![0; len.min(input.size) as usize];
        if directory.find_tag_bytes(Tag::ImageDescription, &mut bytes, 0).is_err() {
            bytes.clear();
        }
        let text = String::from_utf8(bytes)
            .unwrap_or_else(|error| error.as_bytes().iter().copied().map(char::from).collect());
        Self(text.trim_end_matches('\0').to_owned())
    }

    pub(super) fn is_imagej(&self) -> bool {
        self.0.starts_with("ImageJ=")
    }

    /// A value from ImageJ's lines of `key=value`.
    fn imagej<T: FromStr>(&self, key: &str) -> Option<T> {
        let mut lines = self.0.lines().filter(|_| self.is_imagej());
        lines.find_map(|line| line.strip_prefix(key)?.strip_prefix('=')?.trim().parse().ok())
    }

    /// The `Pixels` element of each image in OME's XML.
    fn ome_images(&self) -> impl Iterator<Item = &str> {
        let is_pixels = |element: &&str| {
            element
                .split_whitespace()
                .next()
                .is_some_and(|name| name.rsplit(':').next() == Some("Pixels"))
        };
        self.0
            .contains("OME")
            .then(|| self.0.split('<').filter(is_pixels))
            .into_iter()
            .flatten()
            .filter(|element| !element.starts_with('/'))
    }

    /// An attribute of the first image.
    fn ome<T: FromStr>(&self, key: &str) -> Option<T> {
        let pixels = self.ome_images().next()?;
        pixels.match_indices(key).find_map(|(start, _)| {
            let value = pixels[start + key.len()..].trim_start().strip_prefix('=')?;
            value
                .split(['"', '\''])
                .nth(1)
                .filter(|_| pixels[..start].ends_with(char::is_whitespace))?
                .parse()
                .ok()
        })
    }

    fn tifffile_shape(&self) -> Option<Vec<usize>> {
        serde_json::from_value(
            serde_json::from_str::<serde_json::Value>(&self.0).ok()?.get("shape")?.clone(),
        )
        .ok()
    }

    pub(super) fn lists_several_images(&self) -> bool {
        self.ome_images().count() > 1
    }

    /// Whether tifffile began a stack of several pages here.
    pub(super) fn starts_a_stack(&self) -> bool {
        self.tifffile_shape().is_some_and(|shape| shape.iter().filter(|&&len| len > 1).count() > 2)
    }

    pub(super) fn stated(&self, picture: Picture) -> Option<Stated> {
        // The length of each axis, the slowest first, and whether it is that of the channels.
        let labelled = |axes: Vec<(Option<usize>, bool)>| {
            let axes: Vec<_> = axes
                .into_iter()
                .filter_map(|(len, is_channel)| Some((len.filter(|&len| len > 1)?, is_channel)))
                .collect();
            let shape =
                axes.iter().map(|axis| axis.0).chain([picture.rows, picture.columns]).collect();
            (picture.channels == 1)
                .then(|| Stated { shape, channel_axis: axes.iter().position(|axis| axis.1) })
        };
        if let Some(images) = self.imagej::<usize>("images") {
            let axes =
                ["frames", "slices", "channels"].map(|key| (self.imagej(key), key == "channels"));
            let count =
                axes.iter().try_fold(1_usize, |count, axis| count.checked_mul(axis.0.unwrap_or(1)));
            return labelled(if count == Some(images) {
                axes.to_vec()
            } else {
                vec![(Some(images), false)]
            });
        }
        if let Some(order) = self.ome::<String>("DimensionOrder") {
            return labelled(
                order
                    .chars()
                    .rev()
                    .take(3)
                    .map(|axis| (self.ome(&format!("Size{axis}")), axis == 'C'))
                    .collect(),
            );
        }
        // The shape must end in that of a page, in which colours come first or last.
        let shape = self.tifffile_shape()?;
        let long = |shape: &[usize]| -> Vec<usize> {
            shape.iter().copied().filter(|&len| len != 1).collect()
        };
        let Picture { rows, columns, channels, .. } = picture;
        let fits = [[rows, columns, channels], [channels, rows, columns]]
            .iter()
            .any(|page| long(&shape).ends_with(&long(page)));
        fits.then_some(Stated { shape, channel_axis: None })
    }

    /// The slope and the intercept with which ImageJ turns stored integers into values.
    pub(super) fn calibration(&self, element: Element) -> Outcome<Option<(f64, f64)>> {
        /// ImageJ's codes for the straight line and for no function.
        const LINEAR: i32 = 0;
        const NONE: i32 = 20;
        match self.imagej::<i32>("cf").filter(|_| element.class == Class::Unsigned) {
            None | Some(NONE) => Ok(None),
            Some(LINEAR) => Ok(self.imagej("c1").zip(self.imagej("c0"))),
            Some(code) => Err(Fault::unsupported(format!(
                "its ImageJ calibration is a curve (function {code}); convert the stack to 32 bits in ImageJ"
            ))),
        }
    }

    /// The voxel size as OME, ImageJ or the plain resolution tags record it.
    pub(super) fn geometry(&self, tags: &mut Directories) -> Option<Geometry> {
        let sizes = ["Z", "Y", "X"].map(|axis| self.ome::<f64>(&format!("PhysicalSize{axis}")));
        if sizes.iter().any(Option::is_some) {
            let unit =
                |axis| self.ome(&format!("PhysicalSize{axis}Unit")).map_or("um".into(), ascii);
            let [z, y, x] = ["Z", "Y", "X"].map(unit);
            let size =
                |axis: usize, own: &str| sizes[axis].map_or(1.0, |size| in_unit(size, own, &x));
            return Some(Geometry::plain([size(0, &z), size(1, &y), size(2, &x)], Some(x)));
        }
        let [height, width] =
            [Tag::YResolution, Tag::XResolution].map(|tag| match tags.find_tag(tag) {
                Ok(Some(ifd::Value::Rational(pixels @ 1.., length @ 1..))) => {
                    f64::from(length) / f64::from(pixels)
                }
                _ => 1.0,
            });
        let spacing = self.imagej::<f64>("spacing").map(f64::abs);
        let unit = self.imagej::<String>("unit").map(ascii);
        if spacing.is_some() || unit.is_some() {
            let along = |key: &str, size: f64| match (self.imagej(key).map(ascii), &unit) {
                (Some(own), Some(unit)) => in_unit(size, &own, unit),
                _ => size,
            };
            let size = [along("zunit", spacing.unwrap_or(1.0)), along("yunit", height), width];
            // ImageJ gives the pixel at which each coordinate is zero.
            let origin = [("xorigin", 2), ("yorigin", 1), ("zorigin", 0)]
                .map(|(key, axis)| 0.0 - self.imagej(key).unwrap_or(0.0) * size[axis]);
            return Some(Geometry::aligned(size, [2, 1, 0], origin, Native::Unit(unit)));
        }
        // These resolutions are the defaults of programs that know none.
        let is_default = [1.0, 72.0, 96.0].iter().any(|dots| (width * dots - 1.0).abs() < 1e-3);
        let unit = match tags.find_tag_unsigned::<u16>(Tag::ResolutionUnit).ok()? {
            Some(1) => None,
            Some(3) => Some("cm".to_owned()),
            _ => Some("inch".to_owned()),
        };
        (!is_default).then(|| Geometry::plain([width, height, width], unit))
    }
}

/// ImageJ and XML each escape the two letters that units have beyond ASCII.
fn ascii(unit: String) -> String {
    let micro = ["µ", "μ", "\\u00B5", "\\u00b5", "\\u03BC", "&#181;", "&#xB5;", "&#956;"];
    match unit.as_str() {
        "Å" | "\u{212b}" | "\\u00C5" | "\\u212B" | "&#197;" | "&#xC5;" => "angstrom".into(),
        _ => micro.iter().fold(unit, |unit, spelling| unit.replace(spelling, "u")),
    }
}

/// A size that cannot be converted is 0, which stands for unknown.
fn in_unit(size: f64, own: &str, unit: &str) -> f64 {
    if own == unit { size } else { size * units::conversion(own, unit).unwrap_or(0.0) }
}
