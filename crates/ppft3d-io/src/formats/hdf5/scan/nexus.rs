//! NeXus: all pictures are in one `data`, with an `image_key` and an angle for each.

use std::collections::BTreeSet;

use super::super::numbers;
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
        let name = path.rsplit('/').next().unwrap_or_default().to_lowercase();
        // What ends in `_set` was asked of the stage, and not read back from it.
        ["theta", "angle", "rot"].iter().any(|word| name.contains(word)) && !name.ends_with("_set")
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

fn found(
    file: &mut Layouts<'_>,
    pictures: &Entry,
    [root, detector, group]: [&str; 3],
    angles: Outcome<Option<List>>,
) -> Outcome<Option<Found>> {
    let reversed = flips(file, detector)?;
    let mut acquisition = Acquisition { reversed, ..Acquisition::default() }.with_angles(angles);
    let names = ["image_key_control", "image_key"];
    let places = names.map(|name| [detector, group].map(|holder| format!("{holder}/{name}")));
    if let Some(keys) = file.list(places.as_flattened())? {
        let Some(sorted) = sorted_by(&keys, pictures, acquisition)? else { return Ok(None) };
        acquisition = sorted;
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

/// Whether the rows and the columns were saved in reverse. Half a turn about one axis of the
/// detector reverses the others. Older files have a flag for each.
fn flips(file: &mut Layouts<'_>, detector: &str) -> Outcome<[bool; 2]> {
    let group = format!("{detector}/transformations");
    let names = file.tree.locate(&group).ok().and_then(|place| file.tree.names(&place));
    let Some(names) = names else {
        return Ok(
            ['y', 'x'].map(|axis| file.number(format!("{detector}/{axis}_flipped")) == Some(1.0))
        );
    };
    let mut reversed = [false; 2];
    for path in names.iter().map(|name| format!("{group}/{name}")) {
        if file.attribute(&path, "transformation_type").as_deref() != Some("rotation") {
            continue;
        }
        let Some(list) = file.list(std::slice::from_ref(&path))? else { continue };
        let degrees = list.in_degrees()[0];
        let quarters = (degrees / 90.0).round().rem_euclid(4.0);
        let place = file.tree.locate(&path)?;
        match (quarters, numbers(&file.tree.dataset(&place)?, "vector").as_deref()) {
            (0.0, _) => {}
            (2.0, Some(&[x, y, _])) => {
                reversed[0] ^= y.abs() < 0.5;
                reversed[1] ^= x.abs() < 0.5;
            }
            _ => {
                let message = format!(
                    "{} turns the detector by {degrees}°, and only half turns are read",
                    list.path
                );
                return Err(Fault::unsupported(message));
            }
        }
    }
    Ok(reversed)
}
