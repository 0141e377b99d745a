//! Lines as arrays, and pruning them.

use broadbrush::bindings::{self, Lines};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::runner::run;

/// The fields of [`Lines`].
type Flat<'py> = (Bound<'py, PyArray1<f64>>, Bound<'py, PyArray1<i64>>, String);

pub fn flat_lines(py: Python<'_>, Lines { coordinates, offsets, columns }: Lines) -> Flat<'_> {
    (coordinates.into_pyarray(py), offsets.into_pyarray(py), columns)
}

#[pyfunction]
pub fn prune<'py>(
    py: Python<'py>,
    coordinates: PyReadonlyArray1<f64>,
    lengths: Vec<usize>,
    settings: &str,
    threads: usize,
) -> PyResult<(Flat<'py>, String)> {
    let coordinates = coordinates.as_array().to_vec();
    let (lines, report) = run(py, threads, |_| bindings::prune(&coordinates, &lengths, settings))?;
    Ok((flat_lines(py, lines), report))
}
