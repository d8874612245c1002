//! Line charts with two logarithmic axes.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;

/// Colours that stay apart for readers who are colour-blind (Okabe and Ito).
const COLOURS: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(90, 90, 90),
];

pub(super) struct Figure {
    pub(super) name: String,
    pub(super) title: String,
    axes: [&'static str; 2],
    series: Vec<(&'static str, Vec<(f64, f64)>)>,
}

impl Figure {
    /// An x axis named "n" gets a tick at each power of 2.
    pub(super) fn new(name: &str, title: &str, axes: [&'static str; 2]) -> Self {
        Self { name: name.into(), title: title.into(), axes, series: Vec::new() }
    }

    pub(super) fn line(
        mut self,
        label: &'static str,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let points: Vec<_> = points.into_iter().filter(|&(x, y)| x > 0.0 && y > 0.0).collect();
        self.series.extend((!points.is_empty()).then_some((label, points)));
        self
    }

    /// A line through `value(n)` at the sizes where there is one.
    pub(super) fn over<'a>(
        self,
        label: &'static str,
        sizes: impl IntoIterator<Item = &'a usize>,
        value: impl Fn(usize) -> Option<f64>,
    ) -> Self {
        self.line(label, sizes.into_iter().filter_map(|&n| Some((n as f64, value(n)?))))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.series.is_empty()
    }

    pub(super) fn draw(&self, path: &Path) -> Result<()> {
        // The chart is drawn in logarithms, on whole powers of each axis's base.
        let by_size = self.axes[0] == "n";
        let place = |&(x, y): &(f64, f64)| (if by_size { x.log2() } else { x.log10() }, y.log10());
        let points = || self.series.iter().flat_map(|(_, points)| points).map(place);
        let span = |values: Vec<f64>| {
            (
                values.iter().copied().fold(f64::MAX, f64::min),
                values.into_iter().fold(f64::MIN, f64::max),
            )
        };
        let (left, right) = span(points().map(|point| point.0).collect());
        let (low, high) = span(points().map(|point| point.1).collect());
        // The legend takes this share of the height, and must clear the points on its side.
        let bottom = (low - 0.02).floor();
        let legend = 0.08 * (self.series.len() + 1) as f64;
        let top = points()
            .filter(|&(x, _)| (x <= (left + right) / 2.0) == by_size)
            .map(|(_, y)| bottom + (y - bottom) / (1.0 - legend))
            .fold(high + 0.02, f64::max)
            .ceil();
        let is_whole = |power: f64| (power - power.round()).abs() < 1e-6;
        let decade = |power: &f64| match power.round() as i32 {
            _ if !is_whole(*power) => String::new(),
            power @ -2..=3 => 10_f64.powi(power).to_string(),
            power => format!("1e{power}"),
        };
        let size = |power: &f64| {
            if is_whole(*power) { power.exp2().round().to_string() } else { String::new() }
        };

        let area = SVGBackend::new(path, (420, 320)).into_drawing_area();
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&area)
            .caption(&self.title, ("sans-serif", 17))
            .margin(10)
            .x_label_area_size(38)
            .y_label_area_size(58)
            .build_cartesian_2d(left - 0.2..right + 0.2, bottom..top)?;
        chart
            .configure_mesh()
            .x_labels(((right - left) as usize + 2).min(8))
            .y_labels((top - bottom) as usize + 1)
            .max_light_lines(0)
            .x_label_formatter(if by_size { &size } else { &decade })
            .y_label_formatter(&decade)
            .label_style(("sans-serif", 14))
            .x_desc(self.axes[0])
            .y_desc(self.axes[1])
            .draw()?;
        for ((label, points), colour) in self.series.iter().zip(COLOURS) {
            let line = LineSeries::new(points.iter().map(place), colour.filled().stroke_width(2))
                .point_size(3);
            chart.draw_series(line)?.label(*label).legend(move |(x, y)| {
                PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2))
            });
        }
        let corner =
            if by_size { SeriesLabelPosition::UpperLeft } else { SeriesLabelPosition::UpperRight };
        chart
            .configure_series_labels()
            .position(corner)
            .label_font(("sans-serif", 14))
            .background_style(WHITE.mix(0.85))
            .draw()?;
        Ok(area.present()?)
    }
}
