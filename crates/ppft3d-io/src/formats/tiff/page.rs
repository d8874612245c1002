//! One picture of a TIFF: its strips or tiles, and the values in them.
//!
//! The library reads the directories. The values are decoded here, since it inverts some pictures,
//! refuses others, and cannot leave out what is not wanted.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};

use ppgrid::zeros;
use tiff::tags::{ByteOrder, Tag};

use super::BEST_RATIO;
use super::compression::{Compression, Predictor};
use crate::Element;
use crate::bytes::Input;
use crate::decoder::Decoder;
use crate::element::Class;
use crate::entry::byte_count;
use crate::error::{Fault, Outcome};

pub(super) type Directories = tiff::decoder::Decoder<BufReader<File>>;

/// The tag with which SGI's extension makes one page a whole volume.
const IMAGE_DEPTH: u16 = 32997;

/// What all pages of a stack share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Picture {
    pub(super) rows: usize,
    pub(super) columns: usize,
    pub(super) channels: usize,
    pub(super) element: Element,
}

impl Picture {
    pub(super) fn bytes(self) -> Outcome<u64> {
        byte_count(&[self.rows, self.columns, self.channels], self.element)
    }
}

pub(super) struct Page {
    pub(super) picture: Picture,
    compression: Compression,
    predictor: Predictor,
    /// The values of one pixel that lie side by side: all its channels, or one.
    interleaved: usize,
    /// The rows and columns of a strip or a tile.
    piece: [usize; 2],
    /// The offset and the length of each, in the order of the values.
    pieces: Vec<(u64, u64)>,
}

impl Page {
    pub(super) fn read(tags: &mut Directories, input: &Input) -> Outcome<Self> {
        let (columns, rows) = tags.dimensions()?;
        let big_endian = tags.byte_order() == ByteOrder::BigEndian;
        let mut list = |tag| tags.find_tag_unsigned_vec::<u64>(tag).map(Option::unwrap_or_default);
        let tiled = !list(Tag::TileOffsets)?.is_empty();
        let [offsets, lengths] = if tiled {
            [Tag::TileOffsets, Tag::TileByteCounts]
        } else {
            [Tag::StripOffsets, Tag::StripByteCounts]
        };
        let pieces: Vec<(u64, u64)> = list(offsets)?.into_iter().zip(list(lengths)?).collect();
        pieces.iter().try_for_each(|&(offset, len)| input.require(offset.saturating_add(len)))?;

        let mut value = |tag, default: u32| {
            list(tag).map(|values| values.first().map_or(default, |&value| value as u32) as usize)
        };
        let bits = value(Tag::BitsPerSample, 1)?;
        let format = value(Tag::SampleFormat, 1)?;
        let channels = value(Tag::SamplesPerPixel, 1)?;
        if value(Tag::Unknown(IMAGE_DEPTH), 1)? > 1 {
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
        let piece = match tiled {
            true => [value(Tag::TileLength, 0)?, value(Tag::TileWidth, 0)?],
            false => [value(Tag::RowsPerStrip, rows)?.min(picture.rows), picture.columns],
        };
        let page = Self {
            picture,
            compression: Compression::of(value(Tag::Compression, 1)?)?,
            predictor: Predictor::of(value(Tag::Predictor, 1)?)?,
            interleaved: if value(Tag::PlanarConfiguration, 1)? == 2 { 1 } else { channels },
            piece,
            pieces,
        };
        let piece_bytes = byte_count(&[piece[0], piece[1], page.interleaved], element)?;
        if piece_bytes == 0 || piece_bytes / 8 > input.size.saturating_mul(BEST_RATIO) {
            return Err(Fault::damaged("its strips or tiles have an impossible size"));
        }
        let count = [picture.rows.div_ceil(piece[0]), page.across(), channels / page.interleaved];
        if picture.bytes()? == 0 || page.pieces.len() != count.iter().product::<usize>() {
            return Err(Fault::damaged("its strips or tiles do not match its pages"));
        }
        Ok(page)
    }

    fn across(&self) -> usize {
        self.picture.columns.div_ceil(self.piece[1])
    }

    /// Where the values start, if they lie in the file as they are.
    pub(super) fn plain_start(&self) -> Option<u64> {
        let is_plain = self.compression == Compression::None
            && self.predictor == Predictor::None
            && self.picture.element.class != Class::Bool
            && self.piece[1] == self.picture.columns;
        is_plain.then_some(self.pieces[0].0)
    }

    pub(super) fn decode(
        &self,
        file: &mut BufReader<File>,
        decoder: &mut Decoder<'_>,
    ) -> Outcome<()> {
        let Picture { rows, columns, element, .. } = self.picture;
        let row_values = columns * self.interleaved;
        let tops = (0..rows).step_by(self.piece[0]).cycle();
        for (band, top) in self.pieces.chunks(self.across()).zip(tops) {
            let height = self.piece[0].min(rows - top);
            let bytes = (height * row_values) as u64 * element.size() as u64;
            if self.plain_start().is_some() {
                let (offset, len) = band[0];
                if len < bytes {
                    return Err(Fault::damaged("a strip is shorter than its rows"));
                }
                decoder.feed_file(file, offset, element, bytes)?;
            } else if !decoder.pass_over(height * row_values) {
                let pieces = band
                    .iter()
                    .map(|&place| self.unpack(file, place, height))
                    .collect::<Outcome<Vec<_>>>()?;
                let piece_values = self.piece[1] * self.interleaved;
                for row in 0..height {
                    for (piece, left) in pieces.iter().zip((0..).step_by(piece_values)) {
                        let len = piece_values.min(row_values - left) * element.size();
                        decoder.feed(
                            &mut &piece[row * piece_values * element.size()..],
                            element,
                            len as u64,
                        )?;
                    }
                }
            }
        }
        Ok(())
    }

    /// The first `height` rows of a strip or a tile, as values of the picture's type.
    fn unpack(
        &self,
        file: &mut BufReader<File>,
        (offset, len): (u64, u64),
        height: usize,
    ) -> Outcome<Vec<u8>> {
        let element = self.picture.element;
        let width = self.piece[1] * self.interleaved;
        let row_bytes =
            if element.class == Class::Bool { width.div_ceil(8) } else { width * element.size() };
        let mut stored = Vec::new();
        file.seek(SeekFrom::Start(offset))?;
        file.take(len).read_to_end(&mut stored)?;
        let mut bytes = zeros::<u8, _>(height * row_bytes)?.into_raw_vec_and_offset().0;
        self.compression.expand(&stored, &mut bytes)?;
        if element.class == Class::Bool {
            let bits = |row| {
                (0..width).map(move |x: usize| {
                    <[u8]>::get(row, x / 8).map_or(0, |byte| byte >> (7 - x % 8) & 1)
                })
            };
            return Ok(bytes.chunks(row_bytes).flat_map(bits).collect());
        }
        bytes
            .chunks_mut(row_bytes)
            .for_each(|row| self.predictor.undo(row, element, self.interleaved));
        Ok(bytes)
    }
}
