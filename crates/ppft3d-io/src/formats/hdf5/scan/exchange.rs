//! Data Exchange: `data`, `data_white`, `data_dark` and `theta` lie in one group.

use std::sync::Arc;

use super::super::joined;
use super::{Found, Layouts, List};
use crate::Element;
use crate::decoder::Decoder;
use crate::entry::{Acquisition, Entry, Exposures};
use crate::error::{Fault, Outcome};
use crate::window::{Pick, Window};

const SETTINGS: &str = "/process/acquisition";
const DETECTOR: &str = "/measurement/instrument/detector";

pub(super) fn read(file: &mut Layouts<'_>, group: &str) -> Outcome<Option<Found>> {
    let marks = ["theta", "data_white", "data_white_pre", "data_white_post", "data_dark"];
    let is_marked = marks.iter().any(|name| file.tree.has(&format!("{group}/{name}")));
    if !is_marked && group != "/exchange" {
        return Ok(None);
    }
    let Some(pictures) = file.pictures(group)? else { return Ok(None) };
    let (order, angles_name) = order(file, &format!("{group}/data"))?;
    let order = order.unwrap_or(Order::Views);
    let (by_sinograms, transposed) = (order == Order::Sinograms, order == Order::Columns);
    let views = pictures.shape[usize::from(by_sinograms)];
    let picture = [pictures.shape[usize::from(!by_sinograms)], pictures.shape[2]];
    let pixel_mask = file
        .pixel_mask(&[format!("{group}/pixel_mask"), format!("{DETECTOR}/pixel_mask")], picture)?;

    let mut fields = Fields { file, group, pictures: &pictures, order };
    let flats = fields.read("data_white", "flat_field")?;
    let darks = fields.read("data_dark", "dark_field")?;
    let angles = angles(file, group, &angles_name, views);
    let acquisition = Acquisition {
        flats,
        darks,
        by_sinograms,
        transposed,
        pixel_mask,
        ..Acquisition::default()
    }
    .with_angles(angles);
    if !is_marked && order == Order::Views && acquisition.angles.is_none() {
        return Ok(None);
    }
    let geometry = file.pixel_size(&[
        (format!("{DETECTOR}/actual_pixel_size_@"), ""),
        (format!("{DETECTOR}/@_actual_pixel_size"), ""),
        ("/measurement/instrument/detection_system/objective/resolution".into(), "um"),
        ("/measurement/instrument/objective/resolution".into(), "um"),
    ]);
    Ok(Some(Found { root: group.into(), acquisition, geometry }))
}

/// How the axes of a stack lie in the file.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Order {
    /// `theta:y:x`
    Views,
    /// `y:theta:x`
    Sinograms,
    /// `theta:x:y`
    Columns,
}

/// The order that a dataset states, and its name for the angles.
fn order(file: &mut Layouts<'_>, path: &str) -> Outcome<(Option<Order>, String)> {
    let stated = file.attribute(path, "axes").unwrap_or_default();
    let axes: Vec<&str> = stated.split([':', ',']).map(str::trim).collect();
    let (order, name) = match axes[..] {
        ["y", name, "x"] => (Some(Order::Sinograms), name),
        [name, "y", "x"] => (Some(Order::Views), name),
        [name, "x", "y"] => (Some(Order::Columns), name),
        [first, second, third]
            if matches!(first, "x" | "y") || [second, third].contains(&"theta") =>
        {
            return Err(Fault::unsupported(format!("the order of axes {stated} is not read")));
        }
        _ => (None, "theta"),
    };
    Ok((order, name.into()))
}

/// A list of the angles, or else the settings of the stage.
fn angles(file: &mut Layouts<'_>, group: &str, name: &str, views: usize) -> Outcome<Option<List>> {
    let lists =
        [format!("{group}/{name}"), format!("{group}/theta"), format!("{SETTINGS}/image_theta")];
    if let Some(list) = file.list(&lists)? {
        return Ok(Some(list));
    }
    let ranges = [
        ["rotation/rotation_start", "rotation/rotation_step"],
        ["setup/rotation_start_angle", "setup/angular_step"],
    ];
    for names in ranges {
        let [start, step] = names.map(|name| file.list(&[format!("{SETTINGS}/{name}")]));
        if let Some((start, step)) = start?.zip(step?) {
            let (first, by) = (start.in_degrees()?[0], step.in_degrees()?[0]);
            let values = (0..views).map(|view| first + by * view as f64).collect();
            return Ok(Some(List {
                values,
                unit: String::new(),
                path: format!("{} and {}", start.path, step.path),
            }));
        }
    }
    Ok(None)
}

struct Fields<'a, 'f> {
    file: &'a mut Layouts<'f>,
    group: &'a str,
    pictures: &'a Entry,
    order: Order,
}

impl Fields<'_, '_> {
    fn by_sinograms(&self) -> bool {
        self.order == Order::Sinograms
    }

    /// The exposures under `name`, or under that with `_pre` and `_post`. A frame of zeros stands
    /// for "not taken", and the level is then among the settings of this `kind` of field.
    fn read(&mut self, name: &str, kind: &str) -> Outcome<Option<Exposures>> {
        let views = self.pictures.shape[usize::from(self.by_sinograms())];
        let mut taken = Vec::new();
        for (suffix, place) in [("_pre", 0), ("", 0), ("_post", views)] {
            let path = format!("{}/{name}{suffix}", self.group);
            if order(self.file, &path)?.0.is_some_and(|own| own != self.order) {
                return Err(Fault::unsupported(format!(
                    "the axes of {} are in another order than those of the views",
                    &path[1..]
                )));
            }
            match self.file.array(&path)? {
                Some(entry)
                    if entry.shape.iter().all(|&len| len == 1) && self.pictures.shape[2] > 1 =>
                {
                    return Ok(self.level(path));
                }
                Some(entry) if !is_blank(&entry)? => taken.push((path, entry, place)),
                _ => {}
            }
        }
        let settings = format!("{SETTINGS}/{kind}s/{kind}");
        Ok(match &taken[..] {
            [] => self.level(format!("{settings}_value")),
            [(_, entry, _)] => {
                let count = entry.shape[usize::from(self.by_sinograms() && entry.shape.len() == 3)];
                let halves =
                    (0..count).map(|exposure| if 2 * exposure < count { 0 } else { views });
                let is_both = entry.shape.len() == 3
                    && self.setting(&format!("{settings}_mode")).as_deref() == Some("Both");
                Some(Exposures {
                    entry: entry.clone(),
                    pictures: None,
                    places: is_both.then(|| halves.collect()),
                })
            }
            several => Some(self.together(several)?),
        })
    }

    /// Each set has its path, and the number of views before it.
    fn together(&mut self, sets: &[(String, Entry, usize)]) -> Outcome<Exposures> {
        let picture = &self.pictures.shape[1..];
        let mut parts = Vec::new();
        let mut places = Vec::new();
        for (path, entry, place) in sets {
            let count = match entry.shape.strip_suffix(picture).filter(|_| !self.by_sinograms()) {
                Some([]) => 1,
                Some(&[count]) => count,
                _ => {
                    return Err(Fault::wrong_content(format!(
                        "{} must hold pictures like the views",
                        &path[1..]
                    )));
                }
            };
            parts.push((self.file.tree.locate(path)?, count));
            places.resize(places.len() + count, *place);
        }
        let entry = joined(self.file.tree, &parts, [&[places.len()], picture].concat())?;
        Ok(Exposures { entry, pictures: None, places: Some(places) })
    }

    /// One picture with the value at `path` all over, if that is above zero.
    fn level(&mut self, path: String) -> Option<Exposures> {
        let level = self.file.number(path.clone()).filter(|&level| level > 0.0)?;
        let mut shape = self.pictures.shape.clone();
        shape[usize::from(self.by_sinograms())] = 1;
        let (lines, line) = (shape[0] * shape[1], shape[2]);
        let double = Element::of::<f64>();
        let payload = Arc::new(move |decoder: &mut Decoder<'_>| {
            let line = level.to_le_bytes().repeat(line);
            (0..lines)
                .try_for_each(|_| decoder.feed(&mut line.as_slice(), double, line.len() as u64))
        });
        let entry = Entry {
            origin: Some(format!("{level} from {}", &path[1..])),
            ..Entry::new(shape, false, double, payload)
        };
        Some(Exposures { entry, pictures: None, places: None })
    }

    fn setting(&mut self, path: &str) -> Option<String> {
        let place = self.file.tree.locate(path).ok()?;
        let dataset = self
            .file
            .tree
            .dataset(&place)
            .ok()
            .filter(|dataset| dataset.total_elements().is_ok_and(|count| count == 1))?;
        Some(dataset.read_strings_lossy().ok()?.first()?.trim_matches([' ', '\0']).into())
    }
}

/// Whether all values are zero. It reads on only while they are.
fn is_blank(entry: &Entry) -> Outcome<bool> {
    let mut picks: Vec<Pick> = entry.shape.iter().copied().map(Pick::all).collect();
    if picks.is_empty() {
        return Ok(true);
    }
    for first in 0..entry.shape[0] {
        picks[0].indices = Some(vec![first]);
        let mut is_zero = true;
        entry.decode(&Window(picks.clone()), &mut |_, _, numbers| {
            is_zero &= numbers.iter().all(|&number| number == 0.0);
            Ok(())
        })?;
        if !is_zero {
            return Ok(false);
        }
    }
    Ok(true)
}
