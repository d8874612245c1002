//! How the detector of a NeXus file is turned.

use super::super::numbers;
use super::Layouts;
use crate::error::{Fault, Outcome};

/// A turn within so many degrees of a half turn is one. It moves a pixel by 1 at 570 from the middle.
const SLACK: f64 = 0.1;

/// The coordinates that run along a row and along a column. The third runs along the beam.
#[derive(Clone, Copy)]
struct Axes {
    across: usize,
    up: usize,
}

/// Those of NeXus.
const MCSTAS: Axes = Axes { across: 0, up: 1 };
/// Those that the ESRF's library nxtomo wrote before its version 3.
const ESRF: Axes = Axes { across: 1, up: 2 };

/// Whether the rows and the columns were saved in reverse. Half a turn about one axis of the
/// detector reverses the others. Older files have a flag for each.
pub(super) fn flips(file: &mut Layouts<'_>, root: &str, detector: &str) -> Outcome<[bool; 2]> {
    let group = format!("{detector}/transformations");
    let names = file.tree.locate(&group).ok().and_then(|place| file.tree.names(&place));
    let Some(names) = names else {
        return Ok(
            ['y', 'x'].map(|axis| file.number(format!("{detector}/{axis}_flipped")) == Some(1.0))
        );
    };
    let mut reversed = [false; 2];
    for path in names.iter().map(|name| format!("{group}/{name}")) {
        if let Some(axis) = half_turn(file, &path)? {
            let Axes { across, up } = axes(file, root, &group)?;
            reversed[0] ^= axis != up;
            reversed[1] ^= axis != across;
        }
    }
    Ok(reversed)
}

/// The coordinate about which a transformation is half a turn, and `None` if it turns nothing.
fn half_turn(file: &mut Layouts<'_>, path: &str) -> Outcome<Option<usize>> {
    if file.attribute(path, "transformation_type").as_deref() != Some("rotation") {
        return Ok(None);
    }
    let Some(list) = file.list(&[path.into()])? else { return Ok(None) };
    let degrees = list.in_degrees()?;
    let all_near = |turn: f64| {
        degrees.iter().all(|own| ((own - turn + 180.0).rem_euclid(360.0) - 180.0).abs() <= SLACK)
    };
    if all_near(0.0) {
        return Ok(None);
    }
    let vector = vector(file, path).unwrap_or_default();
    let length = vector.iter().map(|part| part * part).sum::<f64>().sqrt();
    let axis =
        vector.iter().position(|part| part.abs() > length * (SLACK / 2.0).to_radians().cos());
    axis.filter(|_| vector.len() == 3 && all_near(180.0)).map(Some).ok_or_else(|| {
        Fault::unsupported(format!(
            "{} turns the detector by {}° about {vector:?}, and only half turns about its own axes are read",
            list.path, degrees[0]
        ))
    })
}

fn vector(file: &mut Layouts<'_>, path: &str) -> Option<Vec<f64>> {
    let place = file.tree.locate(path).ok()?;
    numbers(&file.tree.dataset(&place).ok()?, "vector")
}

/// A file that does not name its system shows it by its gravity, or by the old nxtomo's name for the group's class.
fn axes(file: &mut Layouts<'_>, root: &str, group: &str) -> Outcome<Axes> {
    match file.group_attribute(root, "NeXus_Coordinate_System") {
        Some(name) if name.eq_ignore_ascii_case("McStas") => Ok(MCSTAS),
        Some(name) => {
            Err(Fault::unsupported(format!("its coordinate system \"{name}\" is not known")))
        }
        None => {
            let is_old = match vector(file, &format!("{group}/gravity")).as_deref() {
                Some(&[_, y, z]) => z.abs() > y.abs(),
                _ => {
                    file.group_attribute(group, "NX_class").as_deref() == Some("NX_transformations")
                }
            };
            Ok(if is_old { ESRF } else { MCSTAS })
        }
    }
}
