//! What the user sees: results on standard output, everything else on standard error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::ops::{ControlFlow, Range};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use ppft3d::Workspace;

const BAR: &str = "{msg:>10} {wide_bar} {percent:>3}%, {eta} left";
const STEPS: u64 = 1000;

pub(crate) struct Console {
    quiet: bool,
    bar: ProgressBar,
}

impl Console {
    pub(crate) fn new(quiet: bool) -> Self {
        let bar = if quiet || !io::stderr().is_terminal() {
            ProgressBar::hidden()
        } else {
            ProgressBar::new(STEPS)
        };
        Self { quiet, bar }
    }

    /// Shows that a step of unknown length is running.
    pub(crate) fn busy(&self, step: &'static str) {
        self.bar.set_style(style("{msg:>10} {spinner} {elapsed}"));
        self.bar.set_message(step);
        self.bar.reset();
        if !self.bar.is_hidden() {
            self.bar.enable_steady_tick(Duration::from_millis(200));
        }
    }

    /// A workspace whose operations show their progress.
    pub(crate) fn workspace(&self) -> Workspace {
        let bar = self.bar.clone();
        Workspace::new().with_observer(move |progress| {
            if progress.fraction == 0.0 {
                bar.set_style(style(BAR));
                bar.set_message(progress.stage.to_string());
                bar.reset();
            }
            bar.set_position((progress.fraction * STEPS as f64) as u64);
            ControlFlow::Continue(())
        })
    }

    /// Shows one bar for an operation on `total` rows that goes a block at a time. The function that
    /// it returns gives the workspace the rows of the next block.
    pub(crate) fn blocks(
        &self,
        step: &'static str,
        total: usize,
    ) -> impl Fn(Workspace, Range<usize>) -> Workspace {
        self.bar.set_style(style(BAR));
        self.bar.set_message(step);
        self.bar.reset();
        move |workspace, rows| {
            let bar = self.bar.clone();
            workspace.with_observer(move |progress| {
                let done = rows.start as f64 + progress.fraction * rows.len() as f64;
                bar.set_position((done / total as f64 * STEPS as f64) as u64);
                ControlFlow::Continue(())
            })
        }
    }

    pub(crate) fn clear(&self) {
        self.bar.finish_and_clear();
    }

    pub(crate) fn note(&self, message: impl Display) {
        if !self.quiet {
            self.say("note", message);
        }
    }

    /// A note for someone who is watching, which a script's log does not need.
    pub(crate) fn remark(&self, message: impl Display) {
        if !self.bar.is_hidden() {
            self.note(message);
        }
    }

    pub(crate) fn warning(&self, message: impl Display) {
        self.say("warning", message);
    }

    pub(crate) fn error(&self, error: &anyhow::Error) {
        self.clear();
        self.say("error", format_args!("{error:#}"));
    }

    fn say(&self, label: &str, message: impl Display) {
        self.bar.suspend(|| say(label, message));
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.clear();
    }
}

/// A warning about a file that was just opened, which is before any progress is shown.
pub(crate) fn warn_at_once(message: impl Display) {
    say("warning", message);
}

fn say(label: &str, message: impl Display) {
    // The name of a file must not break the line or steer a terminal.
    let message = message.to_string().replace(char::is_control, "\u{fffd}");
    // With standard error gone there is nobody left to tell.
    writeln!(io::stderr(), "{label}: {message}").ok();
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the templates are fixed")
}

/// Prints a result. A reader that has had enough, such as `head`, is no error.
pub(crate) fn print(text: impl Display) -> io::Result<()> {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

/// A size in decimal units.
pub(crate) fn bytes(count: u64) -> String {
    match count as f64 {
        count @ ..1e6 => format!("{:.0} kB", count / 1e3),
        count @ ..1e9 => format!("{:.0} MB", count / 1e6),
        count => format!("{:.1} GB", count / 1e9),
    }
}

/// A number with four significant digits.
pub(crate) fn figure(value: f64) -> String {
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e7).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// A shape as people write it.
pub(crate) fn shape(lengths: &[impl ToString]) -> String {
    lengths.iter().map(ToString::to_string).collect::<Vec<_>>().join(" × ")
}
