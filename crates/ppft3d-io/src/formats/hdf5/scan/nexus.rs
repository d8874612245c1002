//! NeXus: all pictures are in one `data`, with an `image_key` and an angle for each.

use std::collections::BTreeSet;

use super::detector::flips;
use super::{Found, Layouts, List};
use crate::entry::{Acquisition, Entry, Exposures};
use crate::error::{Fault, Outcome};

/// The values of `image_key`. Any other marks a picture that is to be ignored, such as the −1 that
/// `image_key_control` has for a view that was repeated to check the alignment.
const PROJECTION: f64 = 0.0;
const FLAT: f64 = 1.0;
const DARK: f64 = 2.0;

/// NXtomo has the pictures in the group of the detector, and again as a link in the group `data`.
pub(super) fn nxtomo(file: &mut Layouts<'_>, group: &str) -> Outcome<Option<Found>> {
    let root =
        group.strip_suffix("/instrument/detector").or(group.strip_suffix("/data")).unwrap_or(group);
    let detector = format!("{root}/instrument/detector");
    let angles = [format!("{root}/sample"), group.into(), format!("{root}/data")]
        .map(|holder| format!("{holder}/rotation_angle"));
    let is_marked = angles.iter().any(|path| file.tree.has(path))
        || file.tree.has(&format!("{detector}/image_key"))
        || (!root.contains("/instrument/") && file.tree.has(&format!("{group}/image_key")));
    if !is_marked {
        return Ok(None);
    }
    let Some(pictures) = file.pictures(group)? else { return Ok(None) };
    let angles = file.list(&angles);
    found(file, &pictures, [root, &detector, group], angles)
}

/// Beamlines that write NeXus without NXtomo name the detector and the stage as they like. The keys
/// lie beside the pictures, and the angles are the one list of their length that is named like angles.
pub(super) fn loose(file: &mut Layouts<'_>, group: &str) -> Outcome<Option<Found>> {
    let Some((root, _)) = group.split_once("/instrument/") else { return Ok(None) };
    if !file.tree.has(&format!("{group}/image_key")) {
        return Ok(None);
    }
    let Some(pictures) = file.pictures(group)? else { return Ok(None) };
    let is_named = |path: &String| {
        // What ends in `_set` was asked of the stage, and not read back from it.
        is_named_like_angles(path) && !path.ends_with("_set")
    };
    let paths = file.leaves.iter().map(|leaf| format!("/{leaf}"));
    let named: Vec<String> =
        paths.filter(|path| path.starts_with(&format!("{root}/"))).filter(is_named).collect();
    let mut lists: Vec<List> =
        named.into_iter().filter_map(|path| file.list(&[path]).ok()?).collect();
    lists.retain(|list| {
        list.values.len() == pictures.shape[0]
            && list.values.iter().any(|&angle| angle != list.values[0])
    });
    let different: BTreeSet<Vec<u64>> = lists
        .iter()
        .map(|list| list.values.iter().map(|angle| angle.to_bits()).collect())
        .collect();
    let angles = lists.into_iter().next().filter(|_| different.len() == 1);
    let found = found(file, &pictures, [root, group, group], Ok(angles))?;
    // Each detector has a scan of its own.
    Ok(found.map(|found| Found { root: group.into(), ..found }))
}

/// An `NXdata` group names the list that goes with each axis of its signal, as in a scanning microscope's sinogram.
pub(super) fn plotted(file: &mut Layouts<'_>, group: &str) -> Outcome<Option<Found>> {
    let axes = file.group_attribute(group, "axes").unwrap_or_default();
    let path = format!("{group}/{}", axes.split([':', ',']).next().unwrap_or_default().trim());
    if !is_named_like_angles(&path) {
        return Ok(None);
    }
    let Some(views) = file.array(&format!("{group}/data"))? else { return Ok(None) };
    let fits = |list: &List| matches!(views.shape[..], [count, _] | [count, _, _] if count == list.values.len());
    let Some(angles) = file.list(&[path])?.filter(fits) else { return Ok(None) };
    let acquisition = Acquisition::default().with_angles(Ok(Some(angles)));
    Ok(Some(Found { root: group.into(), acquisition, geometry: None }))
}

fn is_named_like_angles(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or_default().to_lowercase();
    ["theta", "angle", "rot"].iter().any(|word| name.contains(word))
}

fn found(
    file: &mut Layouts<'_>,
    pictures: &Entry,
    [root, detector, group]: [&str; 3],
    angles: Outcome<Option<List>>,
) -> Outcome<Option<Found>> {
    let reversed = flips(file, root, detector)?;
    let masks =
        ["pixel_mask", "detectorSpecific/pixel_mask"].map(|name| format!("{detector}/{name}"));
    let pixel_mask = file.pixel_mask(&masks, [pictures.shape[1], pictures.shape[2]])?;
    let mut acquisition =
        Acquisition { reversed, pixel_mask, ..Acquisition::default() }.with_angles(angles);
    let names = ["image_key_control", "image_key"];
    let places = names.map(|name| [detector, group].map(|holder| format!("{holder}/{name}")));
    if let Some(keys) = file.list(places.as_flattened())? {
        let Some(sorted) = sorted_by(&keys, pictures, acquisition)? else { return Ok(None) };
        acquisition = sorted;
    } else if let Some(path) = places.as_flattened().iter().find(|path| file.tree.has(path)) {
        return Err(Fault::unsupported(format!(
            "{} does not hold a number for each picture",
            &path[1..]
        )));
    }
    // With optics between them, a pixel at the sample is not the detector's.
    let geometry = file.pixel_size(&[
        (format!("{root}/sample/@_pixel_size"), ""),
        (format!("{detector}/@_magnified_pixel_size"), ""),
        (format!("{detector}/@_pixel_size"), ""),
    ]);
    Ok(Some(Found { root: root.into(), acquisition, geometry }))
}

/// Tells the views from the fields. `None` if there are no views.
fn sorted_by(
    keys: &List,
    pictures: &Entry,
    acquisition: Acquisition,
) -> Outcome<Option<Acquisition>> {
    let count = keys.values.len();
    if count != pictures.shape[0] {
        return Err(Fault::damaged(format!(
            "it has {count} image keys for {} pictures",
            pictures.shape[0]
        )));
    }
    let with_key = |key: f64| {
        let indices: Vec<usize> = (0..count).filter(|&index| keys.values[index] == key).collect();
        (!indices.is_empty()).then_some(indices)
    };
    let Some(views) = with_key(PROJECTION) else { return Ok(None) };
    let of_views = |angles: Vec<f64>| {
        if angles.len() == count {
            views.iter().map(|&view| angles[view]).collect()
        } else {
            angles
        }
    };
    let exposures = |key| {
        let indices = with_key(key)?;
        let places =
            indices.iter().map(|index| views.partition_point(|view| view < index)).collect();
        let entry =
            Entry { origin: Some(format!("key {key} of {}", keys.path)), ..pictures.clone() };
        Some(Exposures { entry, pictures: Some(indices), places: Some(places) })
    };
    Ok(Some(Acquisition {
        angles: acquisition.angles.clone().map(of_views),
        flats: exposures(FLAT),
        darks: exposures(DARK),
        views: Some(views),
        ..acquisition
    }))
}
