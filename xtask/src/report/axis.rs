//! The ranges and the ticks of a chart's axes. Each axis has one format for its numbers.

pub(super) struct Axis {
    is_logarithmic: bool,
    ends: [f64; 2],
    pub(super) ticks: Vec<(f64, String)>,
}

/// More labels than this would touch.
const MOST_TICKS: usize = 8;

impl Axis {
    /// Logarithmic, with ticks at powers of 2; or at the ends, if fewer than two of those lie between.
    pub(super) fn sizes([low, high]: [f64; 2]) -> Self {
        let mut values: Vec<f64> = (low.log2().ceil() as i32..=high.log2().floor() as i32)
            .map(|power| 2_f64.powi(power))
            .collect();
        if values.len() < 2 {
            values = if low == high { vec![low] } else { vec![low, high] };
        }
        let margin = (high / low).powf(0.06).max(1.1);
        let step = values.len().div_ceil(MOST_TICKS - 1);
        let ticks = values.into_iter().step_by(step).map(|n| (n, n.to_string())).collect();
        Self { is_logarithmic: true, ends: [low / margin, high * margin], ticks }
    }

    /// Logarithmic, with ticks at powers of 10, and over a short range at twice and five times those.
    pub(super) fn decades([low, high]: [f64; 2]) -> Self {
        let (low, high) = (low / 1.08, high * 1.08);
        let leads: &[i32] = if high / low < 30.0 { &[1, 2, 5] } else { &[1] };
        let powers = low.log10().floor() as i32..=high.log10().ceil() as i32;
        let tick = |lead: i32, power: i32| {
            (f64::from(lead) * 10_f64.powi(power), format!("{lead}e{power}"))
        };
        let all: Vec<_> =
            powers.flat_map(|power| leads.iter().map(move |&lead| tick(lead, power))).collect();
        let first = all.iter().rposition(|tick| tick.0 <= low).unwrap_or(0);
        let last = all.iter().position(|tick| tick.0 >= high).unwrap_or(all.len() - 1);
        let ticks = all[first..=last]
            .iter()
            .step_by((last + 1 - first).div_ceil(MOST_TICKS))
            .cloned()
            .collect();
        Self { is_logarithmic: true, ends: [all[first].0, all[last].0], ticks }
    }

    /// Linear, with ticks at whole numbers. It holds zero.
    pub(super) fn whole([low, high]: [f64; 2]) -> Self {
        let low = low.min(0.0);
        let mut steps =
            (0..).flat_map(|power| [1.0, 2.0, 5.0].map(|lead| lead * 10_f64.powi(power)));
        let step = steps
            .find(|step| (high - low) / step < MOST_TICKS as f64 - 1.0)
            .expect("the steps grow");
        let ends = [low * 1.08, high.max(step) * 1.08];
        let multiples = (ends[0] / step).ceil() as i64..=(ends[1] / step).floor() as i64;
        let ticks = multiples
            .map(|multiple| multiple as f64 * step)
            .map(|value| (value, value.to_string()))
            .collect();
        Self { is_logarithmic: false, ends, ticks }
    }

    /// Where a value lies, from 0 at the low end to 1 at the high one.
    pub(super) fn share(&self, value: f64) -> f64 {
        let [low, high, value] = [self.ends[0], self.ends[1], value]
            .map(|x| if self.is_logarithmic { x.ln() } else { x });
        (value - low) / (high - low)
    }
}

#[test]
fn an_axis_holds_its_values_and_has_one_format() {
    for span in [[7e-16, 3e-15], [1e-5, 300.0], [0.5, 0.5], [1.0, 10.0], [1e-14, 1e-2]] {
        let axis = Axis::decades(span);
        assert!(span.iter().all(|&value| (0.0..=1.0).contains(&axis.share(value))));
        assert!(
            (2..=MOST_TICKS).contains(&axis.ticks.len())
                && axis.ticks.iter().all(|tick| tick.1.contains('e'))
        );
    }
    let labels = |axis: Axis| Vec::from_iter(axis.ticks.into_iter().map(|tick| tick.1)).join(" ");
    assert_eq!(
        [[16.0, 128.0], [250.0, 254.0], [6.0, 6.0]].map(|span| labels(Axis::sizes(span))),
        ["16 32 64 128", "250 254", "6"]
    );
    assert_eq!(labels(Axis::whole([1.7, 25.0])), "0 5 10 15 20 25");
}
