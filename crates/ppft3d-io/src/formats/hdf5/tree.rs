//! The groups of a file, and where its links lead.
//!
//! The library would follow links too, but it does not tell which files it opened, and an output
//! must not replace one of those.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::{Path, PathBuf};

use rust_hdf5::{H5Dataset, H5File, H5Group, LinkClass};

use super::root_heap;
use crate::bytes::Input;
use crate::error::{Fault, Outcome};

/// The most files that are kept open. A process may often have no more than 1024.
pub(super) const MOST_OPEN: usize = 64;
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

impl Place {
    /// Its dataset, with a handle of its own on the file.
    pub(super) fn open(&self) -> Outcome<H5Dataset> {
        Ok(open(&self.file)?.dataset(&self.path)?)
    }
}

fn open(file: &Path) -> Outcome<H5File> {
    Ok(H5File::options().no_locking().open(file)?)
}

pub(crate) struct Tree {
    root: PathBuf,
    /// Each file that was met, with its size.
    sizes: BTreeMap<PathBuf, u64>,
    handles: BTreeMap<PathBuf, H5File>,
    /// The datasets of the root file, each under the first of its hard links. It is empty if the library
    /// cannot tell.
    first_names: BTreeSet<String>,
}

impl Tree {
    pub(crate) fn open(input: &Input) -> Outcome<Self> {
        let (sizes, handles, first_names) = Default::default();
        let mut tree = Self { root: input.path.clone(), sizes, handles, first_names };
        tree.root = tree.add(&input.path)?;
        let names = tree.handles[&tree.root].dataset_names().unwrap_or_default();
        tree.first_names = names.iter().map(|name| name.trim_start_matches('/').into()).collect();
        Ok(tree)
    }

    pub(crate) fn files(&self) -> Vec<PathBuf> {
        self.sizes.keys().cloned().collect()
    }

    /// Whether there are too many files to keep them all open.
    pub(super) fn is_crowded(&self) -> bool {
        self.sizes.len() > MOST_OPEN
    }

    /// The paths of all that is not a group, the shallowest first, with the links that lead nowhere.
    pub(crate) fn leaves(&mut self) -> Outcome<Vec<String>> {
        let top = self.listing(&Place { file: self.root.clone(), path: String::new() })?;
        let mut pending = VecDeque::from(top.clone());
        let mut listings = BTreeMap::from([(String::new(), top)]);
        let (mut leaves, mut visited) = (Vec::new(), BTreeSet::new());
        for _ in 0..MOST_MEMBERS {
            let Some(path) = pending.pop_front() else { break };
            let group =
                self.locate(&path).ok().and_then(|place| Some((self.names(&place)?, place)));
            let Some((names, place)) = group else {
                leaves.push(path);
                continue;
            };
            // The library does not tell whether two hard links lead to one group. One that lists the same
            // as a group above it, and is the home of no dataset, is taken for that group.
            let above = || path.match_indices('/').map(|(end, _)| &path[..end]).chain([""]);
            let is_circle = above().any(|group| listings.get(group) == Some(&names))
                && place.file == self.root
                && !self.is_a_home(&place.path);
            if path.matches('/').count() < DEEPEST
                && !place.path.is_empty()
                && !is_circle
                && visited.insert(place)
            {
                pending.extend(names.iter().map(|name| format!("{path}/{name}")));
                listings.insert(path, names);
            }
        }
        Ok(leaves)
    }

    fn is_a_home(&self, group: &str) -> bool {
        let prefix = format!("{group}/");
        self.first_names
            .range(prefix.clone()..)
            .next()
            .is_some_and(|name| name.starts_with(&prefix))
    }

    /// For each of these places that is a second hard link to a dataset, the first. The library tells only that
    /// it is one, so it is traced where just one dataset has its shape, type and attributes.
    pub(super) fn first_links(&mut self, places: &[&Place]) -> BTreeMap<Place, Place> {
        let is_second =
            |place: &Place| place.file == self.root && !self.first_names.contains(&place.path);
        let (seconds, firsts): (Vec<&Place>, Vec<&Place>) =
            places.iter().partition(|place| is_second(place));
        let mut likeness = |place: &Place| {
            let dataset = self.dataset(place).ok()?;
            let features =
                (dataset.shape().ok()?, dataset.datatype().ok()?, dataset.attr_names().ok()?);
            Some(format!("{:?}", (&place.file, features, dataset.chunk_dims())))
        };
        let mut alike: BTreeMap<String, BTreeSet<&Place>> = BTreeMap::new();
        for place in firsts.into_iter().filter(|_| !seconds.is_empty()) {
            likeness(place)
                .into_iter()
                .for_each(|key| _ = alike.entry(key).or_default().insert(place));
        }
        let trace = |second: &Place| {
            let only = alike.get(&likeness(second)?).filter(|alike| alike.len() == 1)?.first()?;
            Some((second.clone(), (*only).clone()))
        };
        seconds.into_iter().filter_map(trace).collect()
    }

    pub(super) fn group(&mut self, place: &Place) -> Outcome<H5Group> {
        let root = self.handle(&place.file)?.root_group();
        Ok(if place.path.is_empty() { root } else { root.group(&place.path)? })
    }

    /// The names in a group, and `None` for anything else.
    pub(super) fn names(&mut self, place: &Place) -> Option<Vec<String>> {
        self.listing(place).ok()
    }

    /// The same with the reason.
    pub(super) fn listing(&mut self, place: &Place) -> Outcome<Vec<String>> {
        let group = self.group(place)?;
        let error = match group.link_names() {
            Ok(names) => return Ok(names),
            Err(error) => error,
        };
        // The library lists no group with a name that is not UTF-8, but finds the other names if asked.
        let is_about_a_name =
            matches!(error, rust_hdf5::Hdf5Error::Unsupported(_)) && place.path.is_empty();
        let user_block = self.handle(&place.file)?.userblock_size();
        let mut names = is_about_a_name
            .then(|| root_heap::words(&place.file, user_block))
            .flatten()
            .ok_or(error)?;
        names.retain(|name| group.link_class(name).is_ok());
        Ok(names)
    }

    /// Whether a group has this name, even if it leads nowhere.
    pub(super) fn has(&mut self, path: &str) -> bool {
        let (group, name) = path.rsplit_once('/').unwrap_or(("", path));
        let group = self.locate(group).and_then(|place| self.group(&place));
        group.is_ok_and(|group| group.link_class(name).is_ok())
    }

    pub(crate) fn locate(&mut self, path: &str) -> Outcome<Place> {
        self.locate_in(self.root.clone(), path)
    }

    pub(crate) fn dataset(&mut self, place: &Place) -> Outcome<H5Dataset> {
        Ok(self.handle(&place.file)?.dataset(&place.path)?)
    }

    pub(super) fn size(&self, place: &Place) -> u64 {
        self.sizes[&place.file]
    }

    fn handle(&mut self, file: &Path) -> Outcome<&H5File> {
        if !self.handles.contains_key(file) {
            if self.handles.len() >= MOST_OPEN {
                self.handles.retain(|other, _| *other == self.root);
            }
            self.handles.insert(file.into(), open(file)?);
        }
        Ok(&self.handles[file])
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
            let link = self.handle(&place.file)?.root_group().link_class(&next);
            let link = link.map_err(|_| {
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
        self.handle(&key)?;
        self.sizes.insert(key.clone(), input.size);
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
