//! The stages of the direct inverse, which `ppft3d.dask` makes a graph of. Python allocates every
//! output, and `single` is the precision of all the arrays.

use numpy::{
    PyArray3, PyArrayMethods, PyReadonlyArray2, PyReadonlyArray3, PyReadonlyArray4,
    PyReadwriteArray3, PyReadwriteArray4, ToPyArray,
};
use ppft3d::{Complex, Scalar};
use ppft3d_invert::stages::{self, Block, Resampling};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::execution::Context;
use crate::{Object, grid, with_element};

/// Runs `$body` with `$T` as the precision.
macro_rules! in_precision {
    ($single:expr, |$T:ident| $body:expr) => {
        if $single {
            type $T = f32;
            $body
        } else {
            type $T = f64;
            $body
        }
    };
}

/// `n`, `q` and `single`.
type Problem = (usize, usize, bool);
/// The fields of a [`Block`], with each range as its two ends.
type BlockFields<M> = ([usize; 4], Option<M>, M);
/// The fields of a [`Resampling`].
type Fields<M> = (Vec<BlockFields<M>>, BlockFields<M>, M);
/// For each layer and parity.
type Matrices<M> = Vec<Option<[Fields<M>; 2]>>;

fn to_fields<M>(maps: Resampling<M>) -> Fields<M> {
    let fields = |Block { sources, targets, basis, weights }| {
        ([sources.start, sources.end, targets.start, targets.end], basis, weights)
    };
    (maps.from_polar.into_iter().map(fields).collect(), fields(maps.from_border), maps.from_line)
}

fn from_fields<M>((from_polar, from_border, from_line): Fields<M>) -> Resampling<M> {
    let block = |([from, to, first, end], basis, weights): BlockFields<M>| Block {
        sources: from..to,
        targets: first..end,
        basis,
        weights,
    };
    Resampling {
        from_polar: from_polar.into_iter().map(block).collect(),
        from_border: block(from_border),
        from_line,
    }
}

#[pyfunction]
pub(crate) fn layer_matrices<'py>(
    py: Python<'py>,
    problem: Problem,
    start: usize,
    stop: usize,
    context: &Context,
) -> PyResult<Matrices<Object<'py>>> {
    let (n, q, single) = problem;
    let grid = grid(n, q)?;
    in_precision!(single, |T| {
        let layers = context.run(py, None, |_| stages::matrices::<T>(grid, start..stop))?;
        Ok(layers
            .into_iter()
            .map(|layer| {
                layer.map(|both| {
                    both.map(|maps| to_fields(maps.map(|matrix| matrix.to_pyarray(py).into_any())))
                })
            })
            .collect())
    })
}

#[pyfunction]
pub(crate) fn fold_planes(
    problem: Problem,
    first: usize,
    sector: usize,
    planes: &Object<'_>,
    out: &Object<'_>,
    context: &Context,
) -> PyResult<()> {
    let (n, q, single) = problem;
    let grid = grid(n, q)?;
    in_precision!(single, |T| {
        type Plane<'py> = PyReadonlyArray2<'py, Complex<T>>;
        let pairs: Vec<(Plane<'_>, Option<Plane<'_>>)> = planes.extract()?;
        let mut outputs: Vec<PyReadwriteArray3<'_, T>> = out.extract()?;
        let pairs: Vec<_> = pairs
            .iter()
            .map(|(plus, minus)| (plus.as_array(), minus.as_ref().map(|minus| minus.as_array())))
            .collect();
        let mut octants: Vec<_> = outputs.iter_mut().map(|octant| octant.as_array_mut()).collect();
        context.run(out.py(), None, |task| {
            stages::fold(grid, first, sector, &pairs, &mut octants, task.workspace)
        })
    })
}

#[pyfunction]
pub(crate) fn peel_shell(
    single: bool,
    octant: usize,
    matrices: &Object<'_>,
    folded: &Object<'_>,
    outer: &Object<'_>,
    out: &Object<'_>,
    context: &Context,
) -> PyResult<()> {
    in_precision!(single, |T| {
        let matrices: Matrices<PyReadonlyArray2<'_, T>> = matrices.extract()?;
        let folded: [PyReadonlyArray3<'_, T>; 3] = folded.extract()?;
        let outer: Vec<PyReadonlyArray4<'_, T>> = outer.extract()?;
        let mut output: PyReadwriteArray4<'_, T> = out.extract()?;
        let matrices: Vec<_> =
            matrices.into_iter().map(|layer| Some(layer?.map(from_fields))).collect();
        let views = matrices.iter().map(|layer| {
            Some(layer.as_ref()?.each_ref().map(|maps| maps.map(|matrix| matrix.as_array())))
        });
        let matrices: Vec<_> = views.collect();
        let folded = folded.each_ref().map(|planes| planes.as_array());
        let outer: Vec<_> = outer.iter().map(|shell| shell.as_array()).collect();
        let shell = output.as_array_mut();
        context.run(out.py(), None, |task| {
            stages::peel(octant, &matrices, folded, &outer, shell, task.workspace)
        })
    })
}

#[pyfunction]
pub(crate) fn finish_octant(
    problem: Problem,
    octant: usize,
    shells: &Object<'_>,
    out: &Object<'_>,
    context: &Context,
) -> PyResult<()> {
    let (n, q, single) = problem;
    let grid = grid(n, q)?;
    in_precision!(single, |T| {
        let shells: Vec<PyReadonlyArray4<'_, T>> = shells.extract()?;
        let mut outputs: Vec<PyReadwriteArray3<'_, T>> = out.extract()?;
        let shells: Vec<_> = shells.iter().map(|shell| shell.as_array()).collect();
        let mut slabs: Vec<_> = outputs.iter_mut().map(|slab| slab.as_array_mut()).collect();
        context.run(out.py(), None, |task| {
            stages::finish(grid, octant, &shells, &mut slabs, task.workspace)
        })
    })
}

#[pyfunction]
pub(crate) fn unfold_slab(octants: &Object<'_>, above: bool, out: &Object<'_>) -> PyResult<()> {
    with_element!(out, PyArray3, |V, out| {
        let octants: Vec<PyReadonlyArray3<'_, <V as Scalar>::Real>> = octants.extract()?;
        let octants: Vec<_> = octants.iter().map(|slab| slab.as_array()).collect();
        let mut output = out.try_readwrite()?;
        let slab = output.as_array_mut();
        out.py().detach(|| stages::unfold(&octants, above, slab));
        Ok(())
    })
}
