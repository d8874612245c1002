//! Files with one picture each, as a stack: those of a folder, or those that a pattern names.

mod names;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glob::Pattern;

use super::Format;
use crate::Element;
use crate::decoder::Decoder;
use crate::entry::{Catalogue, Entry, Packing};
use crate::error::{Fault, Outcome};

/// What counts in a folder.
const EXTENSIONS: [&str; 5] = ["tif", "tiff", "fits", "fit", "fts"];

pub(crate) struct Series {
    pub(crate) folder: PathBuf,
    pattern: Option<Pattern>,
}

impl Series {
    /// `None` unless `path` is a folder, or a pattern that is not also the name of a file.
    pub(crate) fn at(path: &Path) -> Option<Self> {
        if path.is_dir() {
            return Some(Self { folder: path.into(), pattern: None });
        }
        let name = path
            .file_name()?
            .to_str()
            .filter(|name| name.contains(['*', '?', '[']) && !path.exists())?;
        let folder =
            path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        Some(Self { folder: folder.into(), pattern: Some(Pattern::new(name).ok()?) })
    }

    /// Whether a file of this name in the folder belongs to it.
    pub(crate) fn takes(&self, name: &OsStr) -> bool {
        let name = name.to_string_lossy();
        let is_picture = || {
            name.rsplit_once('.').is_some_and(|(_, end)| EXTENSIONS.contains(&&*end.to_lowercase()))
        };
        // macOS leaves a hidden `._name` beside each file that it copies.
        !name.starts_with('.')
            && self.pattern.as_ref().map_or_else(is_picture, |pattern| pattern.matches(&name))
    }

    pub(super) fn read(&self) -> Outcome<(Format, Catalogue)> {
        let mut names = Vec::new();
        for file in std::fs::read_dir(&self.folder)? {
            names.extend(Some(file?.file_name()).filter(|name| self.takes(name)));
        }
        let (names, warning) = names::in_order(names, &self.folder)?;
        let files: Vec<PathBuf> = names.iter().map(|name| self.folder.join(name)).collect();
        let slices: Vec<Slice> =
            files.iter().map(|file| Slice::read(file)).collect::<Outcome<_>>()?;
        let Some(first) = slices.first() else {
            return Err(Fault::unsupported(match self.pattern {
                Some(_) => "no file has this name or matches this pattern",
                None => "this is a directory without TIFF or FITS files",
            }));
        };
        if let Some(other) = slices.iter().find(|slice| slice.kind() != first.kind()) {
            return Err(other.misfit());
        }

        let (format, [rows, columns]) = (first.format, first.shape);
        let is_scaled = slices.iter().any(|slice| slice.entry.scaling.is_some());
        let is_packed = slices.iter().any(|slice| slice.entry.packing != Packing::None);
        let stack = Entry {
            shape: vec![slices.len(), rows, columns],
            element: Element::common(slices.iter().map(|slice| slice.entry.element)),
            scaling: is_scaled.then_some((1.0, 0.0)),
            packing: if is_packed {
                Packing::Chunks(vec![1, rows, columns])
            } else {
                Packing::None
            },
            origin: slices.last().map(|last| format!("{} to {}", first.name, last.name)),
            warning,
            offset: None,
            channel_axis: None,
            ..first.entry.clone()
        };
        let payload = Arc::new(move |decoder: &mut Decoder<'_>| {
            for Slice { name, entry, .. } in &slices {
                if !decoder.pass_over(rows * columns) {
                    decoder.scale_by(entry.scaling);
                    (entry.payload)(decoder).map_err(|fault| fault.within(name))?;
                }
            }
            Ok(())
        });
        Ok((format, Catalogue { files, ..Entry { payload, ..stack }.into() }))
    }
}

struct Slice {
    name: String,
    format: Format,
    shape: [usize; 2],
    entry: Entry,
}

impl Slice {
    fn read(file: &Path) -> Outcome<Self> {
        let name = file.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let (format, mut catalogue) =
            Format::read_file(file).map_err(|fault| fault.within(&name))?;
        let is_plain = matches!(format, Format::Tiff | Format::Fits | Format::Mrc | Format::Npy);
        let Some(entry) = catalogue.entries.pop().filter(|entry| is_plain && !entry.fortran) else {
            let message = format!(
                "a series must be of TIFF, FITS, MRC or C-ordered NumPy files, and {name} is not"
            );
            return Err(Fault::unsupported(message));
        };
        let mut slice = Self { name, format, shape: [0; 2], entry };
        match slice.entry.shape[..] {
            [ref outer @ .., rows, columns] if outer.iter().all(|&len| len == 1) => {
                slice.shape = [rows, columns]
            }
            _ => return Err(slice.misfit()),
        }
        Ok(slice)
    }

    /// What all files of a series must share.
    fn kind(&self) -> ([usize; 2], bool) {
        (self.shape, self.entry.element.complex)
    }

    fn misfit(&self) -> Fault {
        let Self { name, entry, .. } = self;
        Fault::wrong_content(format!(
            "each file must hold one slice like the others, and {name} holds {:?}",
            entry.shape
        ))
    }
}
