//! The figures that show no measurement: the grid, the peeling and the shapes.

use std::sync::LazyLock;

use ppft3d::{Grid, Layout, Plane};

use crate::catalog::shapes::Shape;
use crate::report::page::Picture;
use crate::report::svg::{BLUE, GREEN, Mark, PINK, Place, RED, Svg, YELLOW};

/// The width of each of three pictures side by side.
const THIRD: f64 = 210.0;

/// The directions to the right, upward and toward the eye, for a view from above and a little aside.
fn view() -> [[f64; 3]; 3] {
    let ((sin, cos), (rise, run)) = (0.42_f64.sin_cos(), 0.36_f64.sin_cos());
    [[cos, sin, 0.0], [-sin * rise, cos * rise, run], [sin * run, -cos * run, rise]]
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The three sectors for n = 4 and q = 1, from the library's own points.
pub(super) fn sectors() -> Picture {
    let grid = Grid::new(4, 1).expect("it is a valid grid");
    let [right, up, _] = view();
    let mut svg = Svg::new([3.0 * THIRD, 215.0]);
    for (sector, colour) in [BLUE, RED, GREEN].into_iter().enumerate() {
        let middle = THIRD * (sector as f64 + 0.5);
        let place =
            |point: [f64; 3]| [middle + 30.0 * dot(point, right), 98.0 - 30.0 * dot(point, up)];
        for (along, [a, b]) in (0..3).flat_map(|along| {
            [[-2.0, -2.0], [-2.0, 2.0], [2.0, -2.0], [2.0, 2.0]].map(|at| (along, at))
        }) {
            let edge = [-2.0, 2.0].map(|end| {
                let mut corner = [end, a, b];
                corner.rotate_right(along);
                place(corner)
            });
            svg.line(&edge, "#bbbbbb", 0.8, "");
        }
        for (l, j) in (-2..=2).flat_map(|l| (-2..=2).map(move |j| (l, j))) {
            let point =
                |k| place(grid.point(Plane { sector, k }, l, j).expect("it is on the grid"));
            let ray: Vec<Place> = grid.radii(Layout::Full).map(point).collect();
            svg.line(&ray, colour, 0.6, r#"opacity="0.45""#);
            ray.into_iter().for_each(|place| svg.mark(place, Mark::Circle, 1.2, colour, true));
        }
        svg.text(
            [middle, 203.0],
            "middle",
            &format!("sector {sector}: rays about the {} axis", ["x", "y", "z"][sector]),
        );
    }
    svg.picture("sectors", "The three sectors of the pseudo-polar grid")
}

/// The slice of one face, for n = 8 and the layer r = 3.
const H: i32 = 4;
const R: i32 = 3;

/// How far the recovery of that face has come.
#[derive(Clone, Copy)]
pub(super) struct Progress {
    /// Whether the rows of the border have been resampled to the polar spacing.
    pub(super) border: bool,
    /// The polar columns that are done, from the left, and the rows of the face, from the top.
    pub(super) columns: i32,
    pub(super) rows: i32,
    /// Whether the next column, or after the last of those the next row, is outlined.
    pub(super) next: bool,
}

impl Progress {
    pub(super) const START: Self = Self { border: false, columns: 0, rows: 0, next: false };
    pub(super) const ALL_COLUMNS: i32 = 2 * H + 1;
    pub(super) const ALL_ROWS: i32 = 2 * R + 1;
}

const KNOWN: (Mark, f64, &str, bool) = (Mark::Square, 3.6, GREEN, true);
const SAMPLE: (Mark, f64, &str, bool) = (Mark::Circle, 3.0, RED, false);
const WANTED: (Mark, f64, &str, bool) = (Mark::Circle, 1.0, BLUE, true);
const BORDER: (Mark, f64, &str, bool) = (Mark::Diamond, 3.2, YELLOW, false);
const HALFWAY: (Mark, f64, &str, bool) = (Mark::Triangle, 2.4, PINK, true);

/// Some states of the face side by side, each with its title, and a legend.
pub(super) fn peeling(name: &str, description: &str, panels: &[(&str, Progress)]) -> Picture {
    let mut svg = Svg::new([3.0 * THIRD, 235.0]);
    let pitch = (3.0 * THIRD / panels.len() as f64).min(240.0);
    for (index, &(title, progress)) in panels.iter().enumerate() {
        let middle = 1.5 * THIRD + pitch * (index as f64 - (panels.len() - 1) as f64 / 2.0);
        let unit = (pitch / 10.0).min(21.0);
        face(&mut svg, &|x, y| [middle + unit * x, 98.0 + unit * y], progress);
        svg.text([middle, 98.0 + 4.8 * unit], "middle", title);
    }
    let legend = [
        (KNOWN, "Cartesian, known"),
        (WANTED, "Cartesian, wanted"),
        (SAMPLE, "polar sample"),
        (BORDER, "border, resampled"),
        (HALFWAY, "halfway"),
    ];
    for (((mark, radius, colour, filled), label), x) in
        legend.into_iter().zip([22.0, 155.0, 292.0, 402.0, 545.0])
    {
        svg.mark([x, 224.0], mark, radius, colour, filled);
        svg.text([x + 9.0, 224.0], "start", label);
    }
    svg.picture(name, description)
}

fn face(svg: &mut Svg, place: &dyn Fn(f64, f64) -> Place, progress: Progress) {
    let polar = |index: i32| f64::from(index * R) / f64::from(H);
    if progress.next {
        let reach = f64::from(H) + 0.35;
        let (x, y) = (polar(progress.columns - H), f64::from(progress.rows - R));
        let is_column = progress.columns < Progress::ALL_COLUMNS;
        let ends = if is_column {
            [place(x, -reach), place(x, reach)]
        } else {
            [place(-reach, y), place(reach, y)]
        };
        svg.line(&ends, "#dddddd", 13.0, "");
    }
    let mut draw = |x: f64, y: f64, (mark, radius, colour, filled): (Mark, f64, &str, bool)| {
        svg.mark(place(x, y), mark, radius, colour, filled);
    };
    let is_done = |y: i32| y + R < progress.rows;
    for (x, y) in (-H..=H).flat_map(|x| (-H..=H).map(move |y| (x, y))) {
        let is_known = x.abs().max(y.abs()) > R || is_done(y);
        draw(x.into(), y.into(), if is_known { KNOWN } else { WANTED });
    }
    for column in -H..=H {
        if column + H < progress.columns {
            (-R..=R).filter(|&y| !is_done(y)).for_each(|y| draw(polar(column), y.into(), HALFWAY));
            continue;
        }
        (-H..=H).for_each(|row| draw(polar(column), polar(row), SAMPLE));
        for y in [-H, H].into_iter().filter(|_| progress.border) {
            draw(polar(column), y.into(), BORDER);
        }
    }
}

/// Each shape's surface, lit from the upper left, in a few shades of grey.
pub(super) fn shapes() -> Picture {
    // It takes a moment, and a report can hold it more than once.
    static PICTURE: LazyLock<Picture> = LazyLock::new(draw_shapes);
    PICTURE.clone()
}

fn draw_shapes() -> Picture {
    const PIXELS: usize = 170;
    const SHADES: usize = 14;
    let mut svg = Svg::new([3.0 * THIRD, 200.0]);
    for (index, shape) in Shape::ALL.into_iter().enumerate() {
        let left = THIRD * index as f64 + (THIRD - PIXELS as f64) / 2.0;
        let mut runs = vec![String::new(); SHADES];
        for row in 0..PIXELS {
            let at = |pixel: usize| 2.1 * ((pixel as f64 + 0.5) / PIXELS as f64 - 0.5);
            let shade = |column| {
                brightness(shape, at(column), -at(row))
                    .map(|light| (light * (SHADES - 1) as f64).round() as usize)
            };
            let mut column = 0;
            for run in Vec::from_iter((0..PIXELS).map(shade)).chunk_by(PartialEq::eq) {
                if let Some(shade) = run[0] {
                    runs[shade] += &format!("M{column} {row}h{}", run.len());
                }
                column += run.len();
            }
        }
        for (shade, runs) in runs.iter().enumerate().filter(|(_, runs)| !runs.is_empty()) {
            let grey = 45 + 180 * shade / (SHADES - 1);
            // The strokes overlap, so that no seam shows when the picture is scaled.
            svg.element(&format!(
                r#"path transform="translate({left} 5)" stroke="rgb({grey},{grey},{grey})" stroke-width="1.5" stroke-linecap="square" d="{runs}""#
            ));
        }
        svg.text(
            [THIRD * (index as f64 + 0.5), 188.0],
            "middle",
            &format!("{}, n = {}", shape.name(), shape.size()),
        );
    }
    svg.picture("shapes", "The three shapes")
}

/// From 0 to 1, where the ray through this place of the picture first meets the shape.
fn brightness(shape: Shape, across: f64, upward: f64) -> Option<f64> {
    const STEP: f64 = 0.02;
    let [right, up, eye] = view();
    // The shapes stand along their first axis, and the cup has its handle along the last.
    let contains = |[a, b, c]: [f64; 3]| {
        let [x, y, z] = [0, 1, 2].map(|axis| a * right[axis] + b * up[axis] + c * eye[axis]);
        shape.contains([z, y, x])
    };
    let mut depth = (0..120)
        .map(|step| 1.2 - STEP * f64::from(step))
        .find(|&depth| contains([across, upward, depth]))?;
    for halving in 1..6 {
        let nearer = depth + STEP / f64::from(1 << halving);
        depth = if contains([across, upward, nearer]) { nearer } else { depth };
    }
    // The normal points away from the part of a small ball that lies inside.
    let mut normal = [0.0; 3];
    for (a, b, c) in ndarray::indices((7, 7, 7)) {
        let offset = [a, b, c].map(|index| 0.008 * (index as f64 - 3.0));
        if dot(offset, offset) < 7e-4
            && contains([across + offset[0], upward + offset[1], depth + offset[2]])
        {
            normal = [0, 1, 2].map(|axis| normal[axis] - offset[axis]);
        }
    }
    let light = dot(normal, [-0.45, 0.55, 0.7]) / dot(normal, normal).sqrt().max(1e-12);
    Some(((0.2 + 0.8 * light.max(0.0)) * (0.85 + 0.2 * depth)).clamp(0.0, 1.0))
}
