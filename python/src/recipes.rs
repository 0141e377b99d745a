//! Recipes and comparisons of maps in memory.

use std::collections::HashMap;
use std::path::PathBuf;

use broadbrush::bindings::{self, Finished, Wanted};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::layers::{flat_polygons, flat_rows};
use crate::map::Map;
use crate::runner::{self, exception};

#[pyfunction]
pub fn operators() -> String {
    bindings::operators()
}

#[pyfunction]
pub fn parse_recipe(source: &str, is_text: bool) -> PyResult<String> {
    bindings::parse_recipe(source, is_text).map_err(exception)
}

#[pyfunction]
pub fn read_text(path: PathBuf) -> PyResult<String> {
    bindings::read_text(&path).map_err(exception)
}

#[pyfunction]
pub fn path_keys(name: &str) -> String {
    bindings::path_keys(name)
}

#[pyfunction]
pub fn describe_recipe(spec: &str) -> PyResult<String> {
    bindings::describe_recipe(spec).map_err(exception)
}

#[pyfunction]
pub fn plan_windows(py: Python, spec: &str, frame: &str, grid: Option<&str>) -> PyResult<Option<String>> {
    runner::run(py, 1, |_| bindings::plan_windows(spec, frame, grid))
}

#[pyfunction]
#[expect(clippy::too_many_arguments, reason = "Python passes them one by one")]
pub fn run<'py>(
    py: Python<'py>,
    spec: &str,
    maps: Vec<PyRef<Map>>,
    overlays: HashMap<PathBuf, PyRef<Map>>,
    measures: bool,
    in_full: bool,
    traces: bool,
    threads: usize,
) -> PyResult<Bound<'py, PyTuple>> {
    let overlays = overlays.into_iter().map(|(path, map)| (path, map.0.clone())).collect();
    let maps: Vec<_> = maps.iter().map(|map| map.0.clone()).collect();
    let Finished { map, extras, lines, polygons, report, page } = runner::run(py, threads, |_| {
        bindings::run(spec, &maps, &overlays, Wanted { measures, in_full, traces })
    })?;
    let extras: Vec<Vec<Map>> =
        extras.into_iter().map(|bands| bands.into_iter().map(Map).collect()).collect();
    let polygons = polygons.map(|polygons| flat_polygons(py, polygons)).transpose()?;
    (Map(map), extras, lines.map(|lines| flat_rows(py, lines)), polygons, report, page).into_pyobject(py)
}

#[pyfunction]
pub fn compare(
    py: Python,
    spec: &str,
    before: &Map,
    after: &Map,
    connectivity: &str,
    with_page: bool,
    threads: usize,
) -> PyResult<(String, Option<String>)> {
    runner::run(py, threads, |_| bindings::compare_maps(spec, [&before.0, &after.0], connectivity, with_page))
}

#[pyfunction]
pub fn composition(
    py: Python,
    before: &Map,
    after: &Map,
    connectivity: &str,
    threads: usize,
) -> PyResult<String> {
    runner::run(py, threads, |_| bindings::composition_of(&before.0, &after.0, connectivity))
}
