//! Angles as a column, a row, or one column of a table.

use super::text::number;
use crate::error::{Fault, Outcome};

/// A line that is neither empty nor a comment.
#[derive(Clone, Copy)]
struct Line<'a> {
    /// From 1.
    number: usize,
    text: &'a str,
}

/// What stands between the cells of a line.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Separator {
    Mark(char),
    Spaces,
}

pub(super) fn angles(text: &str) -> Outcome<Vec<f64>> {
    // A list printed by Python or MATLAB is one row, however it is wrapped.
    let list = text
        .trim()
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'))
        .map(|list| list.replace('\n', " "));
    let lines: Vec<Line<'_>> =
        (1..).zip(list.as_deref().unwrap_or(text).lines()).filter_map(content).collect();
    let (titles, body) =
        lines.split_at(lines.iter().take_while(|line| is_title(line.text)).count());
    let heading = titles.last().map_or("", |line| line.text).to_lowercase();
    if heading
        .split(|c: char| !c.is_alphabetic())
        .any(|word| matches!(word, "rad" | "radian" | "radians"))
    {
        return Err(Fault::wrong_content(
            "its heading speaks of radians, and the angles must be degrees",
        ));
    }

    let separator = separator(&heading, body)?;
    let rows: Vec<(Line<'_>, Vec<&str>)> =
        body.iter().map(|&line| (line, cells(line.text, separator))).collect();
    let parsed = |line: Line<'_>, cell: &str| {
        number(cell).ok_or_else(|| {
            Fault::wrong_content(format!("line {}: \"{cell:.40}\" is not a number", line.number))
        })
    };
    if let [(line, cells)] = &rows[..] {
        let filled: Vec<&str> = cells.iter().copied().filter(|cell| !cell.is_empty()).collect();
        let labels = filled.iter().take_while(|cell| is_label(cell)).count();
        return filled[labels..].iter().map(|cell| parsed(*line, cell)).collect();
    }
    let column = column(&cells(&heading, separator), &rows)?;
    rows.iter()
        .map(|(line, cells)| parsed(*line, cells.get(column).copied().unwrap_or_default()))
        .collect()
}

fn content((number, line): (usize, &str)) -> Option<Line<'_>> {
    let end =
        ["#", "%", "//", "!"].iter().filter_map(|mark| line.find(mark)).min().unwrap_or(line.len());
    let text = line[..end].trim_end().trim_start_matches(' ');
    let is_remark =
        text.starts_with("```") || (text.starts_with("; ") && text.contains(char::is_alphabetic));
    (text.contains(char::is_alphanumeric) && !is_remark).then_some(Line { number, text })
}

fn is_label(cell: &str) -> bool {
    let is_special =
        ["nan", "inf", "infinity"].contains(&cell.trim_start_matches('-').to_lowercase().as_str());
    number(cell).is_none()
        && !is_special
        && cell.trim_start_matches(['"', '(', '[', '<', '=', '*']).starts_with(char::is_alphabetic)
}

/// A title has words. A line of data may have them too, as a label or a file's name, but then its
/// numbers stand in cells of their own, or there are several.
fn is_title(line: &str) -> bool {
    let words: Vec<&str> = line
        .split([' ', '\t', ',', ';'])
        .map(|word| word.trim_matches('"'))
        .filter(|word| !word.is_empty())
        .collect();
    let is_word = |word: &&str| is_label(word) && !matches!(*word, "deg" | "degrees");
    let trailing_numbers = words.iter().rev().take_while(|word| number(word).is_some()).count();
    let labels = words.iter().filter(|word| is_word(word)).count();
    let is_prose = line.split(['\t', ',', ';']).any(|cell| cell.split_whitespace().count() > 1);
    let has_own_cell =
        line.split(['\t', ',', ';']).any(|cell| number(cell.trim_matches([' ', '"'])).is_some());
    let is_file =
        |word: &&str| word.rsplit_once('.').is_some_and(|(_, extension)| is_label(extension));
    let is_data = trailing_numbers > 2
        || (has_own_cell && !is_prose)
        || (trailing_numbers > 0 && words.iter().any(is_file));
    labels > 0 && !is_data
}

fn separator(heading: &str, body: &[Line<'_>]) -> Outcome<Separator> {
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
fn cells(line: &str, separator: Separator) -> Vec<&str> {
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
fn is_count<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    [0, 1].iter().any(|&first| {
        (first..).zip(cells.clone()).all(|(count, cell): (u64, _)| cell.parse() == Ok(count))
    })
}

/// Words in the heading of the angles, the surer ones first.
const ANGLE_WORDS: [[&str; 2]; 2] = [["angle", "theta"], ["tilt", "deg"]];

/// Whether the heading says that a column of counts is not the angles, which may well be 0, 1, 2, …
fn numbers_the_views(heading: &[&str], column: usize) -> bool {
    let names_angles =
        |cell: &&str| ANGLE_WORDS.as_flattened().iter().any(|word| cell.contains(word));
    let Some(own) = heading.get(column) else { return false };
    let names_count =
        ["view", "index", "frame", "image", "projection", "number", "no", "id"].contains(own);
    names_count && (heading.len() == 1 || heading.iter().any(names_angles))
}

/// The one column with numbers, or the one headed as the angles, or the one beside a count.
fn column(heading: &[&str], rows: &[(Line<'_>, Vec<&str>)]) -> Outcome<usize> {
    let width = rows.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0);
    let down = |column: usize| {
        rows.iter().map(move |(_, cells)| cells.get(column).copied().unwrap_or_default())
    };
    let numeric: Vec<usize> =
        (0..width).filter(|&column| down(column).any(|cell| number(cell).is_some())).collect();
    let headed = |words: &[&str]| -> Vec<usize> {
        let names = |column: &usize| {
            heading.len() == width && words.iter().any(|word| heading[*column].contains(word))
        };
        numeric.iter().copied().filter(names).collect()
    };
    let uncounted = numeric.iter().copied().filter(|&column| !is_count(down(column))).collect();
    let choices = [numeric.clone(), headed(&ANGLE_WORDS[0]), headed(&ANGLE_WORDS[1]), uncounted];
    match choices.iter().map(Vec::as_slice).find(|columns| columns.len() == 1) {
        Some(&[column]) if is_count(down(column)) && numbers_the_views(heading, column) => Err(
            Fault::wrong_content("its only numbers count the views, and the angles are missing"),
        ),
        Some(columns) => Ok(columns[0]),
        None if numeric.is_empty() => Ok(0),
        None => Err(Fault::wrong_content(format!(
            "it has {} columns of numbers, and it is unclear which holds the angles; keep one, or head it \"angle\"",
            numeric.len()
        ))),
    }
}
