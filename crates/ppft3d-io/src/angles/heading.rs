//! What the heading of a column says that it holds, and in which unit.

use crate::error::{Fault, Outcome};
use crate::units;

/// What is wanted of a table.
pub(super) struct Quantity {
    /// In the singular.
    pub(super) name: &'static str,
    /// Words that name it.
    words: &'static [&'static str],
    /// Words that name something else, even beside one of those.
    others: &'static [&'static str],
    /// The unit that it must have, and whether a word is a spelling of that.
    unit: (&'static str, fn(&str) -> bool),
    /// Whether a word is a unit of its kind.
    is_unit: fn(&str) -> bool,
}

pub(super) const ANGLES: Quantity = Quantity {
    name: "angle",
    words: &["angle", "theta", "θ", "tilt", "rot", "rotation", "phi", "omega", "alpha", "winkel"],
    others: &["axis", "center", "centre", "cor"],
    unit: ("degrees", |word| units::degrees(word) == Some(1.0)),
    is_unit: |word| units::degrees(word).is_some(),
};

pub(super) const CENTERS: Quantity = Quantity {
    name: "center",
    words: &["center", "centre", "cor", "axis"],
    others: &["angle", "theta", "tilt", "deg", "degree"],
    unit: ("pixels", |word| matches!(word, "px" | "pix" | "pixel" | "column" | "col")),
    is_unit: |word| units::metres(word).is_some() && !matches!(word, "a" | "in"),
};

/// Columns that are never wanted.
const UNWANTED: [&str; 12] = [
    "dose",
    "time",
    "temp",
    "temperature",
    "exposure",
    "defocus",
    "offset",
    "error",
    "step",
    "increment",
    "speed",
    "shift",
];
const COUNTS: [&str; 8] = ["view", "index", "frame", "image", "projection", "number", "no", "id"];

/// How well a heading names a quantity.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    /// It names something else.
    Other,
    Silent,
    /// It has the unit.
    Unit,
    /// It has one of the words, among others.
    Named,
    /// It has no others.
    Plain,
}

/// Its words in lower case and in the singular. A capital within one begins the next.
fn words(heading: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (letter, before) in heading.chars().zip([' '].into_iter().chain(heading.chars())) {
        spaced.extend((letter.is_uppercase() && before.is_lowercase()).then_some(' '));
        spaced.extend(letter.to_lowercase());
    }
    let singular = |word: &str| match word.strip_suffix('s') {
        Some(stem) if stem.len() > 2 && !stem.ends_with(['i', 'u']) => stem.to_owned(),
        _ => word.to_owned(),
    };
    let spaced = spaced.replace("deg c", "temp").replace("deg f", "temp").replace("m rad", "mrad");
    spaced
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty())
        .map(singular)
        .collect()
}

/// Whether it names a count of the views, and nothing else.
pub(super) fn names_a_count(heading: &str) -> bool {
    let words = words(heading);
    !words.is_empty() && words.iter().all(|word| COUNTS.contains(&word.as_str()))
}

impl Quantity {
    pub(super) fn fit(&self, heading: &str) -> Fit {
        // What stands in brackets is a unit, which `check_unit` judges.
        let name = words(heading.split(['(', '[']).next().unwrap_or_default());
        let has = |list: &[&str]| name.iter().any(|word| list.contains(&word.as_str()));
        let is_own = |word: &String| {
            self.words.contains(&word.as_str()) || word.trim_end_matches('s').ends_with(self.name)
        };
        let is_unit = |word: &String| self.unit.1(word) || (self.is_unit)(word);
        match name.iter().any(is_own) {
            _ if has(self.others) || has(&UNWANTED) => Fit::Other,
            true if name.iter().all(|word| is_own(word) || is_unit(word) || word == "in") => {
                Fit::Plain
            }
            true => Fit::Named,
            false if words(heading).iter().any(is_unit) => Fit::Unit,
            false => Fit::Silent,
        }
    }

    /// Refuses the heading of the chosen column, if it has another unit or an unknown one.
    pub(super) fn check_unit(&self, heading: &str) -> Outcome<()> {
        let bracketed =
            heading.split(['(', '[', '/']).nth(1).and_then(|rest| rest.split([')', ']']).next());
        let unknown = |unit: &&str| {
            let words = words(unit);
            self.fit(heading) >= Fit::Named && words.len() == 1 && !self.unit.1(&words[0])
        };
        self.check_title(heading)?;
        bracketed.filter(unknown).map_or(Ok(()), |unit| Err(self.wrong_unit(unit.trim())))
    }

    /// Refuses a title that speaks of another unit, and not of the right one.
    pub(super) fn check_title(&self, title: &str) -> Outcome<()> {
        let words = words(title);
        let is_right = words.iter().any(|word| self.unit.1(word));
        // These two have other meanings in a sentence.
        let is_other =
            |word: &&String| (self.is_unit)(word) && !matches!(word.as_str(), "turn" | "rev");
        match words.iter().find(is_other).filter(|_| !is_right).map(String::as_str) {
            Some("rad" | "radian") => Err(self.wrong_unit("radians")),
            Some(unit) => Err(self.wrong_unit(unit)),
            None => Ok(()),
        }
    }

    fn wrong_unit(&self, unit: &str) -> Fault {
        Fault::wrong_content(format!(
            "its heading speaks of {unit}, and the {}s must be {}",
            self.name, self.unit.0
        ))
    }
}
