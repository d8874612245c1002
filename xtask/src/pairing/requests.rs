//! Measures the ratios that a report asks for.

use anyhow::Result;

use super::{Contest, FEWEST_TURNS};
use crate::process::Launcher;
use crate::record::{Obstacle, Outcome, Work};
use crate::report::Request;
use crate::tools;

/// A ratio is measured until its interval is within this share of it,
const UNCERTAINTY: f64 = 0.05;
/// or for this long.
pub(crate) const BUDGET_SECONDS: f64 = 10.0;
/// If the fewest turns would take longer, the two are not paired.
const LONGEST_SECONDS: f64 = 180.0;
/// How often an impossible ratio is measured before it is put down to noise.
const ATTEMPTS: usize = 3;

pub(crate) fn measure(request: &Request, launcher: &Launcher, budget: f64) -> Result<Outcome> {
    if let Some(obstacle) = obstacle(request) {
        return Ok(Outcome::Apart(obstacle));
    }
    until_possible(request, || {
        let mut contest = Contest::new(request.sides.each_ref().map(|side| (launcher, side)));
        while contest.is_young() || !contest.is_settled(UNCERTAINTY) && contest.spent < budget {
            contest.advance()?;
        }
        Ok(contest.estimate().map_or(Outcome::Apart(Obstacle::Memory), Outcome::Paired))
    })
}

fn obstacle(request: &Request) -> Option<Obstacle> {
    // `roundtrip` times its own two halves, once.
    let runs_once = request.sides.iter().any(|side| side.case.work == Work::Roundtrip);
    if runs_once || FEWEST_TURNS as f64 * request.seconds > LONGEST_SECONDS {
        Some(Obstacle::Time)
    } else {
        (request.bytes > 0.8 * tools::available_bytes() as f64).then_some(Obstacle::Memory)
    }
}

fn until_possible(
    request: &Request,
    mut attempt: impl FnMut() -> Result<Outcome>,
) -> Result<Outcome> {
    for _ in 1..ATTEMPTS {
        match attempt()? {
            Outcome::Paired(estimate) if !request.possible.contains(&estimate.ratio) => {}
            outcome => return Ok(outcome),
        }
    }
    attempt()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::record::{Case, Estimate};

    fn gain() -> Request {
        let sides = [1, 2].map(|threads| Case::new(Work::Direct, 256, threads).whole());
        Request { sides, possible: 0.0..=2.0, seconds: 1.0, bytes: 0.0 }
    }

    #[test]
    fn an_impossible_ratio_is_measured_again() {
        for (ratios, kept) in
            [([1.9, 1.0, 1.0], 1.9), ([2.6, 1.8, 1.0], 1.8), ([2.6, 2.5, 2.4], 2.4)]
        {
            let mut outcomes = ratios.map(Estimate::example).map(Outcome::Paired).into_iter();
            let outcome = until_possible(&gain(), || Ok(outcomes.next().unwrap())).unwrap();
            assert_eq!(outcome, Outcome::Paired(Estimate::example(kept)));
        }
    }

    #[test]
    fn what_is_too_long_or_too_large_is_not_paired() {
        assert_eq!(obstacle(&gain()), None);
        assert_eq!(obstacle(&Request { seconds: 60.0, ..gain() }), Some(Obstacle::Time));
        assert_eq!(obstacle(&Request { bytes: 1e30, ..gain() }), Some(Obstacle::Memory));
    }
}
