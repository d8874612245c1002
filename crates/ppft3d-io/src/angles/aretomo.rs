//! AreTomo's `.aln`: a table with a line for each view, whose heading is a comment.

use super::AngleList;
use super::text::number;
use crate::error::{Fault, Outcome};

/// The names of the columns, if this line is the heading.
fn heading(line: &str) -> Option<Vec<&str>> {
    let names: Vec<&str> = line.trim().strip_prefix('#')?.split_whitespace().collect();
    (names.first() == Some(&"SEC") && names.contains(&"TILT")).then_some(names)
}

pub(super) fn recognises(text: &str) -> bool {
    text.lines().any(|line| heading(line).is_some())
}

pub(super) fn read(text: &str) -> Outcome<AngleList> {
    let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    let names = lines.find_map(|(_, line)| heading(line)).unwrap_or_default();
    let mut views = Vec::new();
    // The next comment begins the local alignment.
    for (index, line) in lines.take_while(|(_, line)| !line.trim().starts_with('#')) {
        let cells: Option<Vec<f64>> = line.split_whitespace().map(number).collect();
        views.push(cells.filter(|cells| cells.len() == names.len()).ok_or_else(|| {
            Fault::wrong_content(format!(
                "line {index} must have a number in each of the {} columns",
                names.len()
            ))
        })?);
    }
    // The first column is the view's place in the stack.
    views.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let column = |name: &str| -> Vec<f64> {
        let place = names.iter().position(|other| *other == name);
        views.iter().filter_map(|view| Some(view[place?])).collect()
    };
    let moves = |name: &str| column(name).iter().any(|&value| value != 0.0);
    Ok(AngleList {
        degrees: column("TILT"),
        has_alignment: ["ROT", "TX", "TY"].into_iter().any(moves),
    })
}
