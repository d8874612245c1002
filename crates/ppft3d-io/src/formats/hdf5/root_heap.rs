//! The names in the root group of a file with a superblock of version 0, which h5py writes by default.

use std::io::Read;
use std::path::Path;

use crate::bytes::{Fields, Input};

/// In the superblock: its version, the widths of offsets and lengths, and the root's cached address of its heap.
const VERSION: usize = 8;
const WIDTHS: usize = 13;
const HEAP: usize = 88;
/// In the header of a local heap: the size and the address of its data.
const DATA: [usize; 2] = [8, 24];
const LARGEST: u64 = 1 << 24;

/// The strings of the root's local heap that are UTF-8, sorted. Not all of them need be names.
pub(super) fn words(file: &Path, user_block: u64) -> Option<Vec<String>> {
    let input = Input::new(file).ok()?;
    let read = |address: u64, len: u64| {
        let mut bytes = Vec::new();
        input
            .from(user_block.checked_add(address)?)
            .ok()?
            .take(len.min(LARGEST))
            .read_to_end(&mut bytes)
            .ok()?;
        (bytes.len() as u64 == len).then_some(bytes)
    };
    let number = |bytes: &[u8], offset| Fields { bytes, big_endian: false }.int(offset, 8) as u64;
    let superblock = read(0, HEAP as u64 + 8)
        .filter(|bytes| bytes[VERSION] == 0 && bytes[WIDTHS..][..2] == [8, 8])?;
    let header = read(number(&superblock, HEAP), 32).filter(|bytes| bytes.starts_with(b"HEAP"))?;
    let [len, address] = DATA.map(|offset| number(&header, offset));
    let data = read(address, len)?;
    let words = data.split(|&byte| byte == 0).filter_map(|word| str::from_utf8(word).ok());
    let names = words.filter(|word| !word.is_empty() && !word.contains('/')).map(String::from);
    Some(Vec::from_iter(std::collections::BTreeSet::from_iter(names)))
}
