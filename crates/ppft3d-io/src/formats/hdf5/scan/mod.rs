//! The layouts in which synchrotrons store a scan.

mod detector;
mod exchange;
mod nexus;

use std::sync::Arc;

use super::{Tree, entry, text, words};
use crate::entry::{Acquisition, Catalogue, Entry};
use crate::error::{Fault, Outcome};
use crate::window::{Pick, Window};
use crate::{Geometry, units};

/// More values than any list of angles or keys has.
const LONGEST: usize = 1 << 22;

/// Some layout's reading of the dataset `data` of a group: `None` if the layout is not this one.
type Layout = fn(&mut Layouts<'_>, &str) -> Outcome<Option<Found>>;

struct Found {
    /// The group that holds all of the scan. It may hold the pictures under several names.
    root: String,
    acquisition: Acquisition,
    geometry: Option<Geometry>,
}

/// Marks the pictures of each scan of the file as such. A looser layout counts only if the stricter
/// ones find nothing.
pub(super) fn recognise(tree: &mut Tree, leaves: &[String], catalogue: &mut Catalogue) {
    let mut layouts = Layouts { tree, leaves };
    let stages: [&[Layout]; 3] =
        [&[nexus::nxtomo, exchange::read], &[nexus::loose], &[nexus::plotted]];
    for stage in stages {
        let mut roots = Vec::new();
        for path in leaves {
            let Some(group) = format!("/{path}").strip_suffix("/data").map(String::from) else {
                continue;
            };
            match stage.iter().find_map(|layout| layout(&mut layouts, &group).transpose()) {
                Some(Ok(found)) if !roots.contains(&found.root) => {
                    roots.push(found.root.clone());
                    mark(catalogue, path, found);
                }
                Some(Err(fault)) => drop(catalogue.broken_scan.get_or_insert(fault)),
                _ => {}
            }
        }
        if !roots.is_empty() {
            return;
        }
    }
}

fn mark(catalogue: &mut Catalogue, path: &str, found: Found) {
    let name = catalogue.listed_name(path).to_owned();
    let is_it =
        |entry: &&mut Entry| entry.name.as_ref() == Some(&name) && entry.acquisition.is_none();
    if let Some(entry) = catalogue.entries.iter_mut().find(is_it) {
        entry.acquisition = Some(Arc::new(found.acquisition));
        entry.geometry = entry.geometry.take().or(found.geometry);
    }
}

/// What the layouts read of a file. Their paths begin with a slash.
struct Layouts<'a> {
    tree: &'a mut Tree,
    leaves: &'a [String],
}

/// A short dataset.
struct List {
    values: Vec<f64>,
    /// In lower case, and empty if there is none.
    unit: String,
    path: String,
}

impl Layouts<'_> {
    /// `None` if there is no such name, or no numbers under it. A link that leads nowhere is a fault.
    fn array(&mut self, path: &str) -> Outcome<Option<Entry>> {
        if !self.tree.has(path) {
            return Ok(None);
        }
        let read = |tree: &mut Tree| match tree.locate(path)? {
            place if tree.names(&place).is_some() => Ok(None),
            place => entry(tree, &place),
        };
        let found = read(self.tree).map_err(|fault: Fault| fault.within(&path[1..]))?;
        Ok(found.filter(|entry| !entry.shape.contains(&0)))
    }

    /// The pictures of `group`.
    fn pictures(&mut self, group: &str) -> Outcome<Option<Entry>> {
        Ok(self.array(&format!("{group}/data"))?.filter(|entry| entry.shape.len() == 3))
    }

    /// The first of these that exists.
    fn list(&mut self, paths: &[String]) -> Outcome<Option<List>> {
        for path in paths {
            let is_short = |entry: &Entry| entry.shape.iter().product::<usize>() < LONGEST;
            let Some(entry) = self.array(path)?.filter(is_short) else { continue };
            let mut values = Vec::new();
            let window = Window(entry.shape.iter().copied().map(Pick::all).collect());
            entry.decode(&window, &mut |_, _, numbers| {
                values.extend(numbers);
                Ok(())
            })?;
            let unit = ["units", "unit"].iter().find_map(|name| self.attribute(path, name));
            let unit = unit.unwrap_or_default().to_lowercase();
            return Ok(Some(List { values, unit, path: path[1..].into() }));
        }
        Ok(None)
    }

    /// A setting that the scan can do without.
    fn number(&mut self, path: String) -> Option<f64> {
        self.list(&[path]).ok()??.values.first().copied()
    }

    fn attribute(&mut self, path: &str, name: &str) -> Option<String> {
        let place = self.tree.locate(path).ok()?;
        text(&self.tree.dataset(&place).ok()?, name)
    }

    fn group_attribute(&mut self, path: &str, name: &str) -> Option<String> {
        let place = self.tree.locate(path).ok()?;
        words(&self.tree.group(&place).ok()?.attr(name).ok()?)
    }

    /// The first of these masks that exists. It must have the shape of a picture.
    fn pixel_mask(&mut self, paths: &[String], picture: [usize; 2]) -> Outcome<Option<Entry>> {
        let Some(path) = paths.iter().find(|path| self.tree.has(path)) else { return Ok(None) };
        match self.array(path)? {
            Some(mask) if mask.shape != picture => Err(Fault::unsupported(format!(
                "{} has the shape {:?}, and the pictures {picture:?}",
                &path[1..],
                mask.shape
            ))),
            mask => Ok(mask),
        }
    }

    /// The size of a pixel from the first of these datasets that gives one, in micrometres if its
    /// unit is known. An `@` in a path stands for the axis. Each comes with the unit that it has if
    /// it names none.
    fn pixel_size(&mut self, places: &[(String, &str)]) -> Option<Geometry> {
        let mut along = |axis: &str, (path, usual): &(String, &str)| {
            let list = self.list(&[path.replace('@', axis)]).ok()??;
            let factor =
                units::conversion(if list.unit.is_empty() { usual } else { &list.unit }, "um");
            let size = list.values[0] * factor.unwrap_or(1.0);
            (size > 0.0 && size.is_finite()).then(|| (size, factor.map(|_| "um".to_owned())))
        };
        places.iter().find_map(|place| {
            let (width, unit) = along("x", place)?;
            let height = along("y", place).map_or(width, |(height, _)| height);
            Some(Geometry::plain([width, height, width], unit))
        })
    }
}

impl List {
    fn in_degrees(&self) -> Outcome<Vec<f64>> {
        let unit = if self.unit.is_empty() { Some(1.0) } else { units::degrees(&self.unit) };
        let unknown = || {
            Fault::unsupported(format!(
                "{} is in \"{}\", which is no known unit of angle",
                self.path, self.unit
            ))
        };
        let unit = unit.ok_or_else(unknown)?;
        Ok(self.values.iter().map(|angle| angle * unit).collect())
    }
}

impl Acquisition {
    /// Angles that cannot be read are no fault yet, since the caller may have others.
    fn with_angles(self, list: Outcome<Option<List>>) -> Self {
        let in_degrees = |list: List| Ok((list.in_degrees()?, list.path));
        match list.and_then(|list| list.map(in_degrees).transpose()) {
            Ok(Some((angles, path))) => {
                Self { angles: Some(angles), angles_origin: Some(path), ..self }
            }
            Ok(None) => self,
            Err(fault) => Self { angles_origin: Some(fault.to_string()), ..self },
        }
    }
}
