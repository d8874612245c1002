//! The page on performance, as a list of what to show.

mod clouds;
mod lines;
mod rivals;
mod transforms;
mod uses;

use std::ops::{Deref, RangeInclusive};

use super::Results;
use super::chart::Chart;
use super::format::MISSING;
use super::page::Page;
use super::timed::{ANY, Ratio, Timed};
use crate::record::Work;

struct Section {
    title: &'static str,
    text: &'static str,
    show: &'static [Show],
}

enum Show {
    /// The heading of the labels, the rows, and the other columns. What has no figure is left out.
    Table(&'static str, fn(&Results) -> Vec<Row<'_>>, &'static [Column]),
    Charts(fn(&Results) -> Vec<Chart>),
}

type Column = (&'static str, fn(&Row) -> String);

pub(super) fn write(results: &Results, page: &mut Page) {
    let sections = [transforms::SECTIONS, lines::SECTIONS, clouds::SECTIONS, uses::SECTIONS];
    for section in sections.into_iter().flatten() {
        page.section(section.title, section.text);
        for show in section.show {
            match show {
                Show::Charts(charts) => page.charts(&charts(results)),
                Show::Table(labels, rows, columns) => {
                    let header = [*labels].into_iter().chain(columns.iter().map(|column| column.0));
                    let cells = |row: Row| {
                        let figures = columns.iter().map(|column| column.1(&row));
                        [row.label.clone()].into_iter().chain(figures).collect()
                    };
                    page.table(&Vec::from_iter(header), rows(results).into_iter().map(cells));
                }
            }
        }
    }
}

/// What a row is about. Its columns may reach from there to related cases.
struct Row<'r> {
    label: String,
    own: Timed<'r>,
    /// For a table where each row has its own.
    yardstick: Option<Yardstick<'r>>,
}

struct Yardstick<'r> {
    name: &'static str,
    timed: Timed<'r>,
    /// For the row's time over this one's.
    possible: RangeInclusive<f64>,
}

impl<'r> Deref for Row<'r> {
    type Target = Timed<'r>;

    fn deref(&self) -> &Timed<'r> {
        &self.own
    }
}

fn row(label: impl ToString, own: Timed<'_>) -> Row<'_> {
    Row { label: label.to_string(), own, yardstick: None }
}

/// A row for each size at which `work` was tried.
fn by_size(results: &Results, work: Work) -> Vec<Row<'_>> {
    results.sizes(work).into_iter().map(|n| row(n, results.of(work, n))).collect()
}

/// Those of the rows that have a time.
fn measured<'r>(rows: impl IntoIterator<Item = Row<'r>>) -> Vec<Row<'r>> {
    rows.into_iter().filter(|row| row.seconds().is_some()).collect()
}

impl<'r> Row<'r> {
    fn against(self, name: &'static str, timed: Timed<'r>) -> Self {
        self.against_within(name, timed, ANY)
    }

    fn against_within(
        self,
        name: &'static str,
        timed: Timed<'r>,
        possible: RangeInclusive<f64>,
    ) -> Self {
        Self { yardstick: Some(Yardstick { name, timed, possible }), ..self }
    }

    fn of_yardstick(&self, cell: impl Fn(&Yardstick<'r>) -> String) -> String {
        self.yardstick.as_ref().map_or(MISSING.into(), cell)
    }

    fn yardstick_name(&self) -> String {
        self.of_yardstick(|yardstick| yardstick.name.into())
    }

    fn over_yardstick(&self) -> String {
        self.of_yardstick(|other| self.over_within(&other.timed, other.possible.clone()).cell())
    }

    /// The time of other work over this one's.
    fn speed_up(&self, work: Work) -> Ratio {
        self.by(work).over(self)
    }

    fn threads(&self) -> String {
        self.side.case.threads.to_string()
    }
}
