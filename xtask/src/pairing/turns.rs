//! From the times of two sides in each turn to their ratio and its interval.

use crate::record::{Estimate, median};

/// With fewer, even their whole range holds the median in less than 95% of all trials.
pub(super) const FEWEST: usize = 6;

/// For each pair of processes, the two times of each turn.
#[derive(Default)]
pub(super) struct Turns(pub(super) Vec<Vec<[f64; 2]>>);

impl Turns {
    /// The interval is the wider of two. That of the sign test assumes nothing of the machine's noise,
    /// and a stalled run does not move it. But a process can be slow for its whole life, by where its
    /// memory lies, and only the spread among the pairs of processes shows that.
    pub(super) fn estimate(&self) -> Option<Estimate> {
        let logarithms =
            |turns: &[[f64; 2]]| Vec::from_iter(turns.iter().map(|[a, b]| (a / b).ln()));
        let all = self.0.concat();
        if all.len() < FEWEST {
            return None;
        }
        let mut sorted = logarithms(&all);
        sorted.sort_by(f64::total_cmp);
        let middle = median(sorted.clone())?;
        let count = sorted.len() as f64;
        let outside = ((count + 1.0) / 2.0 - 0.98 * count.sqrt()) as usize - 1;

        let medians: Vec<f64> = self.0.iter().filter_map(|own| median(logarithms(own))).collect();
        let reach = 2.0 * standard_error(&medians);
        let low = sorted[outside].min(middle - reach);
        let high = sorted[sorted.len() - 1 - outside].max(middle + reach);
        let seconds = |side: usize| median(all.iter().map(|turn| turn[side]).collect());
        Some(Estimate {
            ratio: middle.exp(),
            interval: [low.exp(), high.exp()],
            seconds: [seconds(0)?, seconds(1)?],
            turns: all.len(),
            processes: medians.len(),
        })
    }
}

/// That of their mean, and zero for a single value.
fn standard_error(values: &[f64]) -> f64 {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (squares / count / (count - 1.0).max(1.0)).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A machine whose speed wanders by a factor of two, where one run in fifteen stalls, and where
    /// each process has a bias of its own.
    fn simulated(ratio: f64, bias: f64, seed: u64) -> Estimate {
        let mut noise = testkit::gaussian_vec::<f64>(1000, seed).into_iter();
        let mut draw = || noise.next().unwrap();
        let mut speed = 0.0_f64;
        let mut pair = |_| {
            let costs = [ratio, 1.0].map(|cost| cost * (bias * draw()).exp());
            let turn = |_| {
                speed = 0.9 * speed + 0.15 * draw();
                let stall = |luck: f64| if luck > 1.5 { 3.0 } else { 1.0 };
                costs.map(|cost| cost * (speed + 0.03 * draw()).exp() * stall(draw()))
            };
            (0..20).map(turn).collect()
        };
        Turns((0..5).map(&mut pair).collect()).estimate().unwrap()
    }

    #[test]
    fn the_interval_holds_the_truth_and_tells_six_per_cent_from_nothing() {
        for (bias, widest) in [(0.0, 0.025), (0.01, 0.035)] {
            let all: Vec<Estimate> = (0..300).map(|seed| simulated(1.06, bias, seed)).collect();
            let count = |test: &dyn Fn(&Estimate) -> bool| all.iter().filter(|e| test(e)).count();
            assert!(count(&|e| e.interval[0] <= 1.06 && 1.06 <= e.interval[1]) >= 270);
            assert!(count(&|e| e.uncertainty() < widest && e.interval[0] > 1.0) >= 285);
        }
    }

    #[test]
    fn the_ends_are_those_of_the_sign_test() {
        let of =
            |count: u32| Turns(vec![(1..=count).map(|a| [a.into(), 1.0]).collect()]).estimate();
        assert_eq!(of(5), None);
        for (count, ends) in [(6, [1.0, 6.0]), (9, [2.0, 8.0]), (25, [8.0, 18.0])] {
            assert_eq!(of(count).unwrap().interval.map(f64::round), ends);
        }
    }
}
