//! The two layouts in which synchrotrons store a scan.
//!
//! Data Exchange has `data`, `data_white`, `data_dark` and `theta` in one group. NXtomo has all the
//! pictures in one `data`, with an `image_key` and a `rotation_angle` for each.

use std::sync::Arc;

use hdf5_pure::File;

use crate::Geometry;
use crate::entry::{Catalogue, Entry, Scan};
use crate::error::{Fault, Outcome};

/// The values of NXtomo's `image_key`. Any other marks a picture that is to be ignored.
const PROJECTION: f64 = 0.0;
const FLAT: f64 = 1.0;
const DARK: f64 = 2.0;

/// Marks the projections of each scan of the file as such.
pub(super) fn recognise(file: &File, catalogue: &mut Catalogue) -> Outcome<()> {
    let mut roots = Vec::new();
    for index in 0..catalogue.entries.len() {
        let entry = &catalogue.entries[index];
        let path = format!("/{}", entry.name.as_deref().unwrap_or_default());
        let Some(group) = path.strip_suffix("/data").filter(|_| entry.shape.len() == 3) else {
            continue;
        };
        // NXtomo has the detector's data a second time, as a link in the group `data`.
        let root = group
            .strip_suffix("/instrument/detector")
            .or(group.strip_suffix("/data"))
            .unwrap_or(group)
            .to_owned();
        if roots.contains(&root) {
            continue;
        }
        let found = match nexus(file, entry, group, &root)? {
            None => exchange(file, catalogue, group)?,
            found => found,
        };
        if let Some(scan) = found {
            let entry = &mut catalogue.entries[index];
            entry.scan = Some(Arc::new(scan));
            entry.geometry = entry.geometry.take().or_else(|| pixel_size(file, &root));
            roots.push(root);
        }
    }
    Ok(())
}

fn exchange(file: &File, catalogue: &Catalogue, group: &str) -> Outcome<Option<Scan>> {
    let exposures = |name: &str| {
        let path = format!("{group}/{name}");
        if let Some((name, _)) = catalogue.unreadable.iter().find(|(name, _)| *name == path[1..]) {
            return Err(Fault::unsupported(format!(
                "{name} belongs to the scan, and cannot be read"
            )));
        }
        let is_it =
            |entry: &&Entry| entry.name.as_deref() == Some(&path[1..]) && !entry.shape.contains(&0);
        Ok(catalogue.entries.iter().find(is_it).map(|entry| (entry.clone(), None)))
    };
    let scan = Scan {
        angles: degrees(file, &[format!("{group}/theta")]),
        views: None,
        flats: exposures("data_white")?,
        darks: exposures("data_dark")?,
    };
    Ok((scan.angles.is_some() || scan.flats.is_some()).then_some(scan))
}

fn nexus(file: &File, pictures: &Entry, group: &str, root: &str) -> Outcome<Option<Scan>> {
    let angles = degrees(
        file,
        &[format!("{root}/sample/rotation_angle"), format!("{group}/rotation_angle")],
    );
    let keys = numbers(
        file,
        &[format!("{root}/instrument/detector/image_key"), format!("{group}/image_key")],
    );
    let Some((keys, _)) = keys else {
        return Ok(angles.map(|angles| Scan { angles: Some(angles), ..Scan::default() }));
    };
    let with_key = |key: f64| {
        let indices: Vec<usize> = (0..keys.len()).filter(|&index| keys[index] == key).collect();
        (!indices.is_empty()).then_some(indices)
    };
    if keys.len() != pictures.shape[0] {
        return Err(Fault::damaged(format!(
            "it has {} image keys for {} pictures",
            keys.len(),
            pictures.shape[0]
        )));
    }
    let Some(views) = with_key(PROJECTION) else { return Ok(None) };
    let of_views = |angles: Vec<f64>| {
        if angles.len() == keys.len() {
            views.iter().map(|&view| angles[view]).collect()
        } else {
            angles
        }
    };
    let exposures = |key| with_key(key).map(|indices| (pictures.clone(), Some(indices)));
    Ok(Some(Scan {
        angles: angles.map(of_views),
        flats: exposures(FLAT),
        darks: exposures(DARK),
        views: Some(views),
    }))
}

/// The values and the unit of the first of these short datasets that exists.
fn numbers(file: &File, paths: &[String]) -> Option<(Vec<f64>, String)> {
    let dataset = paths.iter().find_map(|path| file.dataset(path).ok())?;
    let count =
        dataset.shape().ok()?.iter().try_fold(1_u64, |count, &len| count.checked_mul(len))?;
    let attributes = dataset.attrs().unwrap_or_default();
    let unit = ["units", "unit"].iter().find_map(|name| attributes.get(*name)?.as_str());
    let values = (1..1 << 22).contains(&count).then(|| dataset.read_f64().ok())??;
    Some((values, unit.unwrap_or_default().trim().to_lowercase()))
}

fn degrees(file: &File, paths: &[String]) -> Option<Vec<f64>> {
    let (angles, unit) = numbers(file, paths)?;
    Some(if unit.starts_with("rad") {
        angles.into_iter().map(f64::to_degrees).collect()
    } else {
        angles
    })
}

/// In micrometres, if the file's unit is known.
fn pixel_size(file: &File, root: &str) -> Option<Geometry> {
    let along = |axis: char| {
        let exchange = |name: String| format!("/measurement/instrument/detector/{name}");
        let paths = [
            format!("{root}/instrument/detector/{axis}_pixel_size"),
            exchange(format!("actual_pixel_size_{axis}")),
            exchange(format!("{axis}_actual_pixel_size")),
        ];
        let (sizes, unit) = numbers(file, &paths)?;
        let factor = match unit.as_str() {
            "m" => Some(1e6),
            "mm" => Some(1e3),
            "um" | "µm" | "μm" | "micron" | "microns" => Some(1.0),
            "nm" => Some(1e-3),
            _ => None,
        };
        Some((sizes.first()? * factor.unwrap_or(1.0), factor.map(|_| "um".to_owned())))
    };
    let (width, unit) = along('x')?;
    let height = along('y').map_or(width, |(height, _)| height);
    Some(Geometry::plain([width, height, width], unit))
}
