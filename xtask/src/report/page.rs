//! A page of Markdown with its figures, which is written as files or as one HTML document.

use std::path::PathBuf;

use super::chart::Chart;
use super::format::MISSING;

/// A file's path within a folder, and its text.
pub(super) type File = (PathBuf, String);

enum Block {
    Text(String),
    /// Pictures or a table, and what belongs to them. A page is not broken within it.
    Float {
        pictures: Vec<Picture>,
        text: String,
    },
}

#[derive(Clone)]
pub(super) struct Picture {
    pub(super) name: String,
    pub(super) description: String,
    pub(super) svg: String,
}

#[derive(Default)]
pub(super) struct Page {
    blocks: Vec<Block>,
    /// A heading and an introduction, held back until the section has something to show.
    pending: Option<String>,
    /// A line for each section that begins from now on, such as whose figures it has.
    pub(super) credit: String,
}

impl Page {
    pub(super) fn section(&mut self, title: &str, introduction: &str) {
        let introduction = format!("{introduction} {}", self.credit);
        self.pending = Some(format!("## {title}\n\n{}", introduction.trim()).trim_end().into());
    }

    pub(super) fn text(&mut self, text: &str) {
        self.push(Block::Text(text.into()));
    }

    fn push(&mut self, block: Block) {
        self.blocks.extend(self.pending.take().map(Block::Text));
        self.blocks.push(block);
    }

    /// Leaves out rows without a figure, and the table if that is all of them.
    pub(super) fn table(&mut self, header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) {
        self.captioned_table("", header, rows);
    }

    pub(super) fn captioned_table(
        &mut self,
        caption: &str,
        header: &[&str],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) {
        if let Some(table) = table(header, rows) {
            self.push(Block::Float {
                pictures: Vec::new(),
                text: format!("{caption}\n\n{table}").trim().into(),
            });
        }
    }

    /// Side by side, without those that are empty.
    pub(super) fn charts(&mut self, charts: &[Chart]) {
        let pictures: Vec<Picture> = charts.iter().filter_map(Chart::picture).collect();
        if !pictures.is_empty() {
            self.figure(pictures, "");
        }
    }

    pub(super) fn figure(&mut self, mut pictures: Vec<Picture>, caption: &str) {
        for picture in &mut pictures {
            // A second set-up has figures of the same names.
            let stem = picture.name.clone();
            let is_free = |name: &String| self.pictures().all(|other| other.name != *name);
            let numbered = (2..).map(|number| format!("{stem}-{number}"));
            picture.name = [stem.clone()]
                .into_iter()
                .chain(numbered)
                .find(is_free)
                .expect("there are many numbers");
        }
        self.push(Block::Float { pictures, text: caption.into() });
    }

    fn pictures(&self) -> impl Iterator<Item = &Picture> {
        self.blocks.iter().flat_map(|block| match block {
            Block::Text(_) => [].as_slice(),
            Block::Float { pictures, .. } => pictures,
        })
    }

    /// The page under this name, and its figures.
    pub(super) fn files(&self, name: &str) -> Vec<File> {
        let path = |picture: &Picture| format!("figures/{}.svg", picture.name);
        let markdown = |block: &Block| match block {
            Block::Text(text) => text.clone(),
            Block::Float { pictures, text } => {
                let links = pictures
                    .iter()
                    .map(|picture| format!("![{}]({})\n", picture.description, path(picture)));
                format!("{}\n{text}", String::from_iter(links)).trim().into()
            }
        };
        let text = Vec::from_iter(self.blocks.iter().map(markdown)).join("\n\n") + "\n";
        let figures = self.pictures().map(|picture| (path(picture).into(), picture.svg.clone()));
        [(name.into(), text)].into_iter().chain(figures).collect()
    }

    /// One document that needs no other file.
    pub(super) fn html(&self, title: &str) -> String {
        let mut html = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width\">\n<title>{title}</title>\n<style>\n{}</style>\n",
            include_str!("report.css")
        );
        let render = |html: &mut String, text: &str| {
            let parser =
                pulldown_cmark::Parser::new_ext(text, pulldown_cmark::Options::ENABLE_TABLES);
            pulldown_cmark::html::push_html(html, parser);
        };
        for block in &self.blocks {
            match block {
                Block::Text(text) => render(&mut html, text),
                Block::Float { pictures, text } => {
                    html += "<figure>\n";
                    html.extend(pictures.iter().map(|picture| picture.svg.as_str()));
                    render(&mut html, text);
                    html += "</figure>\n";
                }
            }
        }
        html + "</html>\n"
    }
}

/// It has only the rows and the columns that hold some figure.
pub(super) fn table(
    header: &[&str],
    rows: impl IntoIterator<Item = Vec<String>>,
) -> Option<String> {
    let rows: Vec<Vec<String>> =
        rows.into_iter().filter(|row| row[1..].iter().any(|cell| cell != MISSING)).collect();
    let columns: Vec<usize> =
        (0..header.len()).filter(|&column| rows.iter().any(|row| row[column] != MISSING)).collect();
    let line = |cell: &dyn Fn(usize) -> String| {
        format!("| {} |", Vec::from_iter(columns.iter().map(|&column| cell(column))).join(" | "))
    };
    let top = [line(&|column| header[column].into()), line(&|_| "---".into())];
    let lines = top.into_iter().chain(rows.iter().map(|row| line(&|column| row[column].clone())));
    (!rows.is_empty()).then(|| Vec::from_iter(lines).join("\n"))
}
