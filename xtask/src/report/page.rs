//! Markdown, and the formats of its numbers.

use std::path::PathBuf;

use anyhow::Result;

use super::figure::Figure;
use super::rounds::Ratio;

const MISSING: &str = "–";

pub(super) struct Page {
    folder: PathBuf,
    name: &'static str,
    blocks: Vec<String>,
    /// A heading and an introduction, held back until the section has something to show.
    pending: Option<String>,
}

impl Page {
    pub(super) fn new(folder: PathBuf, name: &'static str) -> Result<Self> {
        std::fs::create_dir_all(folder.join("figures"))?;
        Ok(Self { folder, name, blocks: Vec::new(), pending: None })
    }

    pub(super) fn section(&mut self, title: &str, introduction: &str) {
        self.pending = Some(format!("## {title}\n\n{introduction}").trim_end().into());
    }

    pub(super) fn text(&mut self, text: &str) {
        self.blocks.extend(self.pending.take());
        self.blocks.push(text.into());
    }

    /// Leaves out rows without a figure, and the table if that is all of them.
    pub(super) fn table(&mut self, header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) {
        let line = |cells: &[String]| format!("| {} |", cells.join(" | "));
        let rows: Vec<String> = rows
            .into_iter()
            .filter(|row| row[1..].iter().any(|cell| cell != MISSING))
            .map(|row| line(&row))
            .collect();
        if !rows.is_empty() {
            self.text(&format!(
                "| {} |\n{}|\n{}",
                header.join(" | "),
                "| --- ".repeat(header.len()),
                rows.join("\n")
            ));
        }
    }

    pub(super) fn figures(&mut self, figures: &[Figure]) -> Result<()> {
        let mut links = Vec::new();
        for figure in figures.iter().filter(|figure| !figure.is_empty()) {
            figure.draw(&self.folder.join(format!("figures/{}.svg", figure.name)))?;
            links.push(format!("![{}](figures/{}.svg)", figure.title, figure.name));
        }
        if !links.is_empty() {
            self.text(&links.join("\n"));
        }
        Ok(())
    }

    pub(super) fn save(self) -> Result<()> {
        let path = self.folder.join(self.name);
        std::fs::write(&path, self.blocks.join("\n\n") + "\n")?;
        println!("Wrote {}", path.display());
        Ok(())
    }
}

/// Keeps someone's text, such as a file's name, from being read as markup.
pub(super) fn escape(text: &str) -> String {
    let is_markup = |c: char| c.is_control() || "\\`*_[]<>|&!~$".contains(c);
    text.chars()
        .map(|c| if is_markup(c) { format!("&#{};", u32::from(c)) } else { c.into() })
        .collect()
}

/// Two significant digits: the machine's noise leaves no more.
fn rounded(value: f64) -> String {
    let value: f64 = format!("{value:.1e}").parse().expect("it was just printed");
    format!("{value:.*}", (1.0 - value.abs().max(0.001).log10().floor()).max(0.0) as usize)
}

pub(super) fn cell(value: Option<f64>, format: impl Fn(f64) -> String) -> String {
    value.map_or(MISSING.into(), format)
}

pub(super) fn number(value: Option<f64>) -> String {
    cell(value, rounded)
}

pub(super) fn count(value: Option<f64>) -> String {
    cell(value, |value| value.to_string())
}

pub(super) fn time(seconds: Option<f64>) -> String {
    cell(seconds, |seconds| match seconds {
        ..1e-3 => format!("{} µs", rounded(seconds * 1e6)),
        ..1.0 => format!("{} ms", rounded(seconds * 1e3)),
        _ => format!("{} s", rounded(seconds)),
    })
}

pub(super) fn error(value: Option<f64>) -> String {
    cell(value, |value| format!("{value:.1e}"))
}

pub(super) fn ratio(ratio: Option<Ratio>) -> String {
    match ratio {
        None => MISSING.into(),
        Some(Ratio { median, range: None }) => format!("{}× (one round)", rounded(median)),
        Some(Ratio { median, range: Some([low, high]) }) => {
            format!("{}× ({}–{})", rounded(median), rounded(low), rounded(high))
        }
    }
}

#[test]
fn a_file_name_stays_text() {
    assert_eq!(escape("a|<b>\n.npy"), "a&#124;&#60;b&#62;&#10;.npy");
    assert_eq!([time(Some(0.012_34)), time(Some(1234.5)), time(None)], ["12 ms", "1200 s", "–"]);
}
