//! SerialEM's `.mdoc`: a section `[ZValue = n]` for each picture of the stack, with its `TiltAngle`.

use super::text::number;
use crate::error::{Fault, Outcome};

/// The value of `line`, if it is `key = value`, perhaps in brackets.
fn value<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    let (name, value) = line.trim().trim_matches(['[', ']']).split_once('=')?;
    name.trim().eq_ignore_ascii_case(key).then_some(value.trim())
}

pub(super) fn recognises(text: &str) -> bool {
    text.lines().any(|line| value(line, "ZValue").is_some())
}

pub(super) fn angles(text: &str) -> Outcome<Vec<f64>> {
    let mut sections: Vec<(f64, Option<f64>)> = Vec::new();
    for (index, line) in text.lines().enumerate() {
        let parsed = |text: &str| {
            number(text).ok_or_else(|| {
                Fault::wrong_content(format!("line {}: \"{text}\" is not a number", index + 1))
            })
        };
        if let Some(text) = value(line, "ZValue") {
            sections.push((parsed(text)?, None));
        } else if let Some((text, section)) = value(line, "TiltAngle").zip(sections.last_mut()) {
            section.1 = Some(parsed(text)?);
        }
    }
    sections.sort_by(|a, b| a.0.total_cmp(&b.0));
    let angle = |(index, (z, angle)): (usize, (f64, Option<f64>))| {
        let missing = || {
            Fault::wrong_content(format!(
                "there must be one section with ZValue = {index}, and a TiltAngle in it"
            ))
        };
        angle.filter(|_| z == index as f64).ok_or_else(missing)
    };
    sections.into_iter().enumerate().map(angle).collect()
}
