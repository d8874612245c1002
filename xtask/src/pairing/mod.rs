//! The ratio of two times on a machine whose speed drifts.
//!
//! Both sides stay alive, each in its own process, and take turns: one run each, in random order.
//! Within a turn the machine has hardly changed, so its drift cancels.

pub(crate) mod requests;
mod turns;

use std::hash::{BuildHasher, RandomState};
use std::time::Instant;

use anyhow::{Context, Result};

use crate::process::Launcher;
use crate::record::{Estimate, Side};
use crate::tools::clock;
use turns::Turns;

const FEWEST_TURNS: usize = turns::FEWEST;
/// The pairs of processes that an interval needs before we trust it enough to stop.
const FEWEST_PROCESSES: usize = 3;
/// The least and the most for which a pair of processes takes turns, unless its runs are long.
const SECONDS: [f64; 2] = [0.1, 3.0];
/// The seconds for which a process that cannot serve repeats its run.
const ALONE_SECONDS: f64 = 0.05;

pub(crate) struct Contest<'a> {
    sides: [(&'a Launcher, &'a Side); 2],
    turns: Turns,
    /// The seconds spent so far.
    pub(crate) spent: f64,
    /// Whether a process was killed or gave up, after which there is no estimate.
    lacks_memory: bool,
}

impl<'a> Contest<'a> {
    /// The ratio is the time of the first over that of the second.
    pub(crate) fn new(sides: [(&'a Launcher, &'a Side); 2]) -> Self {
        Self { sides, turns: Turns::default(), spent: 0.0, lacks_memory: false }
    }

    pub(crate) fn estimate(&self) -> Option<Estimate> {
        self.turns.estimate().filter(|_| !self.lacks_memory)
    }

    /// Whether it needs more turns to have an estimate at all.
    pub(crate) fn is_young(&self) -> bool {
        !self.lacks_memory && self.estimate().is_none()
    }

    /// Whether more turns are of no use to someone who accepts this uncertainty.
    pub(crate) fn is_settled(&self, uncertainty: f64) -> bool {
        let is_narrow = |estimate: Estimate| {
            estimate.processes >= FEWEST_PROCESSES && estimate.uncertainty() <= uncertainty
        };
        self.lacks_memory || self.estimate().is_some_and(is_narrow)
    }

    /// Adds the turns of a fresh pair of processes.
    pub(crate) fn advance(&mut self) -> Result<()> {
        let can_serve = self.sides.iter().all(|(launcher, _)| launcher.can_serve);
        let (turns, seconds) = clock(|| if can_serve { self.served() } else { self.whole() })?;
        self.spent += seconds;
        self.lacks_memory |= turns.is_none();
        self.turns.0.extend(turns);
        Ok(())
    }

    fn served(&self) -> Result<Option<Vec<[f64; 2]>>> {
        let start = Instant::now();
        let [first, second] = self.sides.map(|(launcher, side)| launcher.serve(side));
        let mut servers = [first?, second?];
        for server in &mut servers {
            let Some(()) = server.ready()? else { return Ok(None) };
        }
        // Starting should not take most of the time, but a slow plan must not prolong a quick run.
        let seconds = (2.0 * start.elapsed().as_secs_f64()).clamp(SECONDS[0], SECONDS[1]);
        let (start, mut turns) = (Instant::now(), Vec::new());
        while turns.len() < FEWEST_TURNS / FEWEST_PROCESSES
            || start.elapsed().as_secs_f64() < seconds
        {
            let Some(turn) = take_turn(|side| servers[side].run())? else { return Ok(None) };
            turns.push(turn);
        }
        Ok(Some(turns))
    }

    /// One turn, in which each side is a whole process.
    fn whole(&self) -> Result<Option<Vec<[f64; 2]>>> {
        let turn = take_turn(|index| {
            let (launcher, side) = self.sides[index];
            let measurement = launcher.measure(&side.case, ALONE_SECONDS)?;
            let seconds = || {
                measurement.seconds_of(&side.part).with_context(|| format!("{side} has no time"))
            };
            measurement.skipped.is_none().then(seconds).transpose()
        })?;
        Ok(turn.map(|turn| vec![turn]))
    }
}

fn take_turn(mut run: impl FnMut(usize) -> Result<Option<f64>>) -> Result<Option<[f64; 2]>> {
    let first = RandomState::new().hash_one(()) as usize % 2;
    let mut seconds = [0.0; 2];
    for side in [first, 1 - first] {
        let Some(own) = run(side)? else { return Ok(None) };
        seconds[side] = own;
    }
    Ok(Some(seconds))
}
