//! Times the parts of a case: all of them in a row, or one at the request of another process.

use std::io::Write;
use std::time::Instant;

use anyhow::Result;

use crate::record::{Measurement, PLANNING, median};
use crate::tools::clock;

/// Runs that together take this long need not be three.
const STEADY_SECONDS: f64 = 2.0;
/// A shorter run is repeated for this long, and counts with its mean. Otherwise we would time the
/// clock, and the caches that the other side has emptied.
const SHORTEST_SECONDS: f64 = 0.002;

pub(super) enum Timer {
    /// Each part is repeated for its share of these seconds.
    Alone { budget: f64 },
    /// This part runs once for each line of the input, and its time is printed. The others are left
    /// out. `benches/peers/common.py` answers in the same way.
    Serving { part: String },
}

/// Ends a case, with all its clean-up, once its part has been served.
#[derive(Debug)]
pub(super) struct Served;

impl std::fmt::Display for Served {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("the part has been served")
    }
}

impl Timer {
    /// The first run of a part, and the median of those that follow.
    pub(super) fn time<R, E>(
        &self,
        part: &str,
        share: f64,
        mut run: impl FnMut() -> Result<R, E>,
    ) -> Result<Measurement>
    where
        anyhow::Error: From<E>,
    {
        self.time_less(part, share, &mut || Ok(run().map(|_| 0.0)?))
    }

    /// The same for a run that returns the seconds that should not count.
    pub(super) fn time_less(
        &self,
        part: &str,
        share: f64,
        run: &mut dyn FnMut() -> Result<f64>,
    ) -> Result<Measurement> {
        let runs = Runs { run, count: 1 };
        match self {
            Self::Alone { budget } => runs.repeat(share * budget),
            Self::Serving { part: wanted } if wanted == part => {
                runs.serve()?;
                anyhow::bail!(Served)
            }
            Self::Serving { .. } => Ok(Measurement::default()),
        }
    }

    /// A plan, and the seconds that it took.
    pub(super) fn plan<P, E>(&self, make: impl Fn() -> Result<P, E>) -> Result<(P, f64)>
    where
        anyhow::Error: From<E>,
    {
        if matches!(self, Self::Serving { .. }) {
            self.time(PLANNING, 0.0, &make)?;
        }
        Ok(clock(make)?)
    }
}

struct Runs<'a> {
    run: &'a mut dyn FnMut() -> Result<f64>,
    /// How many are timed together.
    count: usize,
}

impl Runs<'_> {
    fn once(&mut self) -> Result<f64> {
        let (excluded, seconds) =
            clock(|| (0..self.count).map(|_| (self.run)()).sum::<Result<f64>>())?;
        let each = (seconds - excluded) / self.count as f64;
        self.count = ((SHORTEST_SECONDS / each) as usize).clamp(1, 100 * self.count);
        Ok(each)
    }

    fn repeat(mut self, budget: f64) -> Result<Measurement> {
        let cold = self.once()?;
        let start = Instant::now();
        let mut warm = vec![self.once()?];
        while start.elapsed().as_secs_f64()
            < budget.max(if warm.len() < 3 { STEADY_SECONDS } else { 0.0 })
        {
            warm.push(self.once()?);
        }
        Ok(Measurement {
            cold_seconds: Some(cold),
            runs: warm.len(),
            seconds: median(warm),
            ..Measurement::default()
        })
    }

    fn serve(mut self) -> Result<()> {
        let start = Instant::now();
        self.once()?;
        while start.elapsed().as_secs_f64() < 3.0 * SHORTEST_SECONDS {
            self.once()?;
        }
        writeln!(std::io::stdout(), "ready")?;
        for request in std::io::stdin().lines() {
            request?;
            writeln!(std::io::stdout(), "seconds {}", self.once()?)?;
        }
        Ok(())
    }
}
