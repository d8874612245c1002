//! The machine, the code and the settings under which something was measured.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::process::Command;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use super::Precision;
use crate::tools;

/// What is optional was not recorded by 0.2.0.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Setup {
    pub(crate) cpu: String,
    pub(crate) cores: Option<usize>,
    pub(crate) memory_gb: Option<u64>,
    pub(crate) compiler: Option<String>,
    /// The level that our kernels ran at, which `PPFT3D_SIMD` can lower.
    pub(crate) simd: Option<String>,
    pub(crate) commit: String,
    pub(crate) quick: Option<bool>,
    /// The sweep's own options. A case may have others, such as one thread.
    pub(crate) sweep_threads: Option<usize>,
    pub(crate) sweep_precision: Option<Precision>,
    pub(crate) date: Option<String>,
    pub(crate) command: Option<String>,
}

impl Setup {
    pub(crate) fn here(quick: bool, threads: usize, precision: Precision) -> Self {
        let memory = tools::memory_figure("/proc/meminfo", "MemTotal:");
        let rustc = std::env::var("RUSTC").unwrap_or("rustc".into());
        let words = std::env::args_os().skip(1).map(|word| quoted(&word.to_string_lossy()));
        let ceiling =
            std::env::var("PPFT3D_SIMD").map(|level| format!("PPFT3D_SIMD={} ", quoted(&level)));
        let command = format!(
            "{}cargo xtask {}",
            ceiling.unwrap_or_default(),
            Vec::from_iter(words).join(" ")
        );
        Self {
            cpu: cpu(),
            cores: std::thread::available_parallelism().ok().map(usize::from),
            memory_gb: memory.map(|bytes| (bytes as f64 / 1e9).round() as u64),
            compiler: output_of(&rustc, &["--version"]),
            simd: Some(format!("{:?}", ppft3d_primitives::simd::Level::current()).to_lowercase()),
            commit: commit(),
            quick: Some(quick),
            sweep_threads: Some(threads),
            sweep_precision: Some(precision),
            date: Some(date(
                SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs(),
            )),
            command: Some(command),
        }
    }

    /// Whether results under the two may stand for each other, or meet in a ratio.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let timeless = |setup: &Self| Self { date: None, command: None, ..setup.clone() };
        timeless(self) == timeless(other)
    }

    #[cfg(test)]
    pub(crate) fn example() -> Self {
        Self {
            cpu: "A processor".into(),
            commit: "abc1234".into(),
            simd: Some("avx2".into()),
            quick: Some(false),
            sweep_threads: Some(2),
            sweep_precision: Some(Precision::F64),
            command: Some("cargo xtask paper".into()),
            ..Self::default()
        }
    }
}

/// A word as a shell would need it.
fn quoted(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_alphanumeric() || "-_,./=:".contains(c));
    if is_plain && !word.is_empty() {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

fn output_of(program: &str, arguments: &[&str]) -> Option<String> {
    tools::answer(Command::new(program).args(arguments).current_dir(tools::root()))
}

fn cpu() -> String {
    let text = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |key: &str| {
        text.lines().find(|line| line.starts_with(key)).and_then(|line| line.split(": ").nth(1))
    };
    match (field("model name"), field("cpu family"), field("model\t")) {
        (Some(name), Some(family), Some(model)) => {
            format!("{name} (family {family}, model {model})")
        }
        (Some(name), ..) => name.into(),
        _ => output_of("sysctl", &["-n", "machdep.cpu.brand_string"])
            .unwrap_or(std::env::consts::ARCH.into()),
    }
}

/// The commit, and a digest of any changes to it but those of the docs.
fn commit() -> String {
    let Some(commit) = output_of("git", &["rev-parse", "--short", "HEAD"]) else {
        return "unknown".into();
    };
    let changes =
        output_of("git", &["diff", "HEAD", "--", ".", ":!docs", ":!*.md"]).unwrap_or_default();
    if changes.is_empty() {
        return commit;
    }
    let mut hasher = DefaultHasher::new();
    changes.hash(&mut hasher);
    format!("{commit} with changes {:06x}", hasher.finish() >> 40)
}

/// The day in UTC.
fn date(seconds_since_1970: u64) -> String {
    let (mut year, mut month, mut day) = (1970_u64, 1, seconds_since_1970 / 86_400);
    loop {
        let is_leap =
            year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400));
        let days = [31, 28 + u64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month - 1];
        if day < days {
            return format!("{year}-{month:02}-{:02}", day + 1);
        }
        day -= days;
        (year, month) = if month == 12 { (year + 1, 1) } else { (year, month + 1) };
    }
}

#[test]
fn dates_and_words() {
    assert_eq!(
        [0, 1_709_251_199, 1_709_251_200].map(date),
        ["1970-01-01", "2024-02-29", "2024-03-01"]
    );
    assert_eq!(["--sizes=32,64", "it's here"].map(quoted), ["--sizes=32,64", r"'it'\''s here'"]);
}
