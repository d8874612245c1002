//! The settings of FINUFFT and ducc0 that are held against ours.

use super::Row;
use crate::catalog::CLOUD_WORKS;
use crate::record::Work::*;
use crate::report::format::MISSING;
use crate::report::timed::{Ratio, Timed};

/// A peer that takes this many times as long as the other is slower beyond any noise, and is not paired.
const FAR_BEHIND: f64 = 1.5;

pub(super) fn settings<'r>(all: &Timed<'r>) -> impl Iterator<Item = Timed<'r>> + use<'r> {
    let (all, count) = (all.clone(), all.measurement().map_or(0, |found| found.curve.len()));
    (0..count).map(move |setting| all.part(&setting.to_string()))
}

/// The setting of FINUFFT, and that of ducc0, to hold against one of ours.
fn rivals<'r>(own: &Timed<'r>) -> [Option<Timed<'r>>; 2] {
    let works = match own.side.case.work {
        NufftType1 => [Some(FinufftType1), Some(Ducc0Type1)],
        NufftType2 => [Some(FinufftType2), Some(Ducc0Type2)],
        NufftType3 => [Some(FinufftType3), None],
        work => {
            let kind = CLOUD_WORKS.into_iter().find(|works| works[0] == work);
            [1, 2].map(|library| Some(kind?[library]))
        }
    };
    works.map(|work| {
        let peer = own.by(work?);
        let curve = &peer.measurement()?.curve;
        let best = curve.iter().map(|point| point.0).fold(f64::MAX, f64::min);
        let limit = 2.0 * best.max(own.relative_error()?);
        let accurate = settings(&peer).zip(curve).filter(|(_, point)| point.0 <= limit);
        Some(accurate.min_by(|a, b| a.1.1.total_cmp(&b.1.1))?.0)
    })
}

pub(super) fn time_of_rival(own: &Row, library: usize) -> String {
    let limit = 2.0 * own.relative_error().unwrap_or_default();
    rivals(own)[library].as_ref().map_or(MISSING.into(), |peer| time_within(peer, limit))
}

/// A peer's time, with its error if that is above the limit.
pub(super) fn time_within(peer: &Timed, limit: f64) -> String {
    let excess = peer.relative_error().filter(|&error| error > limit);
    excess.map_or(peer.time(), |error| format!("{} at {error:.0e}", peer.time()))
}

/// Over the faster peer.
pub(super) fn speed_up(own: &Row) -> String {
    let timed = rivals(own).into_iter().flatten().filter_map(|peer| Some((peer.seconds()?, peer)));
    let peers = Vec::from_iter(timed);
    let least = peers.iter().map(|peer| peer.0).fold(f64::INFINITY, f64::min);
    let close = peers.iter().filter(|peer| peer.0 <= FAR_BEHIND * least);
    close.map(|(_, peer)| peer.over(own)).fold(Ratio::Missing, Ratio::min).cell()
}
