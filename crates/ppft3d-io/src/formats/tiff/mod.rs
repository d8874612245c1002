//! TIFF stacks, indexed `[page, row, column]`.

mod description;
mod write;

use std::io::{Read, Seek};

use tiff::decoder::{DecodingResult, Limits};
use tiff::tags::{ByteOrder, Tag};
use tiff::{TiffError, TiffFormatError};

use crate::Element;
use crate::bytes::Input;
use crate::element::Class;
use crate::entry::{Decoder, Entry, byte_count};
use crate::error::{Fault, Outcome};
use description::{geometry, stated_shape};

pub(crate) use write::write;

/// The tag with which SGI's extension makes one page a whole volume.
const IMAGE_DEPTH: u16 = 32997;
/// More than LZW, the strongest of the compressions read, can expand data.
const BEST_RATIO: u64 = 4096;

impl From<TiffError> for Fault {
    fn from(error: TiffError) -> Self {
        match error {
            TiffError::IoError(error) => error.into(),
            TiffError::UnsupportedError(cause) => {
                Self::unsupported(format!("this kind of TIFF is not supported: {cause}"))
            }
            TiffError::FormatError(TiffFormatError::InconsistentSizesEncountered) => Self::damaged(
                "its strips do not match its pages; or it is a volumetric TIFF, which is not read",
            ),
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
        let (columns, rows) = tags.dimensions()?;
        let big_endian = tags.byte_order() == ByteOrder::BigEndian;
        let mut list = |tag| tags.find_tag_unsigned_vec::<u64>(tag).map(Option::unwrap_or_default);
        let mut value =
            |tag| list(tag).map(|values| values.first().map_or(1, |&value| value as usize));
        let bits = value(Tag::BitsPerSample)?;
        let format = value(Tag::SampleFormat)?;
        let channels = value(Tag::SamplesPerPixel)?;
        let plain = value(Tag::Compression)? == 1 && value(Tag::Predictor)? == 1 && bits > 1;
        let inverted = value(Tag::PhotometricInterpretation)? == 0;
        if value(Tag::Unknown(IMAGE_DEPTH))? > 1 {
            return Err(Fault::unsupported(
                "volumetric TIFF pages are not read; save one page for each slice",
            ));
        }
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
    // In a stack that was saved slice by slice, the description is only that of the first.
    let shape = match stated_shape(&description, picture)
        .filter(|shape| shape.len() > 2 || pages.len() == 1)
    {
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
    if bytes < held {
        return Err(Fault::unsupported(format!(
            "this TIFF has more pages than its first image, of the shape {shape:?}; save each image to a file of its own"
        )));
    }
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
