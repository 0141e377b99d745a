//! Jobs on maps in parts, with a Python function for a cluster.
//!
//! Cells travel as bytes with 255 for nodata where they fit, and else as 16-bit words. A uniform
//! part, as at sea, travels as one cell.

use std::sync::Arc;

use broadbrush::bindings::{self, Chunk, Cluster, Task};
use broadbrush::ndarray::{Array2, ArrayView2, CowArray};
use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::map::Map;
use crate::runner::{Caller, run};

/// A frame, its codes, the side of its parts, and their handles.
type Chunked = (String, Vec<i64>, usize, Vec<Py<PyAny>>);

fn chunked((frame, codes, side, handles): Chunked) -> bindings::Chunked {
    let chunks = handles.into_iter().map(|handle| Arc::new(handle) as Chunk).collect();
    bindings::Chunked { frame, codes, side, chunks }
}

fn handle(py: Python, chunk: &Chunk) -> Py<PyAny> {
    chunk.downcast_ref::<Py<PyAny>>().expect("every chunk is from Python").clone_ref(py)
}

struct Function<'a>(Arc<Py<PyAny>>, &'a Caller);

impl Cluster for Function<'_> {
    fn run(&self, tasks: Vec<Task>) -> broadbrush::Result<Vec<(Chunk, Vec<u8>)>> {
        let function = self.0.clone();
        self.1.ask(move |py| {
            let convert = |Task { message, pieces }| {
                (message, pieces.iter().map(|(chunk, ends)| (handle(py, chunk), *ends)).collect::<Vec<_>>())
            };
            let tasks: Vec<_> = tasks.into_iter().map(convert).collect();
            let answers: Vec<(Py<PyAny>, Vec<u8>)> = function.bind(py).call1((tasks,))?.extract()?;
            Ok(answers.into_iter().map(|(handle, reply)| (Arc::new(handle) as Chunk, reply)).collect())
        })
    }
}

#[pyfunction]
pub fn check_chunked(py: Python, spec: &str, frame: &str) -> PyResult<()> {
    run(py, 1, |_| bindings::check_chunked(spec, frame))
}

#[pyfunction]
pub fn run_chunked(
    py: Python,
    spec: &str,
    map: Chunked,
    cluster: Py<PyAny>,
) -> PyResult<(Vec<Py<PyAny>>, String)> {
    let (chunks, findings) =
        run(py, 1, |caller| bindings::run_chunked(spec, chunked(map), &Function(cluster.into(), caller)))?;
    Ok((chunks.iter().map(|chunk| handle(py, chunk)).collect(), findings))
}

#[pyfunction]
pub fn compare_chunked(
    py: Python,
    spec: &str,
    maps: [Chunked; 2],
    connectivity: &str,
    cluster: Py<PyAny>,
) -> PyResult<String> {
    run(py, 1, |caller| {
        bindings::compare_chunked(spec, maps.map(chunked), connectivity, &Function(cluster.into(), caller))
    })
}

#[derive(FromPyObject)]
pub enum Piece<'py> {
    Bytes(PyReadonlyArray2<'py, u8>),
    Words(PyReadonlyArray2<'py, u16>),
}

enum Packed {
    Bytes(Array2<u8>),
    Words(Array2<u16>),
}

impl Packed {
    fn of(cells: Array2<u16>) -> Self {
        // Nodata wraps around to zero.
        let most = cells.fold(0, |most, cell| cell.wrapping_add(1).max(most));
        if most <= u8::MAX.into() { Self::Bytes(cells.mapv(|cell| cell as u8)) } else { Self::Words(cells) }
    }

    fn into_numpy(self, py: Python) -> Bound<PyAny> {
        match self {
            Self::Bytes(bytes) => bytes.into_pyarray(py).into_any(),
            Self::Words(words) => words.into_pyarray(py).into_any(),
        }
    }
}

#[pyfunction]
pub fn work<'py>(
    py: Python<'py>,
    message: &[u8],
    pieces: Vec<Piece>,
) -> PyResult<(Option<Bound<'py, PyAny>>, Vec<u8>)> {
    enum View<'a> {
        Bytes(ArrayView2<'a, u8>),
        Words(ArrayView2<'a, u16>),
    }
    let views = pieces.iter().map(|piece| match piece {
        Piece::Bytes(bytes) => View::Bytes(bytes.as_array()),
        Piece::Words(words) => View::Words(words.as_array()),
    });
    let views: Vec<_> = views.collect();
    let (cells, reply) = run(py, 1, |_| {
        let pieces = views.into_iter().map(|view| match view {
            View::Bytes(bytes) => {
                bytes.mapv(|byte| if byte == u8::MAX { u16::MAX } else { byte.into() }).into()
            }
            View::Words(words) => CowArray::from(words),
        });
        bindings::work(message, pieces).map(|(cells, reply)| (cells.map(Packed::of), reply))
    })?;
    Ok((cells.map(|cells| cells.into_numpy(py)), reply))
}

#[pyfunction]
pub fn cells_in_legend<'py>(py: Python<'py>, map: &Map, codes: Vec<i64>) -> PyResult<Bound<'py, PyAny>> {
    Ok(run(py, 1, |_| bindings::cells_in_legend(&map.0, &codes).map(Packed::of))?.into_numpy(py))
}
