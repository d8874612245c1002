//! A sparse real matrix times a group: spreading and interpolation with a line in each SIMD lane.
//!
//! Neighbouring rows use nearly the same inputs. So a few rows are summed together in registers, and
//! each input is loaded once for all of them. Nothing is ever added to the grid in memory.

use ppft3d_primitives::lanes::Group;
use ppft3d_primitives::simd::cyclic::Split;
use ppft3d_primitives::simd::{Simd, Vector, WithSimd};
use ppft3d_primitives::{Real, run_precompiled};

/// The rows in a block. Their sums take eight registers.
const ROWS: usize = 4;
/// The most inputs in one sum, and the most such sums for one row. Longer ones would gather rounding.
const LONGEST: usize = 32;

/// One entry of the matrix.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub(crate) row: u32,
    pub(crate) input: u32,
    pub(crate) weight: f64,
}

pub(crate) struct Sparse<T> {
    blocks: Vec<Block>,
    /// For each term of each block, its input and its weight in each row.
    inputs: Vec<u32>,
    weights: Vec<[T; ROWS]>,
}

struct Block {
    terms: u32,
    /// Whether it goes on with the rows of the block before.
    continues: bool,
    outputs: [u32; ROWS],
}

impl<T: Real> Sparse<T> {
    /// The row `r` is written to `outputs[r]`. It is `None` if some row has too many entries.
    pub(crate) fn new(entries: &[Entry], outputs: &[u32]) -> Option<Self> {
        let mut by_block = vec![Vec::new(); outputs.len().div_ceil(ROWS)];
        entries.iter().for_each(|entry| by_block[entry.row as usize / ROWS].push(*entry));

        let mut matrix = Self { blocks: Vec::new(), inputs: Vec::new(), weights: Vec::new() };
        for (mut entries, outputs) in by_block.into_iter().zip(outputs.chunks(ROWS)) {
            // A short block repeats its last row.
            let rows: [usize; ROWS] = std::array::from_fn(|row| row.min(outputs.len() - 1));
            let before = matrix.inputs.len();
            entries.sort_by_key(|entry| entry.input);
            for term in entries.chunk_by(|a, b| a.input == b.input) {
                let mut weights = [0.0; ROWS];
                term.iter().for_each(|entry| weights[entry.row as usize % ROWS] += entry.weight);
                matrix.inputs.push(term[0].input);
                matrix.weights.push(rows.map(|row| T::of(weights[row])));
            }
            let terms = matrix.inputs.len() - before;
            if terms > LONGEST * LONGEST {
                return None;
            }
            matrix.blocks.extend((0..terms.max(1)).step_by(LONGEST).map(|done| Block {
                terms: (terms - done).min(LONGEST) as u32,
                continues: done > 0,
                outputs: rows.map(|row| outputs[row]),
            }));
        }
        matrix.inputs.shrink_to_fit();
        matrix.weights.shrink_to_fit();
        Some(matrix)
    }

    pub(crate) fn apply(&self, input: Group<'_, T>, output: Group<'_, T>) {
        run_precompiled!(Product, T, Product { matrix: self, input, output });
    }
}

struct Product<'a, T> {
    matrix: &'a Sparse<T>,
    input: Group<'a, T>,
    output: Group<'a, T>,
}

impl<T: Real> WithSimd for Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (input, output) = (&*self.input.cells::<S>(), self.output.cells::<S>());
        let (mut inputs, mut weights) = (&self.matrix.inputs[..], &self.matrix.weights[..]);
        for block in &self.matrix.blocks {
            let (own_inputs, own_weights);
            (own_inputs, inputs) = inputs.split_at(block.terms as usize);
            (own_weights, weights) = weights.split_at(block.terms as usize);
            let mut sums = [Split { re: Vector::zero(simd), im: Vector::zero(simd) }; ROWS];
            for (&index, weights) in own_inputs.iter().zip(own_weights) {
                let value = Split::<T, S>::load(simd, &input[index as usize]);
                for (sum, &weight) in sums.iter_mut().zip(weights) {
                    let weight = Vector::splat(simd, weight);
                    sum.re = sum.re.add_product(value.re, weight);
                    sum.im = sum.im.add_product(value.im, weight);
                }
            }
            if block.continues {
                for (sum, &place) in sums.iter_mut().zip(&block.outputs) {
                    *sum = *sum + Split::load(simd, &output[place as usize]);
                }
            }
            for (sum, &place) in sums.iter().zip(&block.outputs) {
                output[place as usize] = sum.stored();
            }
        }
    }
}
