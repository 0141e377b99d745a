//! The commands and their arguments as data, from which the QGIS plugin builds its dialogs.

use clap::{Arg, ArgAction, Command, CommandFactory};
use serde::Serialize;

use super::arguments::Arguments;

/// Rises when a plugin that knows the earlier description would misread this one.
const FORMAT: u32 = 1;
/// These are about the program itself, and not about maps.
const NOT_DESCRIBED: [&str; 4] = ["completions", "describe", "help", "man"];
/// The commands whose result is never a raster.
const MAKING_LAYERS: [&str; 5] = ["vectorize", "simplify", "contours", "select", "prune"];
const WRITTEN_RASTERS: [&str; 4] = ["counts", "distances", "uncertainty", "votes"];
const WRITTEN_LAYERS: [&str; 3] = ["changes", "conflicts", "lines"];
const WRITTEN_FILES: [&str; 3] = ["composition", "preview", "report"];
/// Those of the other written files, the most readable first.
const EXTENSIONS: [&str; 5] = ["html", "png", "csv", "json", "pmtiles"];

#[derive(Serialize)]
pub(super) struct Program {
    format: u32,
    version: &'static str,
    commands: Vec<Described>,
}

#[derive(Serialize)]
struct Described {
    name: String,
    about: String,
    example: String,
    arguments: Vec<Argument>,
}

#[derive(Serialize)]
struct Argument {
    /// The flag without its dashes, if it is not positional.
    name: String,
    positional: bool,
    kind: Kind,
    help: String,
    heading: Option<String>,
    required: bool,
    repeats: bool,
    default: Option<String>,
    /// The values of a choice, or the extensions of a written file.
    choices: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    Switch,
    Choice,
    Text,
    /// A raster or a vector layer.
    Map,
    Raster,
    /// A path, or the name of something built in.
    File,
    WrittenMap,
    WrittenRaster,
    WrittenLayer,
    WrittenFile,
    WrittenFolder,
}

pub(super) fn program() -> Program {
    let mut program = Arguments::command();
    program.build();
    let commands = program.get_subcommands().filter(|command| !NOT_DESCRIBED.contains(&command.get_name()));
    Program { format: FORMAT, version: env!("CARGO_PKG_VERSION"), commands: commands.map(describe).collect() }
}

fn describe(command: &Command) -> Described {
    let shown =
        command.get_arguments().filter(|argument| !argument.is_hide_set() && argument.get_id() != "help");
    Described {
        name: command.get_name().into(),
        about: text(command.get_about()),
        example: text(command.get_after_help()),
        arguments: shown.map(|argument| describe_argument(command, argument)).collect(),
    }
}

fn describe_argument(command: &Command, argument: &Arg) -> Argument {
    let (name, help) = (argument.get_long().unwrap_or(argument.get_id().as_str()), text(argument.get_help()));
    let values = argument.get_possible_values().into_iter().filter(|value| !value.is_hide_set());
    let mut choices: Vec<String> = values.map(|value| value.get_name().into()).collect();
    let kind = match argument.get_value_names().and_then(<[_]>::first).map_or("", |name| name.as_str()) {
        _ if !argument.get_action().takes_values() => Kind::Switch,
        _ if !choices.is_empty() => Kind::Choice,
        "OUT" if MAKING_LAYERS.contains(&command.get_name()) => Kind::WrittenLayer,
        "OUT" if command.get_name() == "tiles" => Kind::WrittenFile,
        "OUT" => Kind::WrittenMap,
        "DIR" => Kind::WrittenFolder,
        "FILE" if WRITTEN_RASTERS.contains(&name) => Kind::WrittenRaster,
        "FILE" if WRITTEN_LAYERS.contains(&name) => Kind::WrittenLayer,
        "FILE" if WRITTEN_FILES.contains(&name) => Kind::WrittenFile,
        "FILE" | "RECIPE" => Kind::File,
        "IN" | "INPUTS" | "BEFORE" | "AFTER" | "MAP" | "LAYER" => Kind::Map,
        "RASTER" => Kind::Raster,
        _ => Kind::Text,
    };
    if kind == Kind::WrittenFile {
        let named = EXTENSIONS.into_iter().filter(|extension| help.contains(&format!(".{extension}")));
        choices = named.map(Into::into).collect();
    }
    Argument {
        name: name.into(),
        positional: argument.is_positional(),
        kind,
        help,
        heading: argument.get_help_heading().map(Into::into),
        required: argument.is_required_set(),
        repeats: matches!(argument.get_action(), ArgAction::Append),
        default: argument.get_default_values().first().map(|value| value.to_string_lossy().into_owned()),
        choices,
    }
}

fn text(styled: Option<&impl ToString>) -> String {
    styled.map(ToString::to_string).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_written_file_passes_for_an_input() {
        let arguments = program().commands.into_iter().flat_map(|command| command.arguments);
        let mut read = Vec::new();
        for Argument { name, kind, choices, .. } in arguments {
            assert!(kind != Kind::WrittenFile || !choices.is_empty(), "the help of --{name} names no format");
            read.extend((kind == Kind::File).then_some(name));
        }
        read.sort();
        read.dedup();
        assert_eq!(read, ["classes", "recipe", "similarity", "table"]);
    }
}
