//! Line charts, with the ranges of the rounds and guides to the growth.

use super::axis::Axis;
use super::page::Picture;
use super::svg::{BLUE, GREEN, GREY, Mark, PINK, Place, RED, Svg};

/// Each line has its own colour, mark and dashes, so it can be told apart in print too.
const STYLES: [(&str, Mark, &str); 4] = [
    (BLUE, Mark::Circle, ""),
    (RED, Mark::Square, r#"stroke-dasharray="7 3""#),
    (GREEN, Mark::Triangle, r#"stroke-dasharray="3 2""#),
    (PINK, Mark::Diamond, r#"stroke-dasharray="9 2 2 2""#),
];
const GUIDES: [&str; 2] = [r#"stroke-dasharray="1.5 3""#, r#"stroke-dasharray="10 4""#];

const WIDTH: f64 = 440.0;
/// The corners of the frame. The legend lies below it, where it hides nothing.
const TOP_LEFT: Place = [64.0, 26.0];
const BOTTOM_RIGHT: Place = [416.0, 216.0];
/// Lines are moved sideways by this many pixels from each other, so that equal ones all show.
const APART: f64 = 5.0;

#[derive(Clone, Copy)]
pub(super) struct Point {
    pub(super) x: f64,
    pub(super) y: f64,
    pub(super) range: Option<[f64; 2]>,
}

impl From<(f64, f64)> for Point {
    fn from((x, y): (f64, f64)) -> Self {
        Self { x, y, range: None }
    }
}

type Line = (&'static str, Vec<Point>);

pub(super) struct Chart {
    name: String,
    title: String,
    labels: [&'static str; 2],
    scales: [fn([f64; 2]) -> Axis; 2],
    lines: Vec<Line>,
    guides: Vec<Line>,
}

impl Chart {
    /// Both axes are logarithmic. One named "n" gets a tick at each power of 2.
    pub(super) fn new(name: &str, title: &str, labels: [&'static str; 2]) -> Self {
        let scales = [if labels[0] == "n" { Axis::sizes } else { Axis::decades }, Axis::decades];
        Self {
            name: name.into(),
            title: title.into(),
            labels,
            scales,
            lines: Vec::new(),
            guides: Vec::new(),
        }
    }

    /// Makes the axis 0 or 1 a linear one.
    pub(super) fn linear(mut self, axis: usize) -> Self {
        self.scales[axis] = Axis::whole;
        self
    }

    /// The values must be positive; an error of exactly zero is left out.
    pub(super) fn line(self, label: &'static str, points: impl IntoIterator<Item = Point>) -> Self {
        self.signed_line(label, points.into_iter().filter(|point| point.x > 0.0 && point.y > 0.0))
    }

    /// For linear axes.
    pub(super) fn signed_line(
        mut self,
        label: &'static str,
        points: impl IntoIterator<Item = Point>,
    ) -> Self {
        let points = Vec::from_iter(points);
        self.lines.extend((!points.is_empty()).then_some((label, points)));
        self
    }

    /// A curve of this growth beside the last two octaves of the last line, at `offset` times its height.
    pub(super) fn guide(
        mut self,
        label: &'static str,
        growth: fn(f64) -> f64,
        offset: f64,
    ) -> Self {
        if let Some((_, points)) = self.lines.last()
            && let [first, .., last] = points[..]
        {
            let at = |x: f64| Point::from((x, offset * last.y * growth(x) / growth(last.x)));
            let start = first.x.max(last.x / 4.0);
            self.guides.push((label, [start, (start * last.x).sqrt(), last.x].map(at).into()));
        }
        self
    }

    /// `None` if there is nothing to draw.
    pub(super) fn picture(&self) -> Option<Picture> {
        let points = || self.lines.iter().chain(&self.guides).flat_map(|line| &line.1);
        let span = |values: Vec<f64>| {
            Some([values.iter().copied().reduce(f64::min)?, values.into_iter().reduce(f64::max)?])
        };
        let heights = points().flat_map(|point| point.range.unwrap_or([point.y; 2]));
        let axes = [
            self.scales[0](span(points().map(|point| point.x).collect())?),
            self.scales[1](span(heights.collect())?),
        ];
        let place = |x: f64, y: f64| {
            [
                TOP_LEFT[0] + axes[0].share(x) * (BOTTOM_RIGHT[0] - TOP_LEFT[0]),
                BOTTOM_RIGHT[1] - axes[1].share(y) * (BOTTOM_RIGHT[1] - TOP_LEFT[1]),
            ]
        };
        let legend_rows = (self.lines.len() + self.guides.len()).div_ceil(2);
        let mut svg = Svg::new([WIDTH, BOTTOM_RIGHT[1] + 46.0 + 17.0 * legend_rows as f64]);
        self.frame(&mut svg, &axes, &place);

        let mut entries = 0..;
        let mut legend = |svg: &mut Svg, label: &str| {
            let entry = entries.next().expect("they do not end");
            let [x, y] = [
                40.0 + 200.0 * f64::from(entry % 2),
                BOTTOM_RIGHT[1] + 52.0 + 17.0 * f64::from(entry / 2),
            ];
            svg.text([x + 36.0, y], "start", label);
            [[x, y], [x + 15.0, y], [x + 30.0, y]]
        };
        for (index, ((label, points), (colour, mark, dashes))) in
            self.lines.iter().zip(STYLES).enumerate()
        {
            // A curve of many points is a function, and has no marks.
            let is_sampled = points.len() <= 32;
            let shift = APART * (index as f64 - (self.lines.len() - 1) as f64 / 2.0);
            let shifted = |x: f64, y: f64| [place(x, y)[0] + shift, place(x, y)[1]];
            let places = Vec::from_iter(points.iter().map(|point| shifted(point.x, point.y)));
            let sample = legend(&mut svg, label);
            for places in [&places[..], &sample] {
                svg.line(places, colour, if is_sampled { 1.6 } else { 0.8 }, dashes);
            }
            for &place in places.iter().chain([&sample[1]]).filter(|_| is_sampled) {
                svg.mark(place, mark, 3.3, colour, false);
            }
            for point in points {
                let Some(ends) = point.range.map(|range| range.map(|y| shifted(point.x, y))) else {
                    continue;
                };
                svg.line(&ends, colour, 1.0, "");
                ends.into_iter()
                    .for_each(|[x, y]| svg.line(&[[x - 2.5, y], [x + 2.5, y]], colour, 1.0, ""));
            }
        }
        for ((label, points), dashes) in self.guides.iter().zip(GUIDES) {
            svg.line(
                &Vec::from_iter(points.iter().map(|point| place(point.x, point.y))),
                GREY,
                1.2,
                dashes,
            );
            let sample = legend(&mut svg, label);
            svg.line(&sample, GREY, 1.2, dashes);
        }
        Some(svg.picture(&self.name, &self.title))
    }

    fn frame(&self, svg: &mut Svg, [across, up]: &[Axis; 2], place: &dyn Fn(f64, f64) -> Place) {
        let ([left, top], [right, bottom]) = (TOP_LEFT, BOTTOM_RIGHT);
        for (value, label) in &across.ticks {
            let [x, _] = place(*value, 1.0);
            svg.line(&[[x, top], [x, bottom]], "#e2e2e2", 1.0, "");
            svg.text([x, bottom + 11.0], "middle", label);
        }
        for (value, label) in &up.ticks {
            let [_, y] = place(1.0, *value);
            svg.line(&[[left, y], [right, y]], "#e2e2e2", 1.0, "");
            svg.text([left - 5.0, y], "end", label);
        }
        svg.line(
            &[[left, top], [right, top], [right, bottom], [left, bottom], [left, top]],
            "black",
            1.0,
            "",
        );
        svg.text([(left + right) / 2.0, 12.0], "middle", &self.title);
        svg.text([(left + right) / 2.0, bottom + 29.0], "middle", self.labels[0]);
        svg.upright_text([11.0, (top + bottom) / 2.0], self.labels[1]);
    }
}
