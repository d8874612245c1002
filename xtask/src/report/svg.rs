//! The few shapes that the figures are made of.

use super::page::Picture;

/// Colours that stay apart for readers who are colour-blind (Okabe and Ito).
pub(super) const BLUE: &str = "#0072b2";
pub(super) const RED: &str = "#d55e00";
pub(super) const GREEN: &str = "#009e73";
pub(super) const PINK: &str = "#cc79a7";
pub(super) const YELLOW: &str = "#e69f00";
pub(super) const GREY: &str = "#777777";

/// From the left and from the top, in pixels.
pub(super) type Place = [f64; 2];

#[derive(Clone, Copy)]
pub(super) enum Mark {
    Circle,
    Square,
    Diamond,
    Triangle,
}

pub(super) struct Svg {
    size: Place,
    body: String,
}

impl Svg {
    pub(super) fn new(size: Place) -> Self {
        Self { size, body: String::new() }
    }

    /// A line through the places. `style` holds further attributes.
    pub(super) fn line(&mut self, places: &[Place], colour: &str, width: f64, style: &str) {
        let points = points(places);
        self.element(&format!(r#"polyline points="{points}" fill="none" stroke="{colour}" stroke-width="{width}" {style}"#));
    }

    pub(super) fn mark(
        &mut self,
        [x, y]: Place,
        mark: Mark,
        radius: f64,
        colour: &str,
        filled: bool,
    ) {
        let paint = format!(
            r#"fill="{}" stroke="{colour}" stroke-width="1.3""#,
            if filled { colour } else { "none" }
        );
        let corners: &[Place] = match mark {
            Mark::Circle => {
                return self.element(&format!(
                    r#"circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}" {paint}"#
                ));
            }
            Mark::Square => &[[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
            Mark::Diamond => &[[0.0, -1.2], [1.2, 0.0], [0.0, 1.2], [-1.2, 0.0]],
            Mark::Triangle => &[[0.0, -1.3], [1.15, 0.8], [-1.15, 0.8]],
        };
        let places = Vec::from_iter(
            corners.iter().map(|[right, down]| [x + radius * right, y + radius * down]),
        );
        self.element(&format!(r#"polygon points="{}" {paint}"#, points(&places)));
    }

    /// Our own words, with their middle at this height. The anchor is `start`, `middle` or `end`.
    pub(super) fn text(&mut self, [x, y]: Place, anchor: &str, text: &str) {
        self.body += &format!(
            "<text x=\"{x:.1}\" y=\"{:.1}\" text-anchor=\"{anchor}\">{text}</text>\n",
            y + 4.0
        );
    }

    /// The same, centred and running upward.
    pub(super) fn upright_text(&mut self, [x, y]: Place, text: &str) {
        self.body += &format!(
            "<text transform=\"translate({:.1} {y:.1}) rotate(-90)\" text-anchor=\"middle\">{text}</text>\n",
            x + 4.0
        );
    }

    /// An empty element, from its name and its attributes.
    pub(super) fn element(&mut self, inside: &str) {
        self.body += &format!("<{}/>\n", inside.trim_end());
    }

    pub(super) fn picture(self, name: &str, description: &str) -> Picture {
        let [width, height] = self.size;
        let svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             font-family=\"Helvetica, Arial, sans-serif\" font-size=\"12\" role=\"img\">\n<title>{description}</title>\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{}</svg>\n",
            self.body
        );
        Picture { name: name.into(), description: description.into(), svg }
    }
}

fn points(places: &[Place]) -> String {
    Vec::from_iter(places.iter().map(|[x, y]| format!("{x:.1},{y:.1}"))).join(" ")
}
