//! Shell completions and man pages, made from the definitions of the commands.

use std::path::Path;

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use super::arguments::Arguments;
use crate::error::{Error, Result};
use crate::files::staging::Staging;

pub(super) fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "broadbrush", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

/// Writes `broadbrush.1` and a page for each command into `folder`, in place of earlier ones.
pub(super) fn write_man_pages(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|error| Error::output(folder, error))?;
    let mut program = Arguments::command().disable_help_subcommand(true);
    program.build();
    let stage = |command: &Command| {
        let page = Man::new(command.clone()).source(concat!("broadbrush ", env!("CARGO_PKG_VERSION")));
        let (path, mut text) = (folder.join(page.get_filename()), Vec::new());
        page.render(&mut text).map_err(|error| Error::output(&path, error))?;
        Staging::with_contents(&path, true, &text)
    };
    let commands = program.get_subcommands().filter(|command| !command.is_hide_set());
    Staging::commit_all([&program].into_iter().chain(commands).map(stage).collect::<Result<_>>()?)
}
