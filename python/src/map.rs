//! A map in Rust's memory, from a NumPy array and into one.

use broadbrush::bindings;
use numpy::{PyArray2, PyArrayMethods, PyReadonlyArray2, PyReadwriteArray2};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::runner::run;

/// Returns `$body` with `$typed` as the array `$any` of whichever type it has.
macro_rules! with_any_type {
    ($any:ident as $typed:ident => $body:expr) => {
        with_any_type!($any, $typed, $body, u8 i8 u16 i16 u32 i32 u64 i64 f32 f64)
    };
    ($any:ident, $typed:ident, $body:expr, $($type:ty)*) => {{
        $(if let Ok($typed) = $any.cast::<PyArray2<$type>>() {
            return $body;
        })*
        Err(PyTypeError::new_err("a map is an array of numbers with two dimensions"))
    }};
}

#[pyclass(frozen, module = "broadbrush._native")]
pub struct Map(pub broadbrush::Map);

#[pymethods]
impl Map {
    #[new]
    fn new(
        frame: &str,
        values: &Bound<PyAny>,
        mask: Option<PyReadonlyArray2<bool>>,
        corner: (usize, usize),
        as_numbers: bool,
        threads: usize,
    ) -> PyResult<Self> {
        let (py, mask) = (values.py(), mask.as_ref().map(PyReadonlyArray2::as_array));
        with_any_type!(values as values => {
            let values = values.try_readonly()?;
            let values = values.as_array();
            run(py, threads, |_| bindings::read_array(frame, values, mask, corner, as_numbers)).map(Self)
        })
    }

    fn frame(&self) -> String {
        bindings::describe(&self.0)
    }

    fn codes(&self) -> Vec<i64> {
        bindings::codes(&self.0)
    }

    fn write(
        &self,
        values: &Bound<PyAny>,
        mut mask: Option<PyReadwriteArray2<bool>>,
        corner: (usize, usize),
        nodata: Option<f64>,
        threads: usize,
    ) -> PyResult<()> {
        let (py, mask) = (values.py(), mask.as_mut().map(PyReadwriteArray2::as_array_mut));
        with_any_type!(values as values => {
            let mut values = values.try_readwrite()?;
            let values = values.as_array_mut();
            run(py, threads, |_| bindings::write_array(&self.0, values, mask, corner, nodata))
        })
    }
}
