//! The command line: arguments in, messages out.

mod allocator;
mod arguments;
mod batch;
mod describe;
mod interrupt;
mod layer_tasks;
mod lines;
mod manual;
mod measures;
mod print;
mod progress;
mod scales;
mod settings;
mod stacks;
mod table;
mod zooms;

use std::process::ExitCode;

use clap::Parser;

use self::arguments::{Arguments, Command};
use self::progress::Bar;
use crate::error::{Error, ErrorKind, Result};
use crate::io::raster_read::{read_map, read_raster};
use crate::io::segments_read::read_segments;
use crate::io::shapes_read::has_layers;
use crate::message::Interface;
use crate::operators::raster::burn::Burn;
use crate::pipeline::job::Job;
use crate::pipeline::progress::Progress;
use crate::pipeline::recipe::Recipe;
use crate::pipeline::segments::{describe, holds_segments};
use crate::quality::info::info;
use crate::quality::report::Report;
use crate::raster::class_table::ClassTable;
use crate::units::Scale;

const DONE: u8 = 0;
const FAILED: u8 = 1;
const WRONG_USAGE: u8 = 2;
const UNMET: u8 = 3;

/// Runs the program on the process's arguments.
pub fn main() -> ExitCode {
    let arguments = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        Err(error) => return ExitCode::from(print::argument_error(&error)),
    };
    match run(arguments) {
        Ok(status) => ExitCode::from(status),
        Err(error) => {
            print::error(&error);
            ExitCode::from(if error.kind() == ErrorKind::Usage { WRONG_USAGE } else { FAILED })
        }
    }
}

/// Returns the exit status.
fn run(Arguments { command, machine }: Arguments) -> Result<u8> {
    let threads = rayon::ThreadPoolBuilder::new().num_threads(machine.threads.map_or(0, usize::from));
    threads.build_global().map_err(|error| Error::usage(error.to_string(), "lower --threads"))?;
    machine.memory.into_iter().for_each(crate::set_memory_budget);
    allocator::fit_to_budget();
    crate::io::gdal_config::configure_process();
    interrupt::clean_up_on_signals();
    let all_met = match command {
        Command::Batch(arguments) => return batch::run(*arguments, machine.quiet),
        Command::Operator(command) => run_job(command.into_job(), machine.quiet),
        Command::Rasterize { onto: None, job, .. } => {
            if !has_layers(&job.input) && read_raster(&job.input, &job.settings.read).is_ok() {
                return Err(
                    Error::input("this is a raster already", "give a vector layer").in_file(&job.input)
                );
            }
            run_job(job.into_job(Recipe::default()), machine.quiet)
        }
        Command::Rasterize { onto: Some(map), class, mut job } => {
            let (features, read) = (std::mem::replace(&mut job.input, map), &mut job.settings.read);
            let layer = read.layer.take().map_or(String::new(), |layer| format!(":{layer}"));
            let features = Some(format!("{}{layer}", features.display()).parse()?);
            let burn = Burn { features, class, class_field: read.field.take(), over_nodata: false };
            run_job(job.into_job(Recipe::new([burn.into()])), machine.quiet)
        }
        Command::Vectorize { parameters, job } => {
            run_job(job.into_job(Recipe { vectorize: Some(parameters), ..Recipe::default() }), machine.quiet)
        }
        Command::Simplify { parameters, job } => {
            run_job(job.into_job(Recipe { simplify: Some(*parameters), ..Recipe::default() }), machine.quiet)
        }
        Command::Contours(arguments) => run_job(arguments.into_job(), machine.quiet),
        Command::Select(arguments) => run_job(arguments.into_job(), machine.quiet),
        Command::Prune(arguments) => run_job(arguments.into_job(), machine.quiet),
        Command::Series(files) => run_and_print(|progress| files.run(progress), machine.quiet),
        #[cfg(feature = "tiles")]
        Command::Tiles(files) => run_and_print(|progress| files.run(progress), machine.quiet),
        Command::Run { recipe, job, local } => {
            run_job(local.apply_to(job.into_job(Recipe::read(recipe)?)), machine.quiet)
        }
        Command::Compare { json, files } => {
            let report = files.run()?;
            print::findings(&report.findings, json || machine.quiet)?;
            if json {
                print::to_stdout(&print::json(&report))?;
            } else if !machine.quiet {
                print::to_stdout(
                    &(print::comparison(&report.comparison) + &measures::in_full(&report.comparison)),
                )?;
                report.accuracy.iter().try_for_each(|both| print::to_stdout(&stacks::accuracy(both)))?;
            }
            Ok(report.findings.all_met())
        }
        Command::Info { input, json, connectivity, classes, read } => {
            let classes = classes.map(ClassTable::read).transpose()?.unwrap_or_default();
            let (info, mut findings) = match read_map(&input, &read, None, &classes) {
                Err(error) if holds_segments(&input, &error) => {
                    let (mut segments, findings) = read_segments(&input, &read)?;
                    segments.frame = segments.frame.with_classes(&classes);
                    (describe(&segments, connectivity), findings)
                }
                Err(error) => return Err(error),
                Ok(opened) => (info(&opened.map.with_classes(&classes), connectivity)?, opened.findings),
            };
            findings.spell_for(Interface::CommandLine);
            print::findings(&findings, true)?;
            print::to_stdout(&if json { print::json(&info) } else { print::info(&info) })?;
            Ok(true)
        }
        Command::Completions { shell } => print::to_stdout(&manual::completions(shell)).map(|()| true),
        Command::Describe => print::to_stdout(&print::json(&describe::program())).map(|()| true),
        Command::Man { out_dir } => manual::write_man_pages(&out_dir).map(|()| true),
    };
    Ok(if all_met? { DONE } else { UNMET })
}

fn run_and_print(work: impl FnOnce(&Progress) -> Result<Report>, quiet: bool) -> Result<bool> {
    let bar = Bar::new(quiet);
    let report = work(&bar.progress())?;
    bar.suspend(|| print::report(&report, quiet)).map(|()| report.findings.all_met())
}

fn run_job((job, scales): (Job, Vec<Scale>), quiet: bool) -> Result<bool> {
    let (bar, mut all_met, mut gap) = (Bar::new(quiet), true, "");
    job.run_at(&scales, &bar.progress(), |report| {
        all_met &= report.findings.all_met();
        bar.suspend(|| {
            if scales.len() > 1 && !quiet {
                print::to_stdout(&format!("{}== {} ==\n", std::mem::replace(&mut gap, "\n"), report.output))?;
            }
            print::report(&report, quiet)
        })
    })?;
    Ok(all_met)
}
