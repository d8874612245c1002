//! The rounds of each case, and the figures that stand for them.

use crate::record::{Case, Measurement, Record};

/// The least and the largest, if there are several.
pub(crate) fn range(values: &[f64]) -> Option<[f64; 2]> {
    let end = |pick: fn(f64, f64) -> f64| values.iter().copied().fold(values[0], pick);
    (values.len() > 1).then(|| [end(f64::min), end(f64::max)])
}

/// Equal values give exactly that value, so a count stays a count.
pub(crate) fn geometric_mean(values: &[f64]) -> Option<f64> {
    let first = *values.first()?;
    if values.iter().all(|&value| value == first) {
        return Some(first);
    }
    Some((values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp())
}

/// For each case, its records. They all have one set-up.
pub(crate) struct Rounds(Vec<Vec<Record>>);

impl Rounds {
    pub(super) fn new(records: Vec<Record>) -> Self {
        let mut cases: Vec<Vec<Record>> = Vec::new();
        for record in records {
            match cases.iter_mut().find(|rounds| rounds[0].case == record.case) {
                Some(rounds) => rounds.push(record),
                None => cases.push(vec![record]),
            }
        }
        for rounds in &mut cases {
            let is_measured = |record: &Record| record.measurement.skipped.is_none();
            if rounds.iter().any(is_measured) {
                rounds.retain(is_measured);
            }
        }
        Self(cases)
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &Record> {
        self.0.iter().flatten()
    }

    /// The most rounds that any case has.
    pub(super) fn count(&self) -> usize {
        self.0.iter().map(Vec::len).max().unwrap_or(0)
    }

    /// A record for each case, with its mean times and its worst error and peak.
    pub(super) fn typical(&self) -> Vec<Record> {
        self.0
            .iter()
            .map(|rounds| Record { measurement: typical(rounds), ..rounds[0].clone() })
            .collect()
    }

    /// The time of a case in each round.
    pub(crate) fn times(&self, case: &Case) -> Vec<f64> {
        self.all()
            .filter(|record| record.case == *case)
            .filter_map(|record| record.measurement.time())
            .collect()
    }

    /// The median and the largest ratio of a case's slowest round to its fastest.
    pub(super) fn spread(&self) -> Option<[f64; 2]> {
        let ratio = |rounds: &Vec<Record>| {
            range(&self.times(&rounds[0].case)).map(|[low, high]| high / low)
        };
        let mut ratios: Vec<f64> = self.0.iter().filter_map(ratio).collect();
        ratios.sort_by(f64::total_cmp);
        Some([*ratios.get(ratios.len() / 2)?, *ratios.last()?])
    }
}

fn typical(rounds: &[Record]) -> Measurement {
    let all = || rounds.iter().map(|record| &record.measurement);
    let mean = |figure: &dyn Fn(&Measurement) -> Option<f64>| {
        geometric_mean(&Vec::from_iter(all().filter_map(figure)))
    };
    let mut typical = Measurement {
        plan_seconds: mean(&|own| own.plan_seconds),
        cold_seconds: mean(&|own| own.cold_seconds),
        seconds: mean(&|own| own.seconds),
        error: all().filter_map(|own| own.error).max_by(f64::total_cmp),
        peak_bytes: all().filter_map(|own| own.peak_bytes).max(),
        pairings: all().flat_map(|own| own.pairings.clone()).collect(),
        ..rounds[0].measurement.clone()
    };
    for (setting, (_, seconds)) in typical.curve.iter_mut().enumerate() {
        *seconds = mean(&|own| Some(own.curve.get(setting)?.1)).unwrap_or(*seconds);
    }
    for (name, value) in &mut typical.extra {
        *value = mean(&|own| own.extra.get(name).copied()).unwrap_or(*value);
    }
    typical
}
