//! TIFF stacks, indexed `[page, row, column]`, with the descriptions of ImageJ and of tifffile.

use std::io::{Read, Seek, Write};

use ndarray::ArrayViewD;
use ppgrid::{Real, Scalar};
use tiff::decoder::{DecodingResult, Limits, ifd};
use tiff::encoder::{Rational, TiffEncoder, TiffKind, colortype};
use tiff::tags::{ByteOrder, ResolutionUnit, Tag};
use tiff::{TiffError, TiffResult};

use crate::bytes::Input;
use crate::element::Class;
use crate::entry::{Decoder, Entry, byte_count};
use crate::error::{Fault, Outcome};
use crate::geometry::Native;
use crate::{Element, Geometry};

/// More than LZW, the strongest of the compressions read, can expand data.
const BEST_RATIO: u64 = 4096;

impl From<TiffError> for Fault {
    fn from(error: TiffError) -> Self {
        match error {
            TiffError::IoError(error) => error.into(),
            TiffError::UnsupportedError(cause) => {
                Self::unsupported(format!("this kind of TIFF is not supported: {cause}"))
            }
            other => Self::damaged(other),
        }
    }
}

/// What all pages of a stack share.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Picture {
    rows: usize,
    columns: usize,
    channels: usize,
    element: Element,
}

impl Picture {
    fn bytes(self) -> Outcome<u64> {
        byte_count(&[self.rows, self.columns, self.channels], self.element)
    }
}

struct Page {
    /// Its place among all the directories.
    number: usize,
    picture: Picture,
    /// The offset and length of each strip, if the values lie there as they are.
    plain_strips: Option<Vec<(u64, u64)>>,
    /// Whether zero is white. The decoder then inverts the values, and tifffile does not.
    inverted: bool,
}

impl Page {
    fn read(
        tags: &mut tiff::decoder::Decoder<impl Read + Seek>,
        number: usize,
        input: &Input,
    ) -> Outcome<Self> {
        let ((columns, rows), big_endian) =
            (tags.dimensions()?, tags.byte_order() == ByteOrder::BigEndian);
        let mut list = |tag| tags.find_tag_unsigned_vec::<u64>(tag).map(Option::unwrap_or_default);
        let mut value =
            |tag| list(tag).map(|values| values.first().map_or(1, |&value| value as usize));
        let (bits, format, channels) =
            (value(Tag::BitsPerSample)?, value(Tag::SampleFormat)?, value(Tag::SamplesPerPixel)?);
        let plain = value(Tag::Compression)? == 1 && value(Tag::Predictor)? == 1 && bits > 1;
        let inverted = value(Tag::PhotometricInterpretation)? == 0;
        let element = match (format, bits) {
            (1, 1) => Element::new(Class::Bool, 1, false),
            _ if bits % 8 != 0 => None,
            (1, _) => Element::new(Class::Unsigned, bits / 8, big_endian),
            (2, _) => Element::new(Class::Signed, bits / 8, big_endian),
            (3, ..=64) => Element::new(Class::Float, bits / 8, big_endian),
            (5 | 6, 32 | 64 | 128) => Element::new(
                if format == 5 { Class::Signed } else { Class::Float },
                bits / 16,
                big_endian,
            )
            .map(|part| part.with_complex(true)),
            _ => None,
        };
        let element = element.ok_or_else(|| {
            Fault::unsupported(format!(
                "TIFF samples of {bits} bits in format {format} are not supported"
            ))
        })?;
        let picture = Picture { rows: rows as usize, columns: columns as usize, channels, element };

        let strips: Vec<_> =
            list(Tag::StripOffsets)?.into_iter().zip(list(Tag::StripByteCounts)?).collect();
        let tiles: Vec<_> =
            list(Tag::TileOffsets)?.into_iter().zip(list(Tag::TileByteCounts)?).collect();
        strips
            .iter()
            .chain(&tiles)
            .try_for_each(|&(offset, len)| input.require(offset.saturating_add(len)))?;
        Ok(Self {
            number,
            picture,
            plain_strips: (plain && !strips.is_empty()).then_some(strips),
            inverted,
        })
    }

    fn decode(
        &self,
        tags: &mut tiff::decoder::Decoder<impl Read + Seek>,
        decoder: &mut Decoder<'_>,
    ) -> Outcome<()> {
        let Picture { columns, element, .. } = self.picture;
        if let Some(strips) = &self.plain_strips {
            let mut left = self.picture.bytes()?;
            for &(offset, len) in strips {
                let len = len.min(left) / element.size() as u64 * element.size() as u64;
                tags.goto_offset_u64(offset)?;
                decoder.feed(tags.inner(), element, len)?;
                left -= len;
            }
            return Ok(());
        }

        if self.inverted && !matches!(element.class, Class::Unsigned | Class::Bool) {
            return Err(Fault::unsupported(
                "a compressed TIFF in which zero is white must hold unsigned integers",
            ));
        }
        let mut image = DecodingResult::U8(Vec::new());
        tags.seek_to_image(self.number)?;
        tags.read_image_to_buffer(&mut image)?;
        let mut bytes = image.as_buffer(0).as_bytes().to_vec();
        if self.inverted {
            bytes.iter_mut().for_each(|byte| *byte = !*byte);
        }
        if element.class == Class::Bool {
            let bits = |row: &[u8]| {
                (0..columns.min(8 * row.len()))
                    .map(|x| row[x / 8] >> (7 - x % 8) & 1)
                    .collect::<Vec<u8>>()
            };
            bytes = bytes.chunks(columns.div_ceil(8)).flat_map(bits).collect();
        }
        let native = Element { big_endian: cfg!(target_endian = "big"), ..element };
        decoder.feed(
            &mut bytes.as_slice(),
            native,
            (bytes.len() - bytes.len() % element.size()) as u64,
        )
    }
}

/// A value from ImageJ's lines of `key=value`.
fn imagej<T: std::str::FromStr>(description: &str, key: &str) -> Option<T> {
    let mut lines = description.lines().filter(|_| description.starts_with("ImageJ="));
    lines.find_map(|line| line.strip_prefix(key)?.strip_prefix('=')?.trim().parse().ok())
}

/// The shape that the description states, if it does.
fn stated_shape(description: &str, picture: Picture) -> Option<Vec<usize>> {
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
    serde_json::from_value(
        serde_json::from_str::<serde_json::Value>(description).ok()?.get("shape")?.clone(),
    )
    .ok()
}

pub(super) fn read(input: &Input) -> Outcome<Entry> {
    let mut limits = Limits::default();
    limits.decoding_buffer_size = input.size.saturating_mul(BEST_RATIO) as usize;
    limits.intermediate_buffer_size = limits.intermediate_buffer_size.max(input.size as usize);
    limits.ifd_value_size = input.size as usize;
    let source = input.clone();
    let open = move || {
        Ok::<_, Fault>(tiff::decoder::Decoder::new(source.file()?)?.with_limits(limits.clone()))
    };

    let mut tags = open()?;
    let description = tags.get_tag_ascii_string(Tag::ImageDescription).unwrap_or_default();
    let geometry = geometry(&mut tags, &description);
    let mut pages = vec![Page::read(&mut tags, 0, input)?];
    let picture = pages[0].picture;
    for number in 1.. {
        if !tags.more_images() {
            break;
        }
        tags.next_image()?;
        let is_thumbnail =
            tags.find_tag_unsigned::<u32>(Tag::NewSubfileType)?.is_some_and(|kind| kind & 1 == 1);
        if !is_thumbnail {
            pages.push(Page::read(&mut tags, number, input)?);
        }
    }
    if pages.iter().any(|page| page.picture != picture) {
        return Err(Fault::unsupported(
            "the pages of this TIFF differ in size or type, so they are not a stack",
        ));
    }

    let held = picture.bytes()?.saturating_mul(pages.len() as u64);
    let shape = match stated_shape(&description, picture) {
        Some(shape) => shape,
        None if picture.channels > 1 => {
            return Err(Fault::unsupported(
                "this TIFF holds colour pictures, not a stack of grey ones",
            ));
        }
        None => {
            [pages.len(), picture.rows, picture.columns][usize::from(pages.len() == 1)..].to_vec()
        }
    };
    let bytes = byte_count(&shape, picture.element)?;
    let entry = match (pages.as_slice(), pages[0].plain_strips.as_deref()) {
        // Large stacks have one directory, and the other pictures follow the first.
        ([_], Some(&[(offset, _), ..])) if bytes > held => {
            Entry::contiguous(input, offset, shape, false, picture.element)?
        }
        (_, strips) => {
            let held = held.min(input.size.saturating_mul(if strips.is_some() {
                1
            } else {
                8 * BEST_RATIO
            }));
            if bytes > held {
                return Err(Fault::cut_short(bytes, held));
            }
            let payload = Box::new(move |decoder: &mut Decoder<'_>| {
                let mut tags = open()?;
                pages.iter().try_for_each(|page| page.decode(&mut tags, decoder))
            });
            Entry::new(shape, false, picture.element, payload)
        }
    };
    Ok(Entry { geometry, ..entry })
}

/// The voxel size as ImageJ records it.
fn geometry(
    tags: &mut tiff::decoder::Decoder<impl Read + Seek>,
    description: &str,
) -> Option<Geometry> {
    let (spacing, unit) =
        (imagej::<f64>(description, "spacing"), imagej::<String>(description, "unit"));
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
    let (pages, rows, columns) =
        (volume.shape()[0], volume.shape()[1] as u32, volume.shape()[2] as u32);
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
