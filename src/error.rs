//! What went wrong, where, and what to do about it.

use std::fmt;
use std::path::{Path, PathBuf};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A parameter makes no sense, whatever the map.
    Usage,
    /// An input cannot be read, or does not suit the job.
    Input,
    /// An output cannot be written.
    Output,
}

/// A failure, displayed on one line as `file: cause; remedy`.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    path: Option<PathBuf>,
    cause: String,
    remedy: String,
}

impl Error {
    fn new(kind: ErrorKind, cause: impl fmt::Display, remedy: impl fmt::Display) -> Self {
        let one_line = |text: String| text.lines().map(str::trim).collect::<Vec<_>>().join(" ");
        let cause = one_line(cause.to_string()).trim_end_matches('.').to_owned();
        Self { kind, path: None, cause, remedy: one_line(remedy.to_string()) }
    }

    pub(crate) fn usage(cause: impl fmt::Display, remedy: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Usage, cause, remedy)
    }

    pub(crate) fn input(cause: impl fmt::Display, remedy: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Input, cause, remedy)
    }

    /// A failure to write `path`.
    pub(crate) fn output(path: &Path, cause: impl fmt::Display) -> Self {
        let remedy = "check that the folder is writable and that the disk has room";
        Self::blocked(path, format_args!("cannot write: {cause}"), remedy)
    }

    /// A reason not to write `path`.
    pub(crate) fn blocked(path: &Path, cause: impl fmt::Display, remedy: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Output, cause, remedy).in_file(path)
    }

    /// Names the file at fault, unless the error names one already.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.path.get_or_insert_with(|| path.to_owned());
        self
    }

    /// Places the mistake in a text file. That makes it a fault of the input, not of the flags.
    pub(crate) fn at_line(self, line: usize) -> Self {
        Self { kind: ErrorKind::Input, ..self.about(format_args!("line {line}")) }
    }

    /// Puts what the mistake is in, such as a column or a key, before its cause.
    pub(crate) fn about(self, subject: impl fmt::Display) -> Self {
        Self { cause: format!("{subject}: {}", self.cause), ..self }
    }

    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The file at fault, if there is one.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(path) = &self.path {
            write!(f, "{}: ", path.display())?;
        }
        write!(f, "{}; {}", self.cause, self.remedy)
    }
}

impl std::error::Error for Error {}
