//! A folder of TIFF files with one slice each, in the order of the numbers in their names.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use crate::bytes::Input;
use crate::decoder::Decoder;
use crate::entry::Entry;
use crate::error::{Fault, Outcome};

pub(crate) fn read_folder(folder: &Path) -> Outcome<Entry> {
    let mut names = Vec::new();
    for file in std::fs::read_dir(folder)? {
        let name = file?.file_name();
        let lower = name.to_string_lossy().to_lowercase();
        // macOS leaves a hidden `._name` beside each file that it copies.
        if !lower.starts_with('.') && (lower.ends_with(".tif") || lower.ends_with(".tiff")) {
            names.push((lower, name));
        }
    }
    names.sort_by_cached_key(|(lower, name)| (natural_key(lower), name.clone()));
    check_one_series(names.iter().map(|(lower, _)| lower.as_str()))?;

    let mut slices: Vec<(String, Entry)> = Vec::new();
    for (_, name) in names {
        let shown = name.to_string_lossy().into_owned();
        let slice = Input::new(&folder.join(name))
            .and_then(|input| super::read(&input))
            .map_err(|fault| fault.within(&shown))?;
        let is_slice =
            slice.shape.len() >= 2 && slice.shape.iter().rev().skip(2).all(|&len| len == 1);
        let differs = |(_, first): &(String, Entry)| {
            (&first.shape, first.element.complex, first.scaling)
                != (&slice.shape, slice.element.complex, slice.scaling)
        };
        if !is_slice || slices.first().is_some_and(differs) {
            let message = format!(
                "each file of a folder must hold one slice like the others, and {shown} holds {:?}",
                slice.shape
            );
            return Err(Fault::wrong_content(message));
        }
        slices.push((shown, slice));
    }
    let (_, first) = slices
        .first()
        .cloned()
        .ok_or_else(|| Fault::unsupported("this is a directory without TIFF files"))?;

    let slice_shape = &first.shape[first.shape.len() - 2..];
    let shape = [&[slices.len()], slice_shape].concat();
    let pixels = slice_shape.iter().product();
    let payload = Arc::new(move |decoder: &mut Decoder<'_>| {
        for (name, slice) in &slices {
            if !decoder.pass_over(pixels) {
                (slice.payload)(decoder).map_err(|fault| fault.within(name))?;
            }
        }
        Ok(())
    });
    Ok(Entry { shape, payload, offset: None, ..first })
}

/// Orders runs of digits by their value, so that `9` comes before `10`.
fn natural_key(name: &str) -> Vec<(usize, Vec<u8>)> {
    let key = |run: &[u8]| match run[0] {
        b'0'..=b'9' => {
            let digits = &run[run.iter().take_while(|&&digit| digit == b'0').count()..];
            (digits.len(), digits.to_vec())
        }
        _ => (usize::MAX, run.to_vec()),
    };
    name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(key).collect()
}

/// Refuses a numbered series among other files, such as its flat fields, which would become slices.
fn check_one_series<'a>(names: impl Iterator<Item = &'a str>) -> Outcome<()> {
    let mut patterns: BTreeMap<String, usize> = BTreeMap::new();
    for name in names {
        let mut pattern: Vec<char> = name
            .rsplit_once('.')
            .unwrap_or_default()
            .0
            .chars()
            .map(|c| if c.is_ascii_digit() { '#' } else { c })
            .collect();
        pattern.dedup_by(|a, b| (*a, *b) == ('#', '#'));
        *patterns.entry(pattern.into_iter().collect()).or_default() += 1;
    }
    if patterns.len() == 1 || patterns.values().all(|&count| count == 1) {
        return Ok(());
    }
    let listed: Vec<String> = patterns
        .iter()
        .take(6)
        .map(|(pattern, count)| format!("{count} named {pattern}"))
        .collect();
    Err(Fault::wrong_content(format!(
        "this folder mixes files ({}); give each series a folder of its own",
        listed.join(", ")
    )))
}
