//! The order of the files of a series, which is that of the numbers in their names.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::Path;

use crate::error::{Fault, Outcome};

/// A name as text and numbers in turn.
struct Name {
    whole: OsString,
    /// What stands before each number and after the last, with the signs taken out.
    texts: Vec<String>,
    numbers: Vec<Number>,
}

struct Number {
    /// Whether a hyphen stands before it, and whether that follows a separator, as a sign would.
    has_hyphen: bool,
    stands_apart: bool,
    /// The digits before and after a point.
    whole: String,
    fraction: String,
}

impl Number {
    /// Its size, if it is a whole number of no more digits than a count has.
    fn count(&self) -> Option<u32> {
        self.whole.parse().ok().filter(|_| self.fraction.is_empty())
    }
}

impl Name {
    fn new(whole: OsString) -> Self {
        let name = whole.to_string_lossy().into_owned();
        let mut rest = name.as_str();
        let (mut texts, mut numbers) = (Vec::new(), Vec::<Number>::new());
        let digits = |text: &str| text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len());
        while let Some(start) = rest.find(|c: char| c.is_ascii_digit()) {
            let (before, tail) = rest.split_at(start);
            let (whole, tail) = tail.split_at(digits(tail));
            let decimals = tail.strip_prefix('.').filter(|after| digits(after) > 0);
            let fraction;
            (fraction, rest) = decimals.map_or(("", tail), |after| after.split_at(digits(after)));
            let text = before.strip_suffix(['-', '+']).unwrap_or(before);
            numbers.push(Number {
                has_hyphen: before.ends_with('-'),
                stands_apart: text
                    .chars()
                    .next_back()
                    .map_or(numbers.is_empty(), |last| " _-=([,@~".contains(last)),
                whole: whole.into(),
                fraction: fraction.into(),
            });
            texts.push(text.into());
        }
        texts.push(rest.into());
        Self { whole, texts, numbers }
    }

    /// What the names of a series share. The extension may be spelled in several ways.
    fn series(&self) -> String {
        let pattern = self.texts.join("#").to_lowercase();
        pattern.rsplit_once('.').map_or(pattern.clone(), |(stem, _)| stem.into())
    }

    /// A pattern for it. A `*` would take in any sign, so a hyphen can be left to it.
    fn pattern(&self) -> String {
        let texts: Vec<String> =
            self.texts.iter().map(|text| glob::Pattern::escape(text)).collect();
        texts.join("*").replace("**", "*")
    }
}

/// How to read the numbers at one place of the names.
#[derive(Clone, Copy)]
struct Reading {
    /// A hyphen that all names have is a sign only where it stands apart, as in `t_-7`, and never before 0.
    signed: bool,
    /// A point is a decimal one, unless both `1.1` and `1.10` occur, which makes it a count.
    decimal: bool,
}

impl Reading {
    fn of<'a>(numbers: impl Iterator<Item = &'a Number> + Clone) -> Self {
        let mut spellings = BTreeMap::new();
        let decimal = numbers.clone().filter(|number| !number.fraction.is_empty()).all(|number| {
            let value = (&number.whole, number.fraction.trim_end_matches('0'));
            *spellings.entry(value).or_insert(&number.fraction) == &number.fraction
        });
        let is_sign = |number: &Number| number.stands_apart && number.count() != Some(0);
        let signed =
            !numbers.clone().all(|number| number.has_hyphen) || numbers.clone().all(is_sign);
        Self { signed, decimal }
    }

    /// Whether the numbers are −1, −2, −3 and so on, which may as well be a count after a hyphen.
    fn is_doubtful<'a>(self, numbers: impl Iterator<Item = &'a Number>) -> bool {
        let counts = numbers.map(|number| number.count().filter(|_| number.has_hyphen));
        let counts = counts.collect::<Option<BTreeSet<u32>>>().unwrap_or_default();
        self.signed
            && counts.len() > 1
            && counts.last().is_some_and(|&last| last as usize == counts.len())
    }

    fn compare(self, a: &Number, b: &Number) -> Ordering {
        // Digits are compared as text, since a time stamp has more than a float holds.
        fn count(digits: &str) -> (usize, &str) {
            let digits = digits.trim_start_matches('0');
            (digits.len(), digits)
        }
        let fractions = match self.decimal {
            true => a.fraction.trim_end_matches('0').cmp(b.fraction.trim_end_matches('0')),
            false => count(&a.fraction).cmp(&count(&b.fraction)),
        };
        let sizes = count(&a.whole).cmp(&count(&b.whole)).then(fractions);
        match [a, b].map(|number| self.signed && number.has_hyphen) {
            [true, true] => sizes.reverse(),
            [false, false] => sizes,
            [a, b] => b.cmp(&a),
        }
    }
}

/// The names in their order, and a warning if their numbers have gaps.
pub(super) fn in_order(
    names: Vec<OsString>,
    folder: &Path,
) -> Outcome<(Vec<OsString>, Option<String>)> {
    let mut names: Vec<Name> = names.into_iter().map(Name::new).collect();
    names.sort_by(|a, b| a.whole.cmp(&b.whole));
    let mut warning = None;
    if !is_one_series(&names, folder)? {
        names.sort_by_cached_key(|name| name.whole.to_ascii_lowercase());
    } else if let Some(first) = names.first() {
        let at = |place: usize| names.iter().filter_map(move |name| name.numbers.get(place));
        let readings = Vec::from_iter((0..first.numbers.len()).map(|place| Reading::of(at(place))));
        if readings.iter().enumerate().any(|(place, reading)| reading.is_doubtful(at(place))) {
            return Err(Fault::wrong_content(format!(
                "the hyphen in names like {} may be a minus sign or not, so their order is unclear; rename them",
                first.whole.display()
            )));
        }
        names.sort_by(|a, b| {
            let places = readings.iter().zip(a.numbers.iter().zip(&b.numbers));
            places.fold(Ordering::Equal, |order, (reading, (a, b))| {
                order.then_with(|| reading.compare(a, b))
            })
        });
        warning =
            readings.iter().enumerate().find_map(|(place, &reading)| gaps(&names, place, reading));
    }
    Ok((names.into_iter().map(|name| name.whole).collect(), warning))
}

/// What is missing, if the numbers at this place rise in equal steps, but for some longer ones.
fn gaps(names: &[Name], place: usize, reading: Reading) -> Option<String> {
    let value = |name: &Name| {
        let number = name.numbers.get(place)?;
        Some(i64::from(number.count()?) * if reading.signed && number.has_hyphen { -1 } else { 1 })
    };
    let values: Vec<i64> = names.iter().map(value).collect::<Option<_>>()?;
    let steps = Vec::from_iter(values.windows(2).map(|pair| pair[1] - pair[0]));
    let usual = *steps.iter().min().filter(|&&least| least > 0)?;
    let first = steps.iter().position(|&step| step > usual)?;
    let is_regular = steps.iter().all(|step| step % usual == 0)
        && 2 * steps.iter().filter(|&&step| step == usual).count() >= steps.len();
    let missing: i64 = steps.iter().map(|step| step / usual - 1).sum();
    // A time of day leaps too, and by far more.
    let is_count = usual == 1 || missing < names.len() as i64;
    (is_regular && is_count).then(|| {
        let files = if missing == 1 { "file is" } else { "files are" };
        format!(
            "by their numbers, {missing} {files} missing, the first after {}",
            names[first].whole.display()
        )
    })
}

/// Whether the names differ only in their numbers. They may also differ all, as `a`, `b` and `c` do.
/// A numbered series among other files is refused: its flat fields, say, would become slices.
fn is_one_series(names: &[Name], folder: &Path) -> Outcome<bool> {
    let mut series: BTreeMap<String, (usize, &Name)> = BTreeMap::new();
    for name in names {
        series.entry(name.series()).or_insert((0, name)).0 += 1;
    }
    if series.len() == 1 || series.len() == names.len() {
        return Ok(series.len() == 1);
    }
    let mut series: Vec<_> = series.into_values().collect();
    series.sort_by_key(|&(count, _)| std::cmp::Reverse(count));
    let listed: Vec<String> = series
        .iter()
        .take(6)
        .map(|(count, name)| format!("{count} named {}", name.pattern()))
        .collect();
    Err(Fault::wrong_content(format!(
        "this mixes files ({}); name each series by a pattern in quotes, such as '{}'",
        listed.join(", "),
        folder.join(series[0].1.pattern()).display()
    )))
}

#[test]
fn numbers_are_taken_by_value() {
    for expected in [
        "s9.tif s10.TIF s011.tiff",
        "slice-2.tif slice-9.tif slice-10.tif",
        "t_-12.tif t_-3.tif t_+0.tif t_3.tif t_+12.tif",
        "t_-60.tif t_-9.tif",
        "t-60.5.tif t-60.tif t-1.25.tif t0.tif t0.25.tif t0.5.tif t7.tif",
        "run1.1.tif run1.2.tif run1.9.tif run1.10.tif",
        "2024-01-09_2.tif 2024-01-09_10.tif 2024-01-10_1.tif",
        "20240109120000000001.tif 20240109120000000002.tif",
        "a.tif B.tif c.tif",
        "scan(2)-0001.tif scan(2)-0002.tif scan(2)-0003.tif",
        "tilt20°-0007.tif tilt20°-0008.tif",
        "scan_-0000.tif scan_-0001.tif scan_-0002.tif",
    ] {
        let names = expected.rsplit(' ').map(OsString::from).collect();
        assert_eq!(in_order(names, Path::new("")).unwrap().0.join(" ".as_ref()), expected);
    }
}

#[test]
fn gaps_and_doubts_are_named() {
    let order =
        |names: &str| in_order(names.split(' ').map(OsString::from).collect(), Path::new(""));
    let warning = |names| order(names).unwrap().1.unwrap_or_default();
    assert!(warning("s0 s1 s2 s13 s14").ends_with("10 files are missing, the first after s2"));
    assert!(warning("t_-4 t_-2 t_2 t_4").contains("1 file is missing"));
    assert_eq!(warning("s0 s2 s4") + &warning("t0 t3 t7 t9") + &warning("r1_1 r1_2 r2_1 r2_2"), "");
    assert!(order("s_-1 s_-2 s_-3").unwrap_err().to_string().contains("minus sign or not"));
}
