//! The compressions and the predictors of TIFF.

use std::io::Read;

use flate2::read::ZlibDecoder;
use rust_zstd::DecompressReader;
use weezl::{BitOrder, LzwStatus};

use crate::Element;
use crate::error::{Fault, Outcome};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Compression {
    None,
    Lzw,
    Deflate,
    PackBits,
    Zstd,
}

impl Compression {
    pub(super) fn of(code: usize) -> Outcome<Self> {
        match code {
            1 => Ok(Self::None),
            5 => Ok(Self::Lzw),
            8 | 32946 => Ok(Self::Deflate),
            32773 => Ok(Self::PackBits),
            34926 | 50000 => Ok(Self::Zstd),
            _ => Err(Fault::unsupported(format!(
                "TIFF compression {code} is not read; only LZW, Deflate, PackBits and ZSTD are"
            ))),
        }
    }

    /// Fills `bytes` with the start of what `stored` holds.
    pub(super) fn expand(self, mut stored: &[u8], bytes: &mut [u8]) -> Outcome<()> {
        let filled = match self {
            Self::None => stored.read_exact(bytes).is_ok(),
            Self::Lzw => lzw(stored, bytes).is_some(),
            Self::Deflate => fill(ZlibDecoder::new(stored), bytes),
            Self::PackBits => pack_bits(stored, bytes).is_some(),
            Self::Zstd => fill(DecompressReader::new(stored), bytes),
        };
        if filled {
            Ok(())
        } else {
            Err(Fault::damaged("a strip or a tile is cut short or cannot be decompressed"))
        }
    }
}

/// It reads on by a byte, so that a stream that ends here has its checksum verified.
fn fill(mut contents: impl Read, bytes: &mut [u8]) -> bool {
    contents.read_exact(bytes).is_ok() && contents.read(&mut [0]).is_ok()
}

fn lzw(mut stored: &[u8], mut bytes: &mut [u8]) -> Option<()> {
    let mut decoder = weezl::decode::Configuration::with_tiff_size_switch(BitOrder::Msb, 8)
        .with_yield_on_full_buffer(true)
        .build();
    while !bytes.is_empty() {
        let step = decoder.decode_bytes(stored, bytes);
        stored = &stored[step.consumed_in..];
        bytes = &mut bytes[step.consumed_out..];
        if !bytes.is_empty() && !matches!(step.status, Ok(LzwStatus::Ok)) {
            return None;
        }
    }
    Some(())
}

fn pack_bits(mut stored: &[u8], mut bytes: &mut [u8]) -> Option<()> {
    while !bytes.is_empty() {
        let code = *stored.split_off_first()? as i8;
        let count = usize::from(code.unsigned_abs()) + 1;
        match code {
            -128 => {}
            ..0 => bytes.split_off_mut(..count)?.fill(*stored.split_off_first()?),
            0.. => bytes.split_off_mut(..count)?.copy_from_slice(stored.split_off(..count)?),
        }
    }
    Some(())
}

/// What was subtracted from each row before it was compressed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Predictor {
    None,
    /// The pixel to the left, as an integer.
    Horizontal,
    /// The byte to the left, after the bytes were sorted by their significance.
    Float,
}

impl Predictor {
    pub(super) fn of(code: usize) -> Outcome<Self> {
        match code {
            1 => Ok(Self::None),
            2 => Ok(Self::Horizontal),
            3 => Ok(Self::Float),
            _ => Err(Fault::unsupported(format!("TIFF predictor {code} is not read"))),
        }
    }

    /// A pixel has `interleaved` values.
    pub(super) fn undo(self, row: &mut [u8], element: Element, interleaved: usize) {
        let size = element.size();
        // The place in a value of the byte of this rank, the least significant first.
        let place = |rank: usize| if element.big_endian { size - 1 - rank } else { rank };
        match self {
            Self::None => {}
            Self::Horizontal => {
                for value in (interleaved * size..row.len()).step_by(size) {
                    let mut carry = 0;
                    for at in (0..size).map(|rank| value + place(rank)) {
                        carry += u16::from(row[at]) + u16::from(row[at - interleaved * size]);
                        row[at] = carry as u8;
                        carry >>= 8;
                    }
                }
            }
            Self::Float => {
                (interleaved..row.len())
                    .for_each(|at| row[at] = row[at].wrapping_add(row[at - interleaved]));
                let sorted = row.to_vec();
                for (rank, plane) in sorted.chunks(row.len() / size).rev().enumerate() {
                    row.chunks_mut(size)
                        .zip(plane)
                        .for_each(|(value, &byte)| value[place(rank)] = byte);
                }
            }
        }
    }
}
