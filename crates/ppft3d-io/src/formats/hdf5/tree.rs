//! The groups of a file, and where its links lead.
//!
//! The library would follow links too, but it does not tell which files it opened, and an output
//! must not replace one of those.

use std::collections::{BTreeMap, VecDeque};
use std::path::{Path, PathBuf};

use rust_hdf5::{H5Dataset, H5File, LinkClass};

use crate::bytes::Input;
use crate::error::{Fault, Outcome};

/// As many links in a row as the HDF5 library itself follows.
const MOST_LINKS: usize = 16;
/// Groups can hold one another, so the walk through them stops at these limits.
const DEEPEST: usize = 12;
const MOST_MEMBERS: usize = 100_000;

/// Where an object really is: a file, and a path in it without links and without the first slash.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub(super) file: PathBuf,
    pub(super) path: String,
}

pub(crate) struct Tree {
    root: PathBuf,
    /// Each file that was opened, with its size.
    files: BTreeMap<PathBuf, (H5File, u64)>,
}

impl Tree {
    pub(crate) fn open(input: &Input) -> Outcome<Self> {
        let mut tree = Self { root: input.path.clone(), files: BTreeMap::new() };
        tree.root = tree.add(&input.path)?;
        Ok(tree)
    }

    pub(crate) fn files(&self) -> Vec<PathBuf> {
        self.files.keys().cloned().collect()
    }

    /// The paths of all that is not a group, the shallowest first, with the links that lead nowhere.
    pub(crate) fn leaves(&mut self) -> Outcome<Vec<String>> {
        let mut leaves = Vec::new();
        let mut pending = VecDeque::from(self.files[&self.root].0.root_group().link_names()?);
        let mut visited = std::collections::BTreeSet::new();
        for _ in 0..MOST_MEMBERS {
            let Some(path) = pending.pop_front() else { break };
            let group =
                self.locate(&path).ok().and_then(|place| Some((self.names(&place)?, place)));
            let Some((names, place)) = group else {
                leaves.push(path);
                continue;
            };
            if path.matches('/').count() < DEEPEST
                && !place.path.is_empty()
                && visited.insert(place)
            {
                pending.extend(names.into_iter().map(|name| format!("{path}/{name}")));
            }
        }
        Ok(leaves)
    }

    /// The names in a group, and `None` for anything else.
    pub(super) fn names(&self, place: &Place) -> Option<Vec<String>> {
        let root = self.files[&place.file].0.root_group();
        if place.path.is_empty() { root } else { root.group(&place.path).ok()? }.link_names().ok()
    }

    /// Whether a group has this name, even if it leads nowhere.
    pub(super) fn has(&mut self, path: &str) -> bool {
        let (group, name) = path.rsplit_once('/').unwrap_or(("", path));
        let names = self.locate(group).ok().and_then(|place| self.names(&place));
        names.is_some_and(|names| names.iter().any(|other| other == name))
    }

    pub(crate) fn locate(&mut self, path: &str) -> Outcome<Place> {
        self.locate_in(self.root.clone(), path)
    }

    pub(crate) fn dataset(&self, place: &Place) -> Outcome<H5Dataset> {
        Ok(self.files[&place.file].0.dataset(&place.path)?)
    }

    pub(super) fn size(&self, place: &Place) -> u64 {
        self.files[&place.file].1
    }

    /// For people: the path, and its file if that is another one.
    pub(super) fn describe(&self, place: &Place) -> String {
        if place.file == self.root {
            return place.path.clone();
        }
        let folder = self.root.parent().unwrap_or(Path::new(""));
        let file = place.file.strip_prefix(folder).unwrap_or(&place.file);
        format!("{} in {}", place.path, file.display())
    }

    /// Whether `path` names its object without any soft or external link.
    pub(super) fn is_direct(&self, path: &str, place: &Place) -> bool {
        place.file == self.root && place.path == path
    }

    pub(super) fn locate_in(&mut self, file: PathBuf, path: &str) -> Outcome<Place> {
        let steps = |path: &str| -> Vec<String> {
            path.rsplit('/').filter(|step| !matches!(*step, "" | ".")).map(Into::into).collect()
        };
        let mut place = Place { file, path: String::new() };
        let mut ahead = steps(path);
        let mut links = 0;
        while let Some(step) = ahead.pop() {
            let next = if place.path.is_empty() { step } else { format!("{}/{step}", place.path) };
            let link = self.files[&place.file].0.root_group().link_class(&next).map_err(|_| {
                Fault::missing(self.describe(&Place { path: next.clone(), ..place.clone() }))
            })?;
            let target = match link {
                LinkClass::Soft { path } if path.starts_with('/') => {
                    place.path.clear();
                    path
                }
                LinkClass::Soft { path } => path,
                LinkClass::External { file, path } => {
                    place = Place { file: self.beside(&place.file, &file)?, path: String::new() };
                    path
                }
                _ => {
                    place.path = next;
                    continue;
                }
            };
            ahead.extend(steps(&target));
            links += 1;
            if links > MOST_LINKS {
                return Err(Fault::damaged(format!("the links of {path} go in a circle")));
            }
        }
        Ok(place)
    }

    /// Opens the file that `holder` calls `name`.
    pub(super) fn beside(&mut self, holder: &Path, name: &str) -> Outcome<PathBuf> {
        let path =
            neighbour(holder, name).ok_or_else(|| Fault::missing(format!("the file {name}")))?;
        self.add(&path).map_err(|fault| fault.within(name))
    }

    fn add(&mut self, path: &Path) -> Outcome<PathBuf> {
        // This refuses a pipe or a device, which opening could block on.
        let input = Input::new(path)?;
        // The folder alone is made canonical: the links of a file start from where it was found.
        let whole = std::path::absolute(path)?;
        let folder = whole.parent().unwrap_or(&whole).canonicalize()?;
        let key = folder.join(whole.file_name().unwrap_or_default());
        if !self.files.contains_key(&key) {
            self.files
                .insert(key.clone(), (H5File::options().no_locking().open(&key)?, input.size));
        }
        Ok(key)
    }
}

/// A name is relative to the folder of its holder. If the scan was moved, the file may lie there
/// under its last part.
pub(super) fn neighbour(holder: &Path, name: &str) -> Option<PathBuf> {
    let name = Path::new(name);
    let in_folder_of = |holder: &Path| {
        let folder = holder.parent().unwrap_or(Path::new(""));
        let moved = name.file_name().filter(|_| name.is_absolute());
        [folder.join(name)]
            .into_iter()
            .chain(moved.map(|last| folder.join(last)))
            .find(|path| path.exists())
    };
    in_folder_of(holder).or_else(|| in_folder_of(&holder.canonicalize().ok()?))
}
