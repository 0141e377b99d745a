//! Takes one file through a list of steps and into another.

use std::path::{Path, PathBuf};

use super::report::Report;
use super::step::Step;
use crate::error::{Error, ErrorKind, Result};
use crate::findings::Findings;
use crate::io::format::{Format, WriteOptions};
use crate::io::raster_read::{ReadOptions, read_raster};
use crate::io::raster_write::stage_raster;
use crate::io::staging::Staging;
use crate::io::vector_write::stage_polygons;
use crate::quality::compare::{Comparison, compare};
use crate::quality::meter::Meter;
use crate::raster::class_table::ClassTable;
use crate::raster::codes::Codes;
use crate::raster::connectivity::Connectivity;
use crate::raster::map::Map;
use crate::raster::operator::Outcome;
use crate::units::Scale;
use crate::vector::vectorize::{Vectorize, vectorize};

pub(crate) struct Job {
    pub input: PathBuf,
    pub output: PathBuf,
    pub steps: Vec<Step>,
    /// If given, the output must be polygons. A vector format alone means the defaults.
    pub vectorize: Option<Vectorize>,
    pub scale: Option<Scale>,
    pub classes: Option<PathBuf>,
    pub protect: Option<Codes>,
    pub read: ReadOptions,
    pub write: WriteOptions,
    pub report: Option<PathBuf>,
}

impl Job {
    /// No output takes its name before all are whole.
    pub fn run(&self) -> Result<Report> {
        self.check()?;
        self.run_checked().map_err(|error| {
            if error.kind() == ErrorKind::Input { error.in_file(&self.input) } else { error }
        })
    }

    fn extra_outputs(&self) -> impl Iterator<Item = PathBuf> {
        self.steps.iter().flat_map(|step| step.operator().extra_outputs())
    }

    /// Refuses what can be refused before any work.
    fn check(&self) -> Result<()> {
        self.steps.iter().try_for_each(|step| step.operator().check())?;
        if !Format::choose(&self.output, &self.write)?.is_vector && self.vectorize.is_some() {
            let cause = "this is a raster format, which cannot hold outlines";
            return Err(Error::usage(cause, "use .gpkg, .fgb, .shp or .geojson").in_file(&self.output));
        }
        let mut taken = vec![identity(&self.input)];
        for path in [self.output.clone()].into_iter().chain(self.extra_outputs()).chain(self.report.clone()) {
            if taken.contains(&identity(&path)) {
                return Err(Error::usage("this file is given twice", "give each output a name of its own")
                    .in_file(&path));
            }
            Staging::check(&path, self.write.overwrite)?;
            taken.push(identity(&path));
        }
        Ok(())
    }

    fn run_checked(&self) -> Result<Report> {
        let classes = self.classes.as_ref().map(ClassTable::read).transpose()?.unwrap_or_default();
        let Outcome { map: source, mut findings, .. } = read_raster(&self.input, &self.read)?;
        let source = self.scale.map_or(source.clone(), |scale| source.with_scale(scale));
        let source = self.protect.iter().fold(source.with_classes(&classes), crate::Map::with_protected);
        let (mut map, mut extras) = (source.clone(), Vec::new());
        for step in &self.steps {
            let outcome = step.apply(&map, &source)?;
            findings.append(outcome.findings);
            extras.extend(outcome.extras);
            map = outcome.map;
        }
        let counts_patches =
            self.report.is_some() || self.steps.iter().any(|step| matches!(step, Step::Generalize(_)));
        let map = if counts_patches { map.stored()? } else { map };
        let meter = Meter::new(&source, &map)?;
        let mut staged = vec![self.stage_output(meter.metered(), &mut findings)?];
        let plain = WriteOptions { overwrite: self.write.overwrite, ..WriteOptions::default() };
        for (path, bands) in self.extra_outputs().zip(extras) {
            staged.push(stage_raster(&bands, &path, &plain)?);
        }
        let mut comparison = Comparison::of(&meter.finish()?, &source, &map);
        if counts_patches {
            comparison.count_patches(&source, &map, self.connectivity())?;
        }
        let report = Report::new(self.input.display(), self.output.display(), findings, comparison);
        if let Some(path) = &self.report {
            let json = serde_json::to_vec_pretty(&report).map_err(|error| Error::output(path, error))?;
            staged.push(Staging::with_contents(path, self.write.overwrite, &json)?);
        }
        staged.into_iter().rev().try_for_each(Staging::commit)?;
        Ok(report)
    }

    fn stage_output(&self, map: Map, findings: &mut Findings) -> Result<Staging> {
        if !Format::choose(&self.output, &self.write)?.is_vector {
            return stage_raster(&[map], &self.output, &self.write);
        }
        let min_area = self.steps.iter().rev().find_map(|step| match step {
            Step::Sieve(sieve) => sieve.min_area,
            Step::Generalize(generalize) => generalize.min_area,
            _ => None,
        });
        let given = self.vectorize.clone().unwrap_or_default();
        let coverage = vectorize(&map, &Vectorize { connectivity: self.connectivity(), min_area, ..given })?;
        stage_polygons(&coverage, &self.output, &self.write, findings)
    }

    /// What makes a patch of the result: what the last sieve took for one.
    fn connectivity(&self) -> Connectivity {
        let traced = self.vectorize.as_ref().map(|vectorize| vectorize.connectivity);
        let of_sieve =
            |step: &Step| if let Step::Sieve(sieve) = step { Some(sieve.connectivity) } else { None };
        self.steps.iter().rev().find_map(of_sieve).or(traced).unwrap_or_default()
    }
}

/// A path under which two names of one file are equal.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.to_owned())
}

/// Compares two files.
pub(crate) fn compare_files(
    before: &Path,
    after: &Path,
    read: &ReadOptions,
    connectivity: Connectivity,
) -> Result<Report> {
    let (earlier, later) = (read_raster(before, read)?, read_raster(after, read)?);
    crate::io::crs::check_same(later.map.grid(), earlier.map.grid(), before.display())
        .map_err(|error| error.in_file(after))?;
    let comparison = compare(&earlier.map, &later.map, connectivity).map_err(|error| error.in_file(after))?;
    Ok(Report::new(before.display(), after.display(), earlier.findings, comparison))
}
