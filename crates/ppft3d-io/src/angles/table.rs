//! Numbers as a column, a row, or one column of a table.
//!
//! Titles may stand above them and totals below. A line that could be either that or a view is an error,
//! since a list that is one too long or too short shifts all that follows.

use super::cells::{Line, Separator, cells, content, is_count, is_label, is_missing, separator};
use super::heading::{Fit, Quantity, names_a_count};
use super::text::number;
use crate::error::{Fault, Outcome};

/// The first words of lines that sum up a table.
const SUMMARIES: [&str; 12] = [
    "total", "totals", "sum", "mean", "average", "avg", "median", "min", "max", "count", "std",
    "stdev",
];

struct Row<'a> {
    line: Line<'a>,
    cells: Vec<&'a str>,
}

impl Row<'_> {
    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).copied().unwrap_or_default()
    }

    fn parse(&self, cell: &str) -> Outcome<f64> {
        let fault = || format!("line {}: \"{cell:.40}\" is not a number", self.line.number);
        number(cell).ok_or_else(|| Fault::wrong_content(fault()))
    }
}

pub(super) fn numbers(text: &str, wanted: &Quantity) -> Outcome<Vec<f64>> {
    // A list printed by Python or MATLAB is one row, however it is wrapped.
    let list = text.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let list = list.map(|list| list.replace('\n', " "));
    let text = list.as_deref().unwrap_or(text);
    let lines: Vec<Line<'_>> = (1..).zip(text.lines()).filter_map(content).collect();
    let (titles, body) = lines.split_at(count_titles(&lines));
    let totals = body.iter().skip(1).rev().take_while(|line| is_summary(line.text)).count();
    let body = &body[..body.len() - totals];
    let Some(first) = body.first() else { return Ok(Vec::new()) };
    // NumPy writes a heading as a comment.
    let above = text
        .lines()
        .take(first.number - 1)
        .filter(|line| line.contains(char::is_alphabetic))
        .last();
    let heading = titles.last().map(|line| line.text).or(above).unwrap_or_default();
    let heading = heading.trim_start_matches(['#', '%', '!', '/', ' ']);

    let separator = separator(heading, body)?;
    let rows =
        Vec::from_iter(body.iter().map(|&line| Row { line, cells: cells(line.text, separator) }));
    if let [row] = &rows[..] {
        let filled: Vec<&str> = row.cells.iter().copied().filter(|cell| !cell.is_empty()).collect();
        let (labels, values) =
            filled.split_at(filled.iter().take_while(|cell| is_label(cell)).count());
        wanted.check_unit(&labels.join(" "))?;
        wanted.check_title(heading)?;
        let values: Vec<f64> = values.iter().map(|cell| row.parse(cell)).collect::<Outcome<_>>()?;
        let doubtful = titles.last().filter(|title| values.len() == 1 && ends_in_a_number(title));
        return doubtful.map_or(Ok(values), |line| Err(doubt(line)));
    }

    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let names = names(heading, separator, width);
    let column = column(&names, &rows, wanted)?;
    names
        .get(column)
        .map_or_else(|| wanted.check_title(heading), |name| wanted.check_unit(name))?;
    if names
        .get(column)
        .is_some_and(|name| wanted.fit(name) != Fit::Unit && !name.contains(['(', '[']))
    {
        titles.iter().rev().skip(1).try_for_each(|title| wanted.check_title(title.text))?;
    }
    let values: Vec<f64> =
        rows.iter().map(|row| row.parse(row.cell(column))).collect::<Outcome<_>>()?;
    let fit = |title: &Line<'_>| {
        self::names(title.text, separator, width).get(column).map(|name| wanted.fit(name))
    };
    // What follows the heading is a view, even if its value is no number.
    let is_headed = titles.iter().any(|title| fit(title) == Some(Fit::Plain));
    let below =
        titles.last().filter(|title| is_headed && width > 1 && fit(title) < Some(Fit::Unit));
    let doubtful = (below.copied())
        .or(doubtful_title(titles, first, &values))
        .or(doubtful_end(&rows, column, &values, is_headed));
    doubtful.map_or(Ok(values), |line| Err(doubt(&line)))
}

fn doubt(line: &Line<'_>) -> Fault {
    Fault::wrong_content(format!(
        "line {}: \"{:.40}\" may be a view, or a title or a total; write it like the others, or put # before it",
        line.number, line.text
    ))
}

fn ends_in_a_number(line: &Line<'_>) -> bool {
    words(line.text).next_back().and_then(number).is_some()
}

fn words(line: &str) -> impl DoubleEndedIterator<Item = &str> + Clone {
    let words = line.split([' ', '\t', ',', ';', '|']).map(|word| word.trim_matches('"'));
    words.filter(|word| !word.is_empty())
}

/// A line or a cell without its numbers. The rows of a table mostly share it.
fn form(text: &str) -> String {
    let kept = text.chars().filter(|c| !c.is_ascii_digit() && !"+-. \"".contains(*c));
    String::from_iter(kept) + if text.contains(|c: char| c.is_ascii_digit()) { "#" } else { "" }
}

fn is_summary(line: &str) -> bool {
    words(line)
        .next()
        .is_some_and(|word| SUMMARIES.contains(&&*word.trim_end_matches(':').to_lowercase()))
}

/// Whether it has words, and no number in a cell of its own, beside a file's name, or among several.
fn is_prose(line: &str) -> bool {
    let is_value = |word: &str| number(word.trim_matches([' ', '"'])).is_some() || is_missing(word);
    let has_label = words(line).any(|word| is_label(word) && !matches!(word, "deg" | "degrees"));
    let trailing_values = words(line).rev().take_while(|word| is_value(word)).count();
    let is_file =
        |word: &str| word.rsplit_once('.').is_some_and(|(_, extension)| is_label(extension));
    let is_data = trailing_values > 2
        || line.split(['\t', ',', ';', '|']).any(is_value)
        || words(line).next_back().is_some_and(is_missing)
        || (trailing_values > 0 && words(line).any(is_file));
    has_label && !is_data
}

/// The titles end with the last line of prose that has only notes above it, such as `Views,61`. Lines of
/// one form, such as `view 1 -60` and `view 2 -58`, are no titles.
fn count_titles(lines: &[Line<'_>]) -> usize {
    let last_form = lines.iter().rev().map(|line| form(line.text)).take(4).collect::<Vec<_>>();
    let is_like_the_rows = |line: &Line<'_>| {
        let own = form(line.text);
        own.ends_with('#') && last_form.iter().filter(|&other| *other == own).count() > 1
    };
    let may_be_a_note =
        |line: &&Line<'_>| words(line.text).any(is_label) && !is_like_the_rows(line);
    let top = &lines[..lines.iter().take_while(may_be_a_note).count()];
    let first_row = top.iter().position(|line| !is_prose(line.text)).unwrap_or(top.len());
    // Below a note, only words with no number at all are a heading, and only if something follows.
    let is_heading = |line: &Line<'_>| {
        is_prose(line.text) && !words(line.text).any(|word| number(word).is_some())
    };
    let heading = top[..top.len().min(lines.len().saturating_sub(1))].iter().rposition(is_heading);
    heading.map_or(0, |heading| heading + 1).max(first_row)
}

/// The heading of each column, or none if it has not one for each.
fn names(heading: &str, separator: Separator, width: usize) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for cell in cells(heading, separator) {
        match names.last_mut() {
            Some(name)
                if separator == Separator::Spaces
                    && (cell.starts_with(['(', '[']) || width == 1) =>
            {
                *name += &format!(" {cell}");
            }
            _ => names.push(cell.into()),
        }
    }
    // A sentence above one column is a title.
    let is_sentence = width == 1 && words(heading).count() > 3;
    if names.len() == width && !is_sentence { names } else { Vec::new() }
}

/// The column of numbers whose heading fits best; failing that the only one, or the one beside a count.
fn column(names: &[String], rows: &[Row<'_>], wanted: &Quantity) -> Outcome<usize> {
    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let down = |column: usize| rows.iter().map(move |row| row.cell(column));
    let fit = |column: usize| names.get(column).map_or(Fit::Silent, |name| wanted.fit(name));
    let numeric = Vec::from_iter(
        (0..width).filter(|&column| down(column).any(|cell| number(cell).is_some())),
    );
    let Some(best) = numeric.iter().map(|&column| fit(column)).max() else { return Ok(0) };

    let mut choices = Vec::from_iter(numeric.iter().copied().filter(|&column| fit(column) == best));
    if best == Fit::Silent && numeric.len() > 1 {
        choices.retain(|&column| !is_count(down(column)));
    }
    // The wanted numbers may well be 0, 1, 2, …, unless the heading says that those count the views.
    let counts = |column: usize| {
        is_count(down(column)) && names.get(column).is_some_and(|name| names_a_count(name))
    };
    let is_elsewhere = (0..width).any(|column| fit(column) > best.max(Fit::Unit));
    let name = wanted.name;
    match choices[..] {
        [column] if best > Fit::Other && !counts(column) && !is_elsewhere => Ok(column),
        [] if !names.is_empty() => Err(missing(name)),
        [_] => Err(missing(name)),
        _ => Err(Fault::wrong_content(format!(
            "it has {} columns of numbers, and it is unclear which holds the {name}s; keep one, or head only that \"{name}\"",
            numeric.len()
        ))),
    }
}

fn missing(name: &str) -> Fault {
    Fault::wrong_content(format!(
        "by its heading, its numbers are something else, and the {name}s are missing"
    ))
}

/// The last title, if it has the number that would come before the first, or begins or ends as a row with a label does.
fn doubtful_title<'a>(titles: &[Line<'a>], first: &Line<'_>, values: &[f64]) -> Option<Line<'a>> {
    let title = titles.last()?;
    let before = 2.0 * values[0] - values[1];
    let continues = words(title.text).filter_map(number).any(|own| (own - before).abs() < 1e-6);
    let is_like_a_row = ends_in_a_number(title)
        && words(first.text).any(is_label)
        && !first.text.contains([',', ';', '\t', '|']);
    let start = |line: &Line<'_>| words(line.text).next().filter(|word| is_label(word)).map(form);
    let is_numbered_alike =
        start(title).is_some_and(|own| own.ends_with('#') && Some(own) == start(first));
    (continues || is_like_a_row || is_numbered_alike).then_some(*title)
}

/// The first or the last row, if it is labelled otherwise than all between do, or holds the sum of the others.
fn doubtful_end<'a>(
    rows: &[Row<'a>],
    column: usize,
    values: &[f64],
    is_headed: bool,
) -> Option<Line<'a>> {
    let [first, between @ .., last] = rows else { return None };
    // Beside the first column there may be remarks on single views, but not in a plain list.
    let is_plain = between.iter().all(|row| row.cells.len() == 1);
    let label = if column > 0 { Some(0) } else { is_plain.then_some(1) };
    let start = |row: &Row<'_>| label.map(|label| form(row.cell(label)));
    let usual = between
        .first()
        .map(start)
        .filter(|usual| between.len() > 1 && between.iter().all(|row| start(row) == *usual));
    let is_unusual = |row: &&Row<'_>| match &usual {
        Some(usual) => start(row) != *usual,
        None => {
            column > 0
                && row.cell(0).is_empty()
                && between.iter().all(|row| !row.cell(0).is_empty())
        }
    };
    let (total, others) = values.split_last()?;
    let is_total = others.len() >= 5
        && others.iter().all(|value| value.abs() < total.abs())
        && (others.iter().sum::<f64>() / total - 1.0).abs() < 1e-9;
    [first, last]
        .into_iter()
        .skip(usize::from(is_headed))
        .find(is_unusual)
        .or(is_total.then_some(last))
        .map(|row| row.line)
}
