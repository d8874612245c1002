//! Continues the projections of an object that is wider than the detector.
//!
//! Cut off at the detector's edge, a projection has a step, which becomes a bright rim and a cupped
//! interior. So each end goes on as a *tail* that falls to zero as `1 − u²`. Every view sees the
//! same mass, and that sets the length of its tails. The mass itself cannot be measured. It is
//! estimated as if each view were of a uniform cylinder, at most twice as wide as the detector.

use ndarray::{ArrayView1, ArrayView2, aview_mut1, s};
use ppft3d_primitives::Real;

use crate::statistics::{edge_levels, edge_width, mean, quantile};

/// An edge above this share of the highest level means that the object goes on.
const TRUNCATED: f64 = 0.05;
/// The area of a tail of height 1 and length 1.
const TAIL_AREA: f64 = 2.0 / 3.0;

/// For the left and the right edge, whether the object stands out of the background there in
/// about a tenth of the views.
pub(crate) fn cut_edges<T: Real>(
    sinogram: ArrayView2<'_, T>,
    noise: f64,
    highest: f64,
) -> [bool; 2] {
    let edge_noise = noise / (edge_width(sinogram.ncols()) as f64).sqrt();
    let levels: Vec<[f64; 2]> = sinogram.rows().into_iter().map(edge_levels).collect();
    [0, 1].map(|edge| {
        quantile(levels.iter().map(|levels| levels[edge].abs()).collect(), 0.92)
            > (TRUNCATED * highest).max(4.0 * edge_noise)
    })
}

/// Whether that is so at either edge.
pub(crate) fn is_truncated<T: Real>(sinogram: ArrayView2<'_, T>, noise: f64, highest: f64) -> bool {
    cut_edges(sinogram, noise, highest).contains(&true)
}

/// The columns on each side that hold the tails of this sinogram.
pub(super) fn margin<T: Real>(
    sinogram: ArrayView2<'_, T>,
    is_slab: bool,
    noise: f64,
    highest: f64,
) -> usize {
    if !is_truncated(sinogram, noise, highest) {
        return 0;
    }
    let most = if is_slab { sinogram.ncols() } else { sinogram.ncols() / 2 };
    let lengths = Tails::new(sinogram, most).0.iter().map(|tail| tail.length).collect();
    // Whole steps keep the rounding of scaled data from changing the margin.
    (quantile(lengths, 0.9).ceil() as usize).next_multiple_of(8).min(most)
}

/// The two tails of one view.
#[derive(Clone, Copy, Default)]
struct Tail {
    heights: [f64; 2],
    length: f64,
}

/// The tails of each view of a sinogram.
pub(super) struct Tails(Vec<Tail>);

impl Tails {
    /// No tail is longer than `margin`.
    pub(super) fn new<T: Real>(sinogram: ArrayView2<'_, T>, margin: usize) -> Self {
        if margin == 0 {
            return Self(vec![Tail::default(); sinogram.nrows()]);
        }
        let views: Vec<Measured> = sinogram.rows().into_iter().map(Measured::new).collect();
        let shortest = (sinogram.ncols() as f64 / 32.0).min(margin as f64);
        // The signs are those of an object that is positive on the whole.
        let sign = views.iter().map(|view| view.mass).sum::<f64>().signum();
        let typical =
            views.iter().map(|view| sign * view.cylinder_mass).sum::<f64>() / views.len() as f64;
        let least = views.iter().map(|view| sign * (view.mass + view.area() * shortest)).collect();
        let mass = sign * typical.max(largest_usual(least));
        let tail = |view: &Measured| {
            let length = (mass - view.mass) / view.area();
            Tail { heights: view.edges, length: length.max(shortest).min(margin as f64) }
        };
        Self(views.iter().map(tail).collect())
    }

    /// Writes a view times `scale` into the middle of `line`, and its tails on both sides.
    pub(super) fn extend<T: Real>(
        &self,
        view: usize,
        measured: ArrayView1<'_, T>,
        scale: T,
        line: &mut [T],
    ) {
        let Tail { heights, length } = self.0[view];
        let (left, rest) = line.split_at_mut((line.len() - measured.len()) / 2);
        let (middle, right) = rest.split_at_mut(measured.len());
        aview_mut1(middle).zip_mut_with(&measured, |pixel, &value| *pixel = value * scale);
        for (distance, (left, right)) in (1..).zip(left.iter_mut().rev().zip(right)) {
            let fall = (1.0 - (f64::from(distance) / length).powi(2)).max(0.0);
            [*left, *right] = heights.map(|height| T::of(height * fall) * scale);
        }
    }
}

/// The largest mass, but not that of a view which is far heavier than the spread of the others
/// explains. It would lengthen the tails of all.
fn largest_usual(masses: Vec<f64>) -> f64 {
    let [middle, upper] = [0.5, 0.75].map(|share| quantile(masses.clone(), share));
    let fence = upper + 4.0 * (upper - middle);
    masses.into_iter().filter(|&mass| mass <= fence).fold(upper, f64::max)
}

/// What the detector shows of one view.
struct Measured {
    edges: [f64; 2],
    mass: f64,
    /// With what lies beyond the edges, if the view were of a uniform cylinder.
    cylinder_mass: f64,
}

impl Measured {
    fn new<T: Real>(line: ArrayView1<'_, T>) -> Self {
        let columns = line.len();
        let edges = edge_levels(line);
        let mass = mean(line) * columns as f64;
        let middle = mean(line.slice(s![columns / 3..columns - columns / 3]));
        let beyond = |edge: f64| {
            // The edge is at 1 / radius of the cylinder, in units of half the detector.
            let radius = (1.0 - (edge / middle).powi(2)).max(0.25).sqrt().recip();
            TAIL_AREA * edge * (radius - 1.0) * columns as f64 / 2.0
        };
        Self { edges, mass, cylinder_mass: mass + beyond(edges[0]) + beyond(edges[1]) }
    }

    /// The mass of both tails for each pixel of their length.
    fn area(&self) -> f64 {
        TAIL_AREA * (self.edges[0] + self.edges[1])
    }
}
