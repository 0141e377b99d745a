//! A folder to run the program in, and maps to give it.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use broadbrush::ndarray::{Array2, ArrayView2};
use gdal::cpl::CslStringList;
use gdal::raster::{Buffer, GdalType};
use gdal::spatial_ref::SpatialRef;
use gdal::{Dataset, DriverManager};

pub struct Folder(tempfile::TempDir);

pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder that holds the sample map as `a.tif`.
    pub fn with_sample() -> Self {
        let folder = Self::new();
        fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/data/sample.tif"), folder.path("a.tif")).unwrap();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        path
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    /// The names in `folder`, in order; none if it does not exist.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.0.path().join(folder)).into_iter().flatten();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The bytes of each file in `folder` that is not hidden.
    pub fn contents(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let names = self.names(folder).into_iter().filter(|name| !name.starts_with('.'));
        names.map(|name| (name.clone(), self.read(&format!("{folder}/{name}")))).collect()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_broadbrush"));
        command.current_dir(self.0.path()).args(line.split_whitespace());
        command
    }

    /// Runs the program, which must end with `status`.
    #[track_caller]
    pub fn expect(&self, status: i32, line: &str) -> Run {
        let run = Run::of(&mut self.command(line));
        assert_eq!(run.status, Some(status), "{line}\n{}{}", run.stdout, run.stderr);
        run
    }

    /// As [`Self::expect`], and returns stdout followed by stderr.
    #[track_caller]
    pub fn says(&self, status: i32, line: &str) -> String {
        let run = self.expect(status, line);
        run.stdout + &run.stderr
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Run {
        self.expect(0, line)
    }

    /// Runs the program, which must fail with one line that holds `words`, and leave no file.
    #[track_caller]
    pub fn refuses(&self, status: i32, line: &str, words: &str) {
        let (before, stderr) = (self.names(""), self.expect(status, line).stderr);
        assert!(stderr.contains(words) && stderr.lines().count() == 1, "{line}\n{stderr}");
        assert_eq!(self.names(""), before);
    }

    /// Writes a GeoTIFF of 30 m cells, whose first cell lies at `corner` (row, column) of a common grid.
    pub fn geotiff<T: GdalType + Copy>(
        &self,
        name: &str,
        cells: ArrayView2<T>,
        nodata: Option<f64>,
        corner: (usize, usize),
    ) -> Dataset {
        let (driver, size) =
            (DriverManager::get_driver_by_name("GTiff").unwrap(), (cells.ncols(), cells.nrows()));
        let mut dataset = driver.create_with_band_type::<T, _>(self.path(name), size.0, size.1, 1).unwrap();
        dataset
            .set_geo_transform(&[
                3e5 + 30.0 * corner.1 as f64,
                30.0,
                0.0,
                4.2e6 - 30.0 * corner.0 as f64,
                0.0,
                -30.0,
            ])
            .unwrap();
        dataset.set_spatial_ref(&SpatialRef::from_epsg(32612).unwrap()).unwrap();
        let mut band = dataset.rasterband(1).unwrap();
        band.set_no_data_value(nodata).unwrap();
        band.write((0, 0), size, &mut Buffer::new(size, cells.iter().copied().collect())).unwrap();
        dataset
    }

    /// Writes bytes with 0 as nodata.
    pub fn map(&self, name: &str, cells: &Array2<u8>) {
        self.geotiff(name, cells.view(), Some(0.0), (0, 0));
    }

    pub fn open(&self, name: &str) -> Dataset {
        Dataset::open(self.path(name)).unwrap()
    }

    pub fn convert(&self, from: &str, to: &str, driver: &str, options: &str) {
        let options: CslStringList = options.parse().unwrap();
        self.open(from)
            .create_copy(&DriverManager::get_driver_by_name(driver).unwrap(), self.path(to), &options)
            .unwrap();
    }

    /// The codes in a raster as GDAL reads them, with 0 for nodata.
    pub fn cells(&self, name: &str) -> Array2<i64> {
        let dataset = self.open(name);
        let (band, (width, height)) = (dataset.rasterband(1).unwrap(), dataset.raster_size());
        let (values, mask) = (
            band.read_band_as::<f64>().unwrap(),
            band.open_mask_band().unwrap().read_band_as::<u8>().unwrap(),
        );
        Array2::from_shape_fn((height, width), |at| if mask[at] == 0 { 0 } else { values[at] as i64 })
    }
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

/// Clumps of the classes 1 to 5, with holes of 0.
pub fn clumps(seed: u64, shape: (usize, usize)) -> Array2<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let coarse = Array2::from_shape_simple_fn((shape.0 / 3 + 1, shape.1 / 3 + 1), || rng.u8(0..6));
    Array2::from_shape_fn(shape, |(y, x)| if rng.f64() < 0.3 { rng.u8(1..6) } else { coarse[(y / 3, x / 3)] })
}
