//! Cuts the text of a table into lines and cells.

use super::text::number;
use crate::error::{Fault, Outcome};

/// A line that is neither empty nor a comment.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    /// From 1.
    pub(super) number: usize,
    pub(super) text: &'a str,
}

/// What stands between the cells of a line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Separator {
    Mark(char),
    Spaces,
}

pub(super) fn content((number, line): (usize, &str)) -> Option<Line<'_>> {
    // A spreadsheet's error is a value, and no comment.
    let is_error = ["#N/A", "#VALUE!", "#DIV/0!", "#REF!"].iter().any(|error| line.contains(error));
    let end =
        ["#", "%", "//", "!"].iter().filter_map(|mark| line.find(mark)).min().unwrap_or(line.len());
    let text = line[..if is_error { line.len() } else { end }].trim_end().trim_start_matches(' ');
    let is_remark =
        text.starts_with("```") || (text.starts_with("; ") && text.contains(char::is_alphabetic));
    (text.contains(char::is_alphanumeric) && !is_remark).then_some(Line { number, text })
}

/// Whether a cell stands where a number should.
pub(super) fn is_missing(cell: &str) -> bool {
    let word = cell.trim_matches([' ', '"', '-']).to_lowercase();
    ["nan", "inf", "infinity", "n/a", "na", "n.a.", "none", "null", "missing", "?"]
        .contains(&word.as_str())
}

pub(super) fn is_label(cell: &str) -> bool {
    number(cell).is_none()
        && !is_missing(cell)
        && cell.trim_start_matches(['"', '(', '[', '<', '=', '*']).starts_with(char::is_alphabetic)
}

pub(super) fn separator(heading: &str, body: &[Line<'_>]) -> Outcome<Separator> {
    let any = |mark: char| body.iter().any(|line| line.text.contains(mark));
    if let Some(mark) = [';', '\t', '|'].into_iter().find(|&mark| any(mark)) {
        // Tabs and spaces may be mixed in a row that was typed. But a heading with tabs may have
        // spaces within its cells.
        let width = heading.split('\t').count();
        let is_headed = width > 1 && body.iter().all(|line| line.text.split('\t').count() == width);
        let is_typed = |line: &Line<'_>| {
            mark == '\t' && line.text.split_whitespace().all(|cell| number(cell).is_some())
        };
        return Ok(if !is_headed && body.iter().all(is_typed) {
            Separator::Spaces
        } else {
            Separator::Mark(mark)
        });
    }
    if !any(',') {
        return Ok(Separator::Spaces);
    }
    let words = || body.iter().flat_map(|line| line.text.split_whitespace());
    let is_decimal =
        |word: &str| !word.contains('.') && !word.ends_with(',') && number(word).is_some();
    let heads_two_columns = heading.split(',').filter(|cell| is_label(cell.trim())).count() == 2
        && !heading.contains(", ");
    if !words().all(is_decimal)
        || (heads_two_columns && body.iter().all(|line| line.text.contains(',')))
    {
        return Ok(Separator::Mark(','));
    }
    // Each comma may be a decimal one. But `0,10` and `1,20` may also be a count and an angle.
    let halves: Option<Vec<(&str, &str)>> = words().map(|word| word.split_once(',')).collect();
    if let Some(halves) = halves.filter(|halves| halves.len() == body.len()) {
        let counts = is_count(halves.iter().map(|pair| pair.0))
            && halves.iter().any(|pair| pair.1 != halves[0].1);
        if counts || halves.len() == 1 {
            return Err(Fault::wrong_content(format!(
                "line {}: \"{:.40}\" may be one number with a decimal comma, or two numbers; use decimal points",
                body[0].number, body[0].text
            )));
        }
    }
    Ok(Separator::Spaces)
}

/// The cells without their quotation marks, inside which nothing separates.
pub(super) fn cells(line: &str, separator: Separator) -> Vec<&str> {
    let mut quoted = false;
    let splits = |c: char| {
        quoted ^= c == '"';
        !quoted && if let Separator::Mark(mark) = separator { c == mark } else { c.is_whitespace() }
    };
    let cells = line.split(splits).map(|cell| cell.trim().trim_matches('"').trim());
    cells
        .filter(|cell| separator != Separator::Spaces || !matches!(*cell, "" | "deg" | "degrees"))
        .collect()
}

/// Whether the cells count up from 0 or 1.
pub(super) fn is_count<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    [0, 1].iter().any(|&first| {
        (first..).zip(cells.clone()).all(|(count, cell): (u64, _)| cell.parse() == Ok(count))
    })
}
