//! The command line: arguments in, messages out.

mod arguments;
mod print;
mod table;

use std::process::ExitCode;

use clap::Parser;

use self::arguments::{Arguments, Command};
use crate::error::{Error, ErrorKind, Result};
use crate::io::raster_read::read_raster;
use crate::pipeline::job::compare_files;
use crate::quality::info::info;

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
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(UNMET),
        Err(error) => {
            print::to_stderr("error", &error);
            ExitCode::from(if error.kind() == ErrorKind::Usage { WRONG_USAGE } else { FAILED })
        }
    }
}

/// Returns whether every constraint is met.
fn run(Arguments { command, machine }: Arguments) -> Result<bool> {
    let threads = rayon::ThreadPoolBuilder::new().num_threads(machine.threads.map_or(0, usize::from));
    threads.build_global().map_err(|error| Error::usage(error, "lower --threads"))?;
    match command {
        Command::Operator(command) => {
            let report = command.into_job().run()?;
            print::findings(&report.findings, machine.quiet)?;
            if !machine.quiet {
                print::to_stdout(&print::comparison(&report.comparison))?;
            }
            Ok(report.findings.all_met())
        }
        Command::Vectorize { parameters, job } => {
            let report = job.into_job(Vec::new(), Some(parameters)).run()?;
            print::findings(&report.findings, machine.quiet)?;
            Ok(true)
        }
        Command::Compare { before, after, json, connectivity, read } => {
            let report = compare_files(&before, &after, &read, connectivity)?;
            print::findings(&report.findings, true)?;
            print::to_stdout(&if json {
                print::json(&report)
            } else {
                print::comparison(&report.comparison)
            })?;
            Ok(report.findings.all_met())
        }
        Command::Info { input, json, connectivity, read } => {
            let opened = read_raster(&input, &read)?;
            let info = info(&opened.map, connectivity)?;
            print::findings(&opened.findings, true)?;
            print::to_stdout(&if json { print::json(&info) } else { print::info(&info) })?;
            Ok(true)
        }
    }
}
