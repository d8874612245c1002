//! Clocks.

use std::time::Instant;

use anyhow::Result;

use crate::record::Measurement;
use crate::tools;

/// Runs that together take this long need not be three.
const STEADY_SECONDS: f64 = 2.0;

/// The result of `work` and its seconds.
pub(super) fn clock<R, E>(work: impl FnOnce() -> Result<R, E>) -> Result<(R, f64), E> {
    let start = Instant::now();
    Ok((work()?, start.elapsed().as_secs_f64()))
}

/// The first run, and the median of those that follow until the budget is spent. `run` returns the
/// seconds that should not count.
pub(super) fn repeat(budget: f64, mut run: impl FnMut() -> Result<f64>) -> Result<Measurement> {
    let mut once = || clock(&mut run).map(|(excluded, seconds)| seconds - excluded);
    let cold = once()?;
    let mut warm = vec![once()?];
    let mut spent = warm[0];
    while spent < budget || (warm.len() < 3 && spent < STEADY_SECONDS) {
        warm.push(once()?);
        spent += warm[warm.len() - 1];
    }
    warm.sort_by(f64::total_cmp);
    let median = (warm[(warm.len() - 1) / 2] + warm[warm.len() / 2]) / 2.0;
    Ok(Measurement {
        cold_seconds: Some(cold),
        seconds: Some(median),
        runs: warm.len(),
        ..Measurement::default()
    })
}

/// [`repeat`] with nothing excluded.
pub(super) fn repeat_all<R, E>(
    budget: f64,
    mut run: impl FnMut() -> Result<R, E>,
) -> Result<Measurement>
where
    anyhow::Error: From<E>,
{
    repeat(budget, || Ok(run().map(|_| 0.0)?))
}

pub(super) fn available_bytes() -> usize {
    tools::memory_figure("/proc/meminfo", "MemAvailable:")
        .and_then(|bytes| bytes.try_into().ok())
        .unwrap_or(usize::MAX)
}

/// A skipped measurement, if `needed` bytes are not there.
pub(super) fn lack_of_memory(needed: usize) -> Option<Measurement> {
    let [needed_gb, available_gb] = [needed, available_bytes()].map(|bytes| bytes as f64 / 1e9);
    let reason =
        format!("needs about {needed_gb:.0} GB of memory, and {available_gb:.0} GB is available");
    (needed_gb > available_gb)
        .then(|| Measurement { skipped: Some(reason), ..Measurement::default() })
}
