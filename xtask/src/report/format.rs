//! Numbers and other people's text, as they are written into a page.

/// The cell for a figure that was not measured.
pub(crate) const MISSING: &str = "–";

/// Keeps someone's text, such as a file's name, from being read as Markdown or HTML.
pub(crate) fn escape(text: &str) -> String {
    let is_markup = |c: char| c.is_control() || "\\`*_[]<>|&!~$".contains(c);
    text.chars()
        .map(|c| if is_markup(c) { format!("&#{};", u32::from(c)) } else { c.into() })
        .collect()
}

/// With this many significant digits.
pub(crate) fn digits(value: f64, count: usize) -> String {
    let value: f64 = format!("{value:.*e}", count - 1).parse().expect("it was just printed");
    let whole_digits = value.abs().max(0.001).log10().floor() + 1.0;
    format!("{value:.*}", (count as f64 - whole_digits).max(0.0) as usize)
}

/// The machine's drift leaves no more of a time.
fn rounded(value: f64) -> String {
    digits(value, 2)
}

pub(crate) fn cell(value: Option<f64>, format: impl Fn(f64) -> String) -> String {
    value.map_or(MISSING.into(), format)
}

pub(crate) fn number(value: Option<f64>) -> String {
    cell(value, rounded)
}

pub(crate) fn count(value: Option<f64>) -> String {
    cell(value, |value| value.to_string())
}

pub(crate) fn time(seconds: Option<f64>) -> String {
    cell(seconds, |seconds| match seconds {
        ..1e-3 => format!("{} µs", rounded(seconds * 1e6)),
        ..1.0 => format!("{} ms", rounded(seconds * 1e3)),
        _ => format!("{} s", rounded(seconds)),
    })
}

pub(crate) fn bytes(bytes: Option<f64>) -> String {
    cell(bytes, |bytes| match bytes {
        ..1e9 => format!("{} MB", rounded(bytes / 1e6)),
        _ => format!("{} GB", rounded(bytes / 1e9)),
    })
}

pub(crate) fn error(value: Option<f64>) -> String {
    cell(value, |value| format!("{value:.1e}"))
}

/// A table for a terminal.
pub(crate) fn aligned<const N: usize>(rows: &[[String; N]]) -> String {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &[String; N]| {
        let cells =
            row.iter().enumerate().map(|(column, cell)| format!("{cell:<0$}", width(column)));
        Vec::from_iter(cells).join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

#[test]
fn a_file_name_stays_text() {
    assert_eq!(escape("a|<b>\n.npy"), "a&#124;&#60;b&#62;&#10;.npy");
    assert_eq!([time(Some(0.012_34)), time(Some(1234.5)), time(None)], ["12 ms", "1200 s", "–"]);
}
