//! The bytes of an input file, gzipped or not, and the fields of binary headers.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use flate2::bufread::GzDecoder;

use crate::error::{Fault, Outcome};

/// Deflate cannot expand data by more than this factor.
pub(crate) const DEFLATE_RATIO: u64 = 1032;

/// An input file, which can be read any number of times.
#[derive(Clone, Debug)]
pub(crate) struct Input {
    pub(crate) path: PathBuf,
    /// The size on disk.
    pub(crate) size: u64,
    pub(crate) gzipped: bool,
}

impl Input {
    pub(crate) fn new(path: &Path) -> Outcome<Self> {
        let metadata = std::fs::metadata(path)?;
        if !metadata.is_file() {
            let what = if metadata.is_dir() { "a directory" } else { "a pipe or a device" };
            return Err(Fault::unsupported(format!("this is {what}, not a file")));
        }
        let plain = Self { path: path.to_owned(), size: metadata.len(), gzipped: false };
        Ok(Self { gzipped: plain.head(3)? == [0x1f, 0x8b, 8], ..plain })
    }

    pub(crate) fn file(&self) -> Outcome<BufReader<File>> {
        Ok(BufReader::with_capacity(1 << 16, File::open(&self.path)?))
    }

    /// The contents, decompressed, from `offset` on.
    pub(crate) fn from(&self, offset: u64) -> Outcome<Box<dyn Read>> {
        let mut file = self.file()?;
        if !self.gzipped {
            file.seek(SeekFrom::Start(offset))?;
            return Ok(Box::new(file));
        }
        let mut contents = Members(Some(GzDecoder::new(file)));
        skip(&mut contents, offset)?;
        Ok(Box::new(contents))
    }

    /// The first `len` bytes, or all if there are fewer.
    pub(crate) fn head(&self, len: u64) -> Outcome<Vec<u8>> {
        let mut head = Vec::new();
        self.from(0)?.take(len).read_to_end(&mut head)?;
        Ok(head)
    }

    /// Fails unless the contents are at least `len` bytes long.
    pub(crate) fn require(&self, len: u64) -> Outcome<()> {
        let held = if !self.gzipped {
            self.size
        } else if len <= self.size.saturating_mul(DEFLATE_RATIO)
            && self.stated_size()? == len as u32
        {
            len
        } else {
            // Trailing bytes or several members: only counting can tell.
            io::copy(&mut self.from(0)?.take(len), &mut io::sink())?
        };
        if held < len { Err(Fault::cut_short(len, held)) } else { Ok(()) }
    }

    /// The size, modulo 2³², that the last gzip member says it has.
    fn stated_size(&self) -> Outcome<u32> {
        let mut file = self.file()?;
        let mut word = [0; 4];
        file.seek(SeekFrom::End(-4))?;
        file.read_exact(&mut word)?;
        Ok(u32::from_le_bytes(word))
    }
}

/// The contents of the gzip members of a file. Like `gzip`, it ignores zeros after the last one,
/// with which tapes and some writers pad.
struct Members(Option<GzDecoder<BufReader<File>>>);

impl Read for Members {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.0.as_mut().filter(|_| !buffer.is_empty()) {
            if let count @ 1.. = member.read(buffer)? {
                return Ok(count);
            }
            let more = member.get_mut().fill_buf()?.first().is_some_and(|&byte| byte != 0);
            self.0 =
                self.0.take().filter(|_| more).map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

pub(crate) fn skip(reader: &mut dyn Read, len: u64) -> io::Result<()> {
    let skipped = io::copy(&mut reader.take(len), &mut io::sink())?;
    if skipped == len { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}

/// A header whose length has been checked, read in its byte order.
#[derive(Clone, Copy)]
pub(crate) struct Fields<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) big_endian: bool,
}

impl Fields<'_> {
    /// The signed integer of `size` bytes at `offset`.
    pub(crate) fn int(self, offset: usize, size: usize) -> i64 {
        let bytes = self.bytes[offset..offset + size].iter();
        let append = |word: i64, &byte: &u8| word << 8 | i64::from(byte);
        let word = if self.big_endian { bytes.fold(0, append) } else { bytes.rfold(0, append) };
        word << (64 - 8 * size) >> (64 - 8 * size)
    }

    /// The float of 4 or 8 bytes at `offset`.
    pub(crate) fn float(self, offset: usize, size: usize) -> f64 {
        let bits = self.int(offset, size);
        if size == 4 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits as u64) }
    }

    pub(crate) fn ints<const N: usize>(self, offset: usize, size: usize) -> [i64; N] {
        std::array::from_fn(|index| self.int(offset + index * size, size))
    }

    pub(crate) fn floats<const N: usize>(self, offset: usize, size: usize) -> [f64; N] {
        std::array::from_fn(|index| self.float(offset + index * size, size))
    }
}

/// A little-endian header being filled in.
pub(crate) struct Header(pub(crate) Vec<u8>);

impl Header {
    pub(crate) fn bytes(&mut self, offset: usize, bytes: &[u8]) {
        self.0[offset..offset + bytes.len()].copy_from_slice(bytes);
    }

    pub(crate) fn ints(&mut self, offset: usize, size: usize, values: &[i64]) {
        for (index, value) in values.iter().enumerate() {
            self.bytes(offset + index * size, &value.to_le_bytes()[..size]);
        }
    }

    pub(crate) fn floats(&mut self, offset: usize, size: usize, values: &[f64]) {
        let bits = |&value: &f64| {
            if size == 4 { (value as f32).to_bits().into() } else { value.to_bits() as i64 }
        };
        self.ints(offset, size, &values.iter().map(bits).collect::<Vec<_>>());
    }
}
